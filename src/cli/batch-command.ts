// smoothkit batch: many models, here or as a Slurm job array, and one table of their results.
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { type Command, InvalidArgumentError } from "commander";
import { rowName, type SummaryData } from "../model/summary.js";
import { type BatchJob, readJobs } from "../runtime/batch/job-file.js";
import { type JobResult, makeFolder, modelFileOf, resultOf, runJobs, unfinished } from "../runtime/batch/run.js";
import { MOST_TASKS, submit } from "../runtime/batch/slurm.js";
import { configure } from "../runtime/settings.js";
import { writeAtomically } from "../support/atomic-write.js";
import { count, printable } from "../support/wording.js";
import { EXIT, repeated } from "./arguments.js";
import { withThreads } from "./commands.js";
import { csvLine } from "./output.js";
import { clearBar, showBar } from "./progress.js";

interface BatchFlags {
  readonly out: string;
  readonly threads?: number;
  readonly slurm?: boolean;
  readonly sbatch?: readonly string[];
  readonly wait?: boolean;
  readonly task?: readonly [index: number, count: number];
  readonly collect?: boolean;
}

type Row = Map<string, string | number | null | undefined>;

function task(text: string): [number, number] {
  const [index, tasks] = /^\d+\/\d+$/.test(text) ? text.split("/").map(Number) : [];
  if (index < tasks) return [index, tasks];
  throw new InvalidArgumentError("Write it as in 0/10, counting from 0.");
}

function statusOf(result: JobResult | undefined): "pending" | "failed" | "done" | "not converged" {
  if (!result) return "pending";
  if ("error" in result) return "failed";
  return result.summary.converged ? "done" : "not converged";
}

function figuresOf(summary: SummaryData): [string, number | null][] {
  const { n, edf, logLikelihood, caic, parametric, smooths, varianceComponents } = summary;
  const named = (suffix: string, label: string, parameter: string): string =>
    `${suffix} ${rowName(summary, label, parameter)}`;
  return [
    ...Object.entries({ n, edf, logLikelihood, caic }),
    ...parametric.flatMap(({ name, parameter, estimate, se }): [string, number | null][] => [
      [named("estimate", name, parameter), estimate],
      [named("se", name, parameter), se],
    ]),
    ...smooths.flatMap(({ label, parameter, edf: own, pValue }): [string, number | null][] => [
      [named("edf", label, parameter), own],
      [named("p", label, parameter), pValue],
    ]),
    ...varianceComponents.map(({ label, sd }): [string, number] => [`sd ${label}`, sd]),
  ];
}

function rowOf(job: BatchJob, result: JobResult | undefined): Row {
  const summary = result && "summary" in result ? result.summary : undefined;
  const message =
    result && "error" in result
      ? `${result.error.code}: ${result.error.message}`
      : summary?.warnings.map((own) => own.message).join("; ");
  const about = {
    name: job.name,
    level: job.subset?.level,
    sample: job.sample?.number,
    status: statusOf(result),
    model: summary && modelFileOf(job),
    message,
  };
  return new Map<string, string | number | null | undefined>([
    ...Object.entries(about),
    ...(summary ? figuresOf(summary) : []),
  ]);
}

/** Writes results.csv, prints the same, and sets the exit status. */
async function collect(jobs: readonly BatchJob[], folder: string): Promise<void> {
  const rows = jobs.map((job) => rowOf(job, resultOf(job, folder)));
  const names = [...new Set(rows.flatMap((row) => [...row.keys()]))];
  const table = [names, ...rows.map((row) => names.map((name) => row.get(name) ?? ""))].map(csvLine).join("");
  makeFolder(folder);
  await writeAtomically(join(folder, "results.csv"), [Buffer.from(table)]);
  process.stdout.write(table);
  const statuses = rows.map((row) => row.get("status"));
  if (statuses.includes("not converged")) process.exitCode = EXIT.notConverged;
  if (statuses.includes("failed") || statuses.includes("pending")) process.exitCode = EXIT.failed;
}

async function runHere(jobs: readonly BatchJob[], folder: string): Promise<void> {
  let finished = 0;
  await runJobs(jobs, folder, (job, result) => {
    const place = `${++finished} of ${jobs.length}`;
    const text = printable(
      `${[job.name, job.subset?.level, job.sample?.number].filter(Boolean).join(", ")}: ${"error" in result ? result.error.message : statusOf(result)}`,
    );
    clearBar();
    if (!process.stderr.isTTY || "error" in result) process.stderr.write(`${place}, ${text}\n`);
    if (process.stderr.isTTY) showBar(finished / jobs.length, place);
    if ("error" in result) process.exitCode = EXIT.failed;
  });
  clearBar();
}

async function runBatch(path: string, flags: BatchFlags, command: Command): Promise<void> {
  if (!flags.slurm && (flags.sbatch || flags.wait)) command.error("error: --sbatch and --wait go with --slurm");
  const [jobs, folder] = [await readJobs(path), resolve(flags.out)];
  configure({ threads: flags.threads });
  if (flags.task) {
    const [index, tasks] = flags.task;
    return runHere(
      unfinished(
        jobs.filter((_, k) => k % tasks === index),
        folder,
      ),
      folder,
    );
  }
  const pending = new Set(flags.collect ? [] : unfinished(jobs, folder));
  if (!flags.collect)
    process.stderr.write(`${count(jobs.length, "job")}, of which ${jobs.length - pending.size} had finished\n`);
  if (flags.slurm && pending.size > 0) {
    const taskCount = Math.min(jobs.length, MOST_TASKS);
    const id = submit({
      command: [
        process.execPath,
        fileURLToPath(new URL("./main.js", import.meta.url)),
        "batch",
        resolve(path),
        "--out",
        folder,
      ],
      folder,
      tasks: [...new Set(jobs.flatMap((job, k) => (pending.has(job) ? [k % taskCount] : [])))],
      taskCount,
      flags: flags.sbatch ?? [],
      waits: flags.wait ?? false,
    });
    process.stderr.write(`Slurm array ${id}; its results go to ${printable(join(folder, "results.csv"))}\n`);
    if (!flags.wait) return;
  } else await runHere([...pending], folder);
  await collect(jobs, folder);
}

export function addBatchCommand(program: Command): void {
  withThreads(program.command("batch"))
    .description("fit the models of a job file, skipping those that have finished, and print one table")
    .argument("<jobs>", "a JSON file")
    .requiredOption("--out <folder>", "for the models and results.csv")
    .option("--slurm", "submit them as a job array")
    .option("--sbatch <flag>", "for sbatch, as in --sbatch=--time=30; may be repeated", repeated)
    .option("--wait", "for the array to end")
    .option("--task <k/n>", "run only every nth job, from the kth", task)
    .option("--collect", "only make the table")
    .action(runBatch);
}
