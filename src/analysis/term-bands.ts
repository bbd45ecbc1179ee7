// Bands for sums of terms that need not be linear in the coefficients.

import { sortedRows } from "../inference/intervals.js";
import type { Posterior } from "../inference/posterior.js";
import type { ShapeDrawing } from "../inference/shaped-draws.js";
import { meanColumn } from "../inference/truncation.js";
import { linearPredictor } from "../model/linear-predictor.js";
import type { Internals } from "../model/model.js";
import { type ModelState, residualFreedomOf } from "../model/state.js";
import { withResources } from "../native/resource.js";
import { SmoothkitError } from "../support/errors.js";
import { column, fromColumns, type Matrix } from "../support/matrix.js";
import { aCountBetween, oneOf, type Rule } from "../support/options.js";
import { seededUniform } from "../support/random.js";
import { dot, largestMagnitude, plus, quantileOfSorted, sampleVariance } from "../support/vectors.js";
import { count } from "../support/wording.js";
import type { Frame } from "../terms/frame.js";
import { centringShift } from "../terms/functionals.js";
import { indexesAmong } from "../terms/indexes.js";
import type { PlacedTerm } from "../terms/layout.js";
import { PredictorFunction } from "../terms/predictor-function.js";
import { BAND_RULES, type BandOptions, type Bands, bandsOf, jointSpread, LARGEST_JOINT } from "./bands.js";

export const BAND_KINDS = ["delta", "draws"] as const;

export interface TermBandOptions extends BandOptions {
  /** By the delta method, or from the quantiles of posterior draws. A sampled model, an exposure and an averaged peak have draws by default. */
  readonly bands?: (typeof BAND_KINDS)[number];
  /** The default is 1,000. */
  readonly draws?: number;
}

export const USUAL_DRAWS = 1000;
export const aDrawCount: Rule = aCountBetween(100, 1e6);
const MOST_VALUES = 1e8;

export const TERM_BAND_RULES: Readonly<Record<keyof TermBandOptions, Rule>> = {
  ...BAND_RULES,
  bands: oneOf(BAND_KINDS),
  draws: aDrawCount,
};

/** One column for each draw of some functions of the weights. */
export function drawnValues(
  posterior: Posterior,
  { draws = posterior.stored ?? USUAL_DRAWS, seed }: Pick<TermBandOptions, "draws" | "seed">,
  valuesAt: (weights: Float64Array) => Float64Array,
  shapes?: ShapeDrawing,
): Matrix {
  const rows = valuesAt(posterior.estimates).length;
  if (rows * draws > MOST_VALUES)
    throw new SmoothkitError(
      "MODEL_TOO_LARGE",
      `${draws} draws of ${count(rows, "value")} are too many; ask for fewer of either`,
    );
  const columns: Float64Array[] = [];
  posterior.draw(draws, seededUniform(seed), ({ weights }) => void columns.push(valuesAt(weights)), shapes);
  return fromColumns(rows, columns);
}

function bandsFromDraws(estimate: Float64Array, draws: Matrix, { confidence = 0.95 }: BandOptions): Bands {
  const sorted = sortedRows(draws);
  const [centre, se] = [meanColumn(draws), Float64Array.from(sorted, (own) => Math.sqrt(sampleVariance(own)))];
  const largest = sorted[0].map((_, k) =>
    largestMagnitude(column(draws, k).map((value, row) => (value - centre[row]) / se[row] || 0)),
  );
  const critical = quantileOfSorted(largest.sort(), confidence);
  const [lower, upper] = [-1, 1].map((sign) =>
    Float64Array.from(sorted, (own) => quantileOfSorted(own, (1 + sign * confidence) / 2)),
  );
  return {
    estimate,
    se,
    lower,
    upper,
    simultaneousLower: lower.map((own, row) => Math.min(own, centre[row] - critical * se[row])),
    simultaneousUpper: upper.map((own, row) => Math.max(own, centre[row] + critical * se[row])),
  };
}

/** Those that suit a term. */
export function usualBands({ layout, records, draws }: ModelState, term: PlacedTerm): TermBandOptions["bands"] {
  const isExposure = indexesAmong(layout.terms).some(
    ({ outer, inner }) => outer.index === "coefficients" && [outer, ...inner].includes(term),
  );
  return draws || isExposure || records[layout.terms.indexOf(term)].peak?.isAveraged ? "draws" : "delta";
}

/** Of some terms on a frame, less the same on any `reference` frame. */
export function termBands(
  { state, posterior: posteriorOf }: Internals,
  terms: readonly PlacedTerm[],
  { frame, reference }: { frame: Frame; reference?: Frame },
  options: TermBandOptions,
): Bands {
  const { layout } = state;
  const posterior = posteriorOf(options.corrected);
  const shift = reference ? undefined : centringShift(layout, terms);
  return withResources((own) => {
    const sides = (reference ? [frame, reference] : [frame]).map(
      (rows) => new PredictorFunction(layout, [{ terms, frame: rows }], 1, own),
    );
    const valuesAt = (weights: Float64Array): Float64Array => {
      const [first, second] = sides.map((side) => side.at(weights).values);
      const moved = shift ? dot(shift, weights) : 0;
      return second ? plus(first, second, -1) : first.map((value) => value + moved);
    };
    const estimate = valuesAt(posterior.estimates);
    if (options.bands === "draws") return bandsFromDraws(estimate, drawnValues(posterior, options, valuesAt), options);
    const summands = sides.map((side, k) => ({
      design: side.jacobian(posterior.estimates, own),
      shift,
      factors: new Float64Array(frame.rows).fill(k === 0 ? 1 : -1),
    }));
    const joint = jointSpread(posterior, summands);
    if (!joint && reference)
      throw new SmoothkitError(
        "MODEL_TOO_LARGE",
        `${count(frame.rows, "row")} are too many for one band; ask for at most ${LARGEST_JOINT}`,
      );
    const alone = (): Float64Array => linearPredictor(state, posterior, terms, frame, { se: true }).se as Float64Array;
    return bandsOf(estimate, joint ?? { se: alone() }, options, residualFreedomOf(state));
  });
}

/** Through a monotone function, with standard errors by its slope. */
export function transformedBands(
  bands: Bands,
  value: (x: Float64Array) => Float64Array,
  slope: (x: Float64Array) => Float64Array,
): Bands {
  const ordered = (lower: Float64Array, upper: Float64Array): Float64Array[] => {
    const [first, second] = [value(lower), value(upper)];
    return [Math.min, Math.max].map((pick) => first.map((own, row) => pick(own, second[row])));
  };
  const [lower, upper] = ordered(bands.lower, bands.upper);
  const [simultaneousLower, simultaneousUpper] = ordered(bands.simultaneousLower, bands.simultaneousUpper);
  const se = slope(bands.estimate).map((own, row) => Math.abs(own) * bands.se[row]);
  return { estimate: value(bands.estimate), se, lower, upper, simultaneousLower, simultaneousUpper };
}
