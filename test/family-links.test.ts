// Every family under every link that it accepts. The likelihoods that fits assemble are compared with finite differences
// of the log-density, under inverse links that are written out here.
import { describe, expect, test } from "vitest";
import { distribution, fitSync } from "../src/index.js";
import { RowDensity } from "../src/likelihood/density.js";
import { FAMILIES } from "../src/likelihood/families/catalogue.js";
import { LINKS } from "../src/likelihood/links.js";
import { RowScores } from "../src/likelihood/row-scores.js";
import { buildEngine } from "../src/model/engine.js";
import { familyOfRows } from "../src/model/learning/setup.js";
import { prepare } from "../src/model/prepare.js";
import { withResources } from "../src/native/resource.js";
import { expectClose } from "./support/close.js";
import { dot } from "./support/dense.js";
import { longTest } from "./support/effort.js";
import { parametersOf } from "./support/families.js";
import { times } from "./support/random.js";

const logistic = (eta) => 1 / (1 + Math.exp(-eta));
const NORMAL = distribution("gaussian", { mu: 0, sigma: 1 });
const INVERSES = {
  identity: (eta) => eta,
  log: Math.exp,
  logit: logistic,
  probit: (eta) => NORMAL.cdf(eta),
  cloglog: (eta) => 1 - Math.exp(-Math.exp(eta)),
  loglog: (eta) => Math.exp(-Math.exp(-eta)),
  cauchit: (eta) => 0.5 + Math.atan(eta) / Math.PI,
  sqrt: (eta) => eta ** 2,
  softplus: (eta) => Math.log(1 + Math.exp(eta)),
  inverse: (eta) => 1 / eta,
  "inverse-squared": (eta) => eta ** -0.5,
  atanh: Math.tanh,
  "log-excess": (eta) => 1 + Math.exp(eta),
  "power-logit": (eta) => 1.01 + 0.98 * logistic(eta),
};

test("every link has an inverse here", () => expect(Object.keys(INVERSES)).toEqual(Object.keys(LINKS)));

const ROWS = 400;
const x = times(ROWS, (row) => row % 2);

/** Small counts say too little of these families' shapes, and the hurdle's slope needs two means. So mu is for each x. */
const INFORMATIVE = {
  "sichel-original": { mu: [30, 30], sigma: 3, nu: 0.6 },
  sichel: { mu: [100, 100], sigma: 3, nu: 0.6 },
  "zero-inflated(negative-binomial)": { mu: [8, 8], sigma: 0.2 },
  "simple-hurdle-poisson": { mu: [1, 3], sigma: 0.6, nu: 0.3 },
};

function responsesFrom(name, { mu: means, ...shapes }) {
  const draws = means.map((mu, level) => distribution(name, { ...shapes, mu }).sample(ROWS, { seed: level + 1 }));
  return x.map((level, row) => draws[level][row]);
}

/** A family with some links, and draws from it. A quasi family has the kernel of the distribution that it is named after. */
function caseOf(family, link) {
  const name = family.isQuasi ? family.name : (family.aliases?.at(-1) ?? family.name);
  const source = family.isQuasi ? FAMILIES.find((other) => `quasi-${other.name}` === name) : family;
  const sourceName = family.isQuasi ? source.name : name;
  const values = parametersOf(source);
  const y =
    family.name in INFORMATIVE
      ? responsesFrom(sourceName, { ...values, ...INFORMATIVE[family.name] })
      : [...distribution(sourceName, values).sample(ROWS, { seed: 1 })];
  const first = `${family.hasTrials ? `cbind(y, ${values.trials} - y)` : "y"} ~ x`;
  /** `predictors` has, for some parameters, the values where x is 0 and 1. An exponential family's sigma is otherwise 1. */
  const logLikelihood = (predictors) => {
    const parts = [0, 1].map((level) => {
      const given = Object.entries(predictors).map(([key, etas]) => [key, INVERSES[link[key]](etas[level])]);
      const parameters = { ...values, ...("sigma" in values && { sigma: 1 }), ...Object.fromEntries(given) };
      return distribution(sourceName, parameters).logDensity(y.filter((_, row) => x[row] === level));
    });
    return parts.reduce((total, part) => total + part.reduce((a, b) => a + b), 0);
  };
  return { data: { x, y }, first, options: { family: name, link, threads: 1 }, logLikelihood };
}

/** The first two derivatives at 0, by five-point rules. */
function differences(f, step) {
  const [farBelow, below, here, above, farAbove] = [-2, -1, 0, 1, 2].map((k) => f(k * step));
  return {
    slope: (8 * (above - below) - (farAbove - farBelow)) / (12 * step),
    curvature: (16 * (above + below) - (farAbove + farBelow) - 30 * here) / (12 * step ** 2),
  };
}

/** In standard errors. */
const STEP = 0.02;
/** Differences of a sum of 400 log-densities keep about five digits of a curvature. */
const DIFFERENCING = { relative: 1e-4, absolute: 1e-5 };

/** A rough density has a corner at mu, which fits round off and differences would straddle. */
function expectLikelihood(family, link, modelled) {
  const { data, first, options, logLikelihood } = caseOf(family, link);
  const formulas = [first, ...modelled.slice(1).map((name) => `${name} ~ 1`)];
  const model = fitSync(formulas, data, options);
  expect([model.converged, model.warnings]).toEqual([true, []]);
  const fitted = model.predict({ x: [0, 1] }, { type: "link", se: true }).parameters;
  const estimates = Object.fromEntries(modelled.map((name) => [name, [...fitted[name].estimate]]));

  const prepared = prepare(formulas, data, options, () => {});
  withResources((own) => {
    const { design, layout, cholesky, model: assembled } = buildEngine(prepared, own);
    const { likelihood } = assembled;
    const inOrder = (values) => Float64Array.from(values);
    const { parametric } = model.summary();
    const estimate = inOrder(parametric.map((row) => row.estimate));
    const predictorsAt = (coefficients) => {
      const linear = design.multiply(coefficients);
      return Object.fromEntries(modelled.map((name, k) => [name, [linear[k * ROWS], linear[k * ROWS + 1]]]));
    };
    expectClose(Object.values(predictorsAt(estimate)).flat(), Object.values(estimates).flat(), { absolute: 1e-9 });
    const along = (from, direction) =>
      differences((t) => logLikelihood(predictorsAt(from.map((value, j) => value + t * direction[j]))), STEP);

    // Errors of strongly correlated estimates are long, so each direction is measured in its own curvature.
    likelihood.moveTo(estimate);
    const information = likelihood.information("observed").values.slice();
    const normalized = (direction) =>
      direction.map((value) => value / Math.sqrt(dot(direction, cholesky.pattern.multiply(information, direction))));
    const direction = normalized(inOrder(parametric.map(({ se }, j) => se * Math.sin(2 * j + 1))));
    if (family.isRough) return expectClose(along(estimate, direction).slope, 0, { absolute: 0.1 }, "slope at the fit");
    expectClose(along(estimate, direction).slope, 0, { absolute: 2e-3 }, "slope at the fit");

    const nearby = estimate.map((value, j) => value + 0.5 * direction[j]);
    const { slope, curvature } = along(nearby, direction);
    likelihood.moveTo(nearby);
    const product = cholesky.pattern.multiply(likelihood.information("observed").values, direction);
    expectClose(dot(likelihood.gradient(), direction), slope, DIFFERENCING, "the fitters' slope");
    expectClose(dot(product, direction), -curvature, DIFFERENCING, "the fitters' curvature");
    if (family.isQuasi) return;
    const { gradient } = new RowDensity(prepared.observations, design, layout).slope(nearby);
    expectClose(dot(gradient, direction), slope, DIFFERENCING, "the samplers' slope");
    if (modelled.length < family.parameters.length) return;
    const linear = design.multiply(nearby);
    const { scores } = new RowScores(familyOfRows(prepared), prepared.observations.data).scores(
      modelled.map((_, k) => linear.subarray(k * ROWS, (k + 1) * ROWS)),
    );
    const stacked = scores.flatMap((values) => [...values]);
    expectClose(dot(stacked, design.multiply(direction)), slope, DIFFERENCING, "the learners' slope");
  });
}

describe.each(FAMILIES.map((family, k) => [family.aliases?.at(-1) ?? family.name, family, k]))("%s", (_, family) => {
  const { parameters } = family;
  // One formula in an exponential family takes a path of its own, and a Gaussian one may take a third.
  if (family.canonicalLink)
    test.each(parameters[0].links)("with one formula and the %s link", (link) =>
      expectLikelihood(family, { mu: link }, ["mu"]),
    );
  if (family.isQuasi || (family.canonicalLink && parameters.length === 1)) return;
  const choices = times(Math.max(...parameters.map(({ links }) => links.length)), (k) =>
    Object.fromEntries(parameters.map(({ name, links }) => [name, links[k % links.length]])),
  );
  (family.canonicalLink ? test : longTest).each(choices)("with the links %j", (link) =>
    expectLikelihood(family, link, Object.keys(link)),
  );
});
