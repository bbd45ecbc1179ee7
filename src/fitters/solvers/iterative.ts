// A solver for a Hessian H that is known only by its products, and a matrix P near it that can be factored.
//
// With P = L L', a probe e gives w = L⁻ᵀe and u = H⁻¹ L e, and on average over the probes
//
//     H⁻¹ = P⁻¹ + Σ (u − w) w',        log|H| = log|P| + Σ e' log(L⁻¹ H L⁻ᵀ) e.
//
// The parts in P are exact, so the Monte Carlo error shrinks as P nears H (Kündig and Sigrist 2025).
import type { Information } from "../../likelihood/likelihood.js";
import type { Pattern } from "../../native/sparse.js";
import { asColumn, column, fromColumns, type Matrix, sideBySide, times } from "../../support/matrix.js";
import { addTo, dot, plus, sum } from "../../support/vectors.js";
import type { Hessian } from "../hessian.js";
import type { PriorValue } from "../prior.js";
import { conjugateGradients, type Operator, type Solutions } from "./conjugate-gradients.js";
import { type Probing, probeBatches } from "./probes.js";
import type { Solver } from "./solver.js";

/** The Monte Carlo variance is estimated with this many degrees of freedom. Each costs a matrix on the pattern. */
const ERROR_DRAWS = 8;

interface Matrices {
  readonly information: Information;
  readonly prior: PriorValue;
}

/** What the probes have found of one H. */
interface Measurement {
  readonly logDeterminant: number;
  readonly inverse: Float64Array;
  readonly errorDraws: readonly Float64Array[];
}

export class IterativeSolver implements Solver {
  readonly pattern: Pattern;
  readonly held: Int32Array;
  readonly rank: number;
  readonly #preconditioner: Hessian;
  readonly #timesInformation: Operator;
  readonly #probing: Probing;
  #current: Matrices | undefined;
  #measurement: Measurement | undefined;
  #hasConverged: boolean = true;

  /** `timesInformation` gives the true products. The information that `factorize` is given goes into P alone. */
  constructor(preconditioner: Hessian, timesInformation: Operator, probing: Probing) {
    this.pattern = preconditioner.pattern;
    this.held = preconditioner.held;
    this.rank = preconditioner.rank;
    this.#preconditioner = preconditioner;
    this.#timesInformation = timesInformation;
    this.#probing = probing;
  }

  /** The probes of the largest set. */
  get probes(): number {
    const { sets, count } = this.#probing;
    return Math.min(count, Math.max(0, ...sets.map(({ length }) => length)));
  }

  /** Whether every solve with the present H has reached its tolerance. */
  get hasConverged(): boolean {
    return this.#hasConverged;
  }

  holding(coefficients: Int32Array): IterativeSolver {
    const held = new Set(coefficients);
    const sets = this.#probing.sets.map((set) => set.filter((coefficient) => !held.has(coefficient)));
    const probing = { ...this.#probing, sets };
    return new IterativeSolver(this.#preconditioner.holding(coefficients), this.#timesInformation, probing);
  }

  factorize(information: Information, prior: PriorValue): number | undefined {
    if (this.#current?.information !== information || this.#current.prior !== prior) {
      this.#current = { information, prior };
      this.#hasConverged = true;
      this.#measurement = this.#measure(information, prior);
    }
    return this.#measurement?.logDeterminant;
  }

  #measure(information: Information, prior: PriorValue): Measurement | undefined {
    const preconditioner = this.#preconditioner;
    let logDeterminant = preconditioner.factorize(information, prior);
    if (logDeterminant === undefined) return undefined;
    const inverse = preconditioner.inverse().slice();
    const errorDraws: Float64Array[] = [];
    let pairsSoFar = 0;
    for (const { probes, sharing } of probeBatches(this.#probing, this.pattern.size)) {
      const w = preconditioner.correlate(probes, information, prior);
      const { solutions: u, status, logQuadrature } = this.#iterate(preconditioner.multiply(w, information, prior));
      if (status === "not positive definite") return undefined;
      logDeterminant += logQuadrature();
      const difference = { ...u, values: plus(u.values, w.values, -1) };
      this.#addSymmetric(inverse, difference, w, 1);
      // One probe's solution against another's w has a mean of zero, and errs as much as a probe against its own.
      for (let k = 0; sharing > 0 && k < probes.columns; k += 2) {
        const two = (matrix: Matrix, ...indices: number[]): Matrix =>
          fromColumns(
            matrix.rows,
            indices.map((index) => column(matrix, index)),
          );
        const draw = pairsSoFar++ % ERROR_DRAWS;
        errorDraws[draw] ??= this.pattern.newMatrix();
        this.#addSymmetric(errorDraws[draw], two(difference, k, k + 1), two(w, k + 1, k), Math.sqrt(sharing));
      }
    }
    return { logDeterminant, inverse, errorDraws };
  }

  /** Adds scale × (A B' + B A') / 2. */
  #addSymmetric(matrix: Float64Array, a: Matrix, b: Matrix, scale: number): void {
    this.pattern.addOuterProduct(matrix, times(sideBySide(a, b), scale / 2), sideBySide(b, a));
  }

  #matrices(): Matrices {
    if (this.#current) return this.#current;
    throw new RangeError("the solver has no matrix yet");
  }

  #iterate(rightSides: Matrix): Solutions {
    const { information, prior } = this.#matrices();
    // The preconditioner shares its storage, and may have been given another matrix since.
    this.#preconditioner.factorize(information, prior);
    const timesHessian: Operator = (columns) => {
      const products = this.#timesInformation(columns);
      for (let k = 0; k < columns.columns; k++) addTo(column(products, k), prior.multiply(column(columns, k)));
      return products;
    };
    const result = conjugateGradients(timesHessian, (columns) => this.#preconditioner.solveAll(columns), rightSides);
    this.#hasConverged &&= result.status === "converged";
    return result;
  }

  solve(vector: Float64Array): Float64Array {
    return this.solveAll(asColumn(vector)).values;
  }

  solveAll(rightSides: Matrix): Matrix {
    return this.#iterate(rightSides).solutions;
  }

  inverse(): Float64Array {
    return (this.#measurement as Measurement).inverse;
  }

  /**
   * The Monte Carlo standard errors of some values that are linear in the inverse. It errs on the large side, since
   * it does not count on neighbours' being kept apart.
   */
  errorsOf(linearFunction: (inverse: Float64Array) => Float64Array, length: number): Float64Array {
    const variances = new Float64Array(length);
    for (const draw of (this.#measurement as Measurement).errorDraws) {
      const errors = linearFunction(draw);
      for (let k = 0; k < length; k++) variances[k] += errors[k] ** 2;
    }
    return variances.map(Math.sqrt);
  }

  /** That of log|H|, to first order in H − P, where it is the error of tr(P H⁻¹). */
  errorOfLogDeterminant(): number {
    const { information, prior } = this.#matrices();
    const traceWithP = (draw: Float64Array): Float64Array =>
      Float64Array.of(
        this.pattern.traceOfProduct(draw, information.values) +
          sum(prior.blocks.map(({ block, value }) => dot(block.traceWeights(draw), value.values))),
      );
    return this.errorsOf(traceWithP, 1)[0];
  }
}
