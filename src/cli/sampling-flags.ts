// The flags of the methods that give draws, and of thresholds.

import type { Command } from "commander";
import { GRADIENTS } from "../fitters/sampling/gaussian-family.js";
import { SCHEDULES } from "../fitters/sampling/svi.js";
import { BOOSTING_SCHEDULES } from "../model/learning/options.js";
import type { FitOptions } from "../model/options.js";
import {
  COVARIANCES,
  type PosteriorOptions,
  type SamplingOptions,
  SMOOTHING_CHOICES,
  STARTING_METHODS,
  type SviOptions,
} from "../model/sampling/options.js";
import { choice, count, integer, number, repeated } from "./arguments.js";

type Labelled<Value> = Readonly<Record<string, Value>>;

export interface SamplingFlags extends SamplingOptions, SviOptions {
  readonly prior?: Labelled<string>;
  readonly priorSd?: Labelled<number>;
  readonly threshold?: string;
  readonly thresholdQuantile?: number;
  readonly thresholdFormula?: readonly string[];
}

/** VALUE for every term, or LABEL=VALUE any number of times. A label may hold "=" itself. */
function labelled<Value>(read: (text: string) => Value): (text: string, earlier?: Labelled<Value>) => Labelled<Value> {
  return (text, earlier = {}) => {
    const at = text.lastIndexOf("=");
    return { ...earlier, [at < 0 ? "default" : text.slice(0, at).trim()]: read(text.slice(at + 1)) };
  };
}

function unlessEmpty<Options extends object>(options: Options): Options | undefined {
  return Object.values(options).some((value) => value !== undefined) ? options : undefined;
}

/** The options of `fit` that these flags make, and the other flags. */
export function splitSamplingFlags<Flags extends SamplingFlags>(
  flags: Flags,
  command: Command,
): [PosteriorOptions & Pick<FitOptions, "threshold">, Omit<Flags, keyof SamplingFlags>] {
  const { chains, warmup, draws, thin, smoothing, start, acceptance, depth, ...ofOthers } = flags;
  const { covariance, samples, epochs, batch, rate, schedule, gradient, clip, supportPenalty, ...ofPriors } = ofOthers;
  const { prior, priorSd, threshold, thresholdQuantile: quantile, thresholdFormula: formula, ...others } = ofPriors;
  if (quantile === undefined ? formula : threshold !== undefined)
    command.error("error: give --threshold, or else --threshold-quantile with any --threshold-formula");
  const options = {
    sampling: unlessEmpty({ chains, warmup, draws, thin, smoothing, start, acceptance, depth }),
    svi: unlessEmpty({ covariance, samples, epochs, batch, rate, schedule, gradient, clip, supportPenalty }),
    priors: unlessEmpty({ variances: prior, coefficients: priorSd }),
    threshold: quantile === undefined ? threshold : { quantile, formula },
  };
  return [options, others as Omit<Flags, keyof SamplingFlags>];
}

export function addSamplingFlags(command: Command): Command {
  return command
    .optionsGroup("For the generalized-pareto family:")
    .option("--threshold <value>", "fit only the rows above this number or column")
    .option("--threshold-quantile <p>", "or above this quantile, which is fitted first", number)
    .option("--threshold-formula <formula>", "of that quantile (default: the first formula); may be repeated", repeated)
    .optionsGroup("With --method mcmc, nuts, metropolis or svi:")
    .option("--prior <[term=]prior>", 'of variances, such as "half-cauchy(1)"; may be repeated', labelled(String))
    .option("--prior-sd <[term=]sd>", "of parametric coefficients (default: flat); may be repeated", labelled(number))
    .option("--draws <n>", "of each chain (default: 1000; for svi, 4000)", count)
    .option("--chains <n>", "default: 4", count)
    .option("--warmup <n>", "default: 500", integer)
    .option("--thin <n>", "keep one iteration in this many (default: 1)", count)
    .option("--smoothing <choice>", "sampled or fixed (default: sampled)", choice(SMOOTHING_CHOICES))
    .option("--start <method>", "reml, efs or qefs (default: reml)", choice(STARTING_METHODS))
    .option("--acceptance <rate>", "that nuts adapts its steps to (default: 0.8, or 0.95 with a shape)", number)
    .option("--depth <n>", "the greatest of nuts's trees (default: 10)", count)
    .optionsGroup("With --method svi:")
    .option(
      "--covariance <kind>",
      "full, block or diagonal (default: full, up to 300 coefficients)",
      choice(COVARIANCES),
    )
    .option("--samples <n>", "draws in each step (default: 8)", count)
    .option("--epochs <n>", "the most passes over the rows (default: as many as take 5000 steps)", count)
    .option("--batch <rows>", "in each step (default: all)", count)
    .option("--rate <rate>", "Adam's (default: 0.03)", number)
    .option(
      "--schedule <kind>",
      `plateau (the default), constant or cosine; for boosting, ${BOOSTING_SCHEDULES.join(", ")}`,
      choice([...SCHEDULES, ...BOOSTING_SCHEDULES]),
    )
    .option("--gradient <kind>", "path, total or score (default: path)", choice(GRADIENTS))
    .option("--clip <norm>", "the largest of a gradient (default: 1000)", number)
    .option("--support-penalty <cost>", "of rows beyond the support (default: 1000)", number)
    .optionsGroup("Options:");
}
