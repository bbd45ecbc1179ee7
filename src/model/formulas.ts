// A model's formulas: one for the response, and one for any other parameter of its family.
import type { Table } from "../data/table.js";
import { parse } from "../formula/parse.js";
import { print } from "../formula/print.js";
import { Source } from "../formula/source.js";
import { type PredictorSpecification, specify } from "../formula/specification.js";
import { type Binary, childrenOf, type Expression, isCallTo, namesIn } from "../formula/syntax.js";
import { type Variable, VariableBinder } from "../formula/variable.js";
import type { Family, ParameterName } from "../likelihood/families/family.js";
import { lacksParameter } from "../likelihood/families/registry.js";
import { SmoothkitError } from "../support/errors.js";
import { quote } from "../support/wording.js";
import { ar1Of, type FitOptions } from "./options.js";

/** The response's formula, and then any for other parameters, as in ["y ~ s(x)", "sigma ~ s(z)"]. */
export type Formula = string | readonly string[];

export interface ParsedFormula {
  readonly source: Source;
  readonly syntax: Binary;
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
    if (syntax.kind === "binary" && syntax.operator === "~") return { source, syntax };
    const [left, example] = k === 0 ? ["response", "y"] : ["parameter", "sigma"];
    throw source.error("FORMULA_INVALID", 0, `a formula needs a ${left}, a ~ and its terms, as in ${example} ~ s(x)`);
  });
}

/** Options such as `weights` name a column, or else are an expression. */
export function columnsIn(table: Table, options: readonly unknown[]): string[] {
  const texts = options.filter((option) => typeof option === "string");
  return texts.flatMap((text) => (table.names.includes(text) ? [text] : namesIn(parse(text)).map(({ name }) => name)));
}

function selectsColumns(expression: Expression): boolean {
  if (expression.kind === "name") return expression.name === ".";
  return isCallTo(expression, "columns") || childrenOf(expression).some(selectsColumns);
}

/** The columns that a fit may read. */
export function columnsUsed(formula: Formula, table: Table, options: FitOptions): readonly string[] {
  const trees = parseFormulas(formula).map(({ syntax }) => syntax);
  if (trees.some(selectsColumns)) return table.names;
  const ar1 = ar1Of(options);
  const inOptions = columnsIn(table, [options.weights, options.offset, ar1?.series, ar1?.time]);
  const named = new Set([...trees.flatMap((tree) => namesIn(tree)).map(({ name }) => name), ...inOptions]);
  return table.names.filter((name) => named.has(name));
}

function parameterOf(
  { source, syntax: { left } }: ParsedFormula,
  family: Family,
  taken: readonly string[],
): ParameterName {
  const written = print(left);
  const parameter = family.parameters.find(({ name }) => name === written);
  if (!parameter) throw source.invalid(left, lacksParameter(family, written));
  if (taken.includes(written)) throw source.invalid(left, `${written} has a formula already; join the two with +`);
  return parameter.name;
}

export interface BoundFormulas {
  /** It knows the variables of all the formulas. */
  readonly binder: VariableBinder;
  readonly response: Variable;
  readonly predictors: readonly (PredictorSpecification & { readonly parameter: ParameterName })[];
}

/** `columns` are those that "." may stand for, unless they are in the response. */
export function bindFormulas(
  formulas: readonly ParsedFormula[],
  family: Family,
  table: Table,
  columns: readonly string[],
): BoundFormulas {
  const [first, ...later] = formulas;
  const parameters = [family.parameters[0].name];
  for (const formula of later) parameters.push(parameterOf(formula, family, parameters));
  const binder = new VariableBinder(table, first.source);
  const response = binder.bind(first.syntax.left);
  const inResponse = namesIn(first.syntax.left).map(({ name }) => name);
  const covariates = columns.filter((name) => !inResponse.includes(name));
  const predictors = formulas.map(({ source, syntax }, k) => ({
    ...specify(syntax.right, new VariableBinder(table, source, binder), covariates),
    parameter: parameters[k],
  }));
  return { binder, response, predictors };
}
