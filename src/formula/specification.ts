// From a formula's syntax tree to the predictor that it asks for.

import { UNNAMED_INDEX } from "../data/pandas.js";
import { aCountBetween } from "../support/options.js";
import { matchArguments } from "./arguments.js";
import { constantFlag, constantNumber } from "./constants.js";
import { type Expansion, expand, type Interaction, isRandomEffect } from "./expand.js";
import { type ExposureSpecification, type LinkSpecification, readExposure, readLink } from "./index-calls.js";
import { print } from "./print.js";
import { readSmooth, SMOOTH_FUNCTIONS, type SmoothSpecification } from "./smooth-call.js";
import { type Binary, type Call, callWith, type Expression, isCallTo, named, namesIn, positional } from "./syntax.js";
import { TermArguments } from "./term-arguments.js";
import type { Variable, VariableBinder } from "./variable.js";

/** One factor of a parametric term. */
export interface Covariate {
  readonly label: string;
  readonly variable: Variable;
  readonly polynomial?: { readonly degree: number; readonly isRaw: boolean };
  /** From bs(): so many B-splines, with no penalty. */
  readonly spline?: { readonly degree: number; readonly size: number };
}

export interface LinearSpecification {
  readonly hasIntercept: boolean;
  readonly terms: readonly (readonly Covariate[])[];
}

/** (effects | groups): effects that vary together from group to group. */
export interface RandomSpecification {
  readonly effects: LinearSpecification;
  readonly groups: readonly Variable[];
  /** For one term of (effects || groups): all of those effects, among which it is coded. Its columns are uncorrelated. */
  readonly among?: LinearSpecification;
}

export interface PredictorSpecification {
  readonly parametric: LinearSpecification;
  readonly smooths: readonly SmoothSpecification[];
  readonly random: readonly RandomSpecification[];
  readonly exposures: readonly ExposureSpecification[];
  /** From link(), which makes all the other terms an index. */
  readonly link?: LinkSpecification;
  readonly offsets: readonly Variable[];
  /** What strata() holds, in a Cox model. */
  readonly strata: readonly Variable[];
}

function isSpecial(factor: Expression): boolean {
  return isRandomEffect(factor) || isCallTo(factor, "offset", "strata", "cumulative", "link", ...SMOOTH_FUNCTIONS);
}

function readPolynomial(call: Call, binder: VariableBinder): Covariate {
  const { source } = binder;
  // In R, further operands are further covariates, but for a lone number.
  const [, second, ...rest] = positional(call);
  if (rest.length > 0 || (second && (named(call, "degree") || namesIn(second).length > 0)))
    throw source.invalid(
      second,
      "poly() takes one covariate and a whole degree, as in poly(x, 3); for two, write x*z + I(x^2) + I(z^2), or te(x, z)",
    );
  const matched = matchArguments(
    call,
    { parameters: ["x", "degree", "coefs", "raw", "simple"], unsupported: ["coefs", "simple"] },
    source,
  );
  const degree = matched.degree ? constantNumber(matched.degree, "degree", source) : 1;
  if (!Number.isInteger(degree) || degree < 1)
    throw source.invalid(call, "poly() takes one covariate and a whole degree, as in poly(x, 3)");
  const isRaw = matched.raw !== undefined && constantFlag(matched.raw, "raw", source);
  return { label: print(call), variable: binder.bind(matched.first), polynomial: { degree, isRaw } };
}

const HIGHEST_DEGREE = 8;

function readSpline(call: Call, binder: VariableBinder): Covariate {
  const unsupported = ["knots", "intercept", "Boundary.knots"] as const;
  const matched = matchArguments(
    call,
    { parameters: ["x", "df", "knots", "degree", "intercept", "Boundary.knots"], unsupported },
    binder.source,
  );
  const options = callWith(call, [], { df: matched.df, degree: matched.degree });
  const args = new TermArguments(options, binder.source, ["df", "degree"]);
  const degree =
    args.single<number>("degree", `from 1 to ${HIGHEST_DEGREE}`, (value) => !aCountBetween(1, HIGHEST_DEGREE)(value)) ??
    3;
  const size =
    args.single<number>(
      "df",
      `a whole number, ${degree} or more`,
      (value) => Number.isInteger(value) && Number(value) >= degree,
    ) ?? degree;
  return { label: print(call), variable: binder.bind(matched.first), spline: { degree, size } };
}

function readCovariate(factor: Expression, binder: VariableBinder): Covariate {
  if (isSpecial(factor)) {
    const wayOut = isCallTo(factor, ...SMOOTH_FUNCTIONS)
      ? "use by =, as in s(x, by = group), or ti(x, z)"
      : "add it with +";
    throw binder.source.invalid(factor, `${print(factor)} cannot be part of another term; ${wayOut}`);
  }
  if (isCallTo(factor, "poly")) return readPolynomial(factor, binder);
  if (isCallTo(factor, "bs")) return readSpline(factor, binder);
  return { label: print(factor), variable: binder.bind(factor) };
}

function readLinear({ terms, intercept = true }: Expansion, binder: VariableBinder): LinearSpecification {
  return { hasIntercept: intercept, terms: terms.map((term) => term.map((factor) => readCovariate(factor, binder))) };
}

/** (x || g) is (1 | g) + (0 + x | g), and (1 | a/b) is (1 | a) + (1 | a:b). */
function readRandom(bar: Binary, binder: VariableBinder): RandomSpecification[] {
  const { hasIntercept, terms } = readLinear(expand(bar.left, binder.source), binder);
  if (!hasIntercept && terms.length === 0) throw binder.source.invalid(bar, "nothing varies here; write (1 | group)");
  const separately: LinearSpecification[] = terms.map((term) => ({ hasIntercept: false, terms: [term] }));
  if (hasIntercept) separately.unshift({ hasIntercept, terms: [] });
  const blocks = bar.operator === "||" ? separately : [{ hasIntercept, terms }];

  const groupings = expand(bar.right, binder.source).terms;
  if (groupings.length === 0)
    throw binder.source.invalid(bar.right, "name a grouping column after the bar, as in (1 | subject)");
  return groupings.flatMap((grouping) => {
    const groups = grouping.map((factor) => binder.bind(factor));
    const among = bar.operator === "||" ? { hasIntercept, terms } : undefined;
    return blocks.map((effects) => ({ effects, groups, among }));
  });
}

function readOffset(call: Call, binder: VariableBinder): Variable {
  if (call.args.length !== 1 || (call.args[0].name ?? "object") !== "object")
    throw binder.source.invalid(call, "offset() takes one value, as in offset(log(exposure))");
  return binder.bind(call.args[0].value);
}

function readStrata(call: Call, binder: VariableBinder): Variable[] {
  const option = call.args.find(({ name }) => name !== undefined);
  if (option)
    throw binder.source.invalid(option.value, `strata() cannot take ${option.name} here, only columns; remove it`);
  if (call.args.length === 0) throw binder.source.invalid(call, "strata() needs a column, as in strata(centre)");
  return positional(call).map((operand) => binder.bind(operand));
}

/** The terms on the right of a ~. `columns` are those that "." may stand for. */
export function specify(right: Expression, binder: VariableBinder, columns: readonly string[]): PredictorSpecification {
  const { terms, intercept } = expand(right, binder.source, {
    names: columns.filter((name) => !UNNAMED_INDEX.test(name)),
    table: binder.table,
  });
  const standsAlone = (term: Interaction): boolean => term.length === 1 && isSpecial(term[0]);
  const special = terms.filter(standsAlone).flat();
  const [link, secondLink] = special.filter((term) => isCallTo(term, "link"));
  if (secondLink) throw binder.source.invalid(secondLink, "a formula has only one link(); remove the other");
  return {
    exposures: special.filter((term) => isCallTo(term, "cumulative")).map((call) => readExposure(call, binder)),
    link: link && readLink(link, binder.source),
    parametric: readLinear({ terms: terms.filter((term) => !standsAlone(term)), intercept }, binder),
    smooths: special.filter((term) => isCallTo(term, ...SMOOTH_FUNCTIONS)).map((call) => readSmooth(call, binder)),
    random: special.filter(isRandomEffect).flatMap(({ inner }) => readRandom(inner, binder)),
    offsets: special.filter((term) => isCallTo(term, "offset")).map((call) => readOffset(call, binder)),
    strata: special.filter((term) => isCallTo(term, "strata")).flatMap((call) => readStrata(call, binder)),
  };
}
