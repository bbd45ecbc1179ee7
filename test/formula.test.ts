import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { toTable } from "../src/data/input.js";
import { Evaluator } from "../src/formula/evaluate.js";
import { expand } from "../src/formula/expand.js";
import { parse } from "../src/formula/parse.js";
import { print, printName } from "../src/formula/print.js";
import { Source } from "../src/formula/source.js";
import { fitSync, SmoothkitError } from "../src/index.js";
import { errorOf, expectClose, expectError } from "./support/close.js";
import { longTest } from "./support/effort.js";
import { simulate } from "./support/random.js";

const SEEDED = { seed: 20250614, numRuns: 500 };
const data = simulate({ rows: 60 });
const withoutPlaces = (tree) => JSON.parse(JSON.stringify(tree, (key, value) => (key === "at" ? undefined : value)));
const termsOf = (text) =>
  expand(parse(text), new Source(text), { names: ["p", "q"] }).terms.map((term) => term.map(print).join(":"));

function valueOfText(text, columns = { x: [3] }) {
  const column = new Evaluator(toTable(columns), new Source(text)).fullColumn(parse(text));
  return column.kind === "numeric" ? [...column.values] : [...column.codes].map((code) => column.levels[code] ?? null);
}

describe("properties of the parser", () => {
  const operators = ["+", "-", "*", "/", ":", "^", "|", "||", "==", "<", "&", "%in%", "%%", "~"];
  const atom = fc.oneof(
    fc.string({ unit: "binary", minLength: 1, maxLength: 5 }).map(printName),
    fc.double({ min: 0, noNaN: true, noDefaultInfinity: true }).map(String),
    fc.constantFrom("x", "TRUE", "'a b'", "2L", "Solar.R"),
  );
  const { text } = fc.letrec((tie) => ({
    text: fc.oneof(
      { depthSize: "medium" },
      atom,
      fc.tuple(tie("text"), fc.constantFrom(...operators), tie("text")).map((parts) => parts.join(" ")),
      tie("text").map((inner) => `(${inner})`),
      tie("text").map((inner) => `-${inner}`),
      fc.tuple(tie("text"), tie("text")).map(([a, b]) => `s(${a}, k = ${b})`),
    ),
  }));

  test("printing a tree and parsing it again gives the same tree", () => {
    fc.assert(
      fc.property(
        text,
        (source) => void expect(withoutPlaces(parse(print(parse(source))))).toEqual(withoutPlaces(parse(source))),
      ),
      SEEDED,
    );
  });

  test("arithmetic has JavaScript's precedence", () => {
    const digit = fc.integer({ min: 1, max: 9 });
    const chain = fc.tuple(digit, fc.array(fc.tuple(fc.constantFrom("+", "-", "*", "/"), digit)));
    const agrees = ([first, rest]) => {
      const summands = [first];
      for (const [operator, value] of rest) {
        if (operator === "*") summands.push(summands.pop() * value);
        else if (operator === "/") summands.push(summands.pop() / value);
        else summands.push(operator === "+" ? value : -value);
      }
      expect(valueOfText([first, ...rest.flat()].join(" "))).toEqual([summands.reduce((a, b) => a + b)]);
    };
    fc.assert(fc.property(chain, agrees), SEEDED);
  });

  longTest("any text either fits or gives a coded error", () => {
    const pieces = [
      "x",
      "z",
      "f",
      "g",
      "y",
      "s(",
      "te(",
      "ti(",
      "poly(",
      "I(",
      "log(",
      "factor(",
      "offset(",
      "(",
      ")",
      ")",
      ")",
      ",",
      ", k=",
      ", by=",
      ", bs='re'",
      ", bs='fs'",
      ", m=",
      ", sp=",
      "c(",
      "0",
      "1",
      "3",
      ".",
      "`",
      ...operators,
    ];
    const soup = fc.array(fc.constantFrom(...pieces), { maxLength: 9 }).map((parts) => `y ~ ${parts.join("")}`);
    const isHandled = (formula) => {
      try {
        expect(fitSync(formula, data).summary().edf).toBeGreaterThanOrEqual(0);
      } catch (error) {
        expect(error, formula).toBeInstanceOf(SmoothkitError);
        expect(error.code, formula).not.toBe("INTERNAL");
      }
    };
    fc.assert(
      fc.property(
        fc.oneof(
          soup,
          fc.string({ unit: "binary" }),
          text.map((right) => `y ~ ${right}`),
        ),
        isHandled,
      ),
      { ...SEEDED, numRuns: 6000 },
    );
  });
});

// From terms() in R 4.2.2.
test.each([
  ["a*b", "a b a:b"],
  ["a*b*c - a:b:c", "a b c a:b a:c b:c"],
  ["(a + b + c)^2", "a b c a:b a:c b:c"],
  ["b:a + a", "a b:a"],
  ["a/b/c", "a a:b a:b:c"],
  ["(a + b)/c", "a b a:b:c"],
  ["a + b %in% a", "a a:b"],
  ["a + a + a:a", "a"],
  [". - q + log(x)", "p log(x)"],
  ["I(a*b) + `a b`", "I(a * b) `a b`"],
])("%s expands to %s", (text, expected) => expect(termsOf(text).join(" ")).toBe(expected));

test.each([
  ["x", undefined],
  ["0 + x", false],
  ["x - 1", false],
  ["-1 + x", false],
  ["0 + x + 1", true],
  ["x - 0", true],
])("the intercept of %s", (text, expected) => expect(expand(parse(text), new Source(text)).intercept).toBe(expected));

test.each([
  ["-x^2", [-9]],
  ["2^-x^2", [2 ** -9]],
  ["-7 %% x", [2]],
  ["round(x - 0.5) + round(0.125, 2)", [2.12]],
  ["log(9, x) + pmax(x, 4) + cos(pi)", [5]],
  ["!x > 4 & x %in% 1:3", ["TRUE"]],
  ["ifelse(x < 0, 'low', 'high')", ["high"]],
])("%s is %j when x is 3", (text, expected) => expect(valueOfText(text)).toEqual(expected));

test("text can be compared, and missing values stay missing", () => {
  const columns = { f: ["a", "b", null], x: [1, null, 3] };
  expect(valueOfText("f == 'b'", columns)).toEqual(["FALSE", "TRUE", null]);
  expect(valueOfText("(f != 'c') * x", columns)).toEqual([1, Number.NaN, Number.NaN]);
  expect(valueOfText("ifelse(is.na(x), 0, x)", columns)).toEqual([1, 0, 3]);
});

test("summaries of the data are frozen when the model is fitted", () => {
  const plain = fitSync("y ~ x + z", data);
  const summarized = fitSync("y ~ scale(x) + I(z - mean(z))", data);
  const row = [{ x: 0.3, z: 2 }];
  expectClose(summarized.predict(row).mu.estimate, plain.predict(row).mu.estimate, { relative: 1e-12 });
  expectClose(summarized.coefficients()["(Intercept)"], data.y.reduce((a, b) => a + b) / 60, { relative: 1e-12 });
});

test("the reference level can be chosen, and any name can be backquoted", () => {
  const table = { "my y": data.y, "f (kind)": data.f };
  expect(Object.keys(fitSync("`my y` ~ relevel(`f (kind)`, ref='c')", table).coefficients())[1]).toBe(
    'relevel(`f (kind)`, ref = "c")a',
  );
  expect(Object.keys(fitSync("`my y` ~ .", table).coefficients())).toEqual([
    "(Intercept)",
    "`f (kind)`b",
    "`f (kind)`c",
  ]);
});

test.each([
  ["y ~ s(x, k=5", "FORMULA_SYNTAX", 5, "never closed"],
  ["y ~ x +", "FORMULA_SYNTAX", 7, "the formula ends"],
  ["y ~ x z", "FORMULA_SYNTAX", 6, "backquotes"],
  ["y ~ s(x, bs=“cr”)", "FORMULA_SYNTAX", 12, "straight quotes"],
  ["y ~ x + s(Z)", "UNKNOWN_COLUMN", 10, 'did you mean "z"?'],
  ["y ~ sqr(x)", "UNKNOWN_FUNCTION", 4, 'did you mean "sqrt"?'],
  ["y ~ s(x, kk=5)", "UNKNOWN_OPTION", 12, 'did you mean "k"?'],
  ["y ~ s(x, bs=cr)", "FORMULA_INVALID", 12, '"cr" in quotes'],
  ["y ~ s(x, k=2.5)", "FORMULA_INVALID", 11, "whole numbers"],
  ["y ~ te(x, z, k=c(3,4,5))", "FORMULA_INVALID", 15, "give one or 2"],
  ["y ~ f:s(x)", "FORMULA_INVALID", 6, "by ="],
  ["y ~ x + 1 | g", "FORMULA_INVALID", 10, "in brackets"],
  ["y ~ x^0.5", "FORMULA_INVALID", 6, "I(x^0.5)"],
  ["s(x)", "FORMULA_INVALID", 0, "needs a response"],
])("the error in %s points at its place", (formula, code, place, fragment) => {
  expectError(() => fitSync(formula, data), code, fragment);
  expect(
    errorOf(() => fitSync(formula, data))
      .message.split("\n")
      .slice(1),
  ).toEqual([`  ${formula}`, `  ${" ".repeat(place)}^`]);
});

test("formulas that would exhaust the stack or the memory are refused", () => {
  expectError(() => fitSync(`y ~ ${"(".repeat(50_000)}x`, data), "FORMULA_SYNTAX", "nested");
  expectError(() => fitSync(`y ~ x${" + x".repeat(50_000)}`, data), "FORMULA_SYNTAX", "operators");
  expectError(
    () => fitSync(`y ~ ${Array.from({ length: 30 }, (_, k) => `I(x + ${k})`).join("*")}`, data),
    "FORMULA_INVALID",
    "terms",
  );
  expect(fitSync(`y ~ x${" + x".repeat(900)}`, data).summary().parametric).toHaveLength(2);
});
