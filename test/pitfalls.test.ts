// What an expert would notice in a model. Each piece of advice is followed, and each sound neighbour stays silent.
import { describe, expect, test } from "vitest";
import { distribution, expandEventTimes, fitSync } from "../src/index.js";
import { errorOf, expectClose, warningCodes } from "./support/close.js";
import { longTest } from "./support/effort.js";
import { seededRandom, times } from "./support/random.js";

function messageOf(model, code) {
  expect(warningCodes(model)).toContain(code);
  return model.warnings.find((warning) => warning.code === code).message;
}

function expectSilent(model) {
  expect(model.warnings).toEqual([]);
  return model;
}

const counts = (mu, seed) =>
  mu.map((mean, row) => distribution("poisson", { mu: mean }).sample(1, { seed: 1000 * seed + row })[0]);
const average = (values) => values.reduce((a, b) => a + b) / values.length;

describe("variances that the data cannot identify", () => {
  const { normal, uniform } = seededRandom(1);
  const [levels, slopes] = times(2, () => times(60, normal));
  const visits = times(240, (row) => {
    const [patient, visit] = [row % 60, Math.floor(row / 60)];
    const y = levels[patient] + slopes[patient] * visit + 0.5 * normal();
    const arm = "ab"[patient % 2];
    const site = patient % 6;
    return { row, patient, visit, arm, site, doctor: (7 * patient) % 60, y, hit: Number(y > 0), w: 1 + 9 * uniform() };
  });
  const [once, twice] = [1, 2].map((count) => visits.filter(({ visit }) => visit < count));
  const unidentified = (formula, rows, options) => messageOf(fitSync(formula, rows, options), "UNIDENTIFIED_VARIANCE");

  test.each([
    ["y ~ (1 | patient)", {}],
    ["y ~ (1 | patient)", { method: "efs" }],
    ["y ~ (1 | patient)", { method: "ml" }],
    ['y ~ s(patient, bs = "re")', {}],
    ["hit ~ (1 | patient)", { family: "binomial" }],
    ["exp(y) ~ (1 | patient)", { family: "gamma" }],
    ["y ~ (1 | patient)", { family: "t" }],
  ])("one row for each level, in %s with %j", (formula, options) => {
    const rows = once.map((row) => ({ ...row, patient: `p${row.patient}` }));
    expect(unidentified(formula, rows, options)).toMatch(/patient.*each level has one row.*remove the term/);
  });

  test("counts, known scales and unequal weights do identify an effect for each row", () => {
    const mu = visits.map(() => Math.exp(3 + 0.5 * normal()));
    expectSilent(fitSync("y ~ (1 | row)", { row: times(240, (row) => row), y: counts(mu, 1) }, { family: "poisson" }));
    expectSilent(fitSync("y ~ (1 | patient)", once, { scale: 0.25 }));
    expect(warningCodes(fitSync("y ~ (1 | patient)", once, { weights: "w" }))).not.toContain("UNIDENTIFIED_VARIANCE");
  });

  test("slopes of two visits, until an effect is removed", () => {
    expect(unidentified("y ~ visit + (visit | patient)", twice)).toMatch(/residuals.*remove an effect/);
    expectSilent(fitSync("y ~ visit + (1 | patient)", twice));
    expectSilent(fitSync("y ~ visit + (visit | patient)", visits));
    expectSilent(fitSync("y ~ visit + (visit || patient)", twice));
    expect(unidentified("y ~ visit + (factor(visit) | patient)", visits)).toContain("its 4 effects");
  });

  test("an effect that is constant within each level", () => {
    expect(unidentified("y ~ arm + (arm | patient)", visits)).toContain("constant within each level");
    expectSilent(fitSync("y ~ arm + (1 | patient)", visits));
  });

  test.each([
    ["y ~ (1 | patient) + (1 | doctor)", "(1 | patient), (1 | doctor)"],
    ["y ~ (1 | patient) + (1 | site:patient)", "(1 | patient), (1 | site:patient)"],
    ["y ~ (visit | patient) + (1 | doctor)", "(1 + visit | patient), (1 | doctor)"],
  ])("one partition under two names, in %s", (formula, names) =>
    expect(unidentified(formula, visits)).toContain(`tell apart the variances of ${names},`),
  );

  test("a factor that is both fixed and random", () => {
    const model = fitSync("y ~ visit + factor(site) + (1 | site) + (1 | patient)", visits);
    expect(warningCodes(model)).toEqual(["UNIDENTIFIED_VARIANCE"]);
    expect(model.warnings[0].message).toMatch(/\(1 \| site\).*absorbed by.*factor\(site\)/);
    expectSilent(fitSync("y ~ visit + factor(site) + (1 | patient)", visits));
  });

  test("frailties of a Cox model's strata", () => {
    const formula = "Surv(exp(y)) ~ visit + strata(site) + (1 | site)";
    expect(unidentified(formula, visits, { family: "cox" })).toContain("the strata");
  });

  test("a random curve has a few variances, and not one for each coefficient", () => {
    const curves = visits.map((row) => ({
      ...row,
      y: row.y + slopes[(row.patient + 7) % 60] * (row.visit - 1.5) ** 2,
    }));
    expect(warningCodes(fitSync("y ~ visit + s(visit, patient, bs = 'fs', k = 4)", curves))).not.toContain(
      "UNIDENTIFIED_VARIANCE",
    );
    const twice = fitSync("y ~ visit + (1 | patient) + s(visit, patient, bs = 'fs', k = 4, m = 1)", curves);
    expect(messageOf(twice, "UNIDENTIFIED_VARIANCE")).toContain("(1 | patient)");
  });

  test("two random curves share a level, and the sum of its variances is that of one intercept", () => {
    const rows = visits.map((row) => ({ ...row, y: levels[row.patient] + 0.5 * normal() }));
    const curves = ["visit", "w"].map((name) => `s(${name}, patient, bs = "fs", k = 3, m = 1)`);
    const model = fitSync(`y ~ ${curves.join(" + ")}`, rows);
    expect(messageOf(model, "UNIDENTIFIED_VARIANCE")).toContain("report that sum");
    const ofLevels = model.summary().varianceComponents.filter(({ label }) => label.endsWith("level"));
    const [{ sd }] = fitSync("y ~ (1 | patient)", rows).summary().varianceComponents;
    expectClose(Math.hypot(...ofLevels.map((level) => level.sd)), sd, { relative: 0.01 });
  });

  test("the verdict does not depend on units", () => {
    const inOtherUnits = (rows) => rows.map((row) => ({ ...row, y: 1e6 * row.y, visit: 1.6e9 + 86_400 * row.visit }));
    unidentified("y ~ visit + (visit | patient)", inOtherUnits(twice));
    expectSilent(fitSync("y ~ visit + (visit | patient)", inOtherUnits(visits)));
  });

  test("they have no intervals", () => {
    const { varianceComponents } = fitSync(
      "y ~ (1 | patient) + (1 | doctor) + (0 + visit | patient)",
      visits,
    ).summary();
    expect(varianceComponents.map(({ lower }) => typeof lower === "number")).toEqual([false, false, true]);
  });
});

describe("a level of zeros", () => {
  const spread = distribution("gamma", { mu: 1, sigma: 1 }).sample(60, { seed: 2 });
  const rowsWith = (zero, size) =>
    times(60, (row) => {
      const f = "abc"[row % 3];
      return { f, isZero: Number(f === zero), y: f === zero ? 0 : 1 + Math.round(size * spread[row]) };
    });
  const families = [
    "poisson",
    "quasi-poisson",
    "negative-binomial",
    "geometric",
    "hurdle-poisson",
    "zero-inflated(poisson)",
  ];

  test.each(
    families.flatMap((family) => [
      [family, "a", 5000],
      [family, "c", 500],
    ]),
  )("in the %s family, at level %s beside counts of %d", (family, zero, size) => {
    const rows = rowsWith(zero, size);
    const model = fitSync("y ~ f", rows, { family });
    expect(messageOf(model, "SEPARATION")).toContain(`the response is 0 wherever f is "${zero}"`);
    const wanted = average(rows.filter(({ f }) => f === "b").map(({ y }) => y));
    expectClose(model.predict({ f: ["b"] }).mu.estimate, wanted, { relative: 1e-3 });
  });

  test("under a numeric indicator", () =>
    expect(
      messageOf(fitSync("y ~ isZero", rowsWith("c", 500), { family: "negative-binomial" }), "SEPARATION"),
    ).toContain("isZero"));

  test("a random effect is a way out", () =>
    expect(warningCodes(fitSync("y ~ (1 | f)", rowsWith("c", 500), { family: "negative-binomial" }))).toEqual([]));

  test("one count above zero is enough", () => {
    const rows = rowsWith("c", 500).map((row, k) => (k === 2 ? { ...row, y: 1 } : row));
    const model = expectSilent(fitSync("y ~ f", rows, { family: "negative-binomial" }));
    expectClose(model.predict({ f: ["c"] }).mu.estimate, 1 / 20, { relative: 1e-3 });
  });
});

describe("the response among the covariates", () => {
  function eventTimes(seed) {
    const { normal, uniform } = seededRandom(seed);
    return times(150, () => {
      const [x, age] = [normal(), 40 + 20 * uniform()];
      const days = Math.ceil((-100 * Math.log(uniform())) / Math.exp(0.5 * x));
      return { x, age, days, died: Number(uniform() < 0.8), before: x + normal(), after: x + normal() };
    });
  }
  const rows = eventTimes(3);
  const cox = (formula, data = rows) => fitSync(formula, data, { family: "cox" });

  test.each(["x:log(days)", "s(days, by = x)", "strata(days > 50)"])("a Cox model with %s", (term) =>
    expect(messageOf(cox(`Surv(days, died) ~ x + ${term}`), "RESPONSE_AS_COVARIATE")).toMatch(
      /^days is when a row ends/,
    ),
  );

  test("split rows are the way out, and find no change in an effect that has none", () => {
    const zOfChange = (model) => {
      const { estimate, se } = model.summary().parametric.at(-1);
      return estimate / se;
    };
    const samples = times(9, (seed) => eventTimes(seed + 1));
    const ofSplit = samples.map((sample) => {
      const split = expandEventTimes(sample, { time: "days", event: "died", breaks: 20 });
      return zOfChange(
        expectSilent(fitSync("died ~ s(days) + x + x:log(days) + offset(log(exposure))", split, { family: "poisson" })),
      );
    });
    expectClose(average(ofSplit), 0, { absolute: 1 });
  });

  test("rows that are split at every event may use their ends, and any row its start", () => {
    const formula = "Surv(start, days, died) ~ x + x:log(days)";
    const splitAt = (ends) =>
      rows.flatMap((row) =>
        [...ends.filter((end) => end < row.days), row.days].map((days, k, all) => ({
          ...row,
          start: all[k - 1] ?? 0,
          days,
          died: days === row.days ? row.died : 0,
        })),
      );
    expectSilent(cox(formula, splitAt([...new Set(rows.map(({ days }) => days))].sort((a, b) => a - b))));
    messageOf(cox(formula, splitAt([50, 100])), "RESPONSE_AS_COVARIATE");
    expectSilent(cox("Surv(start, days, died) ~ x + x:start", splitAt([50, 100])));
    expectSilent(cox("Surv(age, age + days / 365, died) ~ x + age"));
  });

  test("an event, and the response of any other family", () => {
    expect(messageOf(cox("Surv(days, died) ~ x + x:died"), "RESPONSE_AS_COVARIATE")).toContain("the event died");
    expect(messageOf(fitSync("log(days) ~ x + days", rows), "RESPONSE_AS_COVARIATE")).toContain("in days");
    messageOf(fitSync("Surv(days, died) ~ x + days", rows, { family: "weibull" }), "RESPONSE_AS_COVARIATE");
    expectSilent(fitSync("I(after - before) ~ before", rows));
  });
});

describe("an offset that was not logged", () => {
  function exposed(least, most) {
    const { normal, uniform } = seededRandom(4);
    const x = times(300, normal);
    const years = times(300, () => least + (most - least) * uniform());
    const y = counts(
      years.map((exposure, row) => (10 / most) * exposure * Math.exp(0.3 * x[row])),
      4,
    );
    return { x, years, y, off: years.map(Math.log) };
  }

  test.each(
    [
      [100, 1000],
      [1, 10],
      [0.01, 1],
    ].flatMap((range) => ["poisson", "negative-binomial"].map((family) => [...range, family])),
  )("from %d to %d, in the %s family", (least, most, family) => {
    const data = exposed(least, most);
    let said: string;
    try {
      said = messageOf(fitSync("y ~ x + offset(years)", data, { family }), "SUSPECT_OFFSET");
    } catch {
      said = errorOf(() => fitSync("y ~ x + offset(years)", data, { family })).message;
    }
    expect(said).toContain("write offset(log(years))");
    const model = expectSilent(fitSync("y ~ x + offset(log(years))", data, { family }));
    expectClose(model.coefficients().x, 0.3, { absolute: 0.07 });
    expectSilent(fitSync("y ~ x + offset(off)", data, { family }));
  });

  test("a logarithm that only the covariates vindicate", () => {
    // As in a life table, the rate rises with age as fast as the exposure falls.
    const { normal } = seededRandom(5);
    const age = times(200, (row) => row / 50);
    const off = age.map((years) => 10 - years + 0.3 * normal());
    const y = counts(
      age.map((years, row) => Math.exp(off[row] + years - 7)),
      5,
    );
    expectSilent(fitSync("y ~ age + offset(off)", { age, off, y }, { family: "poisson" }));
  });
});

describe("the bias of the Laplace approximation", () => {
  function binaryRows(levels, size, sd, intercept, slope) {
    const { uniform, normal } = seededRandom(levels);
    const effects = times(levels, () => sd * normal());
    return times(levels * size, (row) => {
      const [g, x] = [row % levels, normal()];
      return { g, x, y: Number(uniform() < 1 / (1 + Math.exp(-intercept - slope * x - effects[g]))) };
    });
  }
  const fitted = (rows, options) => fitSync("y ~ x + (1 | g)", rows, { family: "binomial", ...options });
  const triples = binaryRows(300, 3, 2, -2, 1);
  // These figures are from lme4's glmer with nAGQ = 25.
  const QUADRATURE = { ofTriples: [-1.9993, 1.2159], sdOfPairs: 1.7589, ofThirties: [-1.1607, 1.0354] };

  test("the warning measures the error of the coefficients", () => {
    const model = fitted(triples);
    const said = Number(/about ([\d.]+) standard errors/.exec(messageOf(model, "LAPLACE_BIAS"))[1]);
    const errors = model
      .summary()
      .parametric.map(({ estimate, se }, j) => Math.abs(QUADRATURE.ofTriples[j] - estimate) / se);
    expectClose(said, Math.max(...errors), { relative: 0.35 });
  });

  test("and that of the sd, where the coefficients have none", () => {
    const model = fitted(binaryRows(400, 2, 2, 0, 0));
    const said = Number(/about (\d+)% too low/.exec(messageOf(model, "LAPLACE_BIAS"))[1]);
    expectClose(said, 100 * (1 - model.summary().varianceComponents[0].sd / QUADRATURE.sdOfPairs), { relative: 0.35 });
  });

  test("groups of thirty have little error, and no warning", () => {
    const { parametric } = expectSilent(fitted(binaryRows(60, 30, 1, -1, 1))).summary();
    expectClose(
      parametric.map(({ estimate }) => estimate),
      QUADRATURE.ofThirties,
      { absolute: parametric.map(({ se }) => se / 2) },
    );
  });

  longTest("draws are the way out", () => {
    const { parametric } = expectSilent(fitted(triples, { method: "nuts" })).summary();
    expectClose(
      parametric.map(({ estimate }) => estimate),
      QUADRATURE.ofTriples,
      { absolute: parametric.map(({ se }) => se / 2) },
    );
  });
});

describe("a row of totals", () => {
  const { uniform } = seededRandom(12);
  const sales = times(40, () => ({ shop: "open", staff: 10 * uniform(), sold: 20 + 100 * uniform() }));
  const totalOf = (name) => Number(sales.reduce((total, row) => total + row[name], 0).toFixed(1));
  const sheet = [...sales, { shop: null, staff: totalOf("staff"), sold: totalOf("sold") }];

  test.each(["sold ~ staff", "log(sold) ~ staff"])("is named in %s, until it is removed", (formula) => {
    expect(messageOf(fitSync(formula, sheet), "ROW_OF_TOTALS")).toContain("sold in the last row");
    expectSilent(fitSync(formula, sales));
  });

  test("is not an outlier that is no sum, nor a row that was left out", () => {
    expectSilent(fitSync("sold ~ staff", [...sales, { staff: 5, sold: 1.01 * totalOf("sold") }]));
    expect(
      warningCodes(
        fitSync(
          "sold ~ staff + (1 | shop)",
          sheet.map((row, k) => ({ ...row, shop: row.shop && k % 4 })),
        ),
      ),
    ).not.toContain("ROW_OF_TOTALS");
  });
});
