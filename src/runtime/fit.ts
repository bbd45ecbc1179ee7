import { Worker } from "node:worker_threads";
import { type Data, toTable } from "../data/input.js";
import { isCustomLikelihood } from "../likelihood/coupled/custom.js";
import { columnsUsed, type Formula } from "../model/formulas.js";
import { Model } from "../model/model.js";
import { checkFitOptions, type FitOptions } from "../model/options.js";
import type { ModelState } from "../model/state.js";
import { SmoothkitError } from "../support/errors.js";
import type { FitReply, FitRequest } from "./messages.js";
import { serve } from "./remote-likelihood.js";

/** LAPACK keeps large work arrays on the stack, and a worker's default is only 4 MB. */
const STACK_MEGABYTES = 16;

function workerFailure(cause: NodeJS.ErrnoException): SmoothkitError {
  const code = cause.code === "ERR_WORKER_OUT_OF_MEMORY" ? "OUT_OF_MEMORY" : "INTERNAL";
  return new SmoothkitError(code, `the worker thread failed: ${cause.message}`, { cause });
}

function runInWorker(request: FitRequest, { signal, onProgress, family }: FitOptions): Promise<ModelState> {
  const service = isCustomLikelihood(family) ? serve(family) : undefined;
  // The caller's own flags, such as --eval or --input-type, make no sense for this file.
  const worker = new Worker(new URL("./worker.js", import.meta.url), {
    execArgv: [],
    resourceLimits: { stackSizeMb: STACK_MEGABYTES },
  });
  let onAbort = (): void => {};
  const result = new Promise<ModelState>((resolve, reject) => {
    onAbort = (): void => reject(signal?.reason);
    signal?.addEventListener("abort", onAbort);
    worker.on("error", (error) => reject(workerFailure(error)));
    worker.on("exit", () => reject(workerFailure(new Error("it ended without an answer"))));
    worker.on("message", (reply: FitReply) => {
      if (reply.kind === "fitted") return resolve(reply.state);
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

/** Fits a model in a worker thread, leaving the event loop free. */
export async function fit(formula: Formula, data: Data, options: FitOptions = {}): Promise<Model> {
  checkFitOptions(options);
  const { signal, onProgress, ...plain } = options;
  signal?.throwIfAborted();
  const table = toTable(data);
  const columns = new Map(columnsUsed(formula, table, options).map((name) => [name, table.column(name)]));
  const request = { formula, rowCount: table.rowCount, names: table.names, columns, options: plain };
  return new Model(await runInWorker(request, options));
}
