// Preconditioned conjugate gradients for H x = b, on several right sides at once, so that they share each product.
import { symmetricEigen } from "../../native/dense.js";
import { addAt, at, column, fromColumns, type Matrix, zeros } from "../../support/matrix.js";
import { addTo, dot, plus, sum } from "../../support/vectors.js";

/** A symmetric matrix, known by its product with each column. */
export type Operator = (columns: Matrix) => Matrix;

/**
 * The residual, in the norm of P⁻¹, must fall to this share of what the first step leaves. So x − P⁻¹b has three digits
 * even where P is nearly H, as it is for a variance near zero, whose update rests on that difference.
 */
const TOLERANCE = 1e-3;
/** Products from differences have no more digits than this. */
const ROUNDING = 1e-8;
const MOST_STEPS = 400;
/** A direction in which H has less than this share of P's curvature is flat. */
const LEAST_CURVATURE = 1e-9;

/** The iteration for one right side. */
class Iteration {
  readonly solution: Float64Array;
  direction: Float64Array;
  readonly residual: Float64Array;
  /** r' P⁻¹ r: at the start, now, and small enough to stop at. */
  readonly #firstSquare: number;
  #square: number;
  #targetSquare: number = 0;
  /** The α and β of each step. */
  readonly #lengths: number[] = [];
  readonly #ratios: number[] = [];

  constructor(rightSide: Float64Array, preconditioned: Float64Array) {
    this.solution = new Float64Array(rightSide.length);
    this.residual = rightSide.slice();
    this.direction = preconditioned;
    this.#firstSquare = dot(rightSide, preconditioned);
    this.#square = this.#firstSquare;
  }

  get isDone(): boolean {
    return this.#square <= this.#targetSquare;
  }

  /** Steps along the direction, given H times it. False if H does not curve upwards there. */
  advance(product: Float64Array): boolean {
    const curvature = dot(this.direction, product);
    if (!(curvature > LEAST_CURVATURE * this.#square)) return false;
    const length = this.#square / curvature;
    addTo(this.solution, this.direction, length);
    addTo(this.residual, product, -length);
    this.#lengths.push(length);
    return true;
  }

  /** Chooses the next direction, given P⁻¹ times the residual. */
  turn(preconditioned: Float64Array): void {
    const square = dot(this.residual, preconditioned);
    const ratio = square / this.#square;
    if (this.#ratios.length === 0)
      this.#targetSquare = Math.max(TOLERANCE ** 2 * Math.min(square, this.#square), ROUNDING ** 2 * this.#square);
    this.direction = plus(preconditioned, this.direction, ratio);
    this.#square = square;
    this.#ratios.push(ratio);
  }

  /**
   * With P = L L' and e = L⁻¹b, this is e' log(L⁻¹ H L⁻ᵀ) e, by Gauss's quadrature. The α and β of the steps make
   * Lanczos's tridiagonal matrix, whose eigenvalues are the nodes (Ubaru, Chen and Saad 2017).
   */
  logQuadrature(): number {
    const steps = this.#lengths.length;
    if (steps === 0) return 0;
    const tridiagonal = zeros(steps, steps);
    for (const [k, length] of this.#lengths.entries()) {
      addAt(tridiagonal, k, k, 1 / length);
      if (k + 1 === steps) break;
      const beside = Math.sqrt(this.#ratios[k]) / length;
      addAt(tridiagonal, k + 1, k + 1, this.#ratios[k] / length);
      addAt(tridiagonal, k + 1, k, beside);
      addAt(tridiagonal, k, k + 1, beside);
    }
    const { values, vectors } = symmetricEigen(tridiagonal);
    return this.#firstSquare * sum(values.map((node, k) => at(vectors, 0, k) ** 2 * Math.log(node)));
  }
}

export interface Solutions {
  readonly solutions: Matrix;
  /** Unless it is "converged", the solutions are the last iterates. */
  readonly status: "converged" | "not positive definite" | "step limit";
  /** The sum over the right sides of e' log(L⁻¹ H L⁻ᵀ) e. Its mean is log|H| − log|P| if the e e' add up to the identity. */
  logQuadrature(): number;
}

export function conjugateGradients(timesHessian: Operator, precondition: Operator, rightSides: Matrix): Solutions {
  const together = (vectors: readonly Float64Array[]): Matrix => fromColumns(rightSides.rows, vectors);
  const first = precondition(rightSides);
  const iterations = Array.from(
    { length: rightSides.columns },
    (_, k) => new Iteration(column(rightSides, k), column(first, k)),
  );
  const finish = (status: Solutions["status"]): Solutions => ({
    solutions: together(iterations.map(({ solution }) => solution)),
    status,
    logQuadrature: () => sum(iterations.map((iteration) => iteration.logQuadrature())),
  });
  for (let step = 0; step < MOST_STEPS; step++) {
    const running = iterations.filter(({ isDone }) => !isDone);
    if (running.length === 0) return finish("converged");
    const products = timesHessian(together(running.map(({ direction }) => direction)));
    if (!running.every((iteration, k) => iteration.advance(column(products, k))))
      return finish("not positive definite");
    const preconditioned = precondition(together(running.map(({ residual }) => residual)));
    for (const [k, iteration] of running.entries()) iteration.turn(column(preconditioned, k));
  }
  return finish("step limit");
}
