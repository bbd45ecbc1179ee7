import { expect, test } from "vitest";
import { drawSteps, weighSteps } from "../../src/native/dense.js";
import { expectClose } from "../support/close.js";
import { apply, dot, invert } from "../support/dense.js";

const PRECISION = [
  [4, 1],
  [1, 3],
];
const GRADIENT = [1, -2];
const matrix = (columns) => ({ rows: 2, columns: columns.length, values: Float64Array.from(columns.flat()) });
const proposals = (...precisions) => ({
  precisions: matrix(precisions.flat()),
  gradients: matrix(precisions.map(() => GRADIENT)),
});

function logDensity(step) {
  const departure = apply(invert(PRECISION).inverse, GRADIENT).map((mean, k) => step[k] - mean);
  return (Math.log(11) - dot(departure, apply(PRECISION, departure))) / 2;
}

test("a Newton step is drawn and weighed by its normal density", () => {
  const steps = matrix([
    [0, 0],
    [0.3, -1.2],
  ]);
  const densities = drawSteps(proposals(PRECISION, PRECISION), steps);
  expectClose(steps.values.subarray(0, 2), apply(invert(PRECISION).inverse, GRADIENT), { absolute: 1e-14 });
  expectClose(
    [densities[1], logDensity(steps.values.subarray(2))],
    new Array(2).fill((Math.log(11) - 0.3 ** 2 - 1.2 ** 2) / 2),
    { absolute: 1e-14 },
  );
  expectClose(weighSteps(proposals(PRECISION), matrix([[2, 5]])), logDensity([2, 5]), { absolute: 1e-12 });
});

test("an indefinite block has no density, and does not harm the next", () => {
  const densities = weighSteps(
    proposals(
      [
        [1, 2],
        [2, 1],
      ],
      PRECISION,
    ),
    matrix([
      [0, 0],
      [2, 5],
    ]),
  );
  expect(densities[0]).toBeNaN();
  expectClose(densities[1], logDensity([2, 5]), { absolute: 1e-12 });
});
