// Anisotropic tensor P-splines and PQL (Rodríguez-Álvarez, Lee, Kneib, Durbán and Eilers 2015).
import { describe, expect, test } from "vitest";
import { fitSync } from "../src/index.js";
import { expectClose } from "./support/close.js";
import { apply, dot, invert, multiply, transpose } from "./support/dense.js";
import { seededRandom, simulate, times } from "./support/random.js";
import { referenceData } from "./support/reference.js";

const stations = await referenceData("precipitation");

function fitPrecipitation(segments, widening, method) {
  const knotsOf = (values) => {
    const [first, last] = [Math.min(...values) - widening, Math.max(...values) + widening];
    return times(segments + 7, (k) => (k === segments + 3 ? last : first + ((k - 3) * (last - first)) / segments));
  };
  const knots = { lon: knotsOf(stations.lon), lat: knotsOf(stations.lat) };
  const summary = fitSync(`anomaly ~ te(lon, lat, bs="ps", k=${segments + 3}, np=FALSE)`, stations, {
    knots,
    method,
  }).summary();
  // mgcv's scale divides a second-difference penalty by its one-norm, 16.
  const variances = summary.smoothingParameters.map(({ value }) => (16 * summary.scale) / value);
  return { ...summary, directions: summary.smoothingParameters.map(({ edf }) => edf), variances };
}

describe("US precipitation", () => {
  test("has the paper's effective dimensions (§6.1)", () => {
    const { directions, variances, scale, deviance } = fitPrecipitation(41, 0.01, "reml");
    expectClose(directions, [302.656, 408.757], { absolute: 0.01 });
    expectClose([...variances, scale, deviance], [10.3154, 2.77428, 0.0739453, 383.8197], { relative: 2e-4 });
  });

  // From an independent implementation of the paper's algorithm, with 10 segments.
  test.each([
    ["pql", [53.5347, 50.2319], [272.806, 350.026], 0.2024032],
    ["efs", [53.5347, 50.2319], [272.806, 350.026], 0.2024032],
    ["pql-ml", [55.0635, 51.6158], [257.576, 328.922], 0.202483],
  ])("by %s", (method, directions, variances, scale) => {
    const fitted = fitPrecipitation(10, 0, method);
    expectClose(fitted.directions, directions, { absolute: 0.01 });
    expectClose(fitted.variances, variances, { relative: 1e-3 });
    expectClose(fitted.scale, scale, { relative: 1e-5 });
  });
});

const data = simulate();

test.each(["pql", "pql-ml"])("%s reaches the fixed point of Schall's algorithm for counts", (method) => {
  const groups = [...new Set(data.g)];
  const design = data.g.map((g, row) => [1, data.x[row], ...groups.map((level) => Number(level === g))]);
  let [eta, variance, coefficients] = [data.count.map((count) => Math.log(count + 0.5)), 1];
  for (let iteration = 0; iteration < 60; iteration++) {
    const weighted = transpose(design.map((row, i) => row.map((value) => value * Math.exp(eta[i]))));
    const system = multiply(weighted, design).map((row, i) =>
      row.map((value, j) => value + (i === j && i > 1 ? 1 / variance : 0)),
    );
    coefficients = apply(
      invert(system).inverse,
      apply(
        weighted,
        eta.map((value, i) => value + data.count[i] * Math.exp(-value) - 1),
      ),
    );
    const randomPart = (matrix) => matrix.slice(2).map((row) => row.slice(2));
    const covariance = method === "pql" ? randomPart(invert(system).inverse) : invert(randomPart(system)).inverse;
    const dimension = covariance.reduce((total, row, i) => total + 1 - row[i] / variance, 0);
    [variance, eta] = [dot(coefficients.slice(2), coefficients.slice(2)) / dimension, apply(design, coefficients)];
  }
  const summary = fitSync("count ~ x + (1 | g)", data, { family: "poisson", method }).summary();
  expect(summary.converged).toBe(true);
  expectClose(
    [summary.varianceComponents[0].sd, summary.parametric[1].estimate],
    [Math.sqrt(variance), coefficients[1]],
    { relative: 3e-4 },
  );
});

test("the directions' dimensions add up to the total, and swap with the covariates", () => {
  const [forward, backward] = ["x, z", "z, x"].map((pair) =>
    fitSync(`y ~ te(${pair}, bs="ps", k=7, np=FALSE)`, data).summary(),
  );
  const [a, b] = forward.smoothingParameters;
  expectClose(a.edf + b.edf + 4, forward.edf, { absolute: 1e-8 });
  expectClose(
    backward.smoothingParameters.map(({ edf }) => edf),
    [b.edf, a.edf],
    { absolute: 1e-4 },
  );
});

test("when one direction is a straight line, all of the other's dimension is within it", () => {
  const [x] = fitSync('y ~ te(x, z, bs="ps", k=7, np=FALSE, sp=c(-1, 1e12))', data).summary().smoothingParameters;
  const [both] = fitSync('y ~ te(x, z, bs="ps", k=7, np=FALSE, sp=c(-1, 0.01))', data).summary().smoothingParameters;
  expectClose(x.edfWithin, x.edf, { absolute: 1e-6 });
  expect(both.edfWithin).toBeLessThan(both.edf - 1);
});

test("with no freedom left, a surface is the regression on 1, x, z and xz", () => {
  const [surface, plane] = ['y ~ te(x, z, bs="ps", np=FALSE, sp=c(1e12, 1e12))', "y ~ x*z"].map(
    (formula) => fitSync(formula, data).predict(data).mu.estimate,
  );
  expectClose(surface, plane, { absolute: 1e-8 });
});

describe.each(["reml", "pql-ml"])("the parts of a surface fitted by %s", (method) => {
  const model = fitSync('y ~ te(x, z, bs="ps", k=7, np=FALSE, sp=c(0.1, 0.1))', data, { method });
  const partsAt = (rows) => model.predict(rows, { type: "terms", split: true }).terms;

  test("add up to the term, which is centred and has the errors of a centred term", () => {
    const { "(Intercept)": _, ...parts } = partsAt(data);
    expect(Object.keys(parts)).toEqual(
      ["polynomial", "f(x)", "f(x):z", "f(z)", "f(z):x", "f(x,z)"].map((part) => `te(x,z): ${part}`),
    );
    const whole = model.predict(data, { type: "terms", se: true }).terms["te(x,z)"];
    expectClose(
      data.x.map((_, row) => Object.values(parts).reduce((total, { estimate }) => total + estimate[row], 0)),
      whole.estimate,
      { absolute: 1e-10 },
    );
    const centred = fitSync(model.summary().formulas, data);
    const expected = centred.predict(data, { type: "terms", se: true }).terms["te(x,z)"];
    const ratio = Math.sqrt(model.summary().scale / centred.summary().scale);
    expectClose([...whole.estimate, ...whole.se], [...expected.estimate, ...expected.se.map((se) => ratio * se)], {
      absolute: 1e-9,
    });
  });

  test("depend on z as their names say", () => {
    const parts = partsAt({ x: [0.3, 0.3, 0.3], z: [0.1, 0.4, 0.7] });
    const differences = (name) => {
      const [a, b, c] = parts[`te(x,z): ${name}`].estimate;
      return [b - a, c - 2 * b + a].map((difference) => Math.abs(difference) > 1e-10);
    };
    expect(["f(x)", "f(x):z", "polynomial", "f(z)"].map(differences)).toEqual([
      [false, false],
      [true, false],
      [true, false],
      [true, true],
    ]);
  });
});

describe.each([
  [2, 24, 8],
  [3, 9, 6],
  [4, 6, 4],
  [5, 5, 3],
])("a grid in %d dimensions", (dimension, side, k) => {
  test("gives by array arithmetic the fit that the rows give one by one", () => {
    const { normal, uniform } = seededRandom(dimension);
    const names = times(dimension, (axis) => `x${axis}`);
    const rows = times(side ** dimension, (cell) => {
      const place = times(dimension, (axis) => Math.floor(cell / side ** axis) % side);
      const mean = Math.exp(3 + (Math.sin(place[0] / 2) * Math.cos(place[1] / 3)) / 2);
      const count = Math.round(mean + Math.sqrt(mean) * normal());
      return {
        ...Object.fromEntries(names.map((name, axis) => [name, place[axis]])),
        count: Math.max(count, 0),
        w: Number(uniform() > 0.1),
      };
    });
    // Moving every row by a hair leaves no grid.
    const scattered = rows.map((row) => ({ ...row, x0: row.x0 + 1e-10 * uniform() }));
    const formula = `count ~ te(${names.join()}, bs="ps", k=${k}, m=${k > 3 ? 2 : 1}, np=FALSE)`;
    const [onGrid, byRow] = [rows, scattered].map((table) =>
      fitSync(formula, table, { family: "poisson", weights: "w" }).summary(),
    );
    expect([onGrid.converged, onGrid.smoothingParameters.length]).toEqual([true, dimension]);
    expectClose([onGrid.score, onGrid.edf], [byRow.score, byRow.edf], { absolute: [1e-5, 0.01] });
  });
});
