// The way that a fitter took, as the changes that it made.

import { join, joinIntegers, lastAtMost, scatter } from "../../support/vectors.js";
import { coefficientCount, coefficientsOf, type Layout } from "../../terms/layout.js";
import type { Changes } from "./term-group.js";

export interface Step {
  readonly iteration: number;
  /** The term that it is credited to, by its place in the model, and what it gained in log-likelihood. */
  readonly term: number;
  readonly gain: number;
  readonly changes: Changes;
}

export interface Journey {
  readonly start: Changes;
  readonly steps: readonly Step[];
  /** Minus the log-likelihood, at the start and after each iteration: of the rows that are fitted, and of any others. */
  readonly risks: readonly number[];
  readonly heldOutRisks?: readonly number[];
}

/** A journey in the coefficients of a layout. Its risks may go on beyond its last step. */
export interface Path {
  readonly start: Float64Array;
  readonly iterations: Int32Array;
  readonly terms: Int32Array;
  readonly gains: Float64Array;
  /** Where each step's changes end, among the `coefficients` and their `changes`. */
  readonly ends: Int32Array;
  readonly coefficients: Int32Array;
  readonly changes: Float64Array;
  readonly risks: Float64Array;
  readonly heldOutRisks?: Float64Array;
}

/** The layout has the `kept` terms of the model, and those must include all that have moved. */
export function pathOf({ start, steps, risks, heldOutRisks }: Journey, layout: Layout, kept: readonly number[]): Path {
  const positions = new Map(kept.map((term, k) => [term, k]));
  const places = layout.terms.map((term) => coefficientsOf(layout, term));
  const placesOf = (changes: Changes): Int32Array =>
    joinIntegers([...changes.keys()].map((term) => places[positions.get(term) as number]));
  const moved = steps.map(({ changes }) => placesOf(changes));
  let end = 0;
  return {
    start: scatter(join([...start.values()]), placesOf(start), coefficientCount(layout.slabs)),
    iterations: Int32Array.from(steps, ({ iteration }) => iteration),
    terms: Int32Array.from(steps, ({ term }) => positions.get(term) as number),
    gains: Float64Array.from(steps, ({ gain }) => gain),
    ends: Int32Array.from(moved, ({ length }) => {
      end += length;
      return end;
    }),
    coefficients: joinIntegers(moved),
    changes: join(steps.flatMap(({ changes }) => [...changes.values()])),
    risks: Float64Array.from(risks),
    heldOutRisks: heldOutRisks && Float64Array.from(heldOutRisks),
  };
}

/** Calls `visit` with the weights at the start and after each iteration up to `last`. They are then overwritten. */
export function walk(
  path: Path,
  last: number,
  visit: (weights: Float64Array, iteration: number) => void = () => {},
): Float64Array {
  const weights = path.start.slice();
  for (let iteration = 0, step = 0, entry = 0; iteration <= last; iteration++) {
    for (; path.iterations[step] === iteration; step++) {
      for (; entry < path.ends[step]; entry++) weights[path.coefficients[entry]] += path.changes[entry];
    }
    visit(weights, iteration);
  }
  return weights;
}

export function cutAt(path: Path, last: number): Path {
  const steps = lastAtMost(path.iterations, last) + 1;
  const entries = path.ends[steps - 1] ?? 0;
  const [iterations, terms, ends] = [path.iterations, path.terms, path.ends].map((own) => own.slice(0, steps));
  return {
    ...path,
    iterations,
    terms,
    ends,
    gains: path.gains.slice(0, steps),
    coefficients: path.coefficients.slice(0, entries),
    changes: path.changes.slice(0, entries),
  };
}
