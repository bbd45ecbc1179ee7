// The Laplace approximation takes each random effect's posterior for a normal one about its mode. A few binary rows or
// small counts make it far from that, and the estimates are then biased (Breslow and Lin 1995; Joe 2008).

import type { Evaluation } from "../../fitters/criterion.js";
import { isCoupled } from "../../likelihood/families/family.js";
import type { Information } from "../../likelihood/likelihood.js";
import { isUnitFree } from "../../likelihood/links.js";
import { RobustObservations } from "../../likelihood/robust/observations.js";
import type { Warn } from "../../support/errors.js";
import { wholeDot, wholeMean } from "../../support/team.js";
import { dot, gather, scaled, scatter, sum } from "../../support/vectors.js";
import { list } from "../../support/wording.js";
import { coefficientsOf } from "../../terms/layout.js";
import { fullLabel, isInPredictor, transformedSize } from "../../terms/term.js";
import type { Engine } from "../engine.js";
import { givesDraws } from "../methods.js";
import type { Prepared } from "../prepared.js";

/** A bias is worth a warning if it is this many standard errors, and also this share of an sd, a rate or an odds. */
const TELLING_ERRORS = 0.7;
const TELLING_SHARE = 0.1;
/** Biases are about half the effects' posterior variance, on the scale of the link. Below this, they are not measured. */
const SMALL_VARIANCE = 0.05;
/** The quadrature's nodes, in standard deviations: so many steps to each side of the mode. */
const NODE_STEP = 1;
const NODES_EACH_SIDE = 5;
const DIFFERENCE_STEP = 0.05;
/** The levels' squared scores measure the information, but few of them may understate it. This share of a normal model's is sure. */
const LEAST_INFORMATION = 0.25;

/** One random term's first effect in each level, given all the other coefficients. */
interface Effects {
  readonly term: number;
  readonly coefficients: Int32Array;
  /** The prior's precision and the posterior's variance, both for a dispersion of 1. */
  readonly precision: number;
  readonly variances: Float64Array;
}

function effectsOf(
  { drafts }: Prepared,
  { layout, hessian }: Engine,
  point: Evaluation,
  { values }: Information,
): Effects[] {
  return layout.terms.flatMap((placed, term) => {
    const { grouping, penalties, spreads } = drafts[term];
    const isRandomEffect = placed.role === "random" || spreads?.length === 1;
    if (!grouping?.isRandom || !isRandomEffect || penalties.length === 0 || !isInPredictor(placed, layout.modelled, 0))
      return [];
    const size = transformedSize(placed.transform);
    const coefficients = coefficientsOf(layout, placed).filter((_, k) => k % size === 0);
    const [first] = coefficients;
    const precision = point.prior.multiply(scatter([1], [first], hessian.pattern.size))[first];
    const variances = hessian.pattern.diagonal(values, coefficients).map((ofData) => 1 / (ofData + precision));
    return [{ term, coefficients, precision, variances }];
  });
}

/** What the effects' posterior variances add to that of a typical row's predictor. */
function varianceOfPredictor({ design }: Engine, { coefficients, variances }: Effects): number {
  const moves = design.multiply(scatter(variances.map(Math.sqrt), coefficients, design.size));
  return wholeDot(design.team, moves, moves) / design.totalRows;
}

/**
 * The error in the log of one term's sd, and that over its standard error. The exact slope of the log-likelihood in
 * log sd is Σ (E[b²] / sd² − 1), and Laplace's has mode² + variance + 2 mode × (mean − mode) in the place of E[b²].
 * Levels share no rows, so one gradient gives every level's slope at one node of the quadrature.
 */
function errorOfSd({ model }: Engine, point: Evaluation, effects: Effects): { share: number; errors: number } {
  const { coefficients, precision, variances } = effects;
  const mode = point.mode.coefficients;
  const widths = variances.map(Math.sqrt);
  const centres = scaled(gather(point.prior.multiply(mode), coefficients), 1 / precision);
  /** Of each level's log posterior, in its standard deviations. */
  const slopesAt = (z: number): Float64Array => {
    const moved = mode.slice();
    for (const [level, coefficient] of coefficients.entries()) moved[coefficient] += z * widths[level];
    model.likelihood.moveTo(moved);
    const ofData = gather(model.likelihood.gradient(), coefficients);
    return ofData.map((slope, level) => (slope - precision * (centres[level] + z * widths[level])) * widths[level]);
  };
  const [below, here, above] = [-DIFFERENCE_STEP, 0, DIFFERENCE_STEP].map(slopesAt);
  const masses = widths.map(() => 1);
  const squares = centres.map((centre) => centre ** 2);
  for (const step of [-NODE_STEP, NODE_STEP]) {
    const logDensities = new Float64Array(widths.length);
    for (let node = 1, last = here; node <= NODES_EACH_SIDE; node++) {
      const [middle, end] = [slopesAt((node - 0.5) * step), slopesAt(node * step)];
      for (const level of widths.keys()) {
        logDensities[level] += (step * (last[level] + 4 * middle[level] + end[level])) / 6; // Simpson's rule
        const density = Math.exp(logDensities[level]) || 0;
        masses[level] += density;
        squares[level] += density * (centres[level] + node * step * widths[level]) ** 2;
      }
      last = end;
    }
  }
  model.likelihood.moveTo(mode);
  const differences = centres.map((centre, level) => {
    const curvature = (below[level] - above[level]) / (2 * DIFFERENCE_STEP);
    const skew = (below[level] - 2 * here[level] + above[level]) / DIFFERENCE_STEP ** 2;
    const ofLaplace = centre ** 2 + variances[level] / curvature + (centre * widths[level] * skew) / curvature ** 2;
    return precision * (squares[level] / masses[level] - ofLaplace);
  });
  const scores = squares.map((square, level) => (precision * square) / masses[level] - 1);
  const ifNormal = 2 * sum(variances.map((variance) => (1 - precision * variance) ** 2));
  const information = Math.max(dot(scores, scores), LEAST_INFORMATION * ifNormal);
  const share = sum(differences) / information;
  return { share, errors: Math.abs(share) * Math.sqrt(information) };
}

/**
 * The posterior mean is the mode − ½ H⁻¹ ∇ log|H|, to first order. Of that shift in the coefficients that are not
 * random: the most in standard errors, and its size in the predictor, as the mean plus twice the sd over the rows.
 */
function errorOfCoefficients(
  { model, hessian, design, layout, prior }: Engine,
  all: readonly Effects[],
): { share: number; errors: number } {
  const inverse = hessian.inverse();
  const slope = model.likelihood.informationSlope(inverse);
  if (!slope) return { share: 0, errors: 0 };
  const shift = scaled(hessian.solve(slope), -0.5);
  for (const { term } of all)
    for (const coefficient of coefficientsOf(layout, layout.terms[term])) shift[coefficient] = 0;
  const fixed = prior.unpenalized();
  const variances = hessian.pattern.diagonal(inverse, fixed);
  const errors = gather(shift, fixed).reduce(
    (most, move, k) => Math.max(most, Math.abs(move) / Math.sqrt(variances[k]) || 0),
    0,
  );
  const moves = design.multiply(shift).subarray(0, design.rows);
  const average = wholeMean(design.team, moves);
  const spread = Math.sqrt(Math.max(wholeDot(design.team, moves, moves) / design.totalRows - average ** 2, 0));
  return { share: Math.abs(average) + 2 * spread, errors };
}

function isAtRisk({ observations, settings, precursor }: Prepared, { model }: Engine): boolean {
  const { family, links } = observations.linked;
  if (isCoupled(family) || observations instanceof RobustObservations || givesDraws(settings)) return false;
  return (
    family.support.isDiscrete && !family.isQuasi && isUnitFree(links[0]) && !precursor && !model.likelihood.isRough
  );
}

/** The likelihood must be at the point, and the Hessian factored with the information. */
export function warnOfLaplaceBias(
  prepared: Prepared,
  engine: Engine,
  point: Evaluation,
  information: Information,
  warn: Warn,
): void {
  if (!isAtRisk(prepared, engine)) return;
  const all = effectsOf(prepared, engine, point, information);
  const variances = all.map((effects) => varianceOfPredictor(engine, effects));
  if (sum(variances) < SMALL_VARIANCE) return;
  const vague = all.filter((_, k) => variances[k] >= SMALL_VARIANCE / all.length);
  const labelOf = ({ term }: Effects): string => fullLabel(engine.layout.terms[term]);
  const isTelling = ({ share, errors }: { share: number; errors: number }): boolean =>
    Math.abs(share) > TELLING_SHARE && errors > TELLING_ERRORS;

  const ofCoefficients = errorOfCoefficients(engine, all);
  const found = isTelling(ofCoefficients)
    ? [`the coefficients, by up to about ${Number(ofCoefficients.errors.toPrecision(2))} standard errors`]
    : [];
  for (const effects of vague) {
    const ofSd = errorOfSd(engine, point, effects);
    const size = `${Math.round(100 * Math.abs(Math.expm1(-ofSd.share)))}% too ${ofSd.share > 0 ? "low" : "high"}`;
    if (isTelling(ofSd)) found.push(`the sd of ${labelOf(effects)}, which is about ${size}`);
  }
  if (found.length === 0) return;
  warn(
    "LAPLACE_BIAS",
    `the levels of ${list(vague.map(labelOf))} hold so little information that the Laplace approximation biases ` +
      `${found.join(", and ")}; use method "nuts", which makes no such approximation`,
  );
}
