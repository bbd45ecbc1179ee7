// Values written out in a formula, such as k = c(5, 8) or xt = list(bs = "cr").
import { lookUp } from "../support/options.js";
import { evenlySpaced } from "../support/vectors.js";
import { BINARY_FUNCTIONS, UNARY_FUNCTIONS } from "./arithmetic.js";
import { print } from "./print.js";
import type { Source } from "./source.js";
import { type Call, type Expression, named, positional } from "./syntax.js";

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
      if (expression.operator === ":")
        return steps(left[0], right[0], left[0] <= right[0] ? 1 : -1, expression, source);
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
      if (apply && args.length === 1) return numbers(args[0].value).map((value) => apply(value));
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

function evenSteps(from: number, to: number, length: number, place: Expression, source: Source): number[] {
  if (Number.isInteger(length) && length >= 1 && length <= LONGEST_SEQUENCE) return [...evenlySpaced(from, to, length)];
  throw source.invalid(place, `${print(place)} must have between 1 and ${LONGEST_SEQUENCE} elements`);
}

function steps(from: number, to: number, by: number, place: Expression, source: Source): number[] {
  const roundingSlack = 1e-10;
  const count = Math.floor((to - from) / by + roundingSlack);
  return evenSteps(from, from + count * by, count + 1, place, source);
}

/** seq(from, to, by) or seq(from, to, length.out = n) */
function sequence(call: Call, source: Source): number[] {
  const unnamed = positional(call);
  const [from, to, by] = ["from", "to", "by"].map((name) => named(call, name) ?? unnamed.shift());
  const length = named(call, "length.out") ?? named(call, "length");
  if (!from || !to) throw source.invalid(call, "seq() needs a start and an end, as in seq(0, 1, length.out = 10)");
  const first = (argument: Expression): number => constantNumbers(argument, source)[0];
  if (length) return evenSteps(first(from), first(to), first(length), call, source);
  return steps(first(from), first(to), by ? first(by) : 1, call, source);
}
