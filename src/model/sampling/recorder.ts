// What is kept of each draw.

import type { PriorValue } from "../../fitters/prior.js";
import type { ChainReport } from "../../fitters/sampling/chain.js";
import type { Climb } from "../../fitters/sampling/svi.js";
import type { Draws } from "../../inference/drawn-posterior.js";
import { blockOfTerm, componentsAt } from "../../inference/variance-components.js";
import { tooLarge } from "../../support/machine.js";
import { column, zeros } from "../../support/matrix.js";
import { count } from "../../support/wording.js";
import { columnWeights, mapsOf, type PlacedMap } from "../../terms/maps.js";
import type { Target } from "./target.js";

/** The draws of one chain, or of a variational approximation. */
export interface Chain extends Pick<Draws, "weights" | "labels" | "others" | "logLikelihoods"> {
  readonly report?: ChainReport;
  readonly climb?: Climb & { readonly covariance: string; readonly invalidShare: number };
}

/** A model file holds 2 GB. */
const MOST_BYTES = 1.5e9;
/** The chains' draws, all of them together, and the way between threads. */
const COPIES = 3;

export function checkDrawsFit({ prepared, engine }: Target, draws: number): void {
  const [bytes, available] = [
    Float64Array.BYTES_PER_ELEMENT * draws * engine.design.size,
    Math.min(prepared.memory / COPIES, MOST_BYTES),
  ];
  if (bytes > available)
    throw tooLarge(
      bytes,
      available,
      `${count(draws, "draw")} of ${count(engine.design.size, "coefficient")}`,
      "keep fewer, with sampling's draws and thin",
    );
}

export const deviationLabel = (label: string): string => `sd(${label})`;
export const correlationLabel = ({ first, second }: { first: string; second: string }): string =>
  `cor(${first}, ${second})`;

/** Those of random effects, as the summary has them, and then τ for each other variance. */
function describePrior({ prepared: { drafts }, run, approximation }: Target, prior: PriorValue): Map<string, number> {
  const { free } = approximation.variances;
  const isSampled = (term: number): boolean =>
    blockOfTerm(prior, term)?.links.some((link) => free.includes(link)) ?? false;
  const { deviations, correlations } = componentsAt(
    drafts.map((draft, k) => (isSampled(k) ? draft : {})),
    prior,
    1,
  );
  const ofSmooths = prior.blocks.flatMap(({ placed: { term }, links, parameters }) =>
    term !== undefined && drafts[term].spreads
      ? []
      : links.flatMap((link, j) =>
          free.includes(link)
            ? [{ label: run.problem.prior.parameters[link].label, sd: Math.exp(-parameters[j] / 2) }]
            : [],
        ),
  );
  return new Map([
    ...[...deviations, ...ofSmooths].map(({ label, sd }) => [deviationLabel(label), sd] as const),
    ...correlations.map((own) => [correlationLabel(own), own.correlation] as const),
  ]);
}

export class Recorder {
  readonly chain: Chain;
  count: number = 0;
  readonly #target: Target;
  readonly #maps: readonly PlacedMap[];

  constructor(target: Target, draws: number) {
    const { layout, design } = target.engine;
    const labels = [...describePrior(target, target.centre.prior).keys()];
    this.#target = target;
    this.#maps = mapsOf(layout);
    this.chain = {
      weights: zeros(design.size, draws),
      labels,
      others: zeros(labels.length, draws),
      logLikelihoods: new Float64Array(draws),
    };
  }

  add(coefficients: Float64Array, prior: PriorValue, logLikelihood: number): void {
    const { weights, others, logLikelihoods } = this.chain;
    column(weights, this.count).set(columnWeights(this.#maps, coefficients));
    column(others, this.count).set([...describePrior(this.#target, prior).values()]);
    logLikelihoods[this.count++] = logLikelihood;
  }
}
