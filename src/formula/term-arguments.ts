// Reads the named arguments of a term such as s().

import { quote, suggest } from "../support/wording.js";
import { constantNumbers, constantVector, type Scalar } from "./constants.js";
import { print } from "./print.js";
import type { Source } from "./source.js";
import { type Call, type Expression, isCallTo, named } from "./syntax.js";
import type { Variable } from "./variable.js";

export class TermArguments {
  readonly call: Call;
  readonly source: Source;

  constructor(call: Call, source: Source, known: readonly string[]) {
    this.call = call;
    this.source = source;
    for (const [position, { name, value }] of call.args.entries()) {
      if (name === undefined) continue;
      if (!known.includes(name)) {
        throw source.error(
          "UNKNOWN_OPTION",
          value.at,
          `${call.callee}() has no option ${quote(name)}; ${suggest(name, known)}`,
        );
      }
      if (call.args.findIndex((arg) => arg.name === name) < position)
        throw source.invalid(value, `${name} is given twice`);
    }
  }

  /** NA and NULL mean that the option is not given. */
  given(name: string): Expression | undefined {
    const value = named(this.call, name);
    return value?.kind === "keyword" && ["NA", "NULL"].includes(value.word) ? undefined : value;
  }

  vector<Value>(
    name: string,
    expected: string,
    accepts: (value: Scalar) => boolean,
    given = this.given(name),
  ): (Value | undefined)[] {
    if (!given) return [];
    const values = constantVector(given, this.source);
    if (values.some((value) => value !== null && !accepts(value))) {
      throw this.source.invalid(given, `${name} is ${print(given)}; it must be ${expected}`);
    }
    return values.map((value) => (value ?? undefined) as Value | undefined);
  }

  /** An option that takes one value. */
  single<Value>(name: string, expected: string, accepts: (value: Scalar) => boolean): Value | undefined {
    return this.perMargin(name, this.vector<Value>(name, expected, accepts), 1)[0];
  }

  choice<const Value extends string>(name: string, choices: readonly Value[]): Value | undefined {
    return this.single<Value>(name, `one of ${choices.map(quote).join(", ")}`, (value) =>
      choices.includes(value as Value),
    );
  }

  /** As in mgcv, a negative sp is one to estimate. */
  smoothingParameters(): (number | undefined)[] | undefined {
    const sp = this.vector<number>("sp", "numbers, with -1 for one to estimate", Number.isFinite);
    return sp.length > 0 ? sp.map((value) => (value === undefined || value < 0 ? undefined : value)) : undefined;
  }

  flags(name: string): (boolean | undefined)[] {
    const values = this.vector(
      name,
      "TRUE or FALSE",
      (value) => typeof value === "boolean" || value === 0 || value === 1,
    );
    return values.map((value) => (value === undefined ? undefined : Boolean(value)));
  }

  /** As in mgcv, −1 asks for the default. */
  sizes(name: string): (number | undefined)[] {
    const accepts = (value: Scalar): boolean => Number.isInteger(value) && (value === -1 || Number(value) >= 1);
    return this.vector<number>(name, "whole numbers, 1 or more", accepts).map((size) =>
      size === -1 ? undefined : size,
    );
  }

  orders(given: Expression | undefined): (number | undefined)[] {
    return this.vector<number>("m", "numbers", Number.isFinite, given);
  }

  /** One value for each margin, from one for all or one for each. */
  perMargin<Value>(name: string, values: readonly Value[], margins: number): (Value | undefined)[] {
    if (values.length > 1 && values.length !== margins) {
      const place = this.given(name) ?? this.call;
      throw this.source.invalid(
        place,
        `${name} has ${values.length} values; give one${margins > 1 ? ` or ${margins}` : ""}`,
      );
    }
    return Array.from({ length: margins }, (_, margin) => values[values.length > 1 ? margin : 0]);
  }

  extras(given: Expression | undefined): Map<string, Scalar[]> {
    if (!given || print(given) === "NULL") return new Map();
    const entries = isCallTo(given, "list") ? given.args : [{ name: "bs", value: given }];
    // In mgcv, nb names an R object. Here the neighbours are an option of the fit.
    return new Map(
      entries.map(({ name = "bs", value }) => [name, name === "nb" ? [] : constantVector(value, this.source)]),
    );
  }

  knots(variables: readonly Variable[]): Map<string, number[]> {
    const given = this.given("knots");
    if (!given) return new Map();
    const labels = variables.map(({ label }) => label);
    const entries = isCallTo(given, "list") ? given.args : [{ name: undefined, value: given }];
    return new Map(
      entries.map(({ name, value }, position) => {
        const label = name ?? labels[position];
        if (!labels.includes(label))
          throw this.source.invalid(value, `these knots belong to no covariate; ${suggest(label ?? "", labels)}`);
        return [label, constantNumbers(value, this.source)];
      }),
    );
  }
}
