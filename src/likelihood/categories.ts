// The categories of an ordinal or a multinomial response.
import { parseNumber } from "../data/cells.js";
import type { Variable } from "../formula/variable.js";
import { SmoothkitError } from "../support/errors.js";
import { list, quote } from "../support/wording.js";
import type { Frame } from "../terms/frame.js";
import type { Family, ResponseShape } from "./families/family.js";

/** The derivatives of more would take minutes to write. */
const MOST_CATEGORIES = 30;

/** Whole numbers keep their values, and must leave none out. Any other categories are numbered from 1. */
export function describeCategories(
  variable: Variable,
  { name, isNominal }: Family,
  frame: Frame,
): Pick<ResponseShape, "levels" | "firstCategory"> {
  const { label } = variable;
  const refuse = (found: string, wayOut: string): Error =>
    new SmoothkitError("INVALID_RESPONSE", `${found}; ${wayOut}`);
  const column = frame.categories(variable);
  const levels = frame.levels(variable);
  if (levels.length < 2 || levels.length > MOST_CATEGORIES) {
    const found = `the ${name} family takes 2 to ${MOST_CATEGORIES} categories, but ${label} has ${list(levels.map(quote))}`;
    throw refuse(found, "check the response, or merge categories");
  }
  const empty = (level: string, wayOut: string): Error => refuse(`${label} has no row in category ${level}`, wayOut);
  if (column.isOrdered) {
    const unused = column.levels.find((level) => !levels.includes(level));
    if (unused !== undefined) throw empty(quote(unused), "remove it from the levels");
    return { levels };
  }
  const numbers = levels.map(parseNumber);
  if (numbers.every(Number.isInteger)) {
    const firstCategory = numbers[0] as number;
    const gap = numbers.findIndex((value, k) => value !== firstCategory + k);
    if (gap >= 0) throw empty(String(firstCategory + gap), `write factor(${label}) to use the values that occur`);
    return { levels, firstCategory };
  }
  if (isNominal || !numbers.includes(undefined)) return { levels };
  throw refuse(
    `the order of ${label}'s categories is not known`,
    `give it, as in factor(${label}, levels = c(${list(levels.map(quote))}))`,
  );
}
