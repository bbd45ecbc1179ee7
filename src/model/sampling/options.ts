// The options of the methods that give draws.

import type { ChainLength } from "../../fitters/sampling/chain.js";
import { GRADIENTS } from "../../fitters/sampling/gaussian-family.js";
import type { NutsSettings } from "../../fitters/sampling/nuts.js";
import { type ClimbSettings, SCHEDULES } from "../../fitters/sampling/svi.js";
import { readVariancePrior } from "../../fitters/sampling/variance-priors.js";
import {
  aCount,
  aCountBetween,
  aPositiveNumber,
  checkOptions,
  oneOf,
  oneOrEach,
  type Rule,
  rule,
} from "../../support/options.js";
import { isProbability } from "../prediction.js";

export const SMOOTHING_CHOICES = ["sampled", "fixed"] as const;
export const STARTING_METHODS = ["reml", "efs", "qefs"] as const;
export const COVARIANCES = ["full", "block", "diagonal"] as const;

export interface SamplingOptions extends Partial<ChainLength>, Partial<NutsSettings> {
  /** By default 4, each with 500 iterations of `warmup` and then 1,000 `draws`. */
  readonly chains?: number;
  /** With "fixed", the smoothing parameters stay at the estimates of the fit that the chains start from. */
  readonly smoothing?: (typeof SMOOTHING_CHOICES)[number];
  /** The method of that fit. The default is "reml". */
  readonly start?: (typeof STARTING_METHODS)[number];
}

export interface SviOptions extends Partial<Omit<ClimbSettings, "steps">> {
  /** "block" has one for each term, or each of its levels. By default "full", up to 300 coefficients. */
  readonly covariance?: (typeof COVARIANCES)[number];
  /** The most passes over the rows. */
  readonly epochs?: number;
  /** The rows in one step. By default, all. */
  readonly batch?: number;
  /** The cost of rows beyond the support of a generalized Pareto or extreme value distribution. The default is 1,000. */
  readonly supportPenalty?: number;
}

/** For all terms; or by a term's label, by a parameter's name, or under "default". */
export type ByTerm<Value> = Value | Readonly<Record<string, Value>>;

export interface PriorOptions {
  /** Of smooth and random terms, as in "half-cauchy(1)". */
  readonly variances?: ByTerm<string>;
  /** The standard deviations of normal priors on parametric coefficients. By default those are flat. */
  readonly coefficients?: ByTerm<number>;
}

export interface PosteriorOptions {
  readonly sampling?: SamplingOptions;
  readonly svi?: SviOptions;
  readonly priors?: PriorOptions;
}

const FEWEST_DRAWS = 20;
const [MOST_CHAINS, MOST_ITERATIONS, GREATEST_DEPTH] = [64, 1e9, 20];

export function checkPosteriorOptions(
  method: string | undefined,
  { sampling = {}, svi = {}, priors = {} }: PosteriorOptions,
): void {
  const onlyIf =
    (holds: boolean, wayOut: string) =>
    (own: Rule): Rule =>
    (value) =>
      holds ? own(value) : wayOut;
  const ofChains = onlyIf(method !== "svi", 'it goes with a Markov chain, and not with method "svi"');
  const ofNuts = onlyIf(method === "nuts", 'it goes with method "nuts"');
  checkOptions("sampling", sampling, {
    chains: ofChains(aCountBetween(1, MOST_CHAINS)),
    warmup: ofChains(aCountBetween(0, MOST_ITERATIONS)),
    thin: ofChains(aCount),
    draws: aCountBetween(FEWEST_DRAWS, MOST_ITERATIONS),
    smoothing: oneOf(SMOOTHING_CHOICES),
    start: oneOf(STARTING_METHODS),
    acceptance: ofNuts(rule("between 0 and 1, such as 0.95", isProbability)),
    depth: ofNuts(aCountBetween(1, GREATEST_DEPTH)),
  });
  checkOptions("svi", svi, {
    covariance: oneOf(COVARIANCES),
    samples: aCount,
    epochs: aCount,
    batch: aCount,
    rate: aPositiveNumber,
    schedule: oneOf(SCHEDULES),
    gradient: oneOf(GRADIENTS),
    clip: aPositiveNumber,
    supportPenalty: aPositiveNumber,
  });
  const aPrior = rule(
    'text such as "half-cauchy(1)"',
    (value) => typeof value === "string" && Boolean(readVariancePrior(value)),
  );
  checkOptions("priors", priors, { variances: oneOrEach(aPrior), coefficients: oneOrEach(aPositiveNumber) });
}
