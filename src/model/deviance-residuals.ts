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
const SECTIONS = 50;
/** How far the search goes on the scale of a log or a logit. */
const REACH = 25;

/** Golden sections in every row at once, on the scale of the first parameter's default link. */
function bestLocations(
  { parameters: [first] }: Family,
  fitted: Float64Array,
  y: Float64Array,
  logLikelihood: (mu: Float64Array) => Float64Array,
): Float64Array {
  const [link] = first.links;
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

/** The signed root of twice what a row's log-likelihood would gain, if the first parameter were its own to choose. */
export function devianceResiduals(
  { data: { y, weight } }: ObservedRows,
  family: Family,
  inputs: Readonly<Record<string, Values>>,
): Float64Array {
  const [{ name }] = family.parameters;
  const fitted = inputs[name] as Float64Array;
  const logLikelihood = (mu: Float64Array): Float64Array =>
    overRows(family, y.length, { ...inputs, [name]: mu }, (own, cut) => own.logLikelihood(cut(y)));
  const best = family.saturated
    ? overRows(family, y.length, inputs, (own, cut) => own.bestLocation(cut(y)))
    : bestLocations(family, fitted, y, logLikelihood);
  // A transformation's mu is added to the response, so a large response wants a small one.
  const direction = family.curve?.of === "response" ? -1 : 1;
  const gains = plus(logLikelihood(best), logLikelihood(fitted), -1);
  return gains.map(
    (gain, row) =>
      direction * Math.sign(best[row] - fitted[row]) * Math.sqrt(2 * valueAt(weight, row) * Math.max(gain, 0)),
  );
}
