// A model's formulas: one for the response, and one for any other parameter of its family.

import type { Table } from "../data/table.js";
import { parse } from "../formula/parse.js";
import { print } from "../formula/print.js";
import { Source } from "../formula/source.js";
import { type PredictorSpecification, specify } from "../formula/specification.js";
import { childrenOf, type Expression, isCallTo, namesIn } from "../formula/syntax.js";
import { type Variable, VariableBinder } from "../formula/variable.js";
import { isCustomLikelihood } from "../likelihood/coupled/custom.js";
import { type AnyFamily, curveOf, isCoupled, pairIn } from "../likelihood/families/family.js";
import { attempt, SmoothkitError } from "../support/errors.js";
import { quote } from "../support/wording.js";
import { ar1Of, type FitOptions } from "./options.js";
import { firstStagesOf } from "./two-stage/options.js";

/** The response's formula, and then any for other parameters, as in ["y ~ s(x)", "sigma ~ s(z)"]. */
export type Formula = string | readonly string[];

export interface ParsedFormula {
  readonly source: Source;
  /** As in mgcv, a later formula may leave it out, and is then the next parameter's. */
  readonly left?: Expression;
  readonly right: Expression;
}

export function parseFormulas(formula: Formula): ParsedFormula[] {
  const texts: readonly unknown[] = Array.isArray(formula) ? formula : [formula];
  if (texts.length === 0 || !texts.every((text) => typeof text === "string")) {
    const wayOut = 'give a string such as "y ~ s(x)", or an array of them';
    throw new SmoothkitError("FORMULA_INVALID", `the formula is ${quote(formula)}; ${wayOut}`);
  }
  return texts.map((text, k) => {
    const source = new Source(text);
    const syntax = parse(source);
    if (syntax.kind === "binary" && syntax.operator === "~") return { source, left: syntax.left, right: syntax.right };
    if (syntax.kind === "unary" && syntax.operator === "~" && k > 0) return { source, right: syntax.operand };
    const [left, example] = k === 0 ? ["response", "y"] : ["parameter", "sigma"];
    throw source.error("FORMULA_INVALID", 0, `a formula needs a ${left}, a ~ and its terms, as in ${example} ~ s(x)`);
  });
}

/** Options such as `weights` name a column, or else are an expression. */
export function columnsIn(table: Table, options: readonly unknown[]): string[] {
  const texts = options.filter((option) => typeof option === "string");
  return texts.flatMap((text) => (table.names.includes(text) ? [text] : namesIn(parse(text)).map(({ name }) => name)));
}

/** Those that a user's likelihood asks for. */
export function customColumns({ family }: FitOptions): readonly string[] {
  return (isCustomLikelihood(family) && family.columns) || [];
}

function selectsColumns(expression: Expression): boolean {
  if (expression.kind === "name") return expression.name === ".";
  return isCallTo(expression, "columns") || childrenOf(expression).some(selectsColumns);
}

/** Whether a fit may read a column. An option, or any of `more`, is a column's name or else an expression. */
export function readsColumn(
  formula: Formula,
  options: FitOptions,
  more: readonly unknown[] = [],
): (name: string) => boolean {
  const { threshold } = options;
  const ofThreshold = typeof threshold === "object" && threshold.formula ? parseFormulas(threshold.formula) : [];
  const ofStages = firstStagesOf(options).flatMap((stage) => parseFormulas(stage.formula));
  const trees = [...parseFormulas(formula), ...ofThreshold, ...ofStages].flatMap(({ left, right }) =>
    left ? [left, right] : [right],
  );
  if (trees.some(selectsColumns)) return () => true;
  const ar1 = ar1Of(options);
  const texts = [
    options.weights,
    options.offset,
    threshold,
    options.boosting?.heldOut,
    ar1?.series,
    ar1?.time,
    ...customColumns(options),
    ...more,
  ].filter((own) => typeof own === "string");
  const expressions = texts
    .map((text) => attempt(() => parse(text)))
    .filter((tree): tree is Expression => !(tree instanceof SmoothkitError));
  const named = new Set([
    ...texts,
    ...[...trees, ...expressions].flatMap((tree) => namesIn(tree)).map(({ name }) => name),
  ]);
  return (name) => named.has(name);
}

export interface BoundFormula extends Omit<ParsedFormula, "right"> {
  readonly terms: PredictorSpecification;
}

export interface BoundFormulas {
  /** It knows the variables of all the formulas. */
  readonly binder: VariableBinder;
  /** Several columns are one response, but for those of a copula. */
  readonly responses: readonly Variable[];
  /** Those of the responses have no `left`. */
  readonly formulas: readonly BoundFormula[];
}

/** A multivariate family's parameters, or their numbers. Anything else on the left is a further response. */
const MULTIVARIATE_PARAMETERS = /^(?:(?:(?:mu|sigma|rho)[\d_]*|theta|\d+)(?: \+ |$))+$/;

/** `columns` are those that "." may stand for, unless they are in a response. */
export function bindFormulas(
  formulas: readonly ParsedFormula[],
  family: AnyFamily,
  table: Table,
  columns: readonly string[],
): BoundFormulas {
  const binder = new VariableBinder(table, formulas[0].source);
  const binders = formulas.map(({ source }) => new VariableBinder(table, source, binder));
  const isMultivariate = !isCoupled(family) && family.responses !== undefined;
  const namesParameters = (left: Expression): boolean =>
    MULTIVARIATE_PARAMETERS.test(print(left)) ||
    print(left)
      .split(" + ")
      .every((own) => family.parameters.some(({ name }) => name === own));
  const responseIn = ({ left }: ParsedFormula, k: number): Expression | undefined =>
    k === 0 || (isMultivariate && left && !namesParameters(left)) ? left : undefined;
  const written = formulas.map(responseIn);
  const responses = written.flatMap((left, k) => (left ? [binders[k].bind(left)] : []));
  if (curveOf(family) === "response") binders[0].followResponse(written[0] as Expression);
  const inResponses = written.flatMap((left) => (left ? namesIn(left) : [])).map(({ name }) => name);
  const covariates = columns.filter((name) => !inResponses.includes(name));
  return {
    binder,
    responses:
      responses.length > 1 && !pairIn(family)
        ? [binder.bindOption(`cbind(${responses.map(({ label }) => label).join(", ")})`)]
        : responses,
    formulas: formulas.map(({ source, left, right }, k) => ({
      source,
      left: written[k] ? undefined : left,
      terms: specify(right, binders[k], covariates),
    })),
  };
}
