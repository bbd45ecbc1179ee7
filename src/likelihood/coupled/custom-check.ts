// Checks a user's likelihood at its start: that it is finite, and that its derivatives are those of its value.
import { randomSigns } from "../../support/random.js";
import { dot, plus } from "../../support/vectors.js";
import { type CustomCoupling, likelihoodFailed } from "./custom-coupling.js";
import type { CoupledPoint } from "./observations.js";

/** In standard errors of one row's predictor. */
const STEP = 1e-4;
const TOLERANCE = 1e-3;
/** A mistake can cancel where all rows have the same predictor, so the check is made this far from there. */
const JITTER = 0.1;

const digits = (value: number): number => Number(value.toPrecision(5));

interface Probe {
  readonly coupling: CustomCoupling;
  readonly predictors: Float64Array;
  readonly point: CoupledPoint;
  /** One standard error up or down in each row. */
  readonly direction: Float64Array;
}

/** Compares slopes along all rows at once. If they differ, it follows the larger difference down to one row. */
function checkGradient({ coupling, predictors, point, direction }: Probe, score: Float64Array): void {
  const slopes = (from: number, to: number): { given: number; found: number; error: number } => {
    const part = direction.slice().fill(0, 0, from).fill(0, to);
    const [ahead, behind] = [STEP, -STEP].map((step) => coupling.at(plus(predictors, part, step)).value);
    const [given, found] = [dot(score, part), (ahead - behind) / (2 * STEP)];
    return { given, found, error: Math.abs(given - found) };
  };
  const inErrors = score.map((value, entry) => value * direction[entry]);
  const rounding = (100 * Number.EPSILON * Math.abs(point.value)) / STEP;
  let [from, to] = [0, score.length];
  if (!(slopes(from, to).error > TOLERANCE * Math.sqrt(dot(inErrors, inErrors) + 1) + rounding)) return;
  while (to - from > 1) {
    const middle = (from + to) >> 1;
    if (slopes(from, middle).error >= slopes(middle, to).error) to = middle;
    else from = middle;
  }
  const { given, found } = slopes(from, to);
  const fault = `gradient() is ${digits(given / direction[from])} for ${coupling.entryName(from)}, but differences of value() give ${digits(found / direction[from])}`;
  throw likelihoodFailed(`the likelihood's ${fault}; correct it, or leave it out`);
}

function checkHessian({ coupling, predictors, direction }: Probe, given: Float64Array): void {
  const [ahead, behind] = [STEP, -STEP].map(
    (step) => coupling.at(plus(predictors, direction, step)).score?.() as Float64Array,
  );
  const found = plus(behind, ahead, -1).map((fall) => fall / (2 * STEP));
  const entry = found.findIndex(
    (own, k) => Math.abs(own - given[k]) > TOLERANCE * (Math.abs(own) + 1 / Math.abs(direction[k])),
  );
  if (entry < 0) return;
  const fault = `hessianTimes() is ${digits(-given[entry])} for ${coupling.entryName(entry)}, but differences of gradient() give ${digits(-found[entry])}`;
  throw likelihoodFailed(`the likelihood's ${fault}; correct it, or leave it out`);
}

export function checkCustomLikelihood(coupling: CustomCoupling, start: Float64Array): void {
  const first = coupling.at(start);
  if (!Number.isFinite(first.value)) {
    const where = coupling.names.map((name, k) => `${name} = ${coupling.start[k]}`).join(", ");
    throw likelihoodFailed(
      `the likelihood's value() is ${first.value} at the start (${where}); correct it, or give a start in parameters`,
    );
  }
  if (!first.score) return;
  const [direction, jitter] = [-1, -2].map((seed) =>
    randomSigns(start.length, seed).map((sign, entry) => sign / Math.sqrt(first.weights()[entry])),
  );
  const moved = plus(start, jitter, JITTER);
  const predictors = Number.isFinite(coupling.at(moved).value) ? moved : start;
  const probe = { coupling, predictors, point: coupling.at(predictors), direction };
  checkGradient(probe, probe.point.score?.() as Float64Array);
  if (probe.point.curvature) checkHessian(probe, probe.point.curvature(direction));
}
