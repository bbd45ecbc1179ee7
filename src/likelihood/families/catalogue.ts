// Every family that has a name.
import { POSITIVE } from "../links.js";
import { BOX_COX_FAMILIES } from "./box-cox.js";
import { HURDLE_FAMILIES, truncated, zeroAdjusted, zeroInflated } from "./compositions.js";
import { COUNT_FAMILIES } from "./counts.js";
import { binomial, gamma, gaussian, inverseGaussian, logLinkedInverseGaussian, poisson } from "./exponential.js";
import type { CoupledFamily, Family } from "./family.js";
import { POSITIVE_FAMILIES } from "./positive.js";
import { QUASI_FAMILIES } from "./quasi.js";
import { REAL_LINE_FAMILIES } from "./real-line.js";
import { SHARE_FAMILIES } from "./shares.js";

const coded = (code: string, family: Family): Family => ({ ...family, aliases: [code] });
const [negativeBinomial] = COUNT_FAMILIES;

export const FAMILIES: readonly Family[] = [
  gaussian,
  binomial,
  poisson,
  gamma,
  inverseGaussian,
  ...REAL_LINE_FAMILIES,
  ...POSITIVE_FAMILIES,
  ...BOX_COX_FAMILIES,
  ...SHARE_FAMILIES,
  ...COUNT_FAMILIES,
  coded("IG", logLinkedInverseGaussian),
  coded("ZTP", truncated(poisson, 0, Number.POSITIVE_INFINITY)),
  coded("ZIP", zeroInflated(poisson)),
  coded("ZINBI", zeroInflated(negativeBinomial)),
  coded("ZAP", zeroAdjusted(poisson)),
  coded("ZAGA", zeroAdjusted(gamma)),
  coded("ZAIG", zeroAdjusted(logLinkedInverseGaussian)),
  ...HURDLE_FAMILIES,
  ...Object.values(QUASI_FAMILIES),
];

/** mu is the hazard, relative to the baseline. */
export function cox(ties: "breslow" | "efron"): CoupledFamily {
  const name = ties === "efron" ? "cox(ties = efron)" : "cox";
  return { name, coupling: ties, parameters: [{ name: "mu", range: POSITIVE, links: ["log"] }] };
}
