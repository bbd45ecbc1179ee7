// The process's threads, lent to operations in the order that they ask.
import { SmoothkitError } from "../support/errors.js";
import { configuration } from "./settings.js";

interface Claim {
  readonly threads: number;
  readonly grant: () => void;
}

const waiting: Claim[] = [];
let lent = 0;

/** One that wants more than there are runs alone. */
function isFree(threads: number): boolean {
  return lent === 0 || lent + threads <= configuration().threads;
}

function grantWhatIsFree(): void {
  while (waiting.length > 0 && isFree(waiting[0].threads)) {
    const [{ threads, grant }] = waiting.splice(0, 1);
    lent += threads;
    grant();
  }
}

/** Resolves to the function that gives the threads back. */
export function borrowThreads(threads: number, signal: AbortSignal | undefined): Promise<() => void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const { queue } = configuration();
    if (waiting.length >= queue && (waiting.length > 0 || !isFree(threads)))
      throw new SmoothkitError(
        "QUEUE_FULL",
        `all threads are busy, and the queue holds ${queue}; try again later, or configure a longer one`,
      );
    const giveBack = (): void => {
      lent -= threads;
      grantWhatIsFree();
    };
    const leave = (): void => {
      waiting.splice(waiting.indexOf(claim), 1);
      reject(signal?.reason);
      grantWhatIsFree();
    };
    const claim = {
      threads,
      grant: (): void => {
        signal?.removeEventListener("abort", leave);
        resolve(giveBack);
      },
    };
    signal?.addEventListener("abort", leave);
    waiting.push(claim);
    grantWhatIsFree();
  });
}
