// Runs jobs on the local pool. Each leaves a model and then a result, so a result means that the job is whole.
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { readColumns } from "../../data/files/read.js";
import type { Table } from "../../data/table.js";
import { readsColumn } from "../../model/formulas.js";
import type { SummaryData } from "../../model/summary.js";
import { writeAtomically } from "../../support/atomic-write.js";
import { attempt, type ErrorCode, fileError, SmoothkitError } from "../../support/errors.js";
import { fit } from "../operations.js";
import { configuration } from "../settings.js";
import type { BatchJob } from "./job-file.js";
import { rowsOfJob } from "./job-rows.js";

export type JobResult =
  { readonly summary: SummaryData } | { readonly error: { readonly code: ErrorCode; readonly message: string } };

export const modelFileOf = ({ key }: BatchJob): string => `${key}.model`;

/** Nothing if the job has yet to run. */
export function resultOf(job: BatchJob, folder: string): JobResult | undefined {
  try {
    return JSON.parse(readFileSync(join(folder, `${job.key}.json`), "utf8"));
  } catch {
    return undefined;
  }
}

/** Those that failed are tried again, since the cause may have been the machine's. */
export function unfinished(jobs: readonly BatchJob[], folder: string): BatchJob[] {
  return jobs.filter((job) => !("summary" in (resultOf(job, folder) ?? {})));
}

export function makeFolder(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (cause) {
    throw fileError("write", folder, cause);
  }
}

const sourceOf = ({ data, read }: BatchJob): string => JSON.stringify([data, read]);

/** Successive jobs on one file share one reading of it. */
function tableReader(jobs: readonly BatchJob[]): (job: BatchJob) => Promise<Table> {
  let last: { source: string; table: Promise<Table> } | undefined;
  return (job) => {
    const source = sourceOf(job);
    if (last?.source === source) return last.table;
    const models = new Map(jobs.filter((other) => sourceOf(other) === source).map((own) => [own.options, own]));
    const tests = [...models.values()].map(({ formula, options, subset, sample }) =>
      attempt(() => readsColumn(formula, options, [subset?.column, sample?.group])),
    );
    const isWanted = (name: string): boolean => tests.some((test) => !(test instanceof SmoothkitError) && test(name));
    last = { source, table: Promise.resolve().then(() => readColumns(job.data, job.read, isWanted)) };
    return last.table;
  };
}

async function runJob(job: BatchJob, table: Promise<Table>, folder: string, threads: number): Promise<JobResult> {
  try {
    const model = await fit(job.formula, rowsOfJob(await table, job), { threads, ...job.options });
    await model.save(join(folder, modelFileOf(job)));
    return { summary: model.summary() };
  } catch (error) {
    const code = error instanceof SmoothkitError ? error.code : "INTERNAL";
    return { error: { code, message: (error as Error).message } };
  }
}

/** As many run at once as there are threads, each on one; if there are fewer jobs, they share the threads out. */
export async function runJobs(
  jobs: readonly BatchJob[],
  folder: string,
  onResult: (job: BatchJob, result: JobResult) => void,
): Promise<void> {
  makeFolder(folder);
  const { threads } = configuration();
  const lanes = Math.min(threads, jobs.length);
  const [queue, tableOf] = [jobs.values(), tableReader(jobs)];
  const runLane = async (): Promise<void> => {
    for (const job of queue) {
      const result = await runJob(job, tableOf(job), folder, Math.floor(threads / lanes));
      await writeAtomically(join(folder, `${job.key}.json`), [Buffer.from(`${JSON.stringify(result)}\n`)]);
      onResult(job, result);
    }
  };
  await Promise.all(Array.from({ length: lanes }, runLane));
}
