import { describe, expect, test } from "vitest";
import { Cholesky, NO_ENTRIES, Pattern } from "../../src/native/sparse.js";
import { matrixOf } from "../../src/support/matrix.js";
import { expectClose } from "../support/close.js";
import { apply, eye, invert, multiply, patternEntries, trace, transpose } from "../support/dense.js";
import { seededRandom, times } from "../support/random.js";

const ROUNDING = { absolute: 1e-12, relative: 1e-11 };
const NONE = new Int32Array(0);

/** Leaves that each touch a few later units, which also touch each other. Diagonally dominant, so positive definite. */
function randomSystem(slabs, seed, links = 3) {
  const { normal, integer } = seededRandom(seed);
  const units = slabs.reduce((total, { levels }) => total + levels, 0);
  const leaves = slabs[0].levels;
  const first = Int32Array.from(times(links * units, () => integer(units)));
  const pattern = new Pattern(slabs, [{ first, second: first.map(() => leaves + integer(units - leaves)) }]);
  const entries = patternEntries(pattern, slabs);
  const dense = entries.toDense(normal);
  for (const [i, row] of dense.entries()) row[i] = row.reduce((total, value) => total + Math.abs(value), 1);
  return {
    pattern,
    entries,
    dense,
    values: entries.toSparse(dense),
    vector: Float64Array.from(times(pattern.size, normal)),
  };
}

const SHAPES = {
  "single coefficients": [
    { levels: 90, width: 1 },
    { levels: 70, width: 1 },
  ],
  "mixed blocks": [
    { levels: 30, width: 3 },
    { levels: 25, width: 2 },
    { levels: 1, width: 7 },
  ],
  "blocks large enough for BLAS and threads": [
    { levels: 8, width: 30 },
    { levels: 4, width: 70 },
  ],
};

describe.each(["automatic", "dense", "supernodal", "leaves-dense", "leaves-supernodal"])("the %s solver", (solver) => {
  test.each(Object.entries(SHAPES))("agrees with dense algebra on %s", (_, slabs) => {
    const { pattern, entries, dense, values, vector } = randomSystem(slabs, 7);
    const { inverse, logDeterminant } = invert(dense);
    for (const threads of [1, 3]) {
      const cholesky = new Cholesky(pattern, threads, solver);
      // One analysis serves for other values first.
      cholesky.factorize(
        values.map((value) => 2 * value),
        NO_ENTRIES,
        NONE,
      );
      expectClose(cholesky.factorize(values, NO_ENTRIES, NONE), logDeterminant, ROUNDING, "log-determinant");
      expectClose(cholesky.solve(vector), apply(inverse, vector), ROUNDING, "solution");
      expectClose(entries.fromSparse(cholesky.invert()), entries.fromDense(inverse), ROUNDING, "selected inverse");
    }
  });

  test("has a root of the inverse, and the transpose of that", () => {
    const { pattern, dense, values } = randomSystem(SHAPES["mixed blocks"], 9);
    const cholesky = new Cholesky(pattern, 1, solver);
    cholesky.factorize(values, NO_ENTRIES, NONE);
    const unit = () => matrixOf(pattern.size, pattern.size, (i, j) => Number(i === j));
    const product = cholesky.correlateInPlace(cholesky.whitenInPlace(unit()));
    expectClose(product.values, invert(dense).inverse.flat(), ROUNDING);
  });

  test("leaves out held coefficients, and adds the given entries", () => {
    const { pattern, entries, dense, values, vector } = randomSystem(SHAPES["mixed blocks"], 8);
    const held = [4, 95, 146];
    const additions = {
      positions: pattern.positions(Int32Array.of(1, 1, 144), Int32Array.of(1, 0, 144)),
      values: Float64Array.of(5, 0.5, 2),
    };
    [dense[1][1], dense[1][0], dense[0][1], dense[144][144]] = [
      dense[1][1] + 5,
      dense[1][0] + 0.5,
      dense[0][1] + 0.5,
      dense[144][144] + 2,
    ];
    const detached = dense.map((row, i) =>
      row.map((value, j) => (held.includes(i) || held.includes(j) ? Number(i === j) : value)),
    );
    const { inverse, logDeterminant } = invert(detached);
    for (const index of held) inverse[index][index] = 0;

    const cholesky = new Cholesky(pattern, 1, solver);
    expectClose(cholesky.factorize(values, additions, Int32Array.from(held)), logDeterminant, ROUNDING);
    expectClose(cholesky.solve(vector), apply(inverse, vector), ROUNDING);
    expectClose(entries.fromSparse(cholesky.invert()), entries.fromDense(inverse), ROUNDING);
  });

  test.each([-1, Number.NaN])("reports a diagonal entry of %d as not positive definite, and recovers", (entry) => {
    const { pattern, dense, values, vector } = randomSystem(SHAPES["mixed blocks"], 9);
    const cholesky = new Cholesky(pattern, 2, solver);
    for (const index of [0, pattern.size - 1]) {
      const spoiled = values.slice();
      spoiled[pattern.positions(Int32Array.of(index), Int32Array.of(index))[0]] = entry;
      expect(cholesky.factorize(spoiled, NO_ENTRIES, NONE)).toBeUndefined();
      expect(() => cholesky.solve(vector)).toThrow("no factorization");
    }
    expectClose(cholesky.factorize(values, NO_ENTRIES, NONE), invert(dense).logDeterminant, ROUNDING);
  });
});

test("a matrix times a vector agrees with the dense product", () => {
  const { pattern, dense, values, vector } = randomSystem(SHAPES["mixed blocks"], 10);
  expectClose(pattern.multiply(values, vector), apply(dense, vector), ROUNDING);
});

test("traces of products agree with dense algebra", () => {
  const { pattern, dense, values } = randomSystem(
    [
      { levels: 4, width: 2 },
      { levels: 1, width: 5 },
    ],
    11,
  );
  const cholesky = new Cholesky(pattern, 1, "leaves-dense");
  cholesky.factorize(values, NO_ENTRIES, NONE);
  cholesky.invert();
  const triplets = [
    { rows: Int32Array.of(8, 9, 9), columns: Int32Array.of(8, 8, 9), values: Float64Array.of(2, -1, 3) },
    { rows: Int32Array.of(12, 10), columns: Int32Array.of(9, 10), values: Float64Array.of(0.5, 4) },
  ];
  const products = triplets.map(({ rows, columns, values: own }) => {
    const entry = (i, j) =>
      own[rows.findIndex((row, k) => row === Math.max(i, j) && columns[k] === Math.min(i, j))] ?? 0;
    return multiply(
      invert(dense).inverse,
      dense.map((row, i) => row.map((_, j) => entry(i, j))),
    );
  });
  const expected = products.flatMap((a) => products.map((b) => trace(multiply(a, b))));
  expectClose(cholesky.traceProducts(triplets).values, expected, ROUNDING);
});

test("a large grid goes to CHOLMOD, is ordered without METIS, and has the log-determinant of its closed form", () => {
  const side = 24;
  const cells = times(side ** 3, (cell) => cell);
  const neighbours = [1, side, side ** 2].map((step) => {
    const first = Int32Array.from(cells.filter((cell) => Math.floor(cell / step) % side < side - 1));
    return { first, second: first.map((cell) => cell + step) };
  });
  const pattern = new Pattern([{ levels: cells.length, width: 1 }], neighbours);
  const values = pattern.newMatrix().fill(-1);
  for (const position of pattern.positions(Int32Array.from(cells), Int32Array.from(cells))) values[position] = 6;
  const cholesky = new Cholesky(pattern, 2);
  expect(cholesky.hasDenseCore).toBe(false);

  const along = times(side, (k) => 2 - 2 * Math.cos((Math.PI * (k + 1)) / (side + 1)));
  const eigenvalues = along.flatMap((a) => along.flatMap((b) => along.map((c) => a + b + c)));
  const total = (change) => eigenvalues.reduce((sum, value) => sum + change(value), 0);
  expectClose(cholesky.factorize(values, NO_ENTRIES, NONE), total(Math.log), ROUNDING);
  const inverseTrace = pattern.diagonal(cholesky.invert(), Int32Array.from(cells)).reduce((sum, value) => sum + value);
  expectClose(
    inverseTrace,
    total((value) => 1 / value),
    ROUNDING,
  );
});

test("blocks on the diagonal transform a matrix, and are taken from a product, as in dense algebra", () => {
  const slabs = SHAPES["mixed blocks"];
  const a = randomSystem(slabs, 7);
  const other = a.dense.map((row, i) => row.map((value, j) => value * Math.cos(i + j)));
  const { normal } = seededRandom(8);
  const places = [
    { first: 4, size: 2 },
    { first: 92, size: 2 },
    { first: 141, size: 5 },
  ];
  const squares = places.map(({ first, size }) => ({ first, square: matrixOf(size, size, normal) }));
  const jacobian = eye(a.pattern.size);
  for (const { first, square } of squares) {
    for (const [k, value] of square.values.entries())
      jacobian[first + (k % square.rows)][first + Math.floor(k / square.rows)] = value;
  }
  const transformed = multiply(transpose(jacobian), multiply(a.dense, jacobian));
  expectClose(
    a.entries.fromSparse(a.pattern.congruence(a.values, squares)),
    a.entries.fromDense(transformed),
    ROUNDING,
  );
  const product = multiply(a.dense, other);
  const blocks = a.pattern.productBlocks(a.values, a.entries.toSparse(other), places);
  for (const [k, { first, size }] of places.entries())
    expectClose(blocks[k].values, matrixOf(size, size, (i, j) => product[first + i][first + j]).values, ROUNDING);
});
