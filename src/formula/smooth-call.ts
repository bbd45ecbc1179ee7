// Reads the arguments of s(), te() and ti().
import { quote, suggest } from "../support/wording.js";
import { constantNumbers, constantVector, type Scalar } from "./constants.js";
import { print } from "./print.js";
import type { Source } from "./source.js";
import { type Call, type Expression, isCallTo, named, positional } from "./syntax.js";
import type { Variable, VariableBinder } from "./variable.js";

/** The settings of one marginal basis. What is left out takes the basis's default. */
export interface MarginSpecification {
  readonly variables: readonly Variable[];
  readonly basis: string;
  readonly k: readonly (number | undefined)[];
  readonly m: readonly (number | undefined)[];
  readonly isUnpenalized: boolean;
  /** Whether ti() removes this margin's main effect. */
  readonly isCentred: boolean;
  /** From xt. A bare string is the setting `bs`. */
  readonly extras: ReadonlyMap<string, readonly Scalar[]>;
}

export interface SmoothSpecification {
  readonly kind: "s" | "te" | "ti";
  readonly label: string;
  readonly at: number;
  readonly margins: readonly MarginSpecification[];
  readonly by?: Variable;
  /** One for each penalty; undefined where it is to be estimated. */
  readonly smoothingParameters?: readonly (number | undefined)[];
  /** The effective degrees of freedom, if those set λ. */
  readonly df?: number;
  readonly id?: string;
  /** np: whether a tensor's margins are parameterized by function values. */
  readonly usesFunctionValues: boolean;
  /** By the variable's label. */
  readonly knots: ReadonlyMap<string, readonly number[]>;
}

const COMMON_OPTIONS = ["k", "bs", "m", "by", "fx", "sp", "df", "id", "xt", "knots"];
const OPTIONS: Readonly<Record<string, readonly string[]>> = {
  s: COMMON_OPTIONS,
  te: [...COMMON_OPTIONS, "d", "np"],
  ti: [...COMMON_OPTIONS, "d", "np", "mc"],
};

export const SMOOTH_FUNCTIONS: readonly string[] = Object.keys(OPTIONS);

class SmoothArguments {
  readonly call: Call;
  readonly source: Source;

  constructor(call: Call, source: Source) {
    this.call = call;
    this.source = source;
    const known = OPTIONS[call.callee];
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

/** The items of list(a, b) when they are given margin by margin. */
function itemsByMargin(given: Expression | undefined): (Expression | undefined)[] {
  const isList = given && isCallTo(given, "list") && given.args.every(({ name }) => name === undefined);
  return isList ? positional(given) : [given];
}

function readMargins(args: SmoothArguments, variables: readonly Variable[]): MarginSpecification[] {
  const bases = args.vector<string>("bs", 'a name in quotes, such as "cr"', (value) => typeof value === "string");
  if (args.call.callee === "s") {
    const [basis = "tp"] = args.perMargin("bs", bases, 1);
    const [isUnpenalized = false] = args.perMargin("fx", args.flags("fx"), 1);
    const [k, m, extras] = [args.sizes("k"), args.orders(args.given("m")), args.extras(args.given("xt"))];
    return [{ variables, basis, k, m, isUnpenalized, isCentred: false, extras }];
  }
  const dimensions = args.given("d") ? args.sizes("d").map((size) => size ?? 1) : variables.map(() => 1);
  if (dimensions.reduce((total, size) => total + size, 0) !== variables.length) {
    throw args.source.invalid(
      args.given("d") ?? args.call,
      `d must add up to the number of covariates, ${variables.length}`,
    );
  }
  const each = <Value>(name: string, values: readonly Value[]): (Value | undefined)[] =>
    args.perMargin(name, values, dimensions.length);
  const m = args.given("m");
  const orders =
    m && isCallTo(m, "list") ? positional(m).map((item) => args.orders(item)) : args.orders(m).map((order) => [order]);
  const remaining = [...variables];
  return dimensions.map((dimension, margin) => {
    const basis = each("bs", bases)[margin] ?? "cr";
    return {
      variables: remaining.splice(0, dimension),
      basis: dimension > 1 && ["cr", "cs", "ps", "cp"].includes(basis) ? "tp" : basis,
      k: [each("k", args.sizes("k"))[margin]],
      m: each("m", orders)[margin] ?? [],
      isUnpenalized: each("fx", args.flags("fx"))[margin] ?? false,
      isCentred: args.call.callee === "ti" && (each("mc", args.flags("mc"))[margin] ?? true),
      extras: args.extras(each("xt", itemsByMargin(args.given("xt")))[margin]),
    };
  });
}

export function readSmooth(call: Call, binder: VariableBinder): SmoothSpecification {
  const { source } = binder;
  const args = new SmoothArguments(call, source);
  const covariates = positional(call);
  if (covariates.length === 0)
    throw source.invalid(call, `${call.callee}() needs a covariate, as in ${call.callee}(x)`);
  for (const [position, covariate] of covariates.entries()) {
    if (covariate.kind === "number") throw source.invalid(covariate, `name this option, as in k = ${covariate.value}`);
    if (covariates.slice(0, position).map(print).includes(print(covariate))) {
      throw source.invalid(covariate, `${print(covariate)} appears twice in this smooth; remove one`);
    }
  }
  const variables = covariates.map((covariate) => binder.bind(covariate));
  const by = args.given("by");
  const [id] = args.vector<number | string>(
    "id",
    "a number or a name in quotes",
    (value) => typeof value !== "boolean",
  );
  const sp = args.vector<number>("sp", "numbers, with -1 for one to estimate", Number.isFinite);
  const [df] = args.perMargin(
    "df",
    args.vector<number>("df", "a number above 0", (value) => typeof value === "number" && value > 0),
    1,
  );
  if (df !== undefined && (sp.length > 0 || id !== undefined))
    throw source.invalid(call, "df sets the smoothing parameter, so it cannot go with sp or id");
  return {
    df,
    kind: call.callee as SmoothSpecification["kind"],
    label: `${call.callee}(${variables.map(({ label }) => label).join(",")})`,
    at: call.at,
    margins: readMargins(args, variables),
    by: by && binder.bind(by),
    smoothingParameters:
      sp.length > 0 ? sp.map((value) => (value === undefined || value < 0 ? undefined : value)) : undefined,
    id: id === undefined ? undefined : String(id),
    usesFunctionValues: args.flags("np")[0] ?? true,
    knots: args.knots(variables),
  };
}
