// Each distribution against plain quadrature of its density, against R, and against the others.

import { describe, expect, test } from "vitest";
import { distribution } from "../src/index.js";
import { differentiate } from "../src/likelihood/algebra/differentiate.js";
import { Kernel } from "../src/likelihood/algebra/kernel.js";
import { newGraph } from "../src/likelihood/algebra/simplify.js";
import { countTable } from "../src/likelihood/distribution/count-table.js";
import { readInFamily } from "../src/likelihood/families/family.js";
import { resolveFamily } from "../src/likelihood/families/registry.js";
import { expectClose, expectError } from "./support/close.js";
import { DISTRIBUTIONS } from "./support/families.js";
import { times } from "./support/random.js";

const STEP = 0.01;
const LINE = times(8001, (k) => (k - 4000) * STEP);
const QUADRATURE = { relative: 1e-6, absolute: 1e-9 };

/** Points and weights for (from, to]: each count, or the trapezoidal rule after a map from the line, with any atoms. */
function ruleFor({ isDiscrete, atoms = [] }, from, to) {
  if (isDiscrete) return times(Math.min(to - from, 3000), (k) => [from + 1 + k, 1]);
  const inner = Number.isFinite(to - from)
    ? LINE.map((t) => [from + (to - from) / (1 + Math.exp(-t)), (STEP * (to - from)) / (2 + 2 * Math.cosh(t))])
    : Number.isFinite(from)
      ? LINE.map((t) => [from + Math.exp(t), STEP * Math.exp(t)])
      : Number.isFinite(to)
        ? LINE.map((t) => [to - Math.exp(t), STEP * Math.exp(t)])
        : LINE.map((t) => [Math.sinh(t / 2), (STEP * Math.cosh(t / 2)) / 2]);
  return [
    ...inner.filter(([y]) => y > from && y < to),
    ...atoms.filter((y) => y >= from && y <= to).map((y) => [y, 1]),
  ];
}

const COMPOSED = [
  ["truncated(gaussian, lower = 0)", { mu: -1, sigma: 0.7 }],
  ["truncated(t, lower = -1, upper = 4)", { mu: 1, sigma: 0.7, nu: 3 }],
  ["truncated(gamma, upper = 1)", { mu: 2, sigma: 0.5 }],
  ["truncated(nb, lower = 2, upper = 11)", { mu: 4, sigma: 0.5 }],
  ["truncated(PIG, lower = 0)", { mu: 2, sigma: 0.5 }],
  ["zero-inflated(binomial)", { mu: 0.3, sigma: 0.2, trials: 9 }],
  ["zero-inflated(tweedie)", { mu: 2, sigma: 1, nu: 1.5, tau: 0.2 }],
  ["zero-adjusted(sichel)", { mu: 2, sigma: 1, nu: -1, tau: 0.2 }],
  ["zero-adjusted(logarithmic)", { mu: 0.5, sigma: 0.2 }],
  ["zero-adjusted(truncated(log-normal, upper = 3))", { mu: 0, sigma: 1, nu: 0.2 }],
  ["ordinal", { mu: 0.4, gap1: 0.7, gap2: 1.5 }],
].map(([name, values]) => [name, resolveFamily(name, {}, { levels: ["1", "2", "3", "4"] }).family, values]);

describe.each([...DISTRIBUTIONS, ...COMPOSED])("the %s distribution", (name, family, values) => {
  const own = distribution(name, values);
  const { support } = family;
  const [start, end] = [
    support.lowest - Number(support.isDiscrete),
    Math.min(support.highest, values.trials ?? Number.POSITIVE_INFINITY),
  ];
  const integral = (f, from = start, to = end) => {
    // The rule needs a smooth density, so a cusp becomes an end.
    const ends = family.isRough && from < values.mu && values.mu < to ? [from, values.mu, to] : [from, to];
    const rule = ends.slice(1).flatMap((last, k) => ruleFor(support, ends[k], last));
    const y = Float64Array.from(rule, ([point]) => point);
    const [densities, factors] = [own.logDensity(y).map(Math.exp), f(y)];
    return rule.reduce(
      (total, [, weight], k) => total + (densities[k] > 0 ? weight * densities[k] * factors[k] : 0),
      0,
    );
  };
  const ones = (y) => y.map(() => 1);

  test("has mass 1, and its mean and variance", () => {
    expectClose(integral(ones), 1, QUADRATURE, "mass");
    expectClose(
      own.mean(),
      integral((y) => y),
      QUADRATURE,
      "mean",
    );
    const mean = own.mean();
    expectClose(
      own.variance(),
      integral((y) => y.map((value) => (value - mean) ** 2)),
      QUADRATURE,
      "variance",
    );
  });

  test.each([1e-7, 0.03, 0.6, 1 - 1e-7])("has the tails and the quantile at %d", (p) => {
    const y = own.quantile(p);
    const isAtom = support.isDiscrete || support.atoms?.includes(y);
    const below = () => (y === start ? Math.exp(own.logDensity(y)) : integral(ones, start, y));
    const [smaller, wanted] =
      p < 0.5 || y === start ? [own.cdf(y), below()] : [own.survival(y), y < end ? integral(ones, y, end) : 0];
    expectClose(smaller, wanted, { relative: QUADRATURE.relative }, "the smaller tail");
    expectClose(own.cdf(y) + own.survival(y), 1, { absolute: 1e-9 }, "both tails");
    if (isAtom) expect([own.cdf(y) >= p, own.cdf(y - 1e-9) < p]).toEqual([true, true]);
    else expectClose(p < 0.5 ? own.cdf(y) : own.survival(y), Math.min(p, 1 - p), { relative: 1e-6 }, "probability");
  });

  test("has draws with its mean and its cdf", () => {
    const draws = own.sample(2000, { seed: 1 });
    expectClose(draws.reduce((a, b) => a + b) / draws.length, own.mean(), {
      absolute: 4 * Math.sqrt(own.variance() / draws.length),
    });
    const limits = own.quantile([0.1, 0.3, 0.5, 0.7, 0.9]);
    const shares = limits.map((limit) => draws.filter((y) => y <= limit).length / draws.length);
    // Kolmogorov's 0.1% limit.
    expectClose(shares, own.cdf(limits), { absolute: 1.95 / Math.sqrt(draws.length) }, "share");
  });

  for (const parameter of family.parameters.filter(({ information }) => information)) {
    test(`the information of ${parameter.name} is the variance of its score`, () => {
      const graph = newGraph();
      const score = differentiate(graph, readInFamily(graph, family, family.logDensity), graph.input(parameter.name));
      const at = (node, y) => new Kernel(graph, { node }).column("node", y.length, { ...values, y });
      const [declared] = at(readInFamily(graph, family, parameter.information), Float64Array.of(1));
      expectClose(
        integral((y) => at(score, y).map((value) => value ** 2)),
        declared,
        { relative: 1e-6 },
      );
    });
  }
});

// From R 4.2.2: the log-density and the upper tail at y, by the function that is named.
test.each([
  ["logistic", "dlogis(y, 1, 2)", { mu: 1, sigma: 2 }, 90, -45.1931471805599, 4.71949527152612e-20],
  ["t", "dt((y - 1)/2, 3)", { mu: 1, sigma: 2, nu: 3 }, 5001, -30.7929964562722, 7.05700579656336e-11],
  ["log-normal", "dlnorm(y, 1, 0.5)", { mu: 1, sigma: 0.5 }, 300, -50.1807129650666, 2.53881815663614e-21],
  ["exponential", "dexp(y, 1/3)", { mu: 3 }, 200, -67.7652789553348, 1.11438315784034e-29],
  ["weibull", "dweibull(y, 1.5, 2)", { mu: 2, sigma: 1.5 }, 30, -57.0284071650119, 5.88532653252626e-26],
  ["gamma", "dgamma(y, 4, 2)", { mu: 2, sigma: 0.5 }, 40, -67.9525323846465, 1.59935702499663e-30],
  ["beta", "dbeta(y, 0.6, 2.4)", { mu: 0.2, sigma: 0.5 }, 0.9999, -12.8163825187248, 1.13161694681333e-10],
  ["binomial", "dbinom(y, 50, 0.1)", { mu: 0.1, trials: 50 }, 40, -70.1042942124, 9.94253530262821e-33],
  ["geometric", "dgeom(y, 0.25)", { mu: 3 }, 150, -44.538605228887, 1.36223104059102e-19],
  ["NBI", "dnbinom(y, 2, mu = 3)", { mu: 3, sigma: 0.5 }, 120, -58.3358657700705, 7.0799182877033e-26],
  ["NBII", "dnbinom(y, 6, mu = 3)", { mu: 3, sigma: 0.5 }, 60, -52.4226063826524, 9.63940461584121e-24],
])("%s is R's %s", (name, _, values, y, logDensity, survival) => {
  const own = distribution(name, values);
  expectClose([own.logDensity(y), own.survival(y)], [logDensity, survival], { relative: 1e-11 });
});

test.each([
  ["BCPE", { mu: 5, sigma: 0.6, nu: 1.5, tau: 2 }, "BCCG", { mu: 5, sigma: 0.6, nu: 1.5 }],
  ["BCCG", { mu: 5, sigma: 0.3, nu: 0 }, "LOGNO", { mu: Math.log(5), sigma: 0.3 }],
  ["GG", { mu: 5, sigma: 0.3, nu: 0 }, "LOGNO", { mu: Math.log(5), sigma: 0.3 }],
  ["GG", { mu: 5, sigma: 0.3, nu: 1 }, "GA", { mu: 5, sigma: 0.3 }],
  ["GG_KLEIN", { mu: 5, sigma: 4, tau: 1 }, "GA", { mu: 5, sigma: 0.5 }],
  ["PE", { mu: 5, sigma: 2, nu: 2 }, "NO", { mu: 5, sigma: 2 }],
  ["PE", { mu: 5, sigma: 2, nu: 1 }, "LAPLACE", { mu: 5, sigma: Math.SQRT2 }],
  ["GEV", { mu: 5, sigma: 2, xi: 0 }, "RG", { mu: 5, sigma: 2 }],
  ["DAGUM", { mu: 5, sigma: 3, nu: 1 }, "FISK", { mu: 5, sigma: 3 }],
  ["SICHEL", { mu: 5, sigma: 2, nu: -0.5 }, "PIG", { mu: 5, sigma: 2 }],
  ["NBI", { mu: 5, sigma: 1 }, "GEOM", { mu: 5 }],
  ["DGP", { xi: 1e-13, sigma: 2 }, "GEOM", { mu: 1 / Math.expm1(0.5) }],
  ["ziP", { mu: 5, sigma: 1, nu: 0 }, "PO", { mu: 5 }],
  ["ZAP", { mu: 5, sigma: 0.3 }, "hurdle-poisson", { mu: 5, sigma: 0.7 }],
])("%s at %j is %s", (first, firstValues, second, secondValues) => {
  const [a, b] = [distribution(first, firstValues), distribution(second, secondValues)];
  for (const part of ["logDensity", "cdf", "survival"])
    expectClose(a[part]([1, 4, 30]), b[part]([1, 4, 30]), { relative: 1e-9 }, part);
  expectClose([a.mean(), a.variance()], [b.mean(), b.variance()], { relative: 1e-7 }, "moment");
});

test("the generalized gamma's tails are continuous where they change their formula", () => {
  const [inside, outside] = [1 - 1e-9, 1 + 1e-9].map((nu) => distribution("GG", { mu: 1, sigma: 0.001, nu }));
  expectClose(inside.cdf([0.995, 1, 1.002]), outside.cdf([0.995, 1, 1.002]), { relative: 1e-8 });
});

test("the Tweedie's density is mgcv's", () => {
  expectClose(distribution("tweedie", { mu: 1.5, sigma: Math.sqrt(1.7), nu: 1.4 }).logDensity(2.2), -1.920087062, {
    absolute: 1e-9,
  });
});

test.each([
  ["a narrow peak far from zero", "logDnorm((y - mu)/sigma) - log(sigma)", {}, "gaussian", { mu: 1e6, sigma: 0.01 }],
  ["a missing constant", "-abs(y - mu)/sigma", {}, "laplace", { mu: 3, sigma: 2 }],
  ["a pole", "(1/sigma^2 - 1)*log(y) - y/(mu*sigma^2)", { lowest: 0 }, "gamma", { mu: 3, sigma: 2 }],
  ["counts", "y*log(mu) - mu - lfactorial(y)", { discrete: true }, "poisson", { mu: 400 }],
])("a density alone gives the rest, with %s", (_, logDensity, support, known, values) => {
  const [own, closed] = [distribution({ logDensity, support }, values), distribution(known, values)];
  const y = closed.quantile([1e-30, 1e-6, 0.4, 0.999, 1 - 1e-12]);
  for (const part of ["cdf", "survival"]) expectClose(own[part](y), closed[part](y), { relative: 1e-6 }, part);
  expectClose(own.quantile([0.01, 0.7]), closed.quantile([0.01, 0.7]), { relative: 1e-7 }, "quantile");
  expectClose([own.mean(), own.variance()], [closed.mean(), closed.variance()], { relative: 1e-6 }, "moment");
});

test("a moment that does not exist is infinite, or NaN", () => {
  const heavy = { logDensity: "-(mu + 1)*log(y)", support: { lowest: 1 } };
  expectClose(distribution(heavy, { mu: 1.5 }).mean(), 3, { relative: 1e-6 });
  expect([distribution(heavy, { mu: 1.5 }).variance(), distribution(heavy, { mu: 0.9 }).mean()]).toEqual([
    Number.POSITIVE_INFINITY,
    Number.POSITIVE_INFINITY,
  ]);
  expect(distribution("t", { mu: 0, sigma: 1, nu: 0.8 }).mean()).toBeNaN();
});

test("a long list of counts is made only as far as it is read", () => {
  const p = 1e-5;
  let listed = 0;
  const geometric = (y) => {
    listed += y.length;
    return y.map((own) => Math.log(p) + own * Math.log1p(-p));
  };
  const table = countTable(geometric, 0, Number.POSITIVE_INFINITY, 60);
  for (const y of [5, 100_000]) {
    expectClose(table.tails(y).above, (1 - p) ** (y + 1), { relative: 1e-9 });
    expect(listed).toBeLessThan(2 * y + 3000);
  }
});

test("a seed repeats its draws", () => {
  const own = distribution("BCT", { mu: 5, sigma: 0.2, nu: 1, tau: 5 });
  expect(own.sample(5, { seed: 3 })).toEqual(own.sample(5, { seed: 3 }));
  expect(own.sample(5, { seed: 3 })).not.toEqual(own.sample(5, { seed: 4 }));
});

test.each([
  [() => distribution("gamma", { mu: 1 }), "INVALID_OPTION", "needs its parameter sigma"],
  [() => distribution("gamma", { mu: -1, sigma: 1 }), "INVALID_OPTION", "mu is -1"],
  [() => distribution("poisson", { mu: 1, sigma: 1 }), "UNKNOWN_OPTION", "sigma"],
  [() => distribution("poisson", { mu: 1 }).quantile(1.5), "INVALID_DATA", "probabilities"],
  [() => distribution("quasipoisson", { mu: 1, sigma: 1 }), "INVALID_OPTION", "gives no distribution"],
  [() => distribution("weibul", {}), "UNKNOWN_FAMILY", 'did you mean "weibull"'],
  [() => distribution("zero-inflated(gaussian)", {}), "INVALID_FAMILY", "starts at 0"],
  [() => distribution("truncated(gamma)", {}), "INVALID_FAMILY", "lower or an upper"],
  [() => distribution("truncated(sichel, lower = 3)", {}), "INVALID_FAMILY", "no closed form"],
  [() => distribution("zero-inflated(censored(poisson))", {}), "INVALID_FAMILY", "outermost"],
  [() => distribution("nb(theta = 2)", {}), "INVALID_FAMILY", "always estimated"],
])("refuses bad input %#", (call, code, fragment) => expectError(call, code, fragment));
