import { MISSING, recode } from "../data/column.js";
import { combinations } from "../data/distinct.js";
import { matchLabels, matchLevels } from "../data/matching.js";
import type { Variable } from "../formula/variable.js";
import { joinIntegers } from "../support/vectors.js";
import type { Frame } from "./frame.js";
import { unknownLevel } from "./rows/parametric.js";

/** The levels of a factor, or the combinations of several factors, that each have coefficients of their own. */
export interface Grouping {
  readonly variables: readonly Variable[];
  /** For each variable, its label at each level. */
  readonly labels: readonly (readonly string[])[];
  /** A level that the fit never saw is an error, unless the levels are random. */
  readonly isRandom: boolean;
  /** The level that has no coefficients, under treatment contrasts. */
  readonly reference?: string;
}

export function levelCount(grouping: Grouping | undefined): number {
  return grouping ? grouping.labels[0].length : 1;
}

export function levelLabel(grouping: Grouping, level: number): string {
  return grouping.labels.map((labels) => labels[level]).join(":");
}

/** Each member's combinations, without those of the members before it. */
function pooledLabels(shares: readonly Grouping["labels"][]): string[][] {
  const all = shares[0].map((_, k) => shares.flatMap((labels) => labels[k]));
  const { firstRows } = combinations(all.map((labels) => matchLabels(labels, labels)));
  return all.map((labels) => Array.from(firstRows, (position) => labels[position]));
}

/** The combinations that occur, in order of appearance. Terms on the same variables get the same object. */
export function randomGrouping(variables: readonly Variable[], frame: Frame): Grouping {
  return frame.remember(`random ${JSON.stringify(variables.map(({ expression }) => expression))}`, () => {
    const columns = variables.map((variable) => frame.categories(variable));
    const { index, firstRows } = combinations(columns.map(({ codes }) => codes));
    const labels = columns.map(({ codes, levels }) => Array.from(firstRows, (row) => levels[codes[row]]));
    if (frame.team.size > 1) return { variables, labels: pooledLabels(frame.team.gather(labels)), isRandom: true };
    const grouping = { variables, labels, isRandom: true };
    frame.remember(grouping, () => index);
    return grouping;
  });
}

export function fixedGrouping(variable: Variable, frame: Frame, dropsFirst: boolean): Grouping {
  return frame.remember(`fixed ${dropsFirst} ${variable.expression}`, () => {
    const levels = frame.levels(variable);
    const reference = dropsFirst ? levels.shift() : undefined;
    return { variables: [variable], labels: [levels], isRandom: false, reference };
  });
}

function matchOneVariable(
  { variables: [variable], labels: [labels], isRandom, reference }: Grouping,
  frame: Frame,
): Int32Array {
  const column = frame.categories(variable);
  const known = reference === undefined ? labels : [...labels, reference];
  const levels = recode(column.codes, matchLevels(column, known));
  if (isRandom) return levels;
  if (levels.includes(MISSING)) throw unknownLevel(variable, frame, levels.indexOf(MISSING), known);
  return levels.map((level) => (level === labels.length ? MISSING : level));
}

/** Numbers the known combinations and the frame's together. The known ones come first, so they keep their numbers. */
function matchCombinations(grouping: Grouping, frame: Frame): Int32Array {
  const codes = grouping.variables.map((variable, k) => {
    const column = frame.categories(variable);
    const known = [...new Set(grouping.labels[k])];
    return joinIntegers([matchLabels(grouping.labels[k], known), recode(column.codes, matchLevels(column, known))]);
  });
  const count = levelCount(grouping);
  return combinations(codes)
    .index.subarray(count)
    .map((level) => (level < count ? level : MISSING));
}

/** The level of each row: −1 for the reference level, and for a random level that is new. */
export function levelsOfRows(grouping: Grouping, frame: Frame): Int32Array {
  const match = grouping.variables.length === 1 ? matchOneVariable : matchCombinations;
  return frame.remember(grouping, () => match(grouping, frame));
}
