// The sum of some of a model's terms on the rows of a frame, with its standard errors.

import { intervalOf, sortedRows } from "../inference/intervals.js";
import type { Posterior } from "../inference/posterior.js";
import { withResources } from "../native/resource.js";
import { Pattern } from "../native/sparse.js";
import { allowedThreads } from "../support/machine.js";
import { fromColumns } from "../support/matrix.js";
import { seededUniform } from "../support/random.js";
import { dot, gather, indicesWhere, sequence } from "../support/vectors.js";
import type { Predictor } from "../terms/design.js";
import type { Frame } from "../terms/frame.js";
import { centringShift } from "../terms/functionals.js";
import type { PlacedTerm } from "../terms/layout.js";
import { PredictorFunction } from "../terms/predictor-function.js";
import { marginOf } from "../terms/rows/margin.js";
import { multiplierOf } from "../terms/rows/parametric.js";
import { soleDesign } from "../terms/rows/statistics.js";
import { newLevels } from "./new-rows.js";
import { type PredictOptions, wantsErrors } from "./prediction.js";
import type { ModelState } from "./state.js";

export interface Linear {
  readonly estimate: Float64Array;
  readonly se?: Float64Array;
  /** Exact limits, or quantiles of stored draws. They take the place of an interval from the standard errors. */
  readonly limits?: readonly [lower: Float64Array, upper: Float64Array];
}

/** Adds x' G x, the variance of a new level's effect, in the rows that have a new level. */
function addNewLevelVariances(
  { layout, records }: ModelState,
  term: PlacedTerm,
  frame: Frame,
  multiplier: Float64Array | undefined,
  variances: Float64Array,
): void {
  const covariance = records[layout.terms.indexOf(term)]?.covariance;
  if (!covariance) return;
  const isNew = newLevels(layout, term, frame);
  const rows = indicesWhere(frame.rows, (row) => isNew[row] === 1);
  const own = frame.take(rows);
  const margins = term.bases.map((basis) => marginOf(basis, own));
  const added = withResources((keep) => {
    const design = keep(soleDesign(rows.length, margins, term.transform, multiplier && gather(multiplier, rows)));
    return design.leverages(keep(new Pattern([{ levels: 1, width: covariance.rows }], [])), covariance.values);
  });
  for (const [k, row] of rows.entries()) variances[row] += added[k];
}

/** Rows times draws. */
const VALUES_AT_ONCE = 4e6;

function drawnLimits(
  { layout }: ModelState,
  posterior: Posterior,
  { terms, frame }: Predictor,
  confidence: number,
): Linear["limits"] {
  const [draws, shift] = [posterior.stored as number, centringShift(layout, terms)];
  const [lower, upper] = [0, 1].map(() => new Float64Array(frame.rows));
  const [all, atOnce] = [sequence(frame.rows), Math.ceil(VALUES_AT_ONCE / draws)];
  for (let first = 0; first < frame.rows; first += atOnce) {
    const [some, columns] = [frame.take(all.subarray(first, first + atOnce)), [] as Float64Array[]];
    withResources((own) => {
      const predictor = new PredictorFunction(layout, [{ terms, frame: some }], 1, own);
      posterior.draw(draws, seededUniform(), ({ weights }) => {
        const moved = shift ? dot(shift, weights) : 0;
        columns.push(predictor.at(weights).values.map((value) => value + moved));
      });
    });
    for (const [k, sorted] of sortedRows(fromColumns(some.rows, columns)).entries())
      [lower[first + k], upper[first + k]] = intervalOf(sorted, confidence);
  }
  return [lower, upper];
}

/** Each row's value is (x + shift)' β, where the shift centres the terms that were fitted without being centred. */
export function linearPredictor(
  state: ModelState,
  posterior: Posterior,
  terms: readonly PlacedTerm[],
  frame: Frame,
  options: PredictOptions,
): Linear {
  return withResources((own) => {
    const predictor = new PredictorFunction(state.layout, [{ terms, frame }], options.threads ?? allowedThreads(), own);
    const shift = centringShift(state.layout, terms);
    const estimate = predictor.at(posterior.estimates).values;
    const moved = shift ? dot(shift, posterior.estimates) : 0;
    for (let row = 0; shift && row < frame.rows; row++) estimate[row] += moved;
    if (!wantsErrors(options)) return { estimate };

    const design = predictor.jacobian(posterior.estimates, own);
    const variances = posterior.variances(design);
    if (shift) {
      const covariances = posterior.covariances(shift);
      const [withRows, withItself] = [design.multiply(covariances), dot(shift, covariances)];
      for (let row = 0; row < frame.rows; row++) variances[row] += 2 * withRows[row] + withItself;
    }
    if (options.newGroups === "random") {
      const [{ changes }] = predictor.tangents(predictor.at(posterior.estimates));
      for (const term of terms)
        addNewLevelVariances(
          state,
          term,
          frame,
          changes?.get(term)?.multiplier ?? multiplierOf(term, frame),
          variances,
        );
    }
    for (let row = 0; row < frame.rows; row++) variances[row] = Math.sqrt(Math.max(variances[row], 0));
    const { confidence, newGroups } = options;
    const hasQuantiles = posterior.stored && confidence && newGroups !== "random";
    return {
      estimate,
      se: variances,
      limits: hasQuantiles ? drawnLimits(state, posterior, { terms, frame }, confidence) : undefined,
    };
  });
}
