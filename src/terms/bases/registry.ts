import { identity } from "../../support/matrix.js";
import { lookUp } from "../../support/options.js";
import { quote, suggest } from "../../support/wording.js";
import { adaptiveSpline } from "./adaptive.js";
import { bernsteinPolynomials } from "./b-splines.js";
import { cubicRegressionSpline, cyclicCubicSpline } from "./cubic.js";
import type { BasisRequest, Marginal, MarginalBuilder } from "./marginal.js";
import { markovFieldMargin } from "./markov-field.js";
import { cyclicPSpline, pSpline } from "./p-spline.js";
import { duchonSpline, gaussianProcess, sphericalSpline } from "./radial.js";
import { randomWalk } from "./random-walk.js";
import { withShrinkage } from "./shrinkage.js";
import { thinPlateSpline } from "./thin-plate.js";

/** bs = "re" as the margin of a tensor product. */
function randomMargin(request: BasisRequest): Marginal {
  request.allowExtras();
  const { variable } = request;
  const levels = request.frame.levels(variable);
  return {
    basis: { kind: "factor", variable, levels, dropsFirst: false, isRandom: true },
    penalties: [identity(levels.length)],
    nullity: 0,
    isInterpolating: true,
    isIdentified: true,
  };
}

const BUILDERS: Readonly<Record<string, MarginalBuilder>> = {
  tp: thinPlateSpline,
  cr: cubicRegressionSpline,
  ts: withShrinkage(thinPlateSpline, "equal"),
  cs: withShrinkage(cubicRegressionSpline, "graded"),
  cc: cyclicCubicSpline,
  ps: pSpline,
  cp: cyclicPSpline,
  bernstein: bernsteinPolynomials,
  ad: adaptiveSpline,
  ds: duchonSpline,
  gp: gaussianProcess,
  sos: sphericalSpline,
  rw: randomWalk,
  mrf: markovFieldMargin,
  re: randomMargin,
};

/** These are whole terms rather than margins. */
const TERM_BASES = ["fs", "sz"];

export function buildMarginal(request: BasisRequest): Marginal {
  const { basis } = request.margin;
  const build = lookUp(BUILDERS, basis);
  if (build) return build(request);
  if (TERM_BASES.includes(basis))
    throw request.error(`bs = "${basis}" cannot be part of another smooth; use it in s() by itself`);
  throw request.error(
    `there is no basis ${quote(basis)}; ${suggest(basis, [...Object.keys(BUILDERS), ...TERM_BASES])}`,
    "UNKNOWN_OPTION",
  );
}
