// Unimodal smooths (Köllmann, Bornkamp and Ickstadt 2014).
import { describe, expect, test } from "vitest";
import { effects, fitSync, peak } from "../src/index.js";
import { evenPoints, PositiveNormal } from "../src/inference/truncated-normal.js";
import { matrixOf } from "../src/support/matrix.js";
import { expectClose, expectError } from "./support/close.js";
import { apply, combine, dot, eye, invert, multiply, transpose } from "./support/dense.js";
import { seededRandom, simulate, times } from "./support/random.js";
import { differencing, grid, mean, splineRows, steps, total } from "./support/splines.js";

const SIGMA = 0.3;
const x = grid(0, 8, 9).flatMap((dose) => Array(12).fill(dose));
const { normal } = seededRandom(5);
const noise = x.map(() => SIGMA * normal());
const noisy = (curve) => ({ x, y: x.map((dose, i) => curve(dose) + noise[i]) });
const bump = (dose) => 2 * Math.exp(-((dose - 3) ** 2) / 4);
const twoBumps = (dose) => bump(dose) + Math.exp(-((dose - 7) ** 2));
const DOSES = grid(0, 8, 401);
const curveOf = (model, doses = DOSES) => model.predict({ x: doses }).mu.estimate;
const gram = (rows) => multiply(transpose(rows), rows);

function expectUnimodal(values) {
  const top = values.indexOf(Math.max(...values));
  expect(Math.min(...steps(values).map((step, k) => (k < top ? step : -step)))).toBeGreaterThan(-1e-9);
}

describe("a normal distribution on the positive orthant", () => {
  const SIZE = 14;
  const logFactorial = (n) => total(times(n, (k) => Math.log(k + 1)));

  test.each([0, 3, 7, 13])(
    "gives exchangeable coefficients their peak at %i with probability C(d − 1, m) / d!",
    (m) => {
      const signed = differencing(SIZE, 1).map((row, j) => row.map((value) => (j < m ? value : -value)));
      const covariance = matrixOf(SIZE - 1, SIZE - 1, (i, j) => dot(signed[i], signed[j]));
      const points = evenPoints(1024, SIZE - 1, seededRandom(1).uniform);
      const exact = logFactorial(SIZE - 1) - logFactorial(m) - logFactorial(SIZE - 1 - m) - logFactorial(SIZE);
      expectClose(new PositiveNormal(new Float64Array(SIZE - 1), covariance).logProbability(points), exact, {
        absolute: 0.03,
      });
    },
  );

  test("draws the gaps between order statistics", () => {
    const rows = differencing(3, 1);
    const covariance = matrixOf(2, 2, (i, j) => dot(rows[i], rows[j]));
    const draws = new PositiveNormal(new Float64Array(2), covariance).draw(20_000, seededRandom(2).uniform);
    const gap = 1.5 / Math.sqrt(Math.PI);
    expectClose(transpose(draws.map((own) => [...own])).map(mean), [gap, gap], { absolute: 0.015 });
  });
});

test("with a given λ the fit is the best of all the ways to tie coefficients", () => {
  const [SIZE, LAMBDA] = [8, 0.05];
  const data = noisy(twoBumps);
  const splines = splineRows(x, SIZE);
  const penalty = gram(differencing(SIZE, 2));
  const candidates = times(2 ** (SIZE - 1), (ties) => {
    const runOf = (j) => total(times(j, (k) => 1 - ((ties >> k) & 1)));
    const lift = times(SIZE, (j) => times(runOf(SIZE - 1) + 1, (run) => Number(runOf(j) === run)));
    const rows = multiply(splines, lift);
    const { inverse } = invert(combine(gram(rows), multiply(transpose(lift), multiply(penalty, lift)), LAMBDA));
    const beta = apply(lift, apply(inverse, apply(transpose(rows), data.y)));
    const mu = apply(splines, beta);
    const misfit = total(mu.map((own, i) => (own - data.y[i]) ** 2));
    return { beta, mu, misfit, objective: misfit + LAMBDA * dot(beta, apply(penalty, beta)) };
  });
  const least = (all, key) => all.reduce((best, next) => (next[key] < best[key] ? next : best));
  const inCone = (m) => candidates.filter(({ beta }) => steps(beta).every((step, j) => (j < m ? step : -step) >= 0));
  const fits = times(SIZE, (m) => least(inCone(m), "objective"));
  const fitWith = (more) => fitSync(`y ~ s(x, shape = "peak", k = ${SIZE}, sp = ${LAMBDA}${more})`, data);
  expectClose(curveOf(fitWith(""), x), least(fits, "misfit").mu, { absolute: 1e-7 });
  expectClose(curveOf(fitWith(", peak = Inf"), x), fits[SIZE - 1].mu, { absolute: 1e-7 });
  expectClose(curveOf(fitWith(", peak = -Inf"), x), fits[0].mu, { absolute: 1e-7 });
});

test("the Bayesian average is that of prior draws, weighted by their likelihood", () => {
  const [SIZE, LAMBDA, DRAWS] = [5, 1, 400_000];
  const data = { x: [0, 1, 2, 3, 4, 5], y: [-1, 0.4, 1, 0.2, 0.6, -0.2] }; // from −1 to 1, as the prior expects
  const splines = splineRows(data.x, SIZE);
  const precision = combine(
    gram(differencing(SIZE, 2)).map((row) => row.map((value) => LAMBDA * value)),
    eye(SIZE),
    1 / 5,
  );
  const { inverse: covariance } = invert(precision);
  const root = eye(SIZE);
  for (let i = 0; i < SIZE; i++) {
    for (let j = 0; j <= i; j++) {
      const left = covariance[i][j] - dot(root[i].slice(0, j), root[j]);
      root[i][j] = i === j ? Math.sqrt(left) : left / root[j][j];
    }
  }
  const cones = times(SIZE, () => ({ count: 0, weight: 0, curve: data.x.map(() => 0) }));
  for (let draw = 0; draw < DRAWS; draw++) {
    const beta = apply(root, times(SIZE, normal));
    const top = beta.indexOf(Math.max(...beta));
    if (!steps(beta).every((step, j) => (j < top ? step : -step) > 0)) continue;
    const mu = apply(splines, beta);
    const weight = Math.exp(-total(mu.map((own, i) => (own - data.y[i]) ** 2)) / 2);
    const { count, weight: before, curve } = cones[top];
    cones[top] = { count: count + 1, weight: before + weight, curve: curve.map((own, i) => own + weight * mu[i]) };
  }
  const evidence = total(cones.map(({ weight, count }) => weight / count));
  const formula = `y ~ 0 + s(x, shape = "peak", k = ${SIZE}, sp = ${LAMBDA}, xt = list(method = "bayes", draws = 20000))`;
  const model = fitSync(formula, data, { scale: 1 });
  expectClose(
    peak(model).modes.map(({ probability }) => probability),
    cones.map(({ weight, count }) => weight / count / evidence),
    { absolute: 0.015 },
  );
  expectClose(
    curveOf(model, data.x),
    data.x.map((_, i) => total(cones.map(({ curve, count }) => curve[i] / count)) / evidence),
    { absolute: 0.025 },
  );
});

test.each([
  "",
  ', xt = list(method = "approximate")',
  ', penalty = "ridge"',
  ', target = "emax"',
  ', bs = "bernstein"',
  ", fx = TRUE, k = 8",
  ", m = c(1, 1)",
])("s(x, shape = 'peak'%s) has one peak, near the higher of two", (options) => {
  const model = fitSync(`y ~ s(x, shape = "peak"${options})`, noisy(twoBumps));
  expect(model.converged).toBe(true);
  expectUnimodal(curveOf(model, grid(-4, 12, 801)));
  expectClose(peak(model).location.estimate, 3, { absolute: 0.6 });
});

test("a valley is the mirror of a peak", () => {
  const data = noisy(twoBumps);
  const [up, down] = [fitSync('y ~ s(x, shape = "peak")', data), fitSync('-y ~ s(x, shape = "valley")', data)];
  expectClose(
    curveOf(down).map((mu) => -mu),
    curveOf(up),
    { absolute: 1e-5 },
  );
  expectClose(-peak(down).height.estimate, peak(up).height.estimate, { absolute: 1e-5 });
});

test("a free fit that lies in the cone is left alone by approximate REML", () => {
  const data = noisy((dose) => dose - dose ** 2 / 7.2);
  const [free, held] = ['"free"', '"peak", peak = 3, xt = list(method = "approximate")'].map((shape) =>
    curveOf(fitSync(`y ~ s(x, shape = ${shape})`, data)),
  );
  expectUnimodal(free);
  expectClose(held, free, { absolute: 1e-5 });
});

test("a stiff target gives its curve, plus a constant", () => {
  const data = noisy(bump);
  const model = fitSync('y ~ s(x, shape = "peak", peak = Inf, target = 0.2*x, sp = 1e7)', data);
  const level = mean(data.y.map((y, i) => y - 0.2 * x[i]));
  expectClose(
    curveOf(model),
    DOSES.map((dose) => level + 0.2 * dose),
    { absolute: 1e-4 },
  );
});

test("a fitted Emax target is the curve that made the data", () => {
  const emax = (dose) => 1 + (2 * dose ** 2) / (3 ** 2 + dose ** 2);
  const data = { x, y: x.map((dose, i) => emax(dose) + noise[i] / 1000) };
  const [named, given] = ['"emax"', "1 + 2*x^2/(9 + x^2)"].map((target) =>
    curveOf(fitSync(`y ~ s(x, shape = "peak", target = ${target}, sp = 1e4)`, data)),
  );
  expectClose(named, given, { absolute: 1e-3 });
});

test("unpenalized Bernstein polynomials are a polynomial regression", () => {
  const data = noisy((dose) => dose - dose ** 2 / 8);
  const [ours, plain] = ['s(x, shape = "peak", bs = "bernstein", k = 3, fx = TRUE)', "poly(x, 2)"].map((term) =>
    curveOf(fitSync(`y ~ ${term}`, data)),
  );
  expectClose(ours, plain, { absolute: 1e-8 });
});

describe("peak()", () => {
  const model = fitSync('y ~ s(x, shape = "peak")', noisy(bump));
  const curve = curveOf(model);

  test("finds the top of the fitted curve, with intervals that hold the true one", () => {
    const { location, height, modes } = peak(model);
    expectClose(height.estimate, Math.max(...curve), { absolute: 1e-4 });
    expectClose(location.estimate, DOSES[curve.indexOf(Math.max(...curve))], { absolute: 0.02 });
    expect([location.lower < 3, location.upper > 3, height.lower < 2, height.upper > 2]).not.toContain(false);
    expectClose(total(modes.map(({ probability }) => probability)), 1, { absolute: 1e-9 });
  });

  test("gives the least fitted dose that has an effect", () => {
    expect([0.3, 1, 5].map((effect) => peak(model, { effect }).minimumEffectiveDose)).toEqual([1, 2, null]);
  });

  test("is refused where there is none", () => {
    expectError(() => peak(fitSync("y ~ x", noisy(bump))), "UNKNOWN_TERM", 'shape = "peak"');
  });
});

test("a peak goes with other terms and families", () => {
  const data = simulate();
  const model = fitSync('count ~ s(x, shape = "peak") + s(z) + (1 | g)', data, { family: "poisson" });
  expectUnimodal(effects(model, "s(x)").estimate);
  expectClose(peak(model).location.estimate, Math.PI / 12, { absolute: 0.08 });
});

test("the seed settles the draws, and half the prior can go to monotone curves", () => {
  const data = noisy((dose) => dose / 8);
  const average = (more, seed) =>
    fitSync(`y ~ s(x, shape = "peak", xt = list(method = "bayes"${more}))`, data, { seed });
  const [first, again, other] = [1, 1, 2].map((seed) => average("", seed));
  expect(curveOf(again)).toEqual(curveOf(first));
  expect(curveOf(other)).not.toEqual(curveOf(first));
  const odds = (model) => peak(model).modes.at(-1).probability / peak(model).modes.at(-2).probability;
  // Of 14 cones, each end has 1/4 and each of the others 1/24.
  expectClose(odds(average(', prior = "monotone"')) / odds(first), 6, { relative: 1e-9 });
});

test("published means can have known standard errors", () => {
  const data = { x: [0, 1, 2, 3], y: [0.1, 1.2, 1.9, 3.1], se: [0.1, 0.2, 0.2, 0.4] };
  const { scale, parametric } = fitSync("y ~ 1", data, { weights: "1/se^2", scale: 1 }).summary();
  expect(scale).toBe(1);
  expectClose(parametric[0].se, total(data.se.map((se) => se ** -2)) ** -0.5, { relative: 1e-12 });
});

test.each([
  ['s(x, shape = "peak") + s(z, shape = "valley")', "FORMULA_INVALID", "can have one"],
  ['s(x, shape = "peak", by = f)', "FORMULA_INVALID", "fit each group"],
  ['s(x, shape = "peak", k = 50)', "BASIS_TOO_LARGE", "k <= 40"],
  ['s(x, shape = "peak", target = z)', "FORMULA_INVALID", "own column"],
  ['s(x, shape = "peak", target = log(x), knots = c(-1, 1))', "FORMULA_INVALID", "must be finite"],
  ['s(x, shape = "peak", xt = list(method = "bays"))', "FORMULA_INVALID", '"bayes"'],
  ['s(x, shape = "increasing", peak = 1)', "FORMULA_INVALID", "peak = Inf"],
])("%s is refused", (terms, code, fragment) => {
  expectError(() => fitSync(`y ~ ${terms}`, simulate()), code, fragment);
});
