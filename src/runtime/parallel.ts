// Runs a long operation in worker threads, leaving the event loop free.
import { Worker } from "node:worker_threads";
import { type Batch, threadsOf, type Work } from "../analysis/work.js";
import { isCustomLikelihood } from "../likelihood/coupled/custom.js";
import { columnsUsed } from "../model/formulas.js";
import type { FitOptions } from "../model/options.js";
import { SmoothkitError } from "../support/errors.js";
import type { Reply, Request } from "./messages.js";
import { serve } from "./remote-likelihood.js";

/** LAPACK keeps large work arrays on the stack, and a worker's default is only 4 MB. */
const STACK_MEGABYTES = 16;

function workerFailure(cause: NodeJS.ErrnoException): SmoothkitError {
  const code = cause.code === "ERR_WORKER_OUT_OF_MEMORY" ? "OUT_OF_MEMORY" : "INTERNAL";
  return new SmoothkitError(code, `the worker thread failed: ${cause.message}`, { cause });
}

function runInWorker(request: Request, { signal, onProgress, family }: FitOptions): Promise<unknown[]> {
  const service = isCustomLikelihood(family) ? serve(family) : undefined;
  // The caller's own flags, such as --eval or --input-type, make no sense for this file.
  const worker = new Worker(new URL("./worker.js", import.meta.url), {
    execArgv: [],
    resourceLimits: { stackSizeMb: STACK_MEGABYTES },
  });
  let onAbort = (): void => {};
  const result = new Promise<unknown[]>((resolve, reject) => {
    onAbort = (): void => reject(signal?.reason);
    signal?.addEventListener("abort", onAbort);
    worker.on("error", (error) => reject(workerFailure(error)));
    worker.on("exit", () => reject(workerFailure(new Error("it ended without an answer"))));
    worker.on("message", (reply: Reply) => {
      if (reply.kind === "done") return resolve(reply.outputs);
      if (reply.kind === "refused")
        return reject(new SmoothkitError(reply.code, reply.message, service && { cause: service.thrown() }));
      try {
        if (!signal?.aborted) onProgress?.(reply.progress);
      } catch (error) {
        reject(error);
      }
    });
    if (!service) return worker.postMessage(request);
    const options = { ...request.options, family: undefined };
    worker.postMessage({ ...request, options, likelihood: service.remote }, [service.remote.port]);
  });
  return result.finally(() => {
    signal?.removeEventListener("abort", onAbort);
    worker.removeAllListeners("message");
    service?.close();
    void worker.terminate();
  });
}

/** The inputs are dealt out in turn, and the threads are divided. The first failure ends the other workers. */
async function runBatch({ task, fitting, shared, inputs }: Batch): Promise<unknown[]> {
  const { formula, table, options } = fitting;
  const { signal, onProgress, ...plain } = options;
  signal?.throwIfAborted();
  const workers = Math.min(threadsOf(fitting), inputs.length);
  const request = {
    task: task.name,
    formula,
    rowCount: table.rowCount,
    names: table.names,
    columns: new Map(columnsUsed(formula, table, options).map((name) => [name, table.column(name)])),
    options: { ...plain, threads: Math.floor(threadsOf(fitting) / workers) },
    shared,
  };
  const controllers = Array.from({ length: workers }, () => new AbortController());
  const abortAll = (): void => {
    for (const controller of controllers) controller.abort(signal?.reason);
  };
  signal?.addEventListener("abort", abortAll);
  try {
    const shares = await Promise.all(
      controllers.map((controller, worker) =>
        runInWorker(
          { ...request, inputs: inputs.filter((_, k) => k % workers === worker) },
          { ...options, signal: controller.signal },
        ),
      ),
    );
    return inputs.map((_, k) => shares[k % workers][Math.floor(k / workers)]);
  } finally {
    signal?.removeEventListener("abort", abortAll);
    abortAll();
  }
}

export async function runInParallel<Result>(work: Work<Result>): Promise<Result> {
  let step = work.next();
  while (!step.done) step = work.next(await runBatch(step.value));
  return step.value;
}
