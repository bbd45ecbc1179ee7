// Readers of flag values. What they refuse is a usage error.

import { InvalidArgumentError } from "commander";
import { parseNumber } from "../data/cells.js";
import { REAL } from "../likelihood/links.js";
import { suggest } from "../support/wording.js";

export const EXIT = { done: 0, failed: 1, usage: 2, notConverged: 3, stopped: 4 } as const;

export function number(text: string): number {
  const value = parseNumber(text.trim());
  if (value === undefined) throw new InvalidArgumentError("It must be a number.");
  return value;
}

export function count(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("It must be a whole number, 1 or more.");
  return Number(text);
}

export function choice<Choice extends string>(choices: readonly Choice[]): (text: string) => Choice {
  return (text) => {
    if (choices.includes(text as Choice)) return text as Choice;
    throw new InvalidArgumentError(`It is not known; ${suggest(text, choices)}`);
  };
}

export function integer(text: string): number {
  if (!/^-?\d{1,15}$/.test(text)) throw new InvalidArgumentError("It must be a whole number.");
  return Number(text);
}

export function numberOrText(text: string): number | string {
  return parseNumber(text) ?? text;
}

export function numberOr(choices: readonly string[]): (text: string) => number | string {
  return (text) => parseNumber(text) ?? choice(choices)(text);
}

export function choices(known: readonly string[]): (text: string) => string[] {
  return (text) => text.split(",").map(choice(known));
}

/** COLUMN=VALUE,VALUE any number of times. */
export function settings(text: string, earlier: Readonly<Record<string, string[]>> = {}): Record<string, string[]> {
  const [name, values] = assignment(text, "dose=1,2");
  return { ...earlier, [name]: values.split(",") };
}

export function repeated(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}

/** NAME=VALUE, split at the first "=". */
function assignment(text: string, example: string): [name: string, value: string] {
  const at = text.indexOf("=");
  if (at < 1) throw new InvalidArgumentError(`Write it as in ${example}.`);
  return [text.slice(0, at).trim(), text.slice(at + 1)];
}

export function knots(text: string, earlier: Readonly<Record<string, number[]>> = {}): Record<string, number[]> {
  const [name, values] = assignment(text, "month=0.5,12.5");
  return { ...earlier, [name]: numbers(values) };
}

export function numbers(text: string): number[] {
  return text.split(",").map(number);
}

/** LINK, which is the first parameter's, or PARAMETER=LINK any number of times. */
export function links(
  text: string,
  earlier?: string | Readonly<Record<string, string>>,
): string | Record<string, string> {
  if (!text.includes("=") && earlier === undefined) return text;
  const [name, link] = text.includes("=") ? assignment(text, "sigma=log") : ["mu", text];
  return { ...(typeof earlier === "string" ? { mu: earlier } : earlier), [name]: link };
}

export function countOrColumn(text: string): number | string {
  return parseNumber(text) === undefined ? text : count(text);
}

export function correlation(text: string): number | "estimate" {
  const value = text === "estimate" ? text : parseNumber(text);
  if (value === "estimate" || Math.abs(value ?? 1) < 1) return value as number | "estimate";
  throw new InvalidArgumentError('It must be between -1 and 1, or "estimate".');
}

/** As in 500M or 8G. */
export function bytes(text: string): number {
  const [, amount, unit] = /^([\d.]+) *([MGT])B?$/i.exec(text) ?? [];
  if (!(Number(amount) > 0)) throw new InvalidArgumentError("Write it as in 500M or 8G.");
  return Number(amount) * 1000 ** (2 + "MGT".indexOf(unit.toUpperCase()));
}

export function neighbourFiles(text: string, earlier: Readonly<Record<string, string>> = {}): Record<string, string> {
  const [name, path] = assignment(text, "district=pairs.csv");
  return { ...earlier, [name]: path };
}

/** LOWER,UPPER. An end that is left out is infinite. */
export function range(text: string): number[] {
  const ends = text.split(",");
  if (ends.length !== 2)
    throw new InvalidArgumentError('Write LOWER,UPPER, and leave out an end that is open, as in "0,".');
  return ends.map((end, side) => (end.trim() === "" ? REAL[side] : number(end)));
}
