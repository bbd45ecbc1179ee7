// The rows of a basis, with its products made by BLAS.
import { crossProduct } from "../../native/dense.js";
import type { Margin } from "../../native/types.js";
import type { Matrix } from "../../support/matrix.js";
import type { Basis } from "../basis.js";
import type { Frame } from "../frame.js";
import { evaluateBasis, evaluateDensely } from "./evaluate.js";

export function marginOf(basis: Basis, frame: Frame): Margin {
  return evaluateBasis(basis, frame, crossProduct);
}

export function denseRows(products: readonly (readonly Basis[])[], frame: Frame): Matrix {
  return evaluateDensely(products, frame, crossProduct);
}
