// Worker threads that are kept for a while between jobs. An idle one never keeps the process alive.
import { resolve } from "node:path";
import { type TransferListItem, Worker } from "node:worker_threads";
import { SmoothkitError } from "../support/errors.js";
import type { Ending, Reply, Request, WorkerData } from "./messages.js";
import { configuration } from "./settings.js";

/** LAPACK keeps large work arrays on the stack, and a worker's default is only 4 MB. */
const STACK_MEGABYTES = 16;
const IDLE_MILLISECONDS = 10_000;
/** An idle worker collects no garbage, so one that holds more than this is replaced. */
const MOST_IDLE_BYTES = 2e8;

const idle: Set<PooledWorker> = new Set();

function failure(cause: NodeJS.ErrnoException): SmoothkitError {
  if (cause.code === "ERR_WORKER_OUT_OF_MEMORY")
    return new SmoothkitError("OUT_OF_MEMORY", "the worker's JavaScript heap is full; raise --max-old-space-size", {
      cause,
    });
  if (cause.code?.endsWith("MODULE_NOT_FOUND"))
    return new SmoothkitError(
      "WORKER_FAILED",
      `the worker did not load (${cause.message}); in a bundled application, configure workerPath`,
      { cause },
    );
  return new SmoothkitError("WORKER_FAILED", `the worker thread died: ${cause.message}; other fits go on`, { cause });
}

export class PooledWorker {
  readonly #worker: Worker;
  readonly #paths: string;
  readonly #cancellation: Int32Array = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  readonly #exit: Promise<void>;
  #listener: ((reply: Reply | SmoothkitError) => void) | undefined;
  #timer: NodeJS.Timeout | undefined;
  #death: SmoothkitError | undefined;
  #isReusable: boolean = true;

  static take(): PooledWorker {
    const { addonPath, workerPath } = configuration();
    const paths = JSON.stringify([addonPath, workerPath]);
    const worker = [...idle].findLast((own) => own.#paths === paths) ?? new PooledWorker(paths, addonPath, workerPath);
    idle.delete(worker);
    clearTimeout(worker.#timer);
    worker.#worker.ref();
    return worker;
  }

  private constructor(paths: string, addonPath: string | undefined, workerPath: string | undefined) {
    this.#paths = paths;
    // The caller's own flags, such as --eval or --input-type, make no sense for this file.
    this.#worker = new Worker(workerPath ? resolve(workerPath) : new URL("./worker.js", import.meta.url), {
      execArgv: [],
      resourceLimits: { stackSizeMb: STACK_MEGABYTES },
      workerData: { cancellation: this.#cancellation, addonPath } satisfies WorkerData,
    });
    const die = (cause: Error): void => {
      idle.delete(this);
      this.#death ??= failure(cause);
      this.#listener?.(this.#death);
    };
    this.#worker.on("message", (reply: Reply) => this.#listener?.(reply)).on("error", die);
    this.#exit = new Promise((exited) => {
      this.#worker.on("exit", () => {
        die(new Error("it ended without an answer"));
        exited();
      });
    });
  }

  /** If `onProgress` throws, the job ends with that. */
  run(
    request: Request,
    moved: readonly TransferListItem[],
    onProgress: (reply: Exclude<Reply, Ending>) => void,
    signal: AbortSignal,
  ): Promise<Ending> {
    return new Promise<Ending>((done, fail) => {
      const stop = (reason: unknown): void => {
        this.#listener = undefined;
        fail(reason);
      };
      signal.throwIfAborted();
      if (this.#death) throw this.#death;
      signal.addEventListener("abort", () => stop(signal.reason));
      this.#listener = (reply): void => {
        try {
          if (reply instanceof SmoothkitError) throw reply;
          if (reply.kind === "progress") onProgress(reply);
          else {
            this.#isReusable = reply.bytes < MOST_IDLE_BYTES;
            done(reply);
          }
        } catch (error) {
          stop(error);
        }
      };
      this.#worker.postMessage(request, moved);
      this.#isReusable = false;
    });
  }

  /** Puts it back if it has finished its job, and otherwise ends it. Resolves once it is no longer computing. */
  async release(): Promise<void> {
    this.#listener = undefined;
    if (!this.#isReusable || this.#death) return this.#end();
    this.#worker.unref();
    idle.add(this);
    this.#timer = setTimeout(() => void this.#end(), IDLE_MILLISECONDS).unref();
  }

  #end(): Promise<void> {
    idle.delete(this);
    Atomics.store(this.#cancellation, 0, 1);
    void this.#worker.terminate();
    return this.#exit;
  }
}
