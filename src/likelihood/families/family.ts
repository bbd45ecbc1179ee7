import type { Interval, LinkName } from "../links.js";

/**
 * A response distribution. Its expressions are in the formula language, over the response `y`, the parameters `mu`
 * and `sigma`, and the number of `trials`. No derivative is written by hand.
 */
export interface Family {
  readonly name: string;
  readonly logDensity: string;
  /** Of y. The variance is that at sigma = 1. */
  readonly mean: string;
  readonly variance: string;
  /** The mu that fits y best. */
  readonly saturated: string;
  readonly muRange: Interval;
  /** The default comes first. */
  readonly links: readonly LinkName[];
  /** The link under which the observed information is the expected information. */
  readonly canonicalLink: LinkName;
  /**
   * Whether there is a `sigma`, whose square scales the variance. A row's weight then divides that variance.
   * Otherwise it multiplies the row's log-likelihood.
   */
  readonly hasDispersion: boolean;
  /** Whether y counts successes in `trials`. */
  readonly hasTrials?: boolean;
  readonly support: { readonly description: string; contains(y: number): boolean };
}
