// Whether draws can be trusted, and if not, why.

import type { Verdict } from "../../fitters/fitter.js";
import type { Mixing } from "../../inference/diagnostics.js";
import type { Warn, Warning } from "../../support/errors.js";
import { extent, type Interval } from "../../support/vectors.js";
import { count, list } from "../../support/wording.js";
import type { Chain } from "./recorder.js";

/** Vehtari et al. (2021) ask for 1.01 and 400 of a final analysis. Beyond these limits no figure is reliable. */
const [LARGEST_RHAT, FEWEST_EFFECTIVE] = [1.05, 100];
/** Of the draws. */
const NOTABLE_SHARE = 0.01;
/** In standard errors at the mode. */
const RUNAWAY = 100;

export interface Judged extends Mixing {
  readonly label: string;
}

/** The worst of each measure, and the quantity that mixes worst. */
export function worstOf(all: readonly Judged[]): Judged {
  const badness = ({ rhat, bulkEss, tailEss }: Mixing): number =>
    Math.max((rhat - 1) / (LARGEST_RHAT - 1), FEWEST_EFFECTIVE / Math.min(bulkEss, tailEss));
  const each = (name: keyof Mixing): Interval => extent(Float64Array.from(all, (own) => own[name]));
  const { label } = all.reduce((worst, next) => (badness(next) > badness(worst) ? next : worst));
  return { label, rhat: each("rhat")[1], bulkEss: each("bulkEss")[0], tailEss: each("tailEss")[0] };
}

export function verdictOnChains({ label, rhat, bulkEss, tailEss }: Judged): Verdict {
  const found = `R-hat is at most ${rhat.toFixed(3)}, and the effective sample size at least ${Math.min(bulkEss, tailEss).toFixed(0)}`;
  if (rhat <= LARGEST_RHAT && Math.min(bulkEss, tailEss) >= FEWEST_EFFECTIVE) return { converged: true, reason: found };
  const wayOut = "take more draws, give that a firmer prior, or simplify the model";
  return { converged: false, reason: `the chains did not mix, above all in ${label} (${found}); ${wayOut}` };
}

export function warnOfPaths(divergences: number, cutShort: number, iterations: number, warn: Warn): void {
  if (divergences > 0)
    warn(
      "DIVERGENCES",
      `${count(divergences, "path")} of ${iterations} diverged, so a sharp corner of the posterior may be missed; raise sampling's acceptance, as to 0.99`,
    );
  if (cutShort > NOTABLE_SHARE * iterations)
    warn(
      "DIVERGENCES",
      `${count(cutShort, "path")} of ${iterations} reached the greatest depth, which slows mixing; raise sampling's depth`,
    );
}

export function warnOfInvalidDraws({ climb }: Chain, warn: Warn): void {
  if (!climb || climb.invalidShare <= NOTABLE_SHARE) return;
  const found = `${(100 * climb.invalidShare).toFixed(1)}% of the variational posterior lies at impossible parameters, and was left out`;
  warn("DIVERGENCES", `${found}; use method "nuts"`);
}

/** A flat prior leaves the posterior improper where the likelihood does not fall off. `errors` are those at the mode. */
export function warnOfImproperPosterior(
  warnings: readonly Warning[],
  spreads: readonly { readonly label: string; readonly sd: number; readonly error: number }[],
  warn: Warn,
): void {
  const runaways = spreads.filter(({ sd, error }) => sd > RUNAWAY * error).map(({ label }) => label);
  const cause =
    runaways.length > 0
      ? `the draws of ${list(runaways)} run away`
      : warnings.some(({ code }) => code === "SEPARATION") && "the likelihood is highest at infinity";
  if (cause)
    warn(
      "IMPROPER_POSTERIOR",
      `${cause}, so flat priors give no proper posterior; give the coefficients a prior, as with priors: { coefficients: 3 }`,
    );
}
