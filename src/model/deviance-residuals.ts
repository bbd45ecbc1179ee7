import { evaluateRows } from "../likelihood/algebra/evaluate.js";
import type { Values } from "../likelihood/algebra/kernel.js";
import type { Family } from "../likelihood/families/family.js";
import { inverseLink } from "../likelihood/inverse-link.js";
import { LINKS } from "../likelihood/links.js";
import { valueAt } from "../likelihood/observations.js";
import { largestMagnitude, plus } from "../support/vectors.js";
import type { ObservedRows } from "./observed-rows.js";
import { overRows } from "./predict-response.js";

const GOLDEN = (Math.sqrt(5) - 1) / 2;
const SECTIONS = 60;
/** How far the search goes on the scale of a log or a logit. */
const REACH = 25;

/** Golden sections in every row at once, on the scale of the first parameter's default link. */
function bestLocations(
  family: Family,
  fitted: Float64Array,
  y: Float64Array,
  logLikelihood: (mu: Float64Array) => Float64Array,
): Float64Array {
  const [first] = family.parameters;
  // A positive mu is searched on the scale of its logarithm, which has no units and no values that are out of range.
  const link = first.links[0] === "identity" && first.range[0] === 0 ? "log" : first.links[0];
  const { value } = inverseLink(link, first.range);
  const centres = evaluateRows(LINKS[link].link, y.length, { mu: fitted });
  const reach = REACH + (link === "identity" ? 2 * largestMagnitude(plus(y, centres, -1)) : 0);
  const lowest = centres.map((centre) => centre - reach);
  let width = 2 * reach;
  for (let k = 0; k < SECTIONS; k++, width *= GOLDEN) {
    const [left, right] = [1 - GOLDEN, GOLDEN].map((share) =>
      logLikelihood(value(lowest.map((own) => own + share * width))),
    );
    for (let row = 0; row < y.length; row++) {
      const isFlat = !(left[row] > right[row] || left[row] < right[row]);
      if (isFlat ? lowest[row] + width / 2 < centres[row] : left[row] < right[row]) lowest[row] += (1 - GOLDEN) * width;
    }
  }
  return value(lowest);
}

/** As in mgcv, a category that has no order gets a plus if it was the likeliest, and otherwise a minus. */
function signsOfCategories(family: Family, y: Float64Array, inputs: Readonly<Record<string, Values>>): Float64Array {
  return overRows(family, y.length, inputs, (distributions, cut) => {
    const observed = distributions.logDensity(cut(y));
    const all = (family.levels ?? []).map((_, k) => distributions.logDensity(family.support.lowest + k));
    return observed.map((logDensity, row) => (all.some((other) => other[row] > logDensity) ? -1 : 1));
  });
}

/** Each row's log-likelihood in the saturated model, and the side of the fit that its response is on. */
function saturatedRows(
  family: Family,
  y: Float64Array,
  inputs: Readonly<Record<string, Values>>,
): { logLikelihoods: Float64Array; signs: Float64Array } {
  if (family.saturatedLogDensity) {
    const logLikelihoods = overRows(family, y.length, inputs, (rows, cut) => rows.saturatedLogDensity(cut(y)));
    if (family.isNominal) return { logLikelihoods, signs: signsOfCategories(family, y, inputs) };
    const means = overRows(family, y.length, inputs, (rows) => rows.mean());
    return { logLikelihoods, signs: plus(y, means, -1).map((error) => (error < 0 ? -1 : 1)) };
  }
  const [{ name }] = family.parameters;
  const fitted = inputs[name] as Float64Array;
  const logLikelihoodsAt = (mu: Float64Array): Float64Array =>
    overRows(family, y.length, { ...inputs, [name]: mu }, (rows, cut) => rows.logLikelihood(cut(y)));
  const best = family.saturated
    ? overRows(family, y.length, inputs, (rows, cut) => rows.bestLocation(cut(y)))
    : bestLocations(family, fitted, y, logLikelihoodsAt);
  // A transformation's mu is added to the response, so a large response wants a small one.
  const direction = family.curve?.of === "response" || family.fallsWithMu ? -1 : 1;
  return {
    logLikelihoods: logLikelihoodsAt(best),
    signs: plus(best, fitted, -1).map((gap) => direction * Math.sign(gap)),
  };
}

/** The signed root of twice what a row's log-likelihood would gain in the saturated model, times any `scale`. */
export function devianceResiduals(
  { data: { y, weight } }: ObservedRows,
  family: Family,
  inputs: Readonly<Record<string, Values>>,
  scale: number,
): Float64Array {
  const { logLikelihoods, signs } = saturatedRows(family, y, inputs);
  const fitted = overRows(family, y.length, inputs, (rows, cut) => rows.logLikelihood(cut(y)));
  return plus(logLikelihoods, fitted, -1).map(
    (gain, row) => signs[row] * Math.sqrt(2 * scale * valueAt(weight, row) * Math.max(gain, 0)),
  );
}
