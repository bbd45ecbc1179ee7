// The standard deviations and correlations of random terms, as functions of the outer parameters.
import type { PriorValue, ValuedBlock } from "../fitters/prior.js";
import { multiply } from "../native/dense.js";
import { type Matrix, times } from "../support/matrix.js";
import { clamp, dot } from "../support/vectors.js";
import type { Spread, TermDraft } from "../terms/term.js";

export interface Components {
  readonly deviations: readonly { readonly label: string; readonly sd: number }[];
  readonly correlations: readonly { readonly first: string; readonly second: string; readonly correlation: number }[];
}

export function blockOfTerm({ blocks }: PriorValue, term: number): ValuedBlock | undefined {
  return blocks.find(({ placed }) => placed.term === term);
}

/** The covariance of one level's coefficients in a random term. */
export function priorCovariance(prior: PriorValue, term: number, dispersion: number): Matrix | undefined {
  const covariance = blockOfTerm(prior, term)?.value.covariance?.();
  return covariance && times(covariance, dispersion);
}

export function componentsAt(
  terms: readonly Pick<TermDraft, "spreads">[],
  prior: PriorValue,
  dispersion: number,
): Components {
  const parts = terms.map(({ spreads }, term) => {
    const covariance = spreads && priorCovariance(prior, term, dispersion);
    if (!spreads || !covariance) return { deviations: [], correlations: [] };
    const between = (a: Spread, b: Spread): number => dot(a.contrast.values, multiply(covariance, b.contrast).values);
    const deviations = spreads.map((own) => ({ label: own.label, sd: Math.sqrt(Math.max(between(own, own), 0)) }));
    const correlated = blockOfTerm(prior, term)?.block.penalty.kinds.includes("angle") ? spreads : [];
    const correlations = correlated.flatMap((second, j) =>
      spreads.slice(0, j).map((first, i) => ({
        first: first.label,
        second: second.label,
        correlation: clamp(between(first, second) / (deviations[i].sd * deviations[j].sd), -1, 1),
      })),
    );
    return { deviations, correlations };
  });
  return {
    deviations: parts.flatMap(({ deviations }) => deviations),
    correlations: parts.flatMap(({ correlations }) => correlations),
  };
}

/** Short of ±1, so that its transform is finite. */
const LARGEST_CORRELATION = 1 - 1e-12;

/** log sd and atanh r, on which scales they are nearest to normal. */
export function unbounded({ deviations, correlations }: Components): Float64Array {
  return Float64Array.from([
    ...deviations.map(({ sd }) => Math.log(sd)),
    ...correlations.map(({ correlation }) => Math.atanh(clamp(correlation, -LARGEST_CORRELATION, LARGEST_CORRELATION))),
  ]);
}
