// The elastic net's kernel meets the conditions of an optimum, on columns that are nearly or wholly collinear.
import { expect, test } from "vitest";
import { columnProducts, solveElasticNet } from "../../src/native/dense.js";
import { expectClose } from "../support/close.js";
import { apply, dot, multiply, transpose } from "../support/dense.js";
import { seededRandom, times } from "../support/random.js";

const { normal } = seededRandom(1);
const matrixOf = (columns) => ({
  rows: columns[0].length,
  columns: columns.length,
  values: Float64Array.from(columns.flat()),
});
const [ROWS, SIZE] = [60, 14];
const common = times(ROWS, normal);
const distinct = times(SIZE - 1, () => common.map((own) => own + 0.03 * normal()));
const columns = [...distinct, distinct[3]];
const [gram, moments] = [
  multiply(columns, transpose(columns)),
  apply(
    columns,
    common.map((own) => 3 * own + normal()),
  ),
];

function problemOf(mix, reach) {
  const [scales, lower, upper] = [
    (j) => Number(j > 0),
    (j) => (j % 2 ? -reach : -Infinity),
    (j) => (j % 3 === 1 ? reach : Infinity),
  ].map((entry) => Float64Array.from(times(SIZE, entry)));
  const lambdas = Float64Array.of(1, 0.3, 0.01, 1e-4);
  const [path, misfits] = [matrixOf(times(4, () => times(SIZE, () => 0))), new Float64Array(4)];
  const settings = { mix, tolerance: 1e-10, areShares: true, isWarm: false };
  return {
    gram: matrixOf(gram),
    moments: Float64Array.from(moments),
    scales,
    lower,
    upper,
    lambdas,
    path,
    misfits,
    ...settings,
  };
}

test.each(
  [1, 0.5, 0].flatMap((mix) => [
    [mix, 2],
    [mix, Infinity],
  ]),
)("a mix of %f, within %f", (mix, reach) => {
  const problem = problemOf(mix, reach);
  solveElasticNet(problem);
  const { lambdas, path, scales, lower, upper, misfits } = problem;
  for (const [k, lambda] of lambdas.entries()) {
    const beta = [...path.values.subarray(k * SIZE, (k + 1) * SIZE)];
    const projected = beta.map((own, j) => {
      const moved = own + moments[j] - dot(gram[j], beta) - lambda * (1 - mix) * scales[j] * own;
      const shrunk = Math.sign(moved) * Math.max(Math.abs(moved) - lambda * mix * scales[j], 0);
      return Math.min(Math.max(shrunk, lower[j]), upper[j]);
    });
    expectClose(projected, beta, { absolute: 1e-7 });
    expectClose(misfits[k], dot(beta, apply(gram, beta)) - 2 * dot(beta, moments), { relative: 1e-9 });
  }
});

test("shapes that do not agree are refused", () => {
  expect(() => solveElasticNet({ ...problemOf(1, 1), misfits: new Float64Array(1) })).toThrow("shapes");
});

test("column products, on two threads", () => {
  const [wide, few] = [times(700, () => times(1003, normal)), times(2, () => times(1003, normal))];
  expectClose(
    columnProducts(matrixOf(wide), matrixOf(few), 2).values,
    few.flatMap((own) => apply(wide, own)),
    { absolute: 1e-11 },
  );
});
