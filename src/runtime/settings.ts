import { setUpAddon } from "../native/addon.js";
import { allowedThreads } from "../support/machine.js";
import { aCount, aString, checkOptions, rule } from "../support/options.js";

/** They hold for the whole process. */
export interface Configuration {
  /** What all asynchronous operations may use between them. By default, as many as the process is allowed. */
  readonly threads?: number;
  /** What one uses unless its own options say. By default all of them, so that operations take turns. */
  readonly threadsPerFit?: number;
  /** How many may wait for threads. Any more fail with QUEUE_FULL. The default is 1,000. */
  readonly queue?: number;
  /** For a bundled application: the .node file, and dist/runtime/worker.js or a bundle of it. */
  readonly addonPath?: string;
  readonly workerPath?: string;
}

const USUAL_QUEUE = 1000;

let configured: Configuration = {};

/** Changes the settings that are given, for operations that start from now on. `undefined` restores a default. */
export function configure(settings: Configuration): void {
  checkOptions("configure", settings, {
    threads: aCount,
    threadsPerFit: aCount,
    queue: rule("a whole number, 0 or more", (value) => Number.isInteger(value) && Number(value) >= 0),
    addonPath: aString,
    workerPath: aString,
  });
  configured = { ...configured, ...settings };
  setUpAddon({ path: configured.addonPath });
}

export function configuration(): Configuration & Required<Pick<Configuration, "threads" | "threadsPerFit" | "queue">> {
  const { threads = allowedThreads(), threadsPerFit = threads, queue = USUAL_QUEUE } = configured;
  return { ...configured, threads, threadsPerFit: Math.min(threadsPerFit, threads), queue };
}
