// The iterative solver against dense algebra, on a Hessian that is far from its preconditioner.
import { describe, expect, test } from "vitest";
import { Hessian } from "../src/fitters/hessian.js";
import { conjugateGradients } from "../src/fitters/solvers/conjugate-gradients.js";
import { IterativeSolver } from "../src/fitters/solvers/iterative.js";
import { Cholesky, NO_ENTRIES, Pattern } from "../src/native/sparse.js";
import { column, fromColumns } from "../src/support/matrix.js";
import { sequence } from "../src/support/vectors.js";
import { expectClose } from "./support/close.js";
import { apply, eye, invert, trace } from "./support/dense.js";
import { seededRandom, times } from "./support/random.js";

const SIZE = 120;
const { normal, uniform } = seededRandom(11);
const scales = times(SIZE, () => Math.exp(2 * uniform()));
/** Its correlations reach far along the coefficients, and the preconditioner knows only its diagonal. */
const information = times(SIZE, (i) => times(SIZE, (j) => scales[i] * scales[j] * 0.7 ** Math.abs(i - j)));
const exact = invert(information);
const exactDiagonal = exact.inverse.map((row, i) => row[i]);
const NO_PRIOR = { blocks: [], entries: NO_ENTRIES, multiply: (vector) => vector.map(() => 0) };

const operatorOf = (matrix) => (columns) =>
  fromColumns(
    columns.rows,
    times(columns.columns, (k) => Float64Array.from(apply(matrix, column(columns, k)))),
  );

function factored({ count, seed = 1, matrix = information }) {
  const preconditioner = new Hessian(new Cholesky(new Pattern([{ levels: SIZE, width: 1 }], []), 1), new Int32Array(0));
  const solver = new IterativeSolver(preconditioner, operatorOf(matrix), { sets: [sequence(SIZE)], count, seed });
  const logDeterminant = solver.factorize({ values: Float64Array.from(scales, (scale) => scale ** 2) }, NO_PRIOR);
  return { solver, logDeterminant };
}

describe("the iterative solver", () => {
  // The iteration stops when its residual has three digits, and the condition number is about 30.
  const SOLVED = 0.01;

  test("solves as the dense inverse does", () => {
    const rightSide = Float64Array.from(scales, (scale) => scale * normal());
    const inStandardUnits = (solution) => solution.map((value, i) => value * scales[i]);
    const { solver } = factored({ count: 2 });
    expectClose(inStandardUnits(solver.solve(rightSide)), inStandardUnits(apply(exact.inverse, rightSide)), {
      absolute: SOLVED,
    });
    expect(solver.hasConverged).toBe(true);
  });

  test("is exact, and knows it, once each coefficient has a probe", () => {
    const { solver, logDeterminant } = factored({ count: SIZE });
    expectClose(logDeterminant, exact.logDeterminant, { absolute: SOLVED });
    expectClose(solver.inverse(), exactDiagonal, { relative: SOLVED });
    expect(solver.errorOfLogDeterminant()).toBe(0);
  });

  test("has no bias with few probes, and does not understate its Monte Carlo error", () => {
    const SEEDS = 60;
    const traceOf = (inverse) => Float64Array.of(inverse.reduce((total, entry) => total + entry, 0));
    const runs = times(SEEDS, (seed) => {
      const { solver, logDeterminant } = factored({ count: 4, seed: seed + 1 });
      return {
        trace: [traceOf(solver.inverse())[0] - trace(exact.inverse), solver.errorsOf(traceOf, 1)[0]],
        logDeterminant: [logDeterminant - exact.logDeterminant, solver.errorOfLogDeterminant()],
      };
    });
    const rootMeanSquare = (values) => Math.hypot(...values) / Math.sqrt(SEEDS);
    for (const quantity of ["trace", "logDeterminant"]) {
      const [errors, reported] = times(2, (k) => runs.map((run) => run[quantity][k]));
      const bias = errors.reduce((total, error) => total + error) / SEEDS;
      expectClose(bias, 0, { absolute: (3 * rootMeanSquare(errors)) / Math.sqrt(SEEDS) }, `bias of the ${quantity}`);
      expect(rootMeanSquare(reported), quantity).toBeGreaterThan(rootMeanSquare(errors));
    }
  });

  test("repeats itself with the same seed, and not with another", () => {
    const [first, again, other] = [1, 1, 2].map((seed) => factored({ count: 4, seed }).logDeterminant);
    expect(again).toBe(first);
    expect(other).not.toBe(first);
  });

  test("gives no determinant for a matrix that is not positive definite", () => {
    const matrix = information.map((row, i) => row.map((value, j) => (i === j ? 0.5 * value : value)));
    expect(factored({ count: 8, matrix }).logDeterminant).toBeUndefined();
  });
});

test("conjugate gradients take one step for each distinct eigenvalue", () => {
  const eigenvalues = times(30, (k) => [1, 10, 100][k % 3]);
  const diagonal = eye(30).map((row, i) => row.map((value) => value * eigenvalues[i]));
  let products = 0;
  const counted = (columns) => {
    products++;
    return operatorOf(diagonal)(columns);
  };
  const ones = fromColumns(30, [new Float64Array(30).fill(1)]);
  const { solutions, status, logQuadrature } = conjugateGradients(counted, operatorOf(eye(30)), ones);
  expect({ status, products }).toEqual({ status: "converged", products: 3 });
  expectClose(
    solutions.values,
    eigenvalues.map((value) => 1 / value),
    { relative: 1e-9 },
  );
  expectClose(logQuadrature(), 10 * Math.log(1000), { relative: 1e-9 });
});
