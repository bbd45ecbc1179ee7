// Results go to standard output; progress and warnings go to standard error.

import { once } from "node:events";
import type { Curve } from "../analysis/effects.js";
import { heldLines } from "../analysis/held.js";
import type { Estimates } from "../model/prediction.js";
import type { SmoothkitError, Warning } from "../support/errors.js";
import { printable } from "../support/wording.js";

const CHUNK_CHARACTERS = 1 << 16;

export function printNotes(lines: readonly string[]): void {
  for (const line of lines) process.stderr.write(`${printable(line)}\n`);
}

export function printWarnings(warnings: readonly Warning[]): void {
  for (const { message } of warnings) process.stderr.write(`warning: ${printable(message)}\n`);
}

/** JSON has no infinity, and would make it null. */
function withInfinities(_: string, value: unknown): unknown {
  return typeof value === "number" && Math.abs(value) === Number.POSITIVE_INFINITY ? String(value) : value;
}

/** A result's text includes its warnings; they go to standard error too when nobody is reading it as it is printed. */
export function printResult(
  result: object & { readonly warnings?: readonly Warning[] },
  asJson: boolean = false,
  plain: object = result,
): void {
  if (asJson || !process.stdout.isTTY) printWarnings(result.warnings ?? []);
  process.stdout.write(`${asJson ? JSON.stringify(plain, withInfinities, 2) : String(result)}\n`);
}

export function printError({ code, message }: SmoothkitError): void {
  process.stderr.write(`error [${code}]: ${message.split("\n").map(printable).join("\n")}\n`);
}

/** A leading apostrophe keeps a spreadsheet from running the text as a formula. */
function textCell(text: string): string {
  const inert = /^(?:\s*[=+\-@＝＋－＠]|[\t\r\n])/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

export type OutputColumn = readonly [name: string, values: Float64Array | readonly string[]];

function cell(value: number | string): number | string {
  if (typeof value === "string") return textCell(value);
  return Number.isNaN(value) ? "" : value;
}

export function csvLine(cells: readonly (number | string)[]): string {
  return `${cells.map(cell).join(",")}\n`;
}

/** Writes columns as CSV, with an empty cell for NaN. */
export async function printColumns(columns: readonly OutputColumn[], rowCount: number): Promise<void> {
  let chunk = csvLine(columns.map(([name]) => name));
  for (let row = 0; row < rowCount; row++) {
    chunk += csvLine(columns.map(([, values]) => values[row]));
    if (chunk.length < CHUNK_CHARACTERS) continue;
    if (!process.stdout.write(chunk)) await once(process.stdout, "drain");
    chunk = "";
  }
  process.stdout.write(chunk);
}

export function printCurve(curve: Curve): Promise<void> {
  const { covariates, estimate, se, lower, upper, simultaneousLower, simultaneousUpper, warnings = [] } = curve;
  const bands = {
    estimate,
    se,
    lower,
    upper,
    simultaneous_lower: simultaneousLower,
    simultaneous_upper: simultaneousUpper,
  };
  // A warning names the held values where the result depends on them.
  const isSaid = warnings.some(({ code }) => code === "HELD_FIXED");
  if (!isSaid) printNotes(heldLines(curve.held));
  printWarnings(warnings);
  const given = Object.entries(bands).filter((band): band is [string, Float64Array] => band[1] !== undefined);
  return printColumns([...Object.entries(covariates), ...given], estimate.length);
}

export function estimateColumns(name: string, { estimate, se, lower, upper }: Estimates): OutputColumn[] {
  const all = { [name]: estimate, [`${name}_se`]: se, [`${name}_lower`]: lower, [`${name}_upper`]: upper };
  return Object.entries(all).flatMap(([heading, values]) => (values ? [[heading, values]] : []));
}
