// Runs a long operation in worker threads, leaving the event loop free.
import { setMaxListeners } from "node:events";
import type { Batch, Fitting, Work } from "../analysis/work.js";
import { isCustomLikelihood } from "../likelihood/coupled/custom.js";
import { readsColumn } from "../model/formulas.js";
import { SmoothkitError } from "../support/errors.js";
import { gently } from "../support/gently.js";
import { borrowThreads } from "./budget.js";
import type { Job } from "./messages.js";
import { pack, unpack } from "./parcel.js";
import { PooledWorker } from "./pool.js";
import { serve } from "./remote-likelihood.js";
import { configuration } from "./settings.js";

function columnsFor({ formula, table, options }: Fitting): Job["columns"] {
  const names = table.names.filter(readsColumn(formula, options));
  return names.map((name) => [name, table.cells ? table.cells(name) : table.column(name)]);
}

function uncloneable(error: unknown): unknown {
  if (!(error instanceof DOMException && error.name === "DataCloneError")) return error;
  return new SmoothkitError(
    "INVALID_DATA",
    `the data or options hold something that is not a plain value (${error.message}); remove it`,
  );
}

async function runJob(
  worker: PooledWorker,
  job: Job,
  { options: { family, onProgress }, onIteration }: Fitting,
  signal: AbortSignal,
): Promise<unknown[]> {
  const service = isCustomLikelihood(family) ? serve(family) : undefined;
  try {
    const plain = service ? { ...job, options: { ...job.options, family: undefined } } : job;
    const { parcel, moved } = await gently(pack(plain, false), signal);
    const ending = await worker.run(
      { parcel, likelihood: service?.remote },
      service ? [...moved, service.remote.port] : moved,
      ({ progress, position }) => {
        onIteration?.(progress, position);
        onProgress?.(progress);
      },
      signal,
    );
    if (ending.kind === "refused")
      throw new SmoothkitError(ending.code, ending.message, service && { cause: service.thrown() });
    return (await gently(unpack(ending.outputs), signal)) as unknown[];
  } catch (error) {
    throw uncloneable(error);
  } finally {
    service?.close();
  }
}

/** The inputs are dealt out in turn, and the threads are divided. The first failure ends the other workers. */
async function runBatch({ task, fitting, shared, inputs }: Batch): Promise<unknown[]> {
  const { formula, table, options } = fitting;
  const { signal, onProgress: _, threads = configuration().threadsPerFit, ...plain } = options;
  const giveBack = await borrowThreads(threads, signal);
  const controller = new AbortController();
  const abort = (): void => controller.abort(signal?.reason);
  signal?.addEventListener("abort", abort);
  const workers: PooledWorker[] = [];
  try {
    signal?.throwIfAborted();
    while (workers.length < Math.min(threads, inputs.length)) workers.push(PooledWorker.take());
    const job = {
      task: task.name,
      formula,
      rowCount: table.rowCount,
      names: table.names,
      columns: columnsFor(fitting),
      options: { ...plain, threads: Math.floor(threads / workers.length) },
      shared,
    };
    setMaxListeners(workers.length, controller.signal);
    const shareOf = (worker: number): unknown[] => inputs.filter((_, k) => k % workers.length === worker);
    const shares = await Promise.all(
      workers.map((worker, k) => runJob(worker, { ...job, inputs: shareOf(k) }, fitting, controller.signal)),
    );
    return inputs.map((_, k) => shares[k % workers.length][Math.floor(k / workers.length)]);
  } finally {
    signal?.removeEventListener("abort", abort);
    controller.abort();
    void Promise.all(workers.map((worker) => worker.release())).then(giveBack);
  }
}

export async function runInParallel<Result>(work: Work<Result>): Promise<Result> {
  let step = work.next();
  while (!step.done) step = work.next(await runBatch(step.value));
  return step.value;
}
