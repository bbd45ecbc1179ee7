import { at, diagonalMatrix, type Matrix } from "../../support/matrix.js";
import { densePenalty } from "./dense.js";
import { diagonalPenalty } from "./diagonal.js";
import type { Penalty } from "./penalty.js";

/** A penalty matrix, or its diagonal if that is all there is. */
export type PenaltyMatrix = Float64Array | Matrix;

export function toMatrix(penalty: PenaltyMatrix): Matrix {
  return penalty instanceof Float64Array ? diagonalMatrix(penalty) : penalty;
}

export function isUnpenalized(penalties: readonly PenaltyMatrix[], k: number): boolean {
  return penalties.every((penalty) => (penalty instanceof Float64Array ? penalty[k] : at(penalty, k, k)) === 0);
}

/** Σ λ_j S_j. A penalty that is already made stands alone. */
export function sumOf(parts: readonly (PenaltyMatrix | Penalty)[]): Penalty {
  if ("kinds" in parts[0]) return parts[0];
  const matrices = parts as readonly PenaltyMatrix[];
  return matrices.every((matrix) => matrix instanceof Float64Array)
    ? diagonalPenalty(matrices)
    : densePenalty(matrices.map(toMatrix));
}
