// The inner iteration from gradients alone: the first phase of the MSSM paper's Alg. 6.
import type { Information } from "../../likelihood/likelihood.js";
import { addTo, dot, plus } from "../../support/vectors.js";
import {
  halveUntilBelow,
  type Mode,
  modeAt,
  NEARLY_THERE,
  type NewtonSetting,
  Patience,
  penalizedDeviance,
  penalizedGradient,
} from "../newton.js";
import type { PriorValue } from "../prior.js";
import type { Solver } from "../solvers/solver.js";

/** It may take this many steps for each that Newton's method may. */
const SLOWNESS = 4;
const TOLERANCE = 1e-7;
/** The initial matrix is made afresh after this many steps. */
const STEPS_PER_MATRIX = 4;

interface Pair {
  readonly step: Float64Array;
  readonly change: Float64Array;
  readonly curvature: number;
}

/** The L-BFGS inverse times a gradient, by Nocedal's (1980) two loops, with `hessian` as the initial matrix. */
function quasiNewtonStep(hessian: Solver, pairs: readonly Pair[], gradient: Float64Array): Float64Array {
  const rest = gradient.slice();
  const shares = pairs.toReversed().map(({ step, change, curvature }) => {
    const share = dot(step, rest) / curvature;
    addTo(rest, change, -share);
    return share;
  });
  const result = hessian.solve(rest);
  for (const { step, change, curvature } of pairs)
    addTo(result, step, (shares.pop() as number) - dot(change, result) / curvature);
  return result;
}

/** `approximate` gives an information at the likelihood's current point. Nothing if the start is impossible. */
export function findModeByGradients(
  { likelihood, hessian, onCreeping, patience = new Patience() }: Omit<NewtonSetting, "information">,
  approximate: () => Information,
  mostPairs: number,
  prior: PriorValue,
  start: Float64Array,
): Omit<Mode, "information" | "logDeterminant"> | undefined {
  let position = { coefficients: start, value: penalizedDeviance(likelihood, prior, start) };
  if (!Number.isFinite(position.value)) return undefined;
  let gradient = penalizedGradient(likelihood, prior, start);
  let pairs: Pair[] = [];
  for (let steps = 0; ; steps++) {
    const { coefficients, value } = position;
    if (steps % STEPS_PER_MATRIX === 0 && hessian.factorize(approximate(), prior) === undefined) return undefined;
    const remainingStep = quasiNewtonStep(hessian, pairs, gradient);
    const decrement = dot(gradient, remainingStep);
    const distance = decrement / likelihood.dispersion.roughly(value);
    const isDone = distance < TOLERANCE || steps >= SLOWNESS * patience.steps;
    const next = isDone ? undefined : halveUntilBelow(value, likelihood, prior, coefficients, remainingStep);
    if (!next || !(next.value < value)) {
      likelihood.moveTo(coefficients);
      const mode = { coefficients, remainingStep, distance };
      if (!(distance < NEARLY_THERE)) {
        patience.lose();
        return { ...mode, penalizedDeviance: value, hasConverged: false };
      }
      onCreeping?.(remainingStep, Math.sqrt(distance));
      return { ...mode, ...modeAt(likelihood, value, decrement) };
    }
    const nextGradient = penalizedGradient(likelihood, prior, next.coefficients);
    const [step, change] = [plus(next.coefficients, coefficients, -1), plus(gradient, nextGradient, -1)];
    const curvature = dot(step, change);
    pairs = curvature > 0 ? [...pairs, { step, change, curvature }].slice(-mostPairs) : [];
    [position, gradient] = [next, nextGradient];
  }
}
