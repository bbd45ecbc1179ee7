// Prints our figures beside published ones, and fails the script where they differ.
import { readTable } from "../dist/index.js";

export const HEADER = "| Model | Figure | Ours | Published | Agrees |\n| --- | --- | --- | --- | --- |";

export async function columnsOf(path) {
  const table = await readTable(path);
  return Object.fromEntries(table.names.map((column) => [column, table.values(column)]));
}

/**
 * Each figure is [what, ours, theirs, the difference allowed], and with "at most" ours may be any lower. One with no
 * allowance is shown and not judged.
 */
export function report(model, name, figures) {
  for (const [what, ours, theirs, allowed, side] of figures) {
    const agrees = model.converged && (side === "at most" ? ours - theirs : Math.abs(ours - theirs)) <= allowed;
    const verdict = allowed === undefined ? "" : agrees ? "yes" : "**no**";
    if (verdict && !agrees) process.exitCode = 1;
    console.log(`| ${name} | ${what} | ${Number(ours.toPrecision(8))} | ${theirs} | ${verdict} |`);
  }
}

export const average = (values) => values.reduce((total, value) => total + value, 0) / values.length;

/** A figure that is a mean over runs. It may differ by three standard errors, and by the published one's rounding. */
export function simulated(what, values, theirs, rounding) {
  const mean = average(values);
  const error = Math.sqrt(average(values.map((value) => (value - mean) ** 2)) / (values.length - 1));
  return [`${what} (± ${error.toPrecision(1)})`, Number(mean.toPrecision(4)), theirs, 3 * error + rounding];
}
