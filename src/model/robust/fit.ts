// What a robust fit adds to an ordinary one, before and after the fitter runs.

import type { Evaluation } from "../../fitters/criterion.js";
import type { Fitter } from "../../fitters/fitter.js";
import type { PriorValue } from "../../fitters/prior.js";
import { fitRobustly, type Robustness } from "../../fitters/robust.js";
import { RowDensity } from "../../likelihood/density.js";
import { curveOf, isCoupled } from "../../likelihood/families/family.js";
import { ofData } from "../../likelihood/likelihood.js";
import type { RowObservations } from "../../likelihood/observations.js";
import { RobustObservations } from "../../likelihood/robust/observations.js";
import { SmoothkitError, type Warning } from "../../support/errors.js";
import { sum } from "../../support/vectors.js";
import { count, list } from "../../support/wording.js";
import { LINK_LABEL } from "../../terms/link.js";
import { columnWeights, mapsOf } from "../../terms/maps.js";
import type { Engine } from "../engine.js";
import { AIC_PENALTY } from "../methods.js";
import { withOwnErrors } from "../own-errors.js";
import type { Prepared } from "../prepared.js";
import type { FittedState } from "../state.js";
import { smoothRows } from "../term-tables.js";
import { type Cluster, distinctClusters, lostClusters, lostRows } from "./clusters.js";
import { robustOf, USUAL_PROPORTION } from "./options.js";

export function checkRobust({
  observations,
  drafts,
  flexibleLinks,
  lacksErrorCurve,
  correlation,
  frame,
  settings,
}: Prepared): void {
  const { family } = observations.linked;
  const isSmoothDensity =
    !isCoupled(family) &&
    !(
      family.isQuasi ||
      family.isRough ||
      family.logLikelihood ||
      family.responses ||
      curveOf(family) ||
      lacksErrorCurve
    );
  const nonlinear =
    flexibleLinks.length > 0 ? LINK_LABEL : drafts.find(({ term, cones }) => term.index || cones)?.term.label;
  const lacking = [
    !isSmoothDensity && `the ${family.name} family: it needs a given, smooth density of one uncensored number`,
    nonlinear,
    correlation && "ar1",
    settings.scale !== undefined && "a known scale",
    frame.team.size > 1 && "rows that are divided among ranks",
  ].find(Boolean);
  if (!lacking) return;
  const canTakeT = family.name === "gaussian" && !correlation && settings.scale === undefined;
  const wayOut = `fit without robust${canTakeT ? ', and use the family "t" against outliers' : ""}`;
  throw new SmoothkitError("INVALID_OPTION", `a robust fit cannot take ${lacking}; ${wayOut}`);
}

/** `ordinary` has the ordinary fit for its start, and `linear` are its predictors. */
export function withRobustLikelihood(ordinary: Prepared, linear: Float64Array): Prepared {
  const { proportion = USUAL_PROPORTION, rho } = robustOf(ordinary.settings) ?? {};
  const observations = new RobustObservations(ordinary.observations as RowObservations, rho);
  observations.tuning = observations.tuningFor(linear, proportion);
  return { ...ordinary, observations };
}

function predictorsAt({ layout, design }: Engine, coefficients: Float64Array): Float64Array {
  return design.multiply(columnWeights(mapsOf(layout), coefficients));
}

export function robustFitter({ observations, settings, drafts, frame }: Prepared, engine: Engine): Fitter | undefined {
  if (!(observations instanceof RobustObservations)) return undefined;
  const { proportion = USUAL_PROPORTION, constant } = robustOf(settings) ?? {};
  const moveTo = (tuning: number): number => {
    const change = Math.abs(tuning - observations.tuning);
    observations.tuning = tuning;
    return change;
  };
  const suit = (coefficients: Float64Array): number =>
    moveTo(observations.tuningFor(predictorsAt(engine, coefficients), proportion));
  const lossesAt: Robustness["lossesAt"] = (coefficients) => {
    const weights = observations.weightsAt(predictorsAt(engine, coefficients));
    const clustered = new Set(lostClusters(drafts, frame, weights).flatMap(({ rows }) => rows));
    return { all: lostRows(weights).length, clustered: clustered.size };
  };
  const penalty = settings.method === "gaic" ? (settings.penalty ?? AIC_PENALTY) : undefined;
  return (problem, start) =>
    fitRobustly(problem, start, {
      penalty,
      ordinary: (engine.start ?? start).coefficients,
      suit,
      lossesAt,
      settle: constant === undefined ? suit : () => moveTo(constant),
    });
}

/** The degrees of freedom are the diagonal of (M + S)⁻¹ Q. */
function robustDegrees(
  { hessian }: Engine,
  { laplace }: FittedState,
  prior: PriorValue,
  scoreProducts: Float64Array,
): Float64Array {
  hessian.factorize(laplace.information, prior);
  const places = Array.from(laplace.coefficients, (_, first) => ({ first, size: 1 }));
  return Float64Array.from(
    hessian.cholesky.pattern.productBlocks(hessian.inverse(), scoreProducts, places),
    ({ values }) => values[0],
  );
}

const MOST_CLUSTERS_NAMED = 3;

function warningsOf(clusters: readonly Cluster[]): Warning[] {
  const distinct = distinctClusters(clusters);
  if (distinct.length === 0) return [];
  const named = distinct
    .slice(0, MOST_CLUSTERS_NAMED)
    .map(({ rows, place }) => `${count(rows.length, "row")} where ${place}`);
  const others = distinct.length > named.length ? [count(distinct.length - named.length, "more such cluster")] : [];
  const found = `the robust fit gave up as outliers ${list([...named, ...others])}, so it says little about those`;
  const wayOut = "if they are sound, raise k, give sigma a formula, or fit without robust";
  return [{ code: "GROUP_DOWNWEIGHTED", message: `${found}; ${wayOut}` }];
}

/** Any other model is returned as it is. */
export function concludeRobustly(
  state: FittedState,
  { observations, settings, drafts, frame }: Prepared,
  engine: Engine,
  { prior, mode }: Evaluation,
): FittedState {
  if (!(observations instanceof RobustObservations)) return state;
  const { covariance = "bayesian" } = robustOf(settings) ?? {};
  const { likelihood } = engine.model;
  const objective = -likelihood.moveTo(mode.coefficients) / 2;
  const scoreProducts = ofData(likelihood.information("scores")).slice();
  const laplace = { ...state.laplace, ...(covariance === "sandwich" && { scoreProducts }) };
  const degrees = robustDegrees(engine, state, prior, scoreProducts);
  const edf = sum(degrees);

  const logLikelihood = new RowDensity(observations.ordinary, engine.design, engine.layout).value(mode.coefficients);
  const linear = predictorsAt(engine, mode.coefficients);
  const robust = {
    constant: observations.tuning,
    proportion: observations.retainedAt(linear),
    objective,
    bic: edf * Math.log(state.summary.n) - 2 * objective,
    covariance,
  };
  const summary = {
    ...state.summary,
    logLikelihood,
    aic: AIC_PENALTY * edf - 2 * objective,
    deviance: -2 * logLikelihood,
    edf,
    smooths: smoothRows(state.layout, state.records, degrees),
    robust,
    warnings: [...state.summary.warnings, ...warningsOf(lostClusters(drafts, frame, observations.weightsAt(linear)))],
  };
  const changed = { ...state, laplace, summary };
  return covariance === "sandwich" ? withOwnErrors(changed) : changed;
}
