// The commands for dose-response curves, exposures and estimated links.

import type { Command } from "commander";
import { ADVERSE_SIDES, type BenchmarkDoseOptions, benchmarkDose } from "../analysis/benchmark-dose.js";
import { type PeakOptions, peak } from "../analysis/peak.js";
import { RATIO_TYPES, type RateRatioOptions, rateRatios } from "../analysis/rate-ratios.js";
import { type ResponseFunctionOptions, responseFunction } from "../analysis/response-function.js";
import { loadModel } from "../model/model.js";
import { choice, count, number, numbers } from "./arguments.js";
import { addModelCommand, withBands, withSeed } from "./commands.js";
import { printCurve, printResult } from "./output.js";

async function runBenchmarkDose(
  model: string,
  column: string,
  { json, ...options }: BenchmarkDoseOptions & { json?: boolean },
): Promise<void> {
  const result = benchmarkDose(await loadModel(model), column, options);
  const { draws: _, ...brief } = result;
  printResult(result, json, brief);
}

async function runPeak(model: string, { json, ...options }: PeakOptions & { json?: boolean }): Promise<void> {
  printResult(peak(await loadModel(model), options), json);
}

async function runRateRatios(model: string, exposure: string, options: RateRatioOptions): Promise<void> {
  await printCurve(rateRatios(await loadModel(model), exposure, options));
}

async function runResponseFunction(model: string, options: ResponseFunctionOptions): Promise<void> {
  await printCurve(responseFunction(await loadModel(model), options));
}

function addIntervalCommand(program: Command, name: string, description: string): Command {
  return withSeed(addModelCommand(program, name, description))
    .option("--confidence <level>", "default: 0.95", number)
    .option("--corrected", "allow for the smoothing parameters' uncertainty")
    .option("--draws <n>", "from the posterior (default: 1000)", count);
}

export function addDoseCommands(program: Command): void {
  addIntervalCommand(program, "benchmark-dose", "the dose that adds a given risk, with its lower limits")
    .argument("<column>", "the dose")
    .option("--baseline <dose>", "default: the lowest", number)
    .option("--background-risk <p>", "the share of abnormal responses at the baseline (default: 0.01)", number)
    .option("--added-risk <p>", "default: 0.01", number)
    .option("--adverse <side>", "low or high (default: where the curve goes)", choice(ADVERSE_SIDES))
    .option("--json", "print the result as JSON")
    .action(runBenchmarkDose);

  addIntervalCommand(program, "peak", "the place and height of a peak or a valley")
    .option("--effect <size>", "also find the least dose with this effect", number)
    .option("--json", "print the result as JSON")
    .action(runPeak);

  withBands(addIntervalCommand(program, "rate-ratios", "print the ratios between levels of an exposure as CSV"))
    .argument("<exposure>", "as in cumulative()")
    .requiredOption("--from <level>", "the reference level", number)
    .requiredOption("--to <levels>", "such as 20,30", numbers)
    .option("--by-lag", "change the exposure at each whole lag in turn")
    .option("--type <type>", "ratio or link (default: ratio)", choice(RATIO_TYPES))
    .action(runRateRatios);

  withBands(addIntervalCommand(program, "response-function", "print the curve that link() estimated as CSV"))
    .option("--points <n>", "default: 100", count)
    .option("--parameter <name>", "default: the first that has one")
    .action(runResponseFunction);
}
