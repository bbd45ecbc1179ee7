// From the option `priors` to a prior for each term.

import type { LinkedBlock, Prior } from "../../fitters/prior.js";
import type { PriorBlock } from "../../fitters/prior-block.js";
import {
  inverseGamma,
  readVariancePrior,
  type VariancePrior,
  weibull,
} from "../../fitters/sampling/variance-priors.js";
import type { AnyFamily, LinkedFamily } from "../../likelihood/families/family.js";
import { isUnitFree } from "../../likelihood/links.js";
import { multiply, squareRoot } from "../../native/dense.js";
import { SmoothkitError } from "../../support/errors.js";
import { column } from "../../support/matrix.js";
import { isRecord } from "../../support/options.js";
import { normalMatrix, seededUniform } from "../../support/random.js";
import { largestMagnitude, quantileOfSorted, sum } from "../../support/vectors.js";
import { quote, suggest } from "../../support/wording.js";
import type { Layout } from "../../terms/layout.js";
import { argumentOf } from "../../terms/maps.js";
import { diagonalPenalty } from "../../terms/penalties/diagonal.js";
import type { PenaltyValue } from "../../terms/penalties/penalty.js";
import { rawWeights } from "../../terms/rows/weights.js";
import { fullLabel, ownerOf, type PenaltyUse, type Term, type TermDraft, transformedSize } from "../../terms/term.js";
import { canonicalLabel } from "../new-rows.js";
import type { ByTerm, PriorOptions } from "./options.js";

/** On the scale of its link. A shape whose limit is a simpler family would have no posterior under a flat prior. */
const CONSTANT_SD = 10;
/**
 * The default has Klein, Kneib and Lang's (2013, §2.2) shape. Their scale of 0.001 depends on the units and the basis, so
 * ours is the variance that would give the term this many degrees of freedom.
 */
const [USUAL_SHAPE, NEGLIGIBLE_FREEDOM] = [0.001, 0.1];
const CALIBRATION_DRAWS = 2000;

/** Gives each term's own. Every name in the option must be that of one of the `terms`, or of its parameter. */
function chooser<Value>(
  option: string,
  given: ByTerm<Value> | undefined,
  terms: readonly Term[],
  first: string,
): (term: Term) => Value | undefined {
  if (!isRecord(given)) return () => given as Value | undefined;
  const namesOf = (term: Term): string[] => [fullLabel(term), ownerOf(term) ?? first, "default"];
  const known = [...new Set([...terms.flatMap(namesOf), "default"])];
  const stray = Object.keys(given).find((name) => !known.map(canonicalLabel).includes(canonicalLabel(name)));
  if (stray !== undefined)
    throw new SmoothkitError(
      "UNKNOWN_TERM",
      `priors: there are no ${option} of ${quote(stray)}; ${suggest(stray, known)}`,
    );
  const chosen = new Map(Object.entries(given).map(([name, value]) => [canonicalLabel(name), value as Value]));
  return (term) =>
    namesOf(term)
      .map((name) => chosen.get(canonicalLabel(name)))
      .find((value) => value !== undefined);
}

/** A normal prior on each of a term's coefficients. */
export function ridge(label: string, variances: Float64Array): PenaltyUse {
  return { penalty: diagonalPenalty([variances.map((variance) => 1 / variance)]), parameters: [{ label, fixed: 0 }] };
}

/** `constants` are the parameters that have an intercept only so that they can be sampled. */
export function withCoefficientPriors(
  drafts: readonly TermDraft[],
  { family, links }: LinkedFamily<AnyFamily>,
  constants: readonly string[],
  { coefficients: given }: PriorOptions = {},
): TermDraft[] {
  const terms = drafts.map(({ term }) => term).filter(({ role }) => role === "parametric");
  const sdOf = chooser("coefficients", given, terms, family.parameters[0].name);
  const bounded = family.parameters.filter(({ name }, j) => constants.includes(name) && isUnitFree(links[j]));
  return drafts.map((draft) => {
    const { term, penalties } = draft;
    const isBounded = bounded.some(({ name }) => name === ownerOf(term));
    const sd = terms.includes(term) && penalties.length === 0 && (sdOf(term) ?? (isBounded && CONSTANT_SD));
    if (!sd) return draft;
    return {
      ...draft,
      penalties: [ridge(fullLabel(term), new Float64Array(transformedSize(term.transform)).fill(sd ** 2))],
    };
  });
}

/** Quantiles of a term's largest spline coefficient, or log increment, when each of its variances is 1. */
function reachOf(term: Term, { penalty }: PriorBlock): (probability: number) => number {
  return (probability) => {
    const covariance = penalty.at(penalty.kinds.map(() => 0))?.covariance?.();
    if (!covariance)
      throw new SmoothkitError(
        "INVALID_OPTION",
        `priors: ${fullLabel(term)} is too large to calibrate; give it a weibull prior`,
      );
    const root = squareRoot(covariance);
    const draws = multiply(root, normalMatrix(root.columns, CALIBRATION_DRAWS, seededUniform()));
    const largest = new Float64Array(CALIBRATION_DRAWS).map((_, k) =>
      largestMagnitude(
        term.map ? argumentOf(term.map, column(draws, k)) : rawWeights(term.transform, column(draws, k)),
      ),
    );
    return quantileOfSorted(largest.sort(), probability);
  };
}

/** tr(S_j⁻ I) at λ = 1, as if both were diagonal. A small variance times this is the term's degrees of freedom. */
function freedomPerVariance({ block, links }: LinkedBlock, parameter: number, information: Float64Array): number {
  const { rows, columns, kinds } = block.penalty;
  const { slopes, values } = block.penalty.at(links.map(() => 0)) as PenaltyValue;
  const own = kinds.includes("angle") ? values : slopes[links.indexOf(parameter)];
  return sum(
    block.traceWeights(information).map((total, k) => (rows[k] === columns[k] && own[k] > 0 ? total / own[k] : 0)),
  );
}

/** One for each outer parameter. */
export function variancePriors(
  { terms, modelled }: Layout,
  { parameters, blocks }: Prior,
  information: Float64Array,
  { variances: given }: PriorOptions = {},
): VariancePrior[] {
  const users = parameters.map((_, j) => blocks.find(({ links }) => links.includes(j)) as LinkedBlock);
  const owners = users.map(({ placed }) => terms[placed.term as number]);
  const textOf = chooser("variances", given, owners, modelled[0]);
  return owners.map((term, j) => {
    const text = textOf(term);
    if (text !== undefined) return readVariancePrior(text)(reachOf(term, users[j].block));
    const { meanSd } = parameters[j];
    if (meanSd) return weibull(0.5, meanSd ** 2);
    return inverseGamma(USUAL_SHAPE, NEGLIGIBLE_FREEDOM / (freedomPerVariance(users[j], j, information) || 1));
  });
}
