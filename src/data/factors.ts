// Categories that a format declares: R's factors, Arrow's dictionaries, and the value labels of SPSS and Stata.

import { quote } from "../support/wording.js";
import { type CategoricalColumn, type Column, LevelCoder, MISSING, type NumericColumn, recode } from "./column.js";
import { inLevelOrder, toCategories } from "./convert.js";
import { distinct } from "./distinct.js";
import { matchLevels } from "./matching.js";
import type { DeclaredLevels } from "./typed.js";

/** The column as a factor with the declared levels, or nothing if those only encode it. */
export function inDeclaredOrder(
  column: NumericColumn | CategoricalColumn,
  { levels: declared, isOrdered, mayBeEncoding }: DeclaredLevels,
): CategoricalColumn | undefined {
  const found = toCategories(column, "");
  const listed = [...new Set(declared)].filter((level) => level !== "");
  const positions = matchLevels(found, listed);
  const isAsTheyAppear = positions.every((position, k) => position === k);
  if (mayBeEncoding && !isOrdered && isAsTheyAppear) return undefined;
  // A later part of a file may have levels that the first did not list.
  const replacements = positions.map((position, k) => (position < 0 ? listed.push(found.levels[k]) - 1 : position));
  const isSorted = inLevelOrder(listed).every((level, k) => level === listed[k]);
  return {
    kind: "categorical",
    codes: recode(found.codes, replacements),
    levels: listed,
    // Levels are sorted unless someone has chosen an order, so that order ranks nothing.
    isOrdered: isOrdered || !isSorted,
    isFactor: true,
    matchesByValue: found.matchesByValue,
  };
}

const NO_ANSWER = /missing|refus|unknown|know|no answer|not (?:app|ask|answer|state|report)|^(?:n\/?a|dk)$/i;

/** A measurement, some of whose values have labels. Those are often codes for no answer that nobody declared missing. */
function partlyLabelled(
  column: NumericColumn,
  occurring: Float64Array,
  labels: ReadonlyMap<number | string, string>,
  name: string,
): NumericColumn {
  const unlabelled = occurring.filter((value) => !labels.has(value)).sort();
  const lowest = unlabelled[0];
  const highest = unlabelled[unlabelled.length - 1];
  const reach = Math.max(highest - lowest, 1);
  const code = occurring.find(
    (value) => NO_ANSWER.test(labels.get(value) ?? "") || value < lowest - 2 * reach || value > highest + 2 * reach,
  );
  if (code === undefined) return column;
  const found = `${name} is used as numbers, among them ${code}, which is labelled ${quote(labels.get(code))}`;
  return { ...column, doubt: `${found}; if that means no answer, list ${code} under the option missing` };
}

/** Text takes its labels where it has them. Numbers become a factor, in the order of their values, if all have labels. */
export function withValueLabels(
  column: NumericColumn | CategoricalColumn,
  labels: ReadonlyMap<number | string, string>,
  name: string,
): Column {
  if (column.kind === "categorical") {
    const coder = new LevelCoder();
    for (const level of inLevelOrder(column.levels)) coder.code(labels.get(level) || level);
    const replacements = Int32Array.from(column.levels, (level) => coder.code(labels.get(level) || level));
    return { ...column, codes: recode(column.codes, replacements), levels: coder.levels, isOrdered: true };
  }
  const { values, index } = distinct(column.values);
  if (values.length === 0) return column;
  if (!values.every((value) => labels.has(value))) return partlyLabelled(column, values, labels, name);
  const numbers = [...values.toSorted()];
  const uses = new Map<string, number>();
  for (const label of labels.values()) uses.set(label, (uses.get(label) ?? 0) + 1);
  const levels = numbers.map((value) => {
    const label = labels.get(value) as string;
    return uses.get(label) === 1 && label !== "" ? label : `${label} [${value}]`.trimStart();
  });
  const positions = new Map(numbers.map((value, position) => [value, position]));
  const replacements = Int32Array.from(values, (value) => positions.get(value) ?? MISSING);
  const codes = recode(index, replacements);
  return { kind: "categorical", codes, levels, numbers, isOrdered: true, isFactor: true, matchesByValue: true };
}
