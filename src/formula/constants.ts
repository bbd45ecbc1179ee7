// Values written out in a formula, such as k = c(5, 8) or xt = list(bs = "cr").
import { lookUp } from "../support/options.js";
import { evenlySpaced } from "../support/vectors.js";
import { matchArguments } from "./arguments.js";
import { BINARY_FUNCTIONS, UNARY_FUNCTIONS } from "./arithmetic.js";
import { print } from "./print.js";
import type { Source } from "./source.js";
import type { Call, Expression } from "./syntax.js";

/** null is NA. */
export type Scalar = number | string | boolean | null;

const LONGEST_SEQUENCE = 100_000;

/** Names that mean a value unless the data have such a column. */
export const NAMED_VALUES: Readonly<Record<string, Scalar>> = { pi: Math.PI, T: true, F: false };

const KEYWORD_VALUES: Readonly<Record<string, Scalar[]>> = {
  TRUE: [true],
  FALSE: [false],
  NA: [null],
  NULL: [],
  Inf: [Number.POSITIVE_INFINITY],
};

/** The elements of a constant vector. */
export function constantVector(expression: Expression, source: Source): Scalar[] {
  const numbers = (operand: Expression): number[] => constantNumbers(operand, source);
  switch (expression.kind) {
    case "number":
    case "string":
      return [expression.value];
    case "keyword":
      return KEYWORD_VALUES[expression.word];
    case "group":
      return constantVector(expression.inner, source);
    case "name": {
      const value = lookUp(NAMED_VALUES, expression.name);
      if (value !== undefined) return [value];
      break;
    }
    case "unary":
      if (print(expression) === "-Inf") return [Number.NEGATIVE_INFINITY];
      if (expression.operator === "-") return numbers(expression.operand).map((value) => -value);
      if (expression.operator === "+") return numbers(expression.operand);
      break;
    case "binary": {
      const [left, right] = [numbers(expression.left), numbers(expression.right)];
      if (expression.operator === ":") {
        const [from, to] = [expression.left, expression.right].map((end) => constantNumber(end, "an end of :", source));
        return steps(from, to, from <= to ? 1 : -1, expression, source);
      }
      const apply = lookUp(BINARY_FUNCTIONS, expression.operator);
      if (!apply) break;
      const length = Math.max(left.length, right.length);
      return Array.from({ length }, (_, i) => apply(left[i % left.length], right[i % right.length]));
    }
    case "call": {
      const { callee, args } = expression;
      if (callee === "c") return args.flatMap(({ value }) => constantVector(value, source));
      if (callee === "seq") return sequence(expression, source);
      const apply = lookUp(UNARY_FUNCTIONS, callee);
      if (apply && args.length === 1 && args[0].name === undefined)
        return numbers(args[0].value).map((value) => apply(value));
    }
  }
  const wayOut =
    expression.kind === "name" ? `write the value itself, or "${expression.name}" in quotes` : "write the value itself";
  throw source.invalid(expression, `${print(expression)} is not a constant; ${wayOut}`);
}

export function constantNumbers(expression: Expression, source: Source): number[] {
  const values = constantVector(expression, source);
  if (values.length > 0 && values.every((value) => Number.isFinite(value))) return values as number[];
  throw source.invalid(expression, `${print(expression)} must be finite numbers`);
}

/** The value of an argument that takes only one. */
export function constantScalar(expression: Expression, name: string, source: Source): Scalar {
  const values = constantVector(expression, source);
  if (values.length === 1) return values[0];
  throw source.invalid(expression, `${name} is ${print(expression)}; give one value`);
}

export function constantNumber(expression: Expression, name: string, source: Source): number {
  const value = constantScalar(expression, name, source);
  if (Number.isFinite(value)) return value as number;
  throw source.invalid(expression, `${name} is ${print(expression)}; it must be a finite number`);
}

export function constantFlag(expression: Expression, name: string, source: Source): boolean {
  const value = constantScalar(expression, name, source);
  if (typeof value === "boolean" || value === 0 || value === 1) return Boolean(value);
  throw source.invalid(expression, `${name} is ${print(expression)}; it must be TRUE or FALSE`);
}

function evenSteps(from: number, to: number, length: number, place: Expression, source: Source): number[] {
  if (Number.isInteger(length) && length >= 1 && length <= LONGEST_SEQUENCE) return [...evenlySpaced(from, to, length)];
  throw source.invalid(place, `${print(place)} must have between 1 and ${LONGEST_SEQUENCE} elements`);
}

function steps(from: number, to: number, by: number, place: Expression, source: Source): number[] {
  const roundingSlack = 1e-10;
  const count = Math.floor((to - from) / by + roundingSlack);
  // As in R, each is from + k by, so that seq(0, 1, by = 0.1) has the same doubles.
  const within = by > 0 ? Math.min : Math.max;
  return evenSteps(0, count, count + 1, place, source).map((_, k) => within(from + k * by, to));
}

/** seq(from, to, by) or seq(from, to, length.out = n) */
function sequence(call: Call, source: Source): number[] {
  const parameters = ["from", "to", "by", "length.out"] as const;
  const matched = matchArguments(call, { parameters }, source);
  const [from, to, by, length] = parameters.map((name) => matched[name] && constantNumber(matched[name], name, source));
  if (from === undefined || to === undefined || (by !== undefined && length !== undefined))
    throw source.invalid(call, "write seq(0, 1, by = 0.1) or seq(0, 1, length.out = 11)");
  if (length !== undefined) return evenSteps(from, to, length, call, source);
  return steps(from, to, by ?? (from <= to ? 1 : -1), call, source);
}
