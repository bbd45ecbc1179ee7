// Every derivative against finite differences, and every log-density against R.
import { describe, expect, test } from "vitest";
import { distribution } from "../src/index.js";
import { differentiate } from "../src/likelihood/algebra/differentiate.js";
import { evaluateNumber, evaluateRows } from "../src/likelihood/algebra/evaluate.js";
import { Kernel } from "../src/likelihood/algebra/kernel.js";
import { read } from "../src/likelihood/algebra/read.js";
import { newGraph } from "../src/likelihood/algebra/simplify.js";
import { exponentialKernels } from "../src/likelihood/exponential-kernels.js";
import { FAMILIES } from "../src/likelihood/families/catalogue.js";
import { resolveFamily } from "../src/likelihood/families/registry.js";
import { generalKernels } from "../src/likelihood/general-kernels.js";
import { LINKS } from "../src/likelihood/links.js";
import { expectClose } from "./support/close.js";
import { DISTRIBUTIONS } from "./support/families.js";

/** The five-point rule. Its error here is about 1e-10. */
function slope(f, x, h = 1e-4) {
  return (8 * (f(x + h) - f(x - h)) - (f(x + 2 * h) - f(x - 2 * h))) / (12 * h);
}
const DIFFERENCING = { relative: 1e-7, absolute: 1e-8 };
const withSlope = (kernels) => ({ ...kernels, weightSlope: kernels.weightSlope() });

test.each([
  "x*x*exp(-x) / (1 + x)",
  "x^x + 2^x + x^2.5 + x^-1 + x^3",
  "sqrt(x) * log(x) - log1p(x) * expm1(x)",
  "abs(x - 2) * atan(x) + ifelse(x > 1, x, x^2)",
  "lgamma(3*x) + psigamma(x, 1)",
  "plogis(x) * log(plogis(2*x)) + log(1 - plogis(x))",
  "pnorm(x) * log(pnorm(-3*x)) + xlogy(x, 1 + x)",
  "sin(x) * cos(2*x) + tan(x) + sinh(x) * asinh(3*x) + tanh(x) + qnorm(x) + lchoose(5*x, x)",
  "exprel(x - 0.7) + exprel2(x - 0.7) + log1prel(x - 0.7) + exprel(x) + exprel2(x) + log1prel(x)",
  "logSumExp(x, 2*x) + logDiffExp(3*x, x) + log1mexp(-5*x)",
  // Each series on both sides of its change of method, and at shapes where its fraction breaks off.
  "logPgamma(x, 3*x) + logUpperGamma(x, 3*x)",
  "logPgamma(9*x, x + 1.3) + logUpperGamma(9*x, x + 1.3)",
  "logPgamma(500*x, 490*x^2 + 100)",
  "logPbeta(x/4, 2*x, x + 2.3)",
  "logPbeta(x, x + 0.3, 40*x)",
  "logPt(x - 0.7, 5*x) + logPt(x, 2*x)",
  "logPt(-20*x, x + 3.3) + logPt(4*x, 900*x)",
  "logBesselK(x, 3*x) + logBesselK(300*x, -x) + logBesselK(x/1000, 40*x)",
  "logBesselI(x, 2*x) + logBesselI(200*x, x)",
  "logWright(x, 2*x) + logWright(12*x, x/2)/100",
  "logPcompound(x, 2*x, x + 1) + logUpperCompound(x, 2*x, x + 1) + logPcompound(40*x, 50*x, x)",
])("three derivatives of %s", (text) => {
  const graph = newGraph();
  const at = (node) => (x) => new Kernel(graph, { node }).run(1, { x }, 1).node;
  let node = read(graph, text);
  for (let order = 1; order <= 3; order++) {
    const next = differentiate(graph, node, graph.input("x"));
    expectClose(at(next)(0.7), slope(at(node), 0.7), DIFFERENCING, `order ${order}`);
    node = next;
  }
});

// R 4.2.2: dnorm(2, .3, .8), dbinom(2, 5, .3), dpois(2, .3), dgamma(2, 1/.64, scale = .3 * .64), and the inverse
// Gaussian's closed form, all with log = TRUE.
test.each([
  ["gaussian", -2.95360748189046],
  ["binomial", -1.17538534747402],
  ["poisson", -3.40109278921182],
  ["gamma", -7.3315315896042],
  ["inverse-gaussian", -14.2789185305082],
])("the %s log-density", (name, expected) => {
  const { logDensity } = resolveFamily(name).family;
  expectClose(evaluateNumber(logDensity, { y: 2, mu: 0.3, sigma: 0.8, trials: 5 }), expected, { relative: 1e-13 });
});

test.each(["exp", "log", "log1p"])(
  "the vectorized %s agrees with JavaScript's over the whole range of doubles",
  (name) => {
    const magnitudes = Array.from({ length: 40_000 }, (_, k) => 2 ** (-1074 + (k * 2097.9) / 40_000));
    const moderate = Array.from({ length: 40_000 }, (_, k) => [k / 20_000, (k * 746) / 40_000]).flat();
    const x = Float64Array.from(
      [...magnitudes, ...moderate, Number.POSITIVE_INFINITY, Number.NaN].flatMap((value) => [value, -value]),
    );
    const actual = evaluateRows(`${name}(x)`, x.length, { x });
    // Each of the two may be one unit in the last place off, and ours a little more.
    const isClose = (got, wanted) =>
      Object.is(got, wanted) || Math.abs(got - wanted) <= 2 * Number.EPSILON * Math.abs(wanted) + Number.MIN_VALUE;
    expect([...x].filter((value, k) => !isClose(actual[k], Math[name](value)))).toEqual([]);
  },
);

const LINKED = FAMILIES.filter(({ canonicalLink, isQuasi }) => canonicalLink && !isQuasi).flatMap(
  ({ name, parameters: [mu] }) => mu.links.map((link) => [name, link]),
);

describe.each(LINKED)("%s with the %s link", (name, link) => {
  const linked = resolveFamily(name, link);
  const kernels = withSlope(exponentialKernels(linked));
  const row = { y: 2, trials: 5, weight: 1.5, offset: 0.1, leverage: 1 };
  const linear = evaluateNumber(LINKS[link].link, { mu: 0.3 }) - row.offset;
  const output = (kernel, key, more) => (x) => kernels[kernel].run(1, { ...row, linear: x, ...more }, 1)[key];

  test("the link and its inverse agree", () => {
    expectClose(evaluateNumber(LINKS[link].inverse, { eta: linear + row.offset }), 0.3, { relative: 1e-14 });
  });

  test("the score, the weight and the weight's slope", () => {
    const logDensity = (x) => {
      const mu = evaluateNumber(LINKS[link].inverse, { eta: x + row.offset });
      return row.weight * evaluateNumber(linked.family.logDensity, { ...row, mu, sigma: 1 });
    };
    expectClose(output("newton", "score")(linear), slope(logDensity, linear), DIFFERENCING);
    expectClose(output("newton", "observed")(linear), -slope(output("newton", "score"), linear), DIFFERENCING);
    expectClose(output("weightSlope", "slope")(linear), slope(output("newton", "observed"), linear), DIFFERENCING);
  });

  test("the expected weight is weight × (d mean / dη)² / variance", () => {
    const moment = (which) => (eta) =>
      evaluateNumber(linked.family[which], { ...row, sigma: 1, mu: evaluateNumber(LINKS[link].inverse, { eta }) });
    const eta = linear + row.offset;
    expectClose(
      output("expected", "expected")(linear),
      (row.weight * slope(moment("mean"), eta) ** 2) / moment("variance")(eta),
      DIFFERENCING,
    );
  });

  test("the derivatives in the dispersion", () => {
    const saturated = (key) => (logDispersion) => output("saturated", key, { logDispersion })(0);
    expectClose(saturated("slope")(-0.5), slope(saturated("value"), -0.5), DIFFERENCING);
    expectClose(saturated("curvature")(-0.5), slope(saturated("slope"), -0.5), DIFFERENCING);
  });
});

test.each(DISTRIBUTIONS)("three derivatives of the %s log-density, through its links", (name, family, values) => {
  const linked = resolveFamily(name);
  const names = family.parameters.map((parameter) => parameter.name);
  const kernels = withSlope(generalKernels(linked, names));
  const centre = names.map((own, k) => evaluateNumber(LINKS[linked.links[k]].link, { mu: values[own] }));
  const pairs = names.flatMap((_, k) => names.slice(0, k + 1).map((_, l) => [k, l]));
  const leverage = pairs.map((_, pair) => 1 + pair / 3);
  const row = { y: distribution(name, values).quantile(0.93), trials: 9, weight: 1.5, offset: 0, leverage };
  const at = (kernel, linear) => kernels[kernel].sums(1, { ...row, linear }, 1);
  const along = (k, f) => slope((x) => f(at("newton", centre.with(k, x))), centre[k]);
  const trace = ({ observed }) =>
    pairs.reduce((total, [k, l], pair) => total + (k === l ? 1 : 2) * leverage[pair] * observed[pair], 0);
  const { score, observed } = at("newton", centre);
  expectClose(
    score,
    names.map((_, k) => along(k, ({ value }) => value[0])),
    DIFFERENCING,
    "score",
  );
  expectClose(
    observed,
    pairs.map(([k, l]) => -along(l, (sums) => sums.score[k])),
    DIFFERENCING,
    "weight",
  );
  if (!family.isRough)
    expectClose(
      at("weightSlope", centre).slope,
      names.map((_, k) => along(k, trace)),
      DIFFERENCING,
      "its slope",
    );
});

test("the binomial keeps its accuracy far into the tails", () => {
  const at = (link, linear, y) =>
    exponentialKernels(resolveFamily("binomial", link)).newton.run(
      1,
      { y, trials: 1, weight: 1, offset: 0, linear },
      1,
    );
  expect(at("logit", 800, 0)).toMatchObject({ value: -800, score: -1 });
  expectClose(at("logit", 40, 1).observed, Math.exp(-40), { relative: 1e-14 });
  expectClose(at("probit", 40, 0).value, -804.608442013754, { relative: 1e-14 }); // pnorm(-40, log.p = TRUE)
  expectClose(at("cloglog", 5, 0).value, -Math.exp(5), { relative: 1e-14 });
});

test("a mean outside the family's range has no likelihood", () => {
  const { newton } = exponentialKernels(resolveFamily("poisson", "identity"));
  expect(newton.run(1, { y: 0, weight: 1, offset: 0, linear: -0.1 }, 1).value).toBeNaN();
});
