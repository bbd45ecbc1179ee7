// A fit's progress on standard error: a bar on a terminal, and plain lines in a log.
import type { Progress } from "../model/options.js";
import { clamp } from "../support/vectors.js";

const WIDTH = 24;
const CLEAR_LINE = "\r\x1b[K";
/** A quick fit prints no lines, and a long one a line this often. */
const SECONDS_BETWEEN_LINES = 2;
/** A fit ends at about this change in its score. */
const LAST_CHANGE = 1e-6;

export function showBar(share: number, text: string): void {
  const filled = Math.round(WIDTH * share);
  process.stderr.write(`${CLEAR_LINE}[${"#".repeat(filled).padEnd(WIDTH, "-")}] ${text}`);
}

export function clearBar(): void {
  if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
}

/** The bar shows how far the change in the score has fallen, in digits. */
export function progressPrinter(): (progress: Progress) => void {
  let [lastLine, lastScore, largestChange, share] = [0, Number.NaN, 1, 0];
  return ({ iteration, score, seconds, share: given }) => {
    const change = Math.abs(score - lastScore) || largestChange;
    [lastScore, largestChange] = [score, Math.max(largestChange, change)];
    share = clamp(given ?? Math.log(largestChange / change) / Math.log(largestChange / LAST_CHANGE), share, 1);
    const text = `iteration ${iteration}: score ${score.toFixed(4)} after ${seconds.toFixed(0)} s`;
    if (process.stderr.isTTY) showBar(share, text);
    else if (seconds - lastLine >= SECONDS_BETWEEN_LINES) {
      lastLine = seconds;
      process.stderr.write(`${text}\n`);
    }
  };
}
