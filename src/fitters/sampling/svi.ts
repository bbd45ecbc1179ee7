// method: "svi". A normal distribution over the coefficients and variances climbs the evidence lower bound by stochastic
// gradients (Gaweda, §5.2). It works in coordinates u that the Laplace approximation has standardized, and starts at that.

import { normals } from "../../support/random.js";
import { significant } from "../../support/text-table.js";
import { addTo, mean, plus, sampleVariance, scaled, sum } from "../../support/vectors.js";
import type { Verdict } from "../fitter.js";
import { Adam, type GuardCounts } from "./adam.js";
import type { GaussianFamily, GradientKind } from "./gaussian-family.js";

export const SCHEDULES = ["plateau", "constant", "cosine"] as const;

export interface ClimbSettings {
  /** Draws in each step. They come in opposite pairs. */
  readonly samples: number;
  readonly steps: number;
  readonly rate: number;
  readonly schedule: (typeof SCHEDULES)[number];
  readonly gradient: GradientKind;
  readonly clip: number;
}

/** The joint log-density at some u, with all its constants. */
export interface JointValue {
  readonly logLikelihood: number;
  readonly logPrior: number;
  readonly gradient: Float64Array;
  /** Rows beyond the support, for which a penalty stands in. */
  readonly rowsOutside: number;
}

/** The ELBO is the sum of the first three. Each has a value for each step. */
export interface ElboTrace {
  readonly likelihood: Float64Array;
  readonly prior: Float64Array;
  readonly entropy: Float64Array;
  readonly rowsOutside: Float64Array;
}

export interface Climb {
  readonly verdict: Verdict;
  readonly elbo: number;
  readonly trace: ElboTrace;
  readonly guards: GuardCounts;
}

/** In steps. */
const WINDOW = 100;
/** At each plateau the rate falls by this factor, and the last one ends the climb. */
const [COOLING, PLATEAUS] = [0.3, 4];
/** The share of the steps in which a cosine schedule rises, and of the rate at which it starts and ends. */
const [RISE, FIRST_SHARE, LAST_SHARE] = [0.05, 1e-3, 1e-2];
/** In units of the ELBO, beside its noise. */
const [NEGLIGIBLE_GAIN, ALARMING_LOSS] = [0.005, 5];

function cosineShare(progress: number): number {
  if (progress < RISE) return FIRST_SHARE + ((1 - FIRST_SHARE) * progress) / RISE;
  return LAST_SHARE + ((1 - LAST_SHARE) * (1 + Math.cos((Math.PI * (progress - RISE)) / (1 - RISE)))) / 2;
}

interface Level {
  readonly mean: number;
  readonly error: number;
}

function levelOf(elbos: readonly number[]): Level {
  const finite = Float64Array.from(elbos).filter(Number.isFinite);
  if (2 * finite.length <= elbos.length) return { mean: Number.NEGATIVE_INFINITY, error: 0 };
  return { mean: mean(finite), error: finite.length > 1 ? Math.sqrt(sampleVariance(finite) / finite.length) : 0 };
}

function isLevel([before, last]: readonly Level[], errors: number): boolean {
  return (
    last !== undefined && last.mean - before.mean < errors * Math.hypot(before.error, last.error) + NEGLIGIBLE_GAIN
  );
}

function verdictOn(levels: readonly Level[]): Verdict {
  const [last, best] = [levels[levels.length - 1], Math.max(...levels.map(({ mean, error }) => mean - 3 * error))];
  if (!(last.mean > best - ALARMING_LOSS) || !Number.isFinite(last.mean + last.error)) {
    const found = `the ELBO diverged, from ${significant(best)} to ${significant(last.mean)}`;
    return { converged: false, reason: `${found}; lower svi's rate, or use method "nuts"` };
  }
  if (isLevel(levels.slice(-2), 3)) return { converged: true, reason: "the ELBO has levelled off" };
  return { converged: false, reason: "the ELBO was not seen to level off; raise svi's epochs" };
}

/**
 * `joint` is told the step, so that it can take each batch of rows in turn; a window is whole rounds of `batches`. The
 * family ends at its mean over the last window.
 */
export function climb(
  family: GaussianFamily,
  { joint, batches }: { joint(u: Float64Array, step: number): JointValue; readonly batches: number },
  settings: ClimbSettings,
  uniform: () => number,
  onWindow: (steps: number, elbo: number) => void,
): Climb {
  const { samples, steps, schedule, gradient: kind } = settings;
  const [adam, window] = [new Adam(family.rates, settings.clip), batches * Math.ceil(WINDOW / batches)];
  const [parts, elbos, levels]: [Float64Array[], number[], Level[]] = [[], [], []];
  const average = family.parameters.slice();
  let plateaus = 0;
  for (let step = 0; step < steps && plateaus < PLATEAUS; step++) {
    const [gradient, totals] = [new Float64Array(average.length), new Float64Array(4)];
    const baseline = elbos[step - batches];
    let [e, valid]: [Float64Array, number] = [new Float64Array(0), 0];
    for (let sample = 0; sample < samples; sample++) {
      e = sample % 2 === 0 ? normals(family.size, uniform) : scaled(e, -1);
      const [value, entropy] = [joint(family.at(e), step), -family.logDensity(e)];
      const elbo = value.logLikelihood + value.logPrior + entropy;
      if (!Number.isFinite(elbo)) continue;
      family.addGradient(gradient, kind, e, value.gradient, elbo - baseline || 0);
      addTo(totals, Float64Array.of(value.logLikelihood, value.logPrior, entropy, value.rowsOutside));
      valid++;
    }
    parts.push(scaled(totals, 1 / valid));
    elbos.push(sum(parts[step].subarray(0, 3)));
    const share = { plateau: COOLING ** plateaus, constant: 1, cosine: cosineShare(step / steps) }[schedule];
    adam.step(family.parameters, scaled(gradient, 1 / valid), share * settings.rate);
    addTo(average, plus(family.parameters, average, -1), 1 / ((step % window) + 1));
    if ((step + 1) % window !== 0 && step + 1 < steps) continue;
    levels.push(levelOf(elbos.slice(-window)));
    onWindow(step + 1, levels[levels.length - 1].mean);
    if (!Number.isFinite(levels[levels.length - 1].mean)) break;
    if (schedule === "plateau" && isLevel(levels.slice(-2), 1)) plateaus++;
  }
  family.parameters.set(average);
  const [likelihood, prior, entropy, rowsOutside] = [0, 1, 2, 3].map((k) => Float64Array.from(parts, (own) => own[k]));
  const trace = { likelihood, prior, entropy, rowsOutside };
  return { verdict: verdictOn(levels), elbo: levels[levels.length - 1].mean, trace, guards: adam.guards };
}
