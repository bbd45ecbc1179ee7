// The neighbour list of a Markov random field.
import { MISSING, recode } from "../data/column.js";
import { inLevelOrder } from "../data/convert.js";
import { matchLevels } from "../data/matching.js";
import type { Variable } from "../formula/variable.js";
import type { Triplets } from "../native/types.js";
import { SmoothkitError } from "../support/errors.js";
import { lookUp } from "../support/options.js";
import { quote, suggest } from "../support/wording.js";
import type { Frame } from "./frame.js";

/** For each covariate, the neighbours of each of its regions. A pair needs listing only once. */
export type Neighbours = Readonly<Record<string, Readonly<Record<string, readonly (string | number)[]>>>>;

export interface RegionGraph {
  /** Those without data too. */
  readonly regions: readonly string[];
  /** The regions next to each, and the number of rows in each. */
  readonly adjacent: readonly (readonly number[])[];
  readonly counts: Float64Array;
  /** The sets of regions that are connected. */
  readonly components: readonly (readonly number[])[];
}

function componentsOf(adjacent: RegionGraph["adjacent"]): number[][] {
  const isReached = new Uint8Array(adjacent.length);
  const components: number[][] = [];
  for (const start of adjacent.keys()) {
    if (isReached[start]) continue;
    isReached[start] = 1;
    const component = [start];
    for (const region of component) {
      for (const next of adjacent[region]) {
        if (!isReached[next]) component.push(next);
        isReached[next] = 1;
      }
    }
    components.push(component);
  }
  return components;
}

export function regionGraph(
  label: string,
  variable: Variable,
  frame: Frame,
  neighbours: Neighbours | undefined,
): RegionGraph {
  const invalid = (message: string): SmoothkitError => new SmoothkitError("INVALID_OPTION", `${label}: ${message}`);
  const lists = lookUp(neighbours, variable.label);
  if (!lists) {
    throw invalid(
      `it needs the option neighbours: { ${variable.label}: { a: ["b", "c"], … } }, or --neighbours ${variable.label}=FILE`,
    );
  }
  const named = [...new Set(Object.entries(lists).flat(2).map(String))];
  const regions = inLevelOrder(named);
  const numbers = new Map(regions.map((region, number) => [region, number]));
  const sets = regions.map(() => new Set<number>());
  for (const [region, others] of Object.entries(lists)) {
    for (const other of others) {
      const [a, b] = [region, String(other)].map((name) => numbers.get(name) as number);
      if (a === b) continue;
      sets[a].add(b);
      sets[b].add(a);
    }
  }

  const column = frame.categories(variable);
  const { codes, levels } = column;
  const counts = new Float64Array(regions.length);
  for (const [row, region] of recode(codes, matchLevels(column, regions)).entries()) {
    const name = levels[codes[row]];
    if (region === MISSING)
      throw invalid(`${quote(name)} in ${frame.rowName(row)} is not in the neighbour list; ${suggest(name, regions)}`);
    counts[region]++;
  }
  frame.team.sum(counts);
  const adjacent = sets.map((set) => [...set]);
  const components = componentsOf(adjacent);
  if (components.length === regions.length)
    throw invalid("no region has a neighbour; use a factor or a random effect instead");
  const deserted = components.find((component) => component.every((region) => counts[region] === 0));
  if (deserted)
    throw invalid(
      `neither ${quote(regions[deserted[0]])} nor any region connected to it has data; remove them from the list`,
    );
  return { regions, adjacent, counts, components };
}

/** The penalty Σ (β_a − β_b)² over neighbours, on the regions from `first` on. Those before it are held at zero. */
export function laplacian({ adjacent }: RegionGraph, first: number = 0): Triplets {
  const entries = adjacent.flatMap((others, region) => {
    if (region < first || others.length === 0) return [];
    const later = others.filter((other) => other > region).map((other) => [other - first, region - first, -1]);
    return [[region - first, region - first, others.length], ...later];
  });
  return {
    rows: Int32Array.from(entries, ([row]) => row),
    columns: Int32Array.from(entries, ([, column]) => column),
    values: Float64Array.from(entries, ([, , value]) => value),
  };
}
