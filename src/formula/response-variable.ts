// In a transformation model, terms may be functions of the response. They read it under a name of its own, so that
// they can be evaluated at any value of it: at a limit of censoring, or along a grid.

import { parse } from "./parse.js";
import { print } from "./print.js";
import type { Source } from "./source.js";
import { type Expression, grouped, isCallTo, mapChildren, named, namesIn, positional } from "./syntax.js";
import type { Variable } from "./variable.js";

export const RESPONSE = "(response)";

export function readsResponse({ expression }: Variable): boolean {
  return expression.includes(RESPONSE) && namesIn(parse(expression)).some(({ name }) => name === RESPONSE);
}

/** The parts of a frozen response that are its value: all of it, or the times of a Surv(). */
export function valuesInResponse(response: Expression): Expression[] {
  if (!isCallTo(response, "Surv")) return [response];
  const operands = positional(response);
  const type = named(response, "type");
  const hasEvent = operands.length > 1 && !(type?.kind === "string" && type.value === "interval2");
  return hasEvent ? operands.slice(0, -1) : operands;
}

function substituted(expression: Expression, values: readonly string[]): Expression {
  if (values.includes(print(expression))) return { kind: "name", name: RESPONSE, at: expression.at };
  const inner = mapChildren(expression, (child) => substituted(child, values));
  return isCallTo(inner, "I") && inner.args.length === 1 ? grouped(inner.args[0].value) : inner;
}

/** The expression as a function of the response alone, or nothing if it is a covariate. */
export function inResponse(
  expression: Expression,
  values: readonly Expression[],
  source: Source,
): Expression | undefined {
  const replaced = substituted(expression, values.map(print));
  const names = namesIn(replaced).map(({ name }) => name);
  const response = print(values[values.length - 1]);
  if (names.includes(RESPONSE)) {
    if (names.every((name) => name === RESPONSE)) return replaced;
    throw source.invalid(
      expression,
      `${print(expression)} mixes the response with a covariate; write a product of terms, as in ${response}:x`,
    );
  }
  const isSameData = (value: Expression): boolean => namesIn(value).every(({ name }) => names.includes(name));
  if (!values.some(isSameData)) return undefined;
  throw source.invalid(
    expression,
    `${print(expression)} must be written in terms of the response, which is ${response}`,
  );
}
