// An expression means what it means in R, in the fitted rows and in any others, or it is refused.
import { describe, expect, test } from "vitest";
import { toNumbers } from "../src/data/convert.js";
import { toTable } from "../src/data/input.js";
import { parse } from "../src/formula/parse.js";
import { Source } from "../src/formula/source.js";
import { evaluateVariable, VariableBinder } from "../src/formula/variable.js";
import { fitSync } from "../src/index.js";
import { errorOf, expectClose, expectError, warningCodes } from "./support/close.js";
import { simulate, times } from "./support/random.js";

const columns = {
  x: [-2.5, 0.5, 1.5, null, 7],
  z: [1, null, 3, 2, 0],
  dose: [10, 20, 10, 50, 20],
  f: ["b", "a", "c", "a", null],
};

/** The values are those of R 4. */
const VALUES = [
  ["is.na(x) | x > 1", [0, 0, 1, 1, 1]],
  ["!is.na(z) & z > 1", [0, 0, 1, 1, 0]],
  ["x > 0 & z > 0", [0, null, 1, null, 0]],
  ["x > 0 | z > 2", [0, 1, 1, null, 1]],
  ["ifelse(is.na(x), 0, x)", [-2.5, 0.5, 1.5, 0, 7]],
  ["ifelse(no = 1, yes = 2, test = x > 0)", [1, 2, 2, null, 2]],
  ["round(x)", [-2, 0, 2, null, 7]],
  ["round(x / 3, digits = 1)", [-0.8, 0.2, 0.5, null, 2.3]],
  ["x %% 2", [1.5, 0.5, 1.5, null, 1]],
  ["x %/% 2", [-2, 0, 0, null, 3]],
  ["-2^2 + z", [-3, null, -1, -2, -4]],
  ["2^-1 * z", [0.5, null, 1.5, 1, 0]],
  ["log(dose, 10)", [1, 1.30102999566, 1, 1.69897000434, 1.30102999566]],
  ["log(base = 2, dose)", [3.32192809489, 4.32192809489, 3.32192809489, 5.64385618977, 4.32192809489]],
  ["as.numeric(factor(dose))", [1, 2, 1, 3, 2]],
  ["as.numeric(as.character(factor(dose)))", [10, 20, 10, 50, 20]],
  ["as.integer(x)", [-2, 0, 1, null, 7]],
  ['as.numeric(factor(f, levels = c("c", "b")))', [2, null, 1, null, null]],
  ['as.numeric(relevel(factor(f), "c"))', [3, 2, 1, 2, null]],
  ['f %in% c("a", "c")', [0, 1, 1, 1, 0]],
  ["x %in% c(0.5, NA)", [0, 1, 0, 1, 0]],
  ['f == "a"', [0, 1, 0, 1, null]],
  ["pmin(x, z)", [-2.5, null, 1.5, null, 0]],
  ["pmax(x, z, na.rm = TRUE)", [1, 0.5, 3, 2, 7]],
  ["x - mean(x, na.rm = TRUE)", [-4.125, -1.125, -0.125, null, 5.375]],
  ["scale(dose, scale = FALSE)", [-12, -2, -12, 28, -2]],
  ["scale(dose, center = FALSE)", [0.338061701891, 0.676123403783, 0.338061701891, 1.69030850946, 0.676123403783]],
  ["z^0", [1, 1, 1, 1, 1]],
  ["1^x", [1, 1, 1, 1, 1]],
  ["!x > 0", [1, 0, 0, null, 0]],
  ["dose %in% 10:20", [1, 1, 1, 0, 1]],
  ['match(f, c("c", "a"))', [null, 2, 1, 2, null]],
  ["sign(x) * trunc(x)", [2, 0, 1, null, 7]],
];

test.each(VALUES)("%s", (text, wanted) => {
  const variable = new VariableBinder(toTable(columns), new Source(text)).bind(parse(text));
  const valuesIn = (data) =>
    Array.from(toNumbers(evaluateVariable(variable, toTable(data)), text), (value) =>
      Number.isNaN(value) ? null : Number(value.toPrecision(12)),
    );
  expect(valuesIn(columns)).toEqual(wanted);
  const row = (k) => Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, [values[k]]]));
  expect(times(5, (k) => valuesIn(row(k))[0])).toEqual(wanted);
});

const data = { ...simulate(), dose: times(300, (row) => [10, 20, 50][row % 3]) };

test.each([
  ["poly(x, z, degree = 2)", "poly"],
  ["poly(x, 2, simple = TRUE, other = 1)", "poly"],
  ['relevel(f, ref = "bb")', '"bb"'],
  ["factor(f, ordered = TRUE)", "ordered"],
  ['factor(f, levels = c("a", "a"))', "twice"],
  ['factor(f, labels = c("one", "two"))', "3 labels"],
  ["log(x, 2, 3)", "remove 3"],
  ["sqrt(x, 2)", "remove 2"],
  ["exp(x, base = 2)", "base"],
  ["plogis(x, 1)", "location"],
  ["I(x - mean(x, trim = 0.1))", "mean()"],
  ["I(max(x, z))", "pmax"],
  ["I(0 < x < 1)", "chained"],
  ["log(factor(dose))", "is a factor"],
  ['I(f > "a")', "levels"],
  ["offset(x, z)", "offset"],
  ["I(poly(x, 2))", "is a term"],
  ["s(x, k = 5, k = 6)", "twice"],
  ["s(x, kk = 5)", "kk"],
  ["bs(x, df = 5, other = 1)", "other"],
])("%s is refused", (term, fragment) => {
  const { code, message } = errorOf(() => fitSync(`y ~ ${term}`, data));
  expect(code).toMatch(/^(?:FORMULA|UNKNOWN)_/);
  expect(message).toContain(fragment);
});

test("a factor's codes come with a warning, and its advice gives the numbers", () => {
  const { message } = fitSync("y ~ as.numeric(factor(dose))", data).warnings[0];
  const advised = fitSync(`y ~ ${/write (.*)$/.exec(message)[1]}`, data);
  expect(advised.warnings).toEqual([]);
  expectClose(Object.values(advised.coefficients()), Object.values(fitSync("y ~ dose", data).coefficients()), {
    relative: 1e-12,
  });
});

test("a status of 1 and 2 is censoring and event, also in rows that have only one of them", () => {
  const coded = { ...data, status: data.hit.map((hit) => hit + 1) };
  const [model, wanted] = ["status", "hit"].map((event) =>
    fitSync(`Surv(time, ${event}) ~ x`, coded, { family: "weibull" }),
  );
  expect(model.coefficients()).toEqual(wanted.coefficients());
  const censored = { x: [0.5], time: [1], status: [1], hit: [0] };
  expect(model.residuals(censored)).toEqual(wanted.residuals(censored));
  expectError(() => fitSync("Surv(time, status + 1) ~ x", coded, { family: "cox" }), "INVALID_RESPONSE");
});

test("|| with a factor gives each of its columns a variance", () => {
  const written = fitSync("y ~ f + (1 + f || g)", data).summary();
  const spelled = fitSync(
    'y ~ f + (1 | g) + (0 + as.numeric(f == "b") | g) + (0 + as.numeric(f == "c") | g)',
    data,
  ).summary();
  expect([written.varianceComponents.length, written.correlations]).toEqual([3, []]);
  expectClose(written.score, spelled.score, { absolute: 1e-5 });
});

describe("numbers that name groups", () => {
  const numbered = { ...data, subject: data.g.map((label) => 100 + Number(label.slice(1))) };
  numbered.arm = numbered.subject.map((subject) => "ab"[subject % 2]);

  test("are a slope in a random smooth only with a warning, whose advice works", () => {
    expect(warningCodes(fitSync('y ~ s(subject, arm, bs = "re")', numbered))).toContain("AMBIGUOUS_TERM");
    const model = fitSync('y ~ s(factor(subject), arm, bs = "re")', numbered);
    expect(model.warnings).toEqual([]);
    expectClose(model.summary().edf, fitSync("y ~ (1 | subject)", numbered).summary().edf, { absolute: 1e-3 });
  });
});
