// The processes that share the rows of one fit. Every member must make the same calls, in the same order.
import { dot, extent, mean, sum } from "./vectors.js";

export interface Team {
  /** This member's place. Its rows come after those of the members before it. */
  readonly rank: number;
  readonly size: number;
  /** Replaces each value by its sum over the members. */
  sum(values: Float64Array): Float64Array;
  /** Every member's value, in their order. It must be plain data. */
  gather<Value>(own: Value): Value[];
}

export const ALONE: Team = { rank: 0, size: 1, sum: (values) => values, gather: (own) => [own] };

export function total(team: Team, own: number): number {
  return team.sum(Float64Array.of(own))[0];
}

/** The sum over the members before this one. */
export function totalBefore(team: Team, own: number): number {
  return sum(team.gather(own).slice(0, team.rank));
}

export function largest(team: Team, own: number): number {
  return Math.max(...team.gather(own));
}

export function holdsForAll(team: Team, own: boolean): boolean {
  return team.gather(own).every(Boolean);
}

export function wholeMean(team: Team, values: Float64Array): number {
  return team.size > 1 ? total(team, sum(values)) / total(team, values.length) : mean(values);
}

export function wholeDot(team: Team, a: Float64Array, b: Float64Array): number {
  return total(team, dot(a, b));
}

export function wholeExtent(team: Team, values: Float64Array): [lowest: number, highest: number] {
  const extents = team.gather(extent(values));
  return [Math.min(...extents.map(([lowest]) => lowest)), Math.max(...extents.map(([, highest]) => highest))];
}
