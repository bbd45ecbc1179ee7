// Copulas against their textbook formulas, and joint fits against separate ones and known truths.
import {
  dependence,
  eventScores,
  expandEventTimes,
  fitSync,
  jointProbability,
  loadModelSync,
  plots,
  rankFamilies,
  score,
  simulate,
} from "smoothkit";
import { describe, expect, test } from "vitest";
import { evaluateNumber } from "../src/likelihood/algebra/evaluate.js";
import { familyFrom } from "../src/likelihood/families/registry.js";
import { Joint } from "../src/likelihood/pairs/joint.js";
import { buildEngine } from "../src/model/engine.js";
import { prepare } from "../src/model/prepare.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { average, integral } from "./support/posteriors.js";
import { seededRandom, times } from "./support/random.js";
import { scratchFolder } from "./support/scratch.js";

const { file } = scratchFolder();
const one = (value) => Float64Array.of(value);
const odds = (u) => one(Math.log(u / (1 - u)));
const jointOf = (copula, more = "") =>
  new Joint(familyFrom(`copula(${copula}, gaussian, gaussian${more})`).family.pair);
const cell = (joint, theta, ...ranges) =>
  joint.probability(
    one(theta),
    ranges.map((ends) => ends.map(odds)),
  )[0];

/** C, ∂C/∂u, c and τ at (0.3, 0.6). */
const TABLE = [
  ["gaussian", "", 0.5, 0.24651547, 0.72417946, 0.99874149, 0.333333],
  ["t", "", 0.5, 0.24157574, 0.74395991, 1.00061675, 0.333333],
  ["frank", "", 4, 0.26051073, 0.79090961, 0.89481852, 0.388148],
  ["clayton", "", 2, 0.27854301, 0.80041094, 0.86251179, 0.5],
  ["clayton", ", 90", 2, 0.08826131, 0.3907065, 1.42106728, -0.5],
  ["clayton", ", 180", 2, 0.27034964, 0.85190457, 0.95215306, 0.5],
  ["clayton", ", 270", 2, 0.05277431, 0.44034931, 1.60341348, -0.5],
  ["gumbel", "", 2, 0.27039855, 0.82973438, 0.9531215, 0.5],
  ["joe", "", 2, 0.24395767, 0.77773423, 1.01826712, 0.355066],
  ["amh", "", 0.5, 0.20930233, 0.64899946, 0.95903505, 0.128765],
  ["fgm", "", 0.5, 0.2052, 0.648, 0.96, 0.111111],
];

describe.each(TABLE)("%s%s", (name, more, theta, cdf, conditional, density, tau) => {
  const joint = jointOf(name, more);
  const densityAt = (u, v) => Math.exp(joint.logDensity(one(theta), [odds(u), odds(v)])[0]);

  test("its values", () => {
    const slope = cell(joint, theta, [0.3 - 1e-5, 0.3 + 1e-5], [0, 0.6]) / 2e-5;
    expectClose([cell(joint, theta, [0, 0.3], [0, 0.6]), slope, densityAt(0.3, 0.6)], [cdf, conditional, density], {
      absolute: 1e-8,
    });
    expectClose(joint.tau(one(theta)), tau, { absolute: 1e-6 });
  });

  test("its cells add up to 1, and a small one in any corner is its density times its area", () => {
    const edges = [0, 1e-9, 0.2, 0.7, 1 - 1e-6, 1];
    const ranges = edges.slice(1).map((end, k) => [edges[k], end]);
    expectClose(average(ranges.flatMap((a) => ranges.map((b) => cell(joint, theta, a, b)))), 1 / 25, {
      absolute: 1e-12,
    });
    const near = (u) => [u - 1e-8, u + 1e-8];
    for (const u of [1e-5, 1 - 1e-5])
      for (const v of [2e-5, 1 - 2e-5])
        expectClose(cell(joint, theta, near(u), near(v)) / 4e-16, densityAt(u, v), { relative: 2e-4 });
  });

  test("its draws have its cdf and its Spearman's rho", () => {
    const [u, v] = joint.draw(new Float64Array(20_000).fill(theta), seededRandom(1).uniform);
    expectClose(average(u.map((own, k) => Number(own <= 0.3 && v[k] <= 0.6))), cdf, { absolute: 0.01 });
    expectClose(12 * average(u.map((own, k) => (own - 0.5) * (v[k] - 0.5))), joint.spearman(one(theta))[0], {
      absolute: 0.025,
    });
  });
});

test("closed forms of Spearman's rho, the tails and the cross-ratio", () => {
  const thetas = Float64Array.from(times(200, (k) => -0.9 + k / 110));
  expectClose(
    jointOf("gaussian").spearman(thetas),
    thetas.map((own) => (6 / Math.PI) * Math.asin(own / 2)),
    { absolute: 2e-4 },
  );
  expectClose(
    jointOf("gumbel", ", 180")
      .tails(one(2))
      .map(([own]) => own),
    [2 - Math.SQRT2, 0],
    { absolute: 1e-12 },
  );
  expectClose(jointOf("clayton").crossRatio(one(2), [odds(0.2), odds(0.9)]), 3, { absolute: 1e-10 });
  for (const [name, theta] of [
    ["frank", 1],
    ["amh", 0.01],
    ["joe", 2.0001],
  ])
    expectClose(...[-1e-9, 1e-9].map((step) => jointOf(name).tau(one(theta + step))), { absolute: 1e-8 }, name);
});

test.each([
  [-7, -6, 0.3],
  [-3, -3, -0.9],
  [2, -2.001, -0.999],
  [1, 1.5, 0.9999],
  [-12, 4, 0.6],
])("the bivariate normal cdf at (%f, %f; %f) keeps its digits", (x, y, rho) => {
  const logOf = (t) => evaluateNumber("logDnorm(t) + logPnorm((y - rho*t)/sqrt(1 - rho^2))", { t, y, rho });
  const found = evaluateNumber("logPbivariate(x, y, rho, Inf)", { x, y, rho });
  const reach = rho < -0.5 ? 0.6 : 9;
  expectClose(
    integral((points) => points.map((t) => Math.exp(logOf(t) - found)), x - reach, x, 3000),
    1,
    { absolute: 1e-7 },
  );
});

/** Normal scores with a correlation that follows x, and every kind of response made from each. */
function pairedRows(count, seed, correlation = (x) => 0.2 + 0.6 * x) {
  const { uniform, normal } = seededRandom(seed);
  return times(count, (row) => {
    const [x, first] = [uniform(), normal()];
    const scores = [first, correlation(x) * first + Math.sqrt(1 - correlation(x) ** 2) * normal()];
    const responses = scores.flatMap((z, k) => {
      const [time, limit] = [Math.exp((x - z) / 2), 0.3 + 3 * uniform()];
      const own = {
        real: x + z,
        hit: Number(x + z > 0.5),
        count: Math.floor(Math.exp(1 + (x + z) / 2)),
        rain: Math.max(x + z, 0),
      };
      const timed = {
        time: Math.min(time, limit),
        event: Number(time < limit),
        from: Math.floor(2 * time) / 2,
        to: time > 2 ? null : row % 3 ? Math.ceil(2 * time) / 2 : time,
      };
      return Object.entries({ ...own, ...timed, from: timed.to === time ? time : timed.from }).map(([name, value]) => [
        `${name}${k + 1}`,
        value,
      ]);
    });
    return { x, g: `g${row % 10}`, ...Object.fromEntries(responses) };
  });
}

const MARGINS = {
  continuous: ["real#", "gaussian"],
  binary: ["hit#", "binomial(cloglog)"],
  count: ["count#", "NBI"],
  time: ["Surv(time#, event#)", "weibull"],
  interval: ["Surv(from#, to#, type = 'interval2')", "log-normal"],
  mixed: ["rain#", "zero-adjusted(gamma)"],
  logarithmic: ["count#", "zero-adjusted(logarithmic)"],
  discrete: ["Surv(time#, event#)", "discrete-hazard(intervals = 3)", " + time#"],
  piecewise: ["Surv(time#, event#)", "piecewise-exponential(intervals = 3)", " + time#"],
  approximate: ["Surv(time#, event#)", "piecewise-exponential(intervals = 3, events = approximate)", " + time#"],
};
const formulaOf = (kind, j) => `${MARGINS[kind][0]} ~ x${MARGINS[kind][2] ?? ""}`.replaceAll("#", j);
const modelOf = (copula, kinds, more = "") => [
  kinds.map((kind, k) => formulaOf(kind, k + 1)),
  { family: `copula(${copula}, ${kinds.map((kind) => MARGINS[kind][1])}${more})` },
];
const rows = pairedRows(300, 1);
const fitPair = (copula, kinds, more, data = rows) =>
  fitSync(modelOf(copula, kinds, more)[0], data, modelOf(copula, kinds, more)[1]);

const BASIC = ["continuous", "binary", "count", "time"];
const PAIRINGS = [
  ...BASIC.flatMap((first, k) => BASIC.slice(k).map((second) => [first, second])),
  ["interval", "interval"],
  ["mixed", "logarithmic"],
  ["binary", "discrete"],
  ["piecewise", "piecewise"],
  ["approximate", "count"],
];

describe.each(PAIRINGS.map((kinds, k) => [...kinds, ...TABLE[k % TABLE.length].slice(0, 2)]))(
  "%s with %s, under %s%s",
  (first, second, copula, more) => {
    test("the gradient and the Hessian are those of differences", () => {
      const [formulas, options] = modelOf(copula, [first, second], more);
      const engine = buildEngine(
        prepare(formulas, rows.slice(0, 60), options, () => {}),
        (own) => own,
      );
      const { likelihood } = engine.model;
      const { uniform } = seededRandom(2);
      const [point, direction] = times(2, () =>
        Float64Array.from(times(engine.design.size, () => 0.3 * uniform() - 0.1)),
      );
      const [before, after] = [-1e-5, 1e-5].map((step) => ({
        value: -likelihood.moveTo(point.map((own, j) => own + step * direction[j])) / 2,
        gradient: likelihood.gradient(),
      }));
      likelihood.moveTo(point);
      const slope = likelihood.gradient().reduce((total, own, j) => total + own * direction[j], 0);
      expectClose(slope, (after.value - before.value) / 2e-5, { relative: 1e-6, absolute: 1e-6 });
      const bend = engine.cholesky.pattern.multiply(likelihood.information("observed").values, direction);
      expectClose(
        bend,
        before.gradient.map((own, j) => (own - after.gradient[j]) / 2e-5),
        { relative: 1e-5, absolute: 1e-5 },
      );
    });
  },
);

describe("identities", () => {
  const separately = (kind, j) => {
    const others = { continuous: 1, count: 1, time: 1, interval: 1, logarithmic: 1, mixed: 2 }[kind] ?? 0;
    return fitSync([formulaOf(kind, j), ...times(others, () => "~ 1")], rows, { family: MARGINS[kind][1] }).summary()
      .logLikelihood;
  };

  test.each([
    ["continuous", "binary"],
    ["count", "time"],
    ["interval", "mixed"],
    ["logarithmic", "piecewise"],
  ])("independence is two fits, of %s and %s", (...kinds) => {
    expectClose(
      fitPair("independence", kinds).summary().logLikelihood,
      separately(kinds[0], 1) + separately(kinds[1], 2),
      { absolute: 1e-6 },
    );
  });

  test("Gaussian margins under a Gaussian copula are the bivariate normal", () => {
    const normal = fitSync(["real1 ~ x", "real2 ~ x", "sigma1 ~ 1", "sigma2 ~ 1", "rho1_2 ~ 1"], rows, {
      family: "mvn",
    });
    const joint = fitPair("gaussian", ["continuous", "continuous"]);
    expectClose(Object.values(joint.coefficients()), Object.values(normal.coefficients()), { absolute: 1e-5 });
    expectClose(...[joint, normal].map((own) => score(own, rows, { rules: ["energy"] }).mean.energy), {
      relative: 0.01,
    });
  });

  test("the hazards are Poisson and Bernoulli models of person-interval rows", () => {
    const expanded = expandEventTimes(rows, { time: "time1", event: "event1", breaks: [1, 2] });
    const steps = "x + I(time1 > 1) + I(time1 > 2)";
    for (const [family, plain, offset] of [
      ["piecewise-exponential", "poisson", " + offset(log(exposure))"],
      ["discrete-hazard", "binomial", ""],
    ]) {
      const own = fitSync(`Surv(time1, event1) ~ ${steps}`, rows, { family: `${family}(breaks = c(1, 2))` });
      expectClose(
        Object.values(own.coefficients()),
        Object.values(fitSync(`event1 ~ ${steps}${offset}`, expanded, { family: plain }).coefficients()),
        { absolute: 1e-4 },
      );
    }
  });

  test("a narrow interval, over its width, is an exact time", () => {
    const model = fitPair("clayton", ["interval", "interval"]);
    const [exact, narrow] = [0, 1e-6].map(
      (width) => score(model, [{ x: 0.5, from1: 1, to1: 1 + width, from2: 2, to2: 2 + width }]).mean.log,
    );
    expectClose(narrow + 2 * Math.log(1e-6), exact, { absolute: 1e-3 });
  });
});

describe("a dependence that follows a covariate", () => {
  const many = pairedRows(2500, 3);
  const formulas = ["hit1 ~ x + (1 | g)", "Surv(time2, event2) ~ x", "theta ~ s(x, k=5)"];
  const options = { family: "copula(gaussian, binomial(probit), log-normal)" };
  const model = fitSync(formulas, many, options);
  const grid = { x: [0.1, 0.5, 0.9], g: ["g1", "g1", "g1"] };
  const truth = grid.x.map((x) => (2 / Math.PI) * Math.asin(0.2 + 0.6 * x));

  test("it is recovered: a success goes with an early event", () => {
    const { tau, meanTau } = dependence(model, grid, { confidence: 0.99 });
    expect(
      truth.every((own, k) => tau.lower[k] < own && own < tau.upper[k] && tau.upper[k] - tau.lower[k] < 0.25),
    ).toBe(true);
    expectClose(meanTau.estimate, average(tau.estimate), { absolute: 1e-12 });
  });

  test("joint probabilities agree with the margins and with simulation", () => {
    const chance = (ranges) => jointProbability(model, grid, ranges).estimate;
    expectClose(chance({ first: [0, 1] }), model.margin(1).predict(grid).mu.estimate, { absolute: 1e-12 });
    expectClose(
      chance({ second: [1, Infinity] }),
      model.margin(2).survival(grid, { times: [1] }).survival[0].estimate,
      { absolute: 1e-12 },
    );
    const { y1, y2 } = simulate(
      model,
      { x: times(20_000, () => 0.9), g: times(20_000, () => "g1") },
      { draws: 1 },
    ).responses;
    expectClose(
      average(y1[0].map((own, k) => own * (y2[0][k] > 1))),
      chance({ first: [0, 1], second: [1, Infinity] })[2],
      { absolute: 0.01 },
    );
  });

  test("it and its margins are saved, checked and drawn", () => {
    model.saveSync(file("joint.model"));
    const margin = loadModelSync(file("joint.model")).margin(2);
    margin.saveSync(file("margin.model"));
    const hazards = loadModelSync(file("margin.model")).residuals(many, { type: "cox-snell" });
    expectClose(average(hazards), average(many.map(({ event2 }) => event2)), { absolute: 0.03 });
    expect(plots(model, many).map(({ title }) => title)).toEqual(
      expect.arrayContaining(["theta ~ s(x)", "Normal scores", "QQ plot of hit1"]),
    );
  });

  test.each(["joint", "margins-first", "terminal-first"])("boosting finds it too, by the schedule %s", (schedule) => {
    const boosted = fitSync(["hit1 ~ x", formulas[1], "theta ~ x"], many, {
      ...options,
      method: "boosting",
      boosting: { schedule, heldOut: 0, iterations: 60, step: 0.3 },
    });
    expectClose(dependence(boosted, grid).tau.estimate, truth, { absolute: 0.08 });
  });

  test("in the schedule margins-first, the dependence has no say in the margins", () => {
    const boosting = { schedule: "margins-first", heldOut: 0, iterations: 150, step: 0.5 };
    const boosted = fitSync(["hit1 ~ x", "real2 ~ x"], rows, {
      family: "copula(frank, binomial, gaussian)",
      method: "boosting",
      boosting,
    });
    expectClose(boosted.coefficients().x, fitSync("hit1 ~ x", rows, { family: "binomial" }).coefficients().x, {
      absolute: 1e-3,
    });
  });
});

test("copulas are ranked, and one that faces the wrong way names its rotation", async () => {
  const [u, v] = jointOf("clayton", ", 90").draw(new Float64Array(500).fill(2), seededRandom(5).uniform);
  const data = { a: u.map((own) => -Math.log1p(-own)), b: v.map((own) => -Math.log1p(-own)) };
  const { families } = await rankFamilies(["a ~ 1", "b ~ 1", "theta ~ 1"], data, {
    family: "copula(frank, exponential, exponential)",
  });
  // A Joe copula turned half way round is all but a Clayton one.
  expect(
    families
      .slice(0, 2)
      .map(({ family }) => family)
      .sort(),
  ).toEqual([
    "copula(clayton, exponential, exponential, rotation = 90)",
    "copula(joe, exponential, exponential, rotation = 270)",
  ]);
  expect(families).toHaveLength(18);
  const warningsOf = (name) =>
    families.find(({ family }) => family === `copula(${name}, exponential, exponential)`).model.warnings;
  expect(warningsOf("gumbel")[0]).toMatchObject({
    code: "WRONG_COPULA",
    message: expect.stringContaining("rotation = 90 or 270"),
  });
  expect([warningsOf("fgm")[0].code, warningCodes(families[0].model)]).toEqual(["WRONG_COPULA", []]);
});

test("event scores, pair by pair", () => {
  const share = (isComparable, risks) =>
    average(
      rows.flatMap((a, i) =>
        rows.flatMap((b, j) => (isComparable(a, b) ? [(1 + Math.sign(risks[i] - risks[j])) / 2] : [])),
      ),
    );
  const rounded = rows.map(({ x }) => Math.round(5 * x));
  expectClose(
    eventScores(fitSync("hit1 ~ round(5*x)", rows, { family: "binomial" }), rows).concordance,
    share((a, b) => a.hit1 > b.hit1, rounded),
    { absolute: 1e-12 },
  );
  const timed = eventScores(fitSync("Surv(time1, event1) ~ x", rows, { family: "weibull" }), rows);
  expectClose(
    timed.concordance,
    share(
      (a, b) => a.event1 && a.time1 < b.time1,
      rows.map(({ x }) => -x),
    ),
    { absolute: 1e-12 },
  );
  // Without censoring, the Brier score needs no weights.
  const events = rows.filter(({ event1 }) => event1);
  const model = fitSync("Surv(time1, event1) ~ x", events, { family: "weibull" });
  const grid = times(100, (k) => ((k + 0.5) / 100) * Math.max(...events.map(({ time1 }) => time1)));
  const errors = model
    .survival(events, { times: grid })
    .survival.map(({ estimate }, k) => estimate.map((own, row) => own - (events[row].time1 > grid[k])));
  const { brier, absoluteError } = eventScores(model, events);
  expectClose(
    [brier, absoluteError],
    [
      average(errors.map((own) => average(own.map((e) => e * e)))),
      average(errors.map((own) => Math.abs(average(own)))),
    ],
    { absolute: 1e-12 },
  );
});

test.each([
  [["real1 ~ x"], "copula(frank, gaussian, gaussian)", "INVALID_RESPONSE", "2 responses"],
  [["real1 ~ x", "real2 ~ x"], "copula(frank, gaussian)", "INVALID_FAMILY", "two distributions"],
  [["real1 ~ x", "real2 ~ x"], "copula(claiton, gaussian, gaussian)", "INVALID_FAMILY", "clayton"],
  [
    ["real1 ~ x", "real2 ~ x"],
    "copula(frank, gaussian, gaussian, rotation = 90)",
    "INVALID_FAMILY",
    "clayton, gumbel and joe",
  ],
  [["real1 ~ x", "real2 ~ x"], "copula(frank, gaussian, gamma)", "INVALID_RESPONSE", "real2"],
  [["real1 ~ x", "count2 ~ x"], "copula(frank, gaussian, PIG)", "INVALID_FAMILY", "no closed form"],
  [["real1 ~ x", "time2 ~ x"], "copula(frank, gaussian, discrete-hazard)", "INVALID_RESPONSE", "Surv(time2, event)"],
  [["real1 ~ x", "Surv(rain2, hit2) ~ x"], "copula(frank, gaussian, weibull)", "INVALID_RESPONSE", "is at 0"],
])("%j with %s is refused", (formulas, family, code, text) => {
  expectError(
    () =>
      fitSync(
        formulas,
        rows.map((row) => ({ ...row, hit2: 1 })),
        { family },
      ),
    code,
    text,
  );
});
