// Reads the arguments of s(), te() and ti().

import type { Scalar } from "./constants.js";
import { print } from "./print.js";
import { readShaping, type Shaping } from "./shape-call.js";
import { type Call, type Expression, isCallTo, positional } from "./syntax.js";
import { TermArguments } from "./term-arguments.js";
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
  readonly shaping?: Shaping;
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
  s: [...COMMON_OPTIONS, "shape", "penalty", "peak", "target"],
  te: [...COMMON_OPTIONS, "d", "np", "shape"],
  ti: [...COMMON_OPTIONS, "d", "np", "mc"],
};

export const SMOOTH_FUNCTIONS: readonly string[] = Object.keys(OPTIONS);

/** The items of list(a, b) when they are given margin by margin. */
function itemsByMargin(given: Expression | undefined): (Expression | undefined)[] {
  const isList = given && isCallTo(given, "list") && given.args.every(({ name }) => name === undefined);
  return isList ? positional(given) : [given];
}

function readMargins(args: TermArguments, variables: readonly Variable[]): MarginSpecification[] {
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
  const args = new TermArguments(call, source, OPTIONS[call.callee]);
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
  const id = args.single<number | string>("id", "a number or a name in quotes", (value) => typeof value !== "boolean");
  const smoothingParameters = args.smoothingParameters();
  const [df] = args.perMargin(
    "df",
    args.vector<number>("df", "a number above 0", (value) => typeof value === "number" && value > 0),
    1,
  );
  if (df !== undefined && (smoothingParameters || id !== undefined))
    throw source.invalid(call, "df sets the smoothing parameter, so it cannot go with sp or id");
  return {
    df,
    kind: call.callee as SmoothSpecification["kind"],
    label: `${call.callee}(${variables.map(({ label }) => label).join(",")})`,
    at: call.at,
    ...readShaping(args, readMargins(args, variables), binder),
    by: by && binder.bind(by),
    smoothingParameters,
    id: id === undefined ? undefined : String(id),
    usesFunctionValues: args.perMargin("np", args.flags("np"), 1)[0] ?? true,
    knots: args.knots(variables),
  };
}
