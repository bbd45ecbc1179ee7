// From a formula's syntax tree to the predictor that it asks for.

import { aCountBetween } from "../support/options.js";
import { suggest } from "../support/wording.js";
import { constantNumbers, constantVector } from "./constants.js";
import { type Expansion, expand, type Interaction, isRandomEffect } from "./expand.js";
import { type ExposureSpecification, type LinkSpecification, readExposure, readLink } from "./index-calls.js";
import { print } from "./print.js";
import { readSmooth, SMOOTH_FUNCTIONS, type SmoothSpecification } from "./smooth-call.js";
import { type Binary, type Call, type Expression, isCallTo, named, positional } from "./syntax.js";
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
  const [operand, second, ...rest] = positional(call);
  const stray = call.args.find(({ name }) => name !== undefined && name !== "degree" && name !== "raw");
  if (stray)
    throw binder.source.error(
      "UNKNOWN_OPTION",
      stray.value.at,
      `poly(): ${suggest(stray.name ?? "", ["degree", "raw"])}`,
    );
  const given = named(call, "degree") ?? second;
  const [degree] = given ? constantNumbers(given, binder.source) : [1];
  if (!operand || rest.length > 0 || !Number.isInteger(degree) || degree < 1) {
    throw binder.source.invalid(call, "poly() takes one covariate and a whole degree, as in poly(x, 3)");
  }
  const raw = named(call, "raw");
  const isRaw = raw !== undefined && Boolean(constantVector(raw, binder.source)[0]);
  return { label: print(call), variable: binder.bind(operand), polynomial: { degree, isRaw } };
}

const HIGHEST_DEGREE = 8;

function readSpline(call: Call, binder: VariableBinder): Covariate {
  const args = new TermArguments(call, binder.source, ["df", "degree"]);
  const degree =
    args.single<number>("degree", `from 1 to ${HIGHEST_DEGREE}`, (value) => !aCountBetween(1, HIGHEST_DEGREE)(value)) ??
    3;
  const size =
    args.single<number>(
      "df",
      `a whole number, ${degree} or more`,
      (value) => Number.isInteger(value) && Number(value) >= degree,
    ) ?? degree;
  const [operand, ...rest] = positional(call);
  if (!operand || rest.length > 0) throw binder.source.invalid(call, "bs() takes one covariate, as in bs(x, df = 5)");
  return { label: print(call), variable: binder.bind(operand), spline: { degree, size } };
}

function readCovariate(factor: Expression, binder: VariableBinder): Covariate {
  if (isSpecial(factor)) {
    const wayOut = isCallTo(factor, ...SMOOTH_FUNCTIONS)
      ? "use by =, as in s(x, by = group), or ti(x, z)"
      : "add it with +";
    throw binder.source.invalid(factor, `${print(factor)} cannot be part of another term; ${wayOut}`);
  }
  if (isCallTo(factor, "t2"))
    throw binder.source.error("UNKNOWN_FUNCTION", factor.at, "t2() is not available; use te() or ti()");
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
    const groups = grouping.map((factor) => readCovariate(factor, binder).variable);
    return blocks.map((effects) => ({ effects, groups }));
  });
}

function readOffset(call: Call, binder: VariableBinder): Variable {
  if (call.args.length !== 1)
    throw binder.source.invalid(call, "offset() takes one value, as in offset(log(exposure))");
  return binder.bind(call.args[0].value);
}

/** The terms on the right of a ~. `columns` are those that "." may stand for. */
export function specify(right: Expression, binder: VariableBinder, columns: readonly string[]): PredictorSpecification {
  const { terms, intercept } = expand(right, binder.source, {
    names: columns,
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
    strata: special
      .filter((term) => isCallTo(term, "strata"))
      .flatMap((call) => positional(call).map((own) => binder.bind(own))),
  };
}
