// Results go to standard output; progress and warnings go to standard error.
import { once } from "node:events";
import type { Progress } from "../model/options.js";
import type { Warning } from "../support/errors.js";
import { printable } from "../support/wording.js";

const CHUNK_CHARACTERS = 1 << 16;
/** A quick fit prints no progress, and a long one a line this often. */
const SECONDS_BETWEEN_REPORTS = 2;

export function printWarnings(warnings: readonly Warning[]): void {
  for (const { message } of warnings) process.stderr.write(`warning: ${printable(message)}\n`);
}

/** JSON has no infinity, and would make it null. */
function withInfinities(_: string, value: unknown): unknown {
  return typeof value === "number" && Math.abs(value) === Number.POSITIVE_INFINITY ? String(value) : value;
}

/** A result's text includes its warnings; they go to standard error too when nobody is reading it as it is printed. */
export function printResult(
  result: { readonly warnings: readonly Warning[] },
  asJson: boolean = false,
  plain: object = result,
): void {
  if (asJson || !process.stdout.isTTY) printWarnings(result.warnings);
  process.stdout.write(`${asJson ? JSON.stringify(plain, withInfinities, 2) : String(result)}\n`);
}

export function progressPrinter(): (progress: Progress) => void {
  let lastReport = 0;
  return ({ iteration, score, seconds }) => {
    if (seconds - lastReport < SECONDS_BETWEEN_REPORTS) return;
    lastReport = seconds;
    process.stderr.write(`iteration ${iteration}: score ${score.toFixed(4)} after ${seconds.toFixed(0)} s\n`);
  };
}

/** A leading apostrophe keeps a spreadsheet from running the text as a formula. */
function textCell(text: string): string {
  const inert = /^[=+\-@\t\r]/.test(text) ? `'${text}` : text;
  return /[",\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

export type OutputColumn = readonly [name: string, values: Float64Array | readonly string[]];

function cell(value: number | string): number | string {
  if (typeof value === "string") return textCell(value);
  return Number.isNaN(value) ? "" : value;
}

/** Writes columns as CSV, with an empty cell for NaN. */
export async function printColumns(columns: readonly OutputColumn[], rowCount: number): Promise<void> {
  let chunk = `${columns.map(([name]) => textCell(name)).join(",")}\n`;
  for (let row = 0; row < rowCount; row++) {
    chunk += `${columns.map(([, values]) => cell(values[row])).join(",")}\n`;
    if (chunk.length < CHUNK_CHARACTERS) continue;
    if (!process.stdout.write(chunk)) await once(process.stdout, "drain");
    chunk = "";
  }
  process.stdout.write(chunk);
}
