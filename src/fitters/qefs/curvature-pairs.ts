// Pairs of steps and gradient changes at a mode: the second phase of the MSSM paper's Alg. 6.
//
// The paper starts from a multiple of the identity and takes the steps of an optimizer. Here the initial matrix B₀ is
// the likelihood's sparse stand-in for its information I, and the steps are those of Lanczos's method for I − B₀
// relative to M = B₀ + S. They go where B₀ is most wrong, so that a few pairs are enough.
import type { Information } from "../../likelihood/likelihood.js";
import { crossProduct, multiply, symmetricEigen } from "../../native/dense.js";
import type { Pairs } from "../../native/types.js";
import { asColumn, at, column, fromColumns, type Matrix, matrixOf, submatrix } from "../../support/matrix.js";
import { randomSigns } from "../../support/random.js";
import { addTo, dot, indicesWhere, plus, scaled, sequence } from "../../support/vectors.js";
import type { Hessian } from "../hessian.js";
import type { PriorValue } from "../prior.js";
import type { Operator } from "../solvers/conjugate-gradients.js";

/** An error in B₀ below this share of M is not worth a pair. */
const NEGLIGIBLE_ERROR = 1e-3;
/** Lanczos's method starts again from a random direction where it runs out, until that has found nothing twice. */
const MOST_FRUITLESS_STARTS = 2;

export interface PairSetting {
  /** It has factored M. */
  readonly hessian: Hessian;
  readonly standIn: Information;
  readonly prior: PriorValue;
  readonly timesInformation: Operator;
}

/** A step s with s'Ms = 1; B₀ s; Ms; the error e = (I − B₀) s; and M⁻¹ e. */
type LanczosStep = Readonly<Record<"step" | "baseChange" | "image" | "error" | "solvedError", Float64Array>>;

function lanczosSteps({ hessian, standIn, prior, timesInformation }: PairSetting, count: number): LanczosStep[] {
  const { pattern } = hessian;
  const scales = pattern.diagonal(standIn.values, sequence(pattern.size)).map(Math.sqrt);
  const found: LanczosStep[] = [];
  let next: Float64Array | undefined;
  for (let fruitless = 0; found.length < Math.min(count, hessian.rank) && fruitless < MOST_FRUITLESS_STARTS; ) {
    const isFresh = !next;
    const direction = next ?? hessian.solve(randomSigns(pattern.size, found.length).map((sign, k) => sign * scales[k]));
    // Twice is enough to make it orthogonal to the earlier steps.
    for (const { step, image } of [...found, ...found]) addTo(direction, step, -dot(image, direction));
    const onBase = pattern.multiply(standIn.values, direction);
    const onWhole = plus(onBase, prior.multiply(direction));
    const norm = Math.sqrt(dot(direction, onWhole));
    next = undefined;
    if (!(norm > NEGLIGIBLE_ERROR)) {
      fruitless += Number(isFresh);
      continue;
    }
    const [step, baseChange, image] = [direction, onBase, onWhole].map((vector) => scaled(vector, 1 / norm));
    const error = plus(timesInformation(asColumn(step)).values, baseChange, -1);
    const solvedError = hessian.solve(error);
    found.push({ step, baseChange, image, error, solvedError });
    fruitless += Number(isFresh && dot(error, solvedError) * hessian.rank < NEGLIGIBLE_ERROR ** 2);
    next = solvedError.slice();
  }
  return found;
}

/**
 * The pairs are turned to the Ritz vectors of I − B₀. One is skipped, as SR1 needs, where less of its error lies along
 * its step than across it. Nothing if no pair is left.
 */
export function curvaturePairs(setting: PairSetting, count: number): Pairs | undefined {
  const found = lanczosSteps(setting, count);
  if (found.length === 0) return undefined;
  const all = (part: keyof LanczosStep): Matrix =>
    fromColumns(
      setting.hessian.pattern.size,
      found.map((step) => step[part]),
    );
  const [steps, errors] = [all("step"), all("error")];
  const along = crossProduct(steps, errors);
  const { values, vectors } = symmetricEigen(
    matrixOf(found.length, found.length, (i, j) => (at(along, i, j) + at(along, j, i)) / 2),
  );
  const squares = multiply(crossProduct(errors, all("solvedError")), vectors);
  const kept = indicesWhere(
    found.length,
    (k) => Math.abs(values[k]) > NEGLIGIBLE_ERROR && 2 * values[k] ** 2 > dot(column(vectors, k), column(squares, k)),
  );
  if (kept.length === 0) return undefined;
  const turned = (matrix: Matrix): Matrix => multiply(matrix, submatrix(vectors, sequence(found.length), kept));
  const baseChanges = turned(all("baseChange"));
  return {
    steps: turned(steps),
    baseChanges,
    changes: { ...baseChanges, values: plus(baseChanges.values, turned(errors).values) },
  };
}

/** BFGS can take only pairs of positive curvature. */
export function withPositiveCurvature(pairs: Pairs): Pairs | undefined {
  const curvature = (changes: Matrix, k: number): number => dot(column(pairs.steps, k), column(changes, k));
  const kept = indicesWhere(
    pairs.steps.columns,
    (k) => curvature(pairs.changes, k) > 0 && curvature(pairs.baseChanges, k) > 0,
  );
  const among = (matrix: Matrix): Matrix =>
    fromColumns(
      matrix.rows,
      Array.from(kept, (k) => column(matrix, k)),
    );
  return kept.length > 0
    ? { steps: among(pairs.steps), changes: among(pairs.changes), baseChanges: among(pairs.baseChanges) }
    : undefined;
}
