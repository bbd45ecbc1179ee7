// Outliers come singly. Where a robust fit gives up most rows of a group, or many neighbours along a smooth, it has more
// likely failed to follow them.

import { combinations } from "../../data/distinct.js";
import type { Variable } from "../../formula/variable.js";
import { extent, indicesWhere } from "../../support/vectors.js";
import { quote } from "../../support/wording.js";
import { variablesOfBasis } from "../../terms/basis.js";
import type { Frame } from "../../terms/frame.js";
import type { TermDraft } from "../../terms/term.js";

/** A row with a smaller weight is given up. */
const LEAST_WEIGHT = 0.1;
const SMALLEST_CLUSTER = 3;
/** The chance that outliers at random would make such a cluster anywhere. */
const SIGNIFICANCE = 0.01;
/** Each row that is given up is compared with all the others, so of very many only some are. */
const MOST_CENTRES = 500;

export interface Cluster {
  /** Those that were given up. */
  readonly rows: readonly number[];
  /** As in `site is "north"`. */
  readonly place: string;
}

/** Which rows a fit has given up, and their share of all. */
interface Losses {
  readonly isLost: Uint8Array;
  readonly share: number;
}

export function lostRows(weights: Float64Array): Int32Array {
  return indicesWhere(weights.length, (row) => weights[row] < LEAST_WEIGHT);
}

/** Chernoff's bound on the chance that so many of `size` rows are lost, if each is with the probability `share`. */
function chanceOf(lost: number, size: number, share: number): number {
  if (lost <= share * size) return 1;
  const kept = size - lost;
  return ((share * size) / lost) ** lost * (kept > 0 ? (((1 - share) * size) / kept) ** kept : 1);
}

/** The rows of each combination of some factors' levels. With no factor, all the rows. */
function cellsOf(factors: readonly Variable[], frame: Frame): number[][] {
  const codes = factors.map((variable) => frame.categories(variable).codes);
  const index = codes.length > 0 ? combinations(codes).index : new Int32Array(frame.rows);
  const cells: number[][] = [];
  for (const [row, cell] of index.entries()) {
    cells[cell] ??= [];
    cells[cell].push(row);
  }
  return cells;
}

function levelsIn(row: number, factors: readonly Variable[], frame: Frame): string[] {
  return factors.map((variable) => {
    const { levels, codes } = frame.categories(variable);
    return `${variable.label} is ${quote(levels[codes[row]])}`;
  });
}

function lostGroups(factors: readonly Variable[], frame: Frame, { isLost, share }: Losses): Cluster[] {
  const cells = cellsOf(factors, frame);
  return cells.flatMap((cell) => {
    const rows = cell.filter((row) => isLost[row]);
    const isMost = rows.length >= SMALLEST_CLUSTER && 2 * rows.length >= cell.length;
    if (!isMost || cells.length * chanceOf(rows.length, cell.length, share) > SIGNIFICANCE) return [];
    return [{ rows, place: levelsIn(rows[0], factors, frame).join(" and ") }];
  });
}

/** The rows of a cell that are nearer to `centre` than any that is kept. Each covariate is measured in its range. */
function lostAround(
  centre: number,
  cell: readonly number[],
  covariates: readonly Variable[],
  frame: Frame,
  isLost: Uint8Array,
): number[] {
  const distances = new Float64Array(cell.length);
  for (const variable of covariates) {
    const values = frame.numbers(variable);
    const [lowest, highest] = frame.extent(variable);
    for (let k = 0; k < cell.length; k++)
      distances[k] += ((values[cell[k]] - values[centre]) / (highest - lowest)) ** 2;
  }
  const [nearestKept] = extent(distances.filter((_, k) => !isLost[cell[k]]));
  return cell.filter((_, k) => distances[k] < nearestKept);
}

function rangesIn(rows: readonly number[], covariates: readonly Variable[], frame: Frame): string[] {
  return covariates.map((variable) => {
    const values = frame.numbers(variable);
    const ends = extent(Float64Array.from(rows, (row) => values[row])).map((end) => Number(end.toPrecision(6)));
    return `${variable.label} is from ${ends.join(" to ")}`;
  });
}

function lostRegions(
  covariates: readonly Variable[],
  factors: readonly Variable[],
  frame: Frame,
  { isLost, share }: Losses,
): Cluster[] {
  const stride = Math.ceil((share * frame.rows) / MOST_CENTRES);
  return cellsOf(factors, frame).flatMap((cell) =>
    cell
      .filter((row) => isLost[row])
      .filter((_, k) => k % stride === 0)
      .map((centre) => lostAround(centre, cell, covariates, frame, isLost))
      .filter(({ length }) => length >= SMALLEST_CLUSTER && frame.rows * share ** length <= SIGNIFICANCE)
      .map((rows) => ({
        rows,
        place: [...levelsIn(rows[0], factors, frame), ...rangesIn(rows, covariates, frame)].join(" and "),
      })),
  );
}

/** The groups and regions of the terms that a fit with these `weights` has given up, largest first. They may overlap. */
export function lostClusters(drafts: readonly TermDraft[], frame: Frame, weights: Float64Array): Cluster[] {
  const lost = lostRows(weights);
  if (lost.length < SMALLEST_CLUSTER) return [];
  const losses = { isLost: new Uint8Array(frame.rows), share: lost.length / frame.rows };
  for (const row of lost) losses.isLost[row] = 1;
  const clusters = drafts.flatMap(({ term, grouping }) => {
    const variables = term.bases.flatMap(variablesOfBasis);
    const factors = [...(grouping?.variables ?? []), ...variables.filter((variable) => frame.isCategorical(variable))];
    const covariates = variables.filter((variable) => frame.column(variable).kind === "numeric");
    const hasRegions = term.role !== "parametric" && covariates.length > 0;
    return [
      ...(factors.length > 0 ? lostGroups(factors, frame, losses) : []),
      ...(hasRegions ? lostRegions(covariates, factors, frame, losses) : []),
    ];
  });
  return clusters.sort((a, b) => b.rows.length - a.rows.length);
}

/** Those that share no row with a larger one. */
export function distinctClusters(clusters: readonly Cluster[]): Cluster[] {
  const seen = new Set<number>();
  return clusters.filter(({ rows }) => {
    const isNew = rows.every((row) => !seen.has(row));
    for (const row of rows) seen.add(row);
    return isNew;
  });
}
