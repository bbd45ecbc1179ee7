// Draws that carry the first stage's uncertainty (Briseño Sanchez, Hohberg, Groll and Kneib 2020, §3.4). Each refit of the second
// stage has the controls of one draw of the first. It keeps the bases, and the rows are never resampled.

import type { Table } from "../../data/table.js";
import { withResources } from "../../native/resource.js";
import { attempt, collectWarnings, SmoothkitError, type Warn } from "../../support/errors.js";
import { column, fromColumns, zeros } from "../../support/matrix.js";
import { seededUniform } from "../../support/random.js";
import { gather, joinIntegers, scatter, sequence } from "../../support/vectors.js";
import { withoutReplacements } from "../../terms/functionals.js";
import { coefficientsOf } from "../../terms/layout.js";
import { conclude } from "../conclude.js";
import { buildEngine } from "../engine.js";
import { estimate } from "../estimate.js";
import type { FitOptions } from "../options.js";
import { withOwnErrors } from "../own-errors.js";
import { withPeak } from "../peak-fit.js";
import { fitted } from "../precursor.js";
import type { Prepared } from "../prepared.js";
import { controlName, estimatesOf, type FirstStage, type FittedState, type ModelState } from "../state.js";
import { controlIn } from "./controls.js";
import { firstStageDraws, independentDraws } from "./first-stage-draws.js";

const DRAWS_FOR_EACH_REFIT = 20;

function refitted(prepared: Prepared, signal: AbortSignal | undefined): FittedState {
  return withResources((own) => {
    const engine = buildEngine(prepared, own);
    const run = estimate(engine, prepared, { options: { signal }, startedAt: 0 }, () => {});
    return conclude(prepared, engine, withPeak(engine, prepared, run), collectWarnings());
  });
}

/** In the original columns of one layout, from those of another with the same terms. */
function carriedOver(weights: Float64Array, from: ModelState, to: ModelState): Float64Array {
  const placesIn = ({ layout }: ModelState): Int32Array =>
    joinIntegers(layout.terms.map((term) => coefficientsOf(layout, term)));
  return scatter(
    gather(withoutReplacements(from.layout, weights), placesIn(from)),
    placesIn(to),
    estimatesOf(to).length,
  );
}

/** `prepared` is the second stage of `state`, on `table`. */
export function withRefits(
  state: ModelState,
  prepared: Prepared,
  table: Table,
  refits: number,
  { seed, signal }: FitOptions,
  warn: Warn,
): ModelState {
  const uniform = seededUniform(seed);
  const stages = (state.firstStages ?? []).map((stage) => ({
    ...stage,
    drawn: firstStageDraws(stage.state, refits, uniform),
  }));
  // Columns that had to be replaced need the care of a cold start.
  const warm = state.layout.replacements ? prepared : fitted(prepared, signal);
  const rows = prepared.frame.sourceRows ?? sequence(table.rowCount);
  const kept = [...sequence(refits)].flatMap((refit) => {
    signal?.throwIfAborted();
    const frame = stages.reduce(
      (controlled, stage) =>
        controlled.having(controlName(stage.treatment), gather(controlIn(stage, table, refit), rows)),
      prepared.frame,
    );
    const secondStage = attempt(() => refitted({ ...warm, frame }, signal));
    if (secondStage instanceof SmoothkitError || !secondStage.summary.converged) return [];
    const draws = independentDraws(secondStage, DRAWS_FOR_EACH_REFIT, uniform).map((weights) =>
      carriedOver(weights, secondStage, state),
    );
    return [{ refit, draws, logLikelihood: secondStage.summary.logLikelihood ?? 0 }];
  });
  if (kept.length < refits)
    warn(
      "REFITS_FAILED",
      `${refits - kept.length} of the ${refits} refits of the second stage failed, and the intervals leave them out`,
    );
  if (kept.length === 0) return state;

  const estimates = estimatesOf(state);
  const weights = fromColumns(
    estimates.length,
    kept.flatMap(({ draws }) => draws),
  );
  const logLikelihoods = Float64Array.from(kept.flatMap(({ draws, logLikelihood }) => draws.map(() => logLikelihood)));
  const firstStages = stages.map(
    (stage): FirstStage => ({
      ...stage,
      drawn: fromColumns(
        stage.drawn.rows,
        kept.map(({ refit }) => column(stage.drawn, refit)),
      ),
    }),
  );
  const draws = { weights, estimates, chains: 1, labels: [], others: zeros(0, weights.columns), logLikelihoods };
  return withOwnErrors({ ...state, firstStages, draws, summary: { ...state.summary, refits: kept.length } });
}
