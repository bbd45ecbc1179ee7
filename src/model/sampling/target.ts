// The posterior that a sampler explores, set up from a penalized fit.

import { type Evaluation, evaluate } from "../../fitters/criterion.js";
import { fellnerSchallCriterion } from "../../fitters/efs.js";
import { Patience } from "../../fitters/newton.js";
import { type Anchor, Approximation, type Normal } from "../../fitters/sampling/approximation.js";
import { Variances } from "../../fitters/sampling/variances.js";
import { CoupledObservations } from "../../likelihood/coupled/observations.js";
import { type Density, densityOf, RowDensity } from "../../likelihood/density.js";
import { curveOf, isCoupled } from "../../likelihood/families/family.js";
import type { Likelihood } from "../../likelihood/likelihood.js";
import type { Design } from "../../native/design.js";
import { SmoothkitError } from "../../support/errors.js";
import { dot, plus } from "../../support/vectors.js";
import type { Layout } from "../../terms/layout.js";
import { LINK_LABEL } from "../../terms/link.js";
import type { Engine } from "../engine.js";
import type { Run } from "../estimate.js";
import { METHODS } from "../methods.js";
import type { Prepared } from "../prepared.js";
import { variancePriors } from "./priors.js";

export interface Target {
  readonly prepared: Prepared;
  readonly engine: Engine;
  /** The fit, at about the most probable variances. */
  readonly run: Run;
  readonly density: Density;
  readonly approximation: Approximation;
  readonly centre: Normal;
}

/** In squared standard errors for each coefficient. Beyond it, the expansion behind the tilt has broken down. */
const LARGEST_TILT = 1;

/** Refuses what no sampler can take. */
export function checkSampled({
  settings: { method, scale = 1 },
  drafts,
  flexibleLinks,
  lacksErrorCurve,
  observations,
  correlation,
  frame,
}: Prepared): void {
  const { family } = observations.linked;
  const indexed = drafts.find(({ term, cones }) => term.index || cones)?.term.label;
  const lacking = [
    flexibleLinks.length > 0 && LINK_LABEL,
    indexed,
    correlation && "ar1",
    scale !== 1 && "a scale other than 1 (divide the weights by it, and give a scale of 1)",
    !isCoupled(family) && family.isQuasi && `the ${family.name} family, which has no likelihood`,
    frame.team.size > 1 && "rows that are divided among ranks",
  ].find(Boolean);
  if (lacking)
    throw new SmoothkitError("INVALID_OPTION", `method "${method}" cannot take ${lacking}; use method "reml"`);
  const bent =
    isCoupled(family) || curveOf(family) || lacksErrorCurve
      ? `the ${family.name} likelihood`
      : drafts.find(({ term }) => term.map)?.term.label;
  if (method === "mcmc" && bent)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `method "mcmc" needs independent rows and linear terms, unlike ${bent}; use method "nuts"`,
    );
}

function densityFor(
  { observations }: Pick<Prepared, "observations">,
  layout: Layout,
  design: Design,
  likelihood: Likelihood,
): Density {
  return observations instanceof CoupledObservations
    ? densityOf(likelihood)
    : new RowDensity(observations, design, layout);
}

/**
 * The likelihood must be at the mode. The gradient is tilted by that of −½ log|H|, which moves the approximation's centre
 * from the mode to about the mean: a scale's mode is too small by the share of the rows that the mean has used up.
 */
function anchorAt(
  { method }: Prepared,
  { model: { likelihood }, hessian }: Engine,
  { mode, prior }: Evaluation,
): Anchor {
  const [{ coefficients, information }, gradient] = [mode, likelihood.gradient()];
  if (METHODS[method].usesGradientsAlone)
    return {
      coefficients,
      gradient,
      informations: [{ values: information.values.slice(), correction: information.correction }],
    };
  const kinds = [likelihood.isRough ? (likelihood.usualInformation ?? "expected") : "observed", "expected"] as const;
  // The curvature of a map is balanced by the prior only at these variances, and would leave H singular at others.
  const informations = kinds.map((kind) => ({
    values: (likelihood.nonlinear?.linearized(kind) ?? likelihood.information(kind).values).slice(),
  }));
  const isSmooth =
    !likelihood.isRough && !likelihood.nonlinear && hessian.factorize(informations[0], prior) !== undefined;
  const tilt = isSmooth ? likelihood.informationSlope(hessian.inverse()) : undefined;
  const isModest = tilt && dot(tilt, hessian.solve(tilt)) < 4 * LARGEST_TILT * tilt.length;
  return { coefficients, gradient: isModest ? plus(gradient, tilt, -0.5) : gradient, informations };
}

function refitted(run: Run, parameters: Float64Array): Run {
  const { problem, point } = run;
  const criterion = { ...fellnerSchallCriterion(problem), onCreeping: undefined, patience: new Patience() };
  const moved = evaluate(criterion, parameters, point.mode.coefficients);
  return moved?.mode.hasConverged ? { ...run, point: moved } : run;
}

/** In coefficients for each row. */
const CROWDED = 0.1;

/** With few rows the mode of learned errors is far sharper than their posterior, so its variance starts at its prior's mean. */
function blunted(fit: Run, crowding: number): Run {
  const { parameters } = fit.problem.prior;
  if (crowding <= CROWDED || parameters.every(({ meanSd }) => meanSd === undefined)) return fit;
  const least = (j: number): number => -2 * Math.log(parameters[j].meanSd ?? Number.POSITIVE_INFINITY);
  return refitted(
    fit,
    fit.point.parameters.map((own, j) => Math.max(own, least(j))),
  );
}

export function targetOf(prepared: Prepared, engine: Engine, fit: Run): Target {
  const { layout, design, hessian, model } = engine;
  const { sampling, priors } = prepared.settings;
  const { prior } = fit.problem;
  const density = densityFor(prepared, layout, design, model.likelihood);
  model.likelihood.moveTo(fit.point.mode.coefficients);
  const information = model.likelihood.information("expected").values;
  const variances = new Variances(
    prior,
    variancePriors(layout, prior, information, priors),
    sampling?.smoothing !== "fixed",
  );
  const around = (run: Run, x: Float64Array): Target => {
    model.likelihood.moveTo(run.point.mode.coefficients);
    const approximation = new Approximation(hessian, prior, variances, anchorAt(prepared, engine, run.point));
    return { prepared, engine, run, density, approximation, centre: approximation.best(x) };
  };
  const start = blunted(fit, design.size / design.rows);
  const first = around(start, variances.coordinatesOf(start.point.parameters));
  if (METHODS[prepared.method].usesGradientsAlone || variances.free.length === 0) return first;
  return around(refitted(start, variances.outerParameters(first.centre.x)), first.centre.x);
}
