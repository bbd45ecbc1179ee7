import type { Column } from "../data/column.js";
import { type Reading, readAs, readingOf } from "../data/readings.js";
import { Table } from "../data/table.js";
import { SECONDS_IN_A_DAY } from "../data/typed.js";
import { collectWarnings, type Notes } from "../support/errors.js";
import { remembered } from "../support/remembered.js";
import { extent, type Interval } from "../support/vectors.js";
import { BINARY_FUNCTIONS, FORMAT_1_FUNCTIONS } from "./arithmetic.js";
import { Evaluator } from "./evaluate.js";
import { Freezer } from "./freeze.js";
import { describeGaps, readHistories } from "./history/readings.js";
import { parse } from "./parse.js";
import { print, printName } from "./print.js";
import { inResponse, valuesInResponse } from "./response-variable.js";
import { Source } from "./source.js";
import { type Call, childrenOf, type Expression, isCallTo, namesIn } from "./syntax.js";

/** A column of the data, or an expression in columns, that a model can compute for any table. */
export interface Variable {
  /** As the user wrote it. */
  readonly label: string;
  /** With summaries such as mean(x) replaced by their values in the fitted data. */
  readonly expression: string;
  /** What each of its columns was in the fitted data. Without this, a column is taken as it comes. */
  readonly readings?: readonly { readonly name: string; readonly reading: Reading }[];
}

/** Turns the expressions of a formula into variables, once the data to be fitted are known. */
export class VariableBinder {
  /** Every variable made so far, by its expression. */
  readonly variables: Map<string, Variable>;
  /** What the user should know about how the expressions were read. */
  readonly notes: Notes;
  readonly source: Source;
  readonly #table: Table;
  readonly #freezer: Freezer;
  readonly #columns: Map<string, Column>;
  #responseValues: readonly Expression[] = [];

  /** It adds to the variables of `earlier`, a binder for another text. */
  constructor(table: Table, source: Source, earlier?: VariableBinder) {
    this.variables = earlier?.variables ?? new Map();
    this.notes = earlier?.notes ?? collectWarnings();
    this.#columns = earlier ? earlier.#columns : new Map();
    this.source = source;
    this.#table = table;
    this.#freezer = new Freezer(table, source, this.notes.warn);
  }

  /** Evaluates the expression now, while an error can still point into the formula. */
  bind(expression: Expression, label: string = print(expression)): Variable {
    const frozen = this.#freezer.freeze(expression);
    const along = this.#responseValues.length > 0 && inResponse(frozen, this.#responseValues, this.source);
    if (along) return { label, expression: print(along) };
    const names = [...new Set(namesIn(frozen).map(({ name }) => name))];
    const readings = names.map((name) => ({ name, reading: readingOf(this.#table.column(name)) }));
    const variable = { label, expression: print(frozen), readings };
    for (const name of names) this.#noteDoubts(name, variable);
    if (!this.variables.has(variable.expression)) {
      this.#columns.set(variable.expression, this.#freezer.evaluator.fullColumn(frozen));
      this.variables.set(variable.expression, variable);
    }
    return variable;
  }

  #noteDoubts(name: string, { label, expression }: Variable): void {
    const column = this.#table.column(name);
    if (column.kind === "matrix") return;
    // A doubt about numbers is none if they are used as labels. For a bare name, the term that uses it knows which.
    const mayBeLabels = [printName(name), `factor(${printName(name)})`].includes(expression);
    if (column.doubt && !(column.kind === "numeric" && mayBeLabels)) this.notes.warn("AMBIGUOUS_COLUMN", column.doubt);
    const isConverted = /as\.(?:numeric|integer)\(/.test(expression) && !expression.includes(String(SECONDS_IN_A_DAY));
    if (!isConverted || column.kind !== "numeric" || !column.isDate) return;
    if (column.values.every((seconds) => Number.isNaN(seconds) || seconds % SECONDS_IN_A_DAY === 0))
      this.notes.warn(
        "AMBIGUOUS_TERM",
        `${label} is in seconds, where R counts a date in days; for days, divide ${printName(name)} by ${SECONDS_IN_A_DAY}`,
      );
  }

  get table(): Table {
    return this.#table;
  }

  /** From now on, an expression in this response is a function of it, and no column. */
  followResponse(response: Expression): void {
    this.#responseValues = valuesInResponse(this.#freezer.freeze(response));
  }

  /** What an option gives: the name of a column, or else an expression. */
  bindOption(text: string): Variable {
    const source = new Source(this.#table.names.includes(text) ? printName(text) : text);
    return new VariableBinder(this.#table, source, this).bind(parse(source));
  }

  /** A variable of another model, which then counts among these. */
  adopt(variable: Variable): void {
    if (!this.variables.has(variable.expression)) this.variables.set(variable.expression, variable);
  }

  valueOf(variable: Variable): Column {
    return this.#columns.get(variable.expression) ?? evaluateVariable(variable, this.#table);
  }

  /** Of an expression that need not become a variable. */
  extentOf(expression: Expression): Interval {
    return extent(this.#freezer.presentNumbers(this.#freezer.freeze(expression)));
  }
}

/** Online learning evaluates the same variables for every row. */
const syntaxOf: (variable: Variable) => Expression = remembered(({ expression }) => parse(expression));

/** One of the table's columns, read as it was when the variable was fitted. */
export function inputOf({ readings }: Variable, table: Table, name: string): Column {
  const reading = readings?.find((entry) => entry.name === name)?.reading;
  return reading ? readAs(table.column(name), reading) : table.column(name);
}

function evaluatorFor(variable: Variable, table: Table): Evaluator {
  const inputs = new Table(table.rowCount, table.names, (name) => inputOf(variable, table, name), { team: table.team });
  const isFormat1 = variable.readings?.[0]?.reading === "format 1";
  return new Evaluator(inputs, new Source(variable.expression), isFormat1 ? FORMAT_1_FUNCTIONS : BINARY_FUNCTIONS);
}

export function evaluateVariable(variable: Variable, table: Table): Column {
  return evaluatorFor(variable, table).fullColumn(syntaxOf(variable));
}

function lagCallsIn(expression: Expression): Call[] {
  return isCallTo(expression, "lags") ? [expression] : childrenOf(expression).flatMap(lagCallsIn);
}

/** Whether a variable's value in one row is made from other rows. */
export function isHistorical(variable: Variable): boolean {
  return lagCallsIn(syntaxOf(variable)).length > 0;
}

/** A sentence for each history in a variable that has gaps. */
export function historyGaps(variable: Variable, table: Table): string[] {
  return lagCallsIn(syntaxOf(variable)).flatMap((call) =>
    describeGaps(readHistories(call, evaluatorFor(variable, table))),
  );
}

/** The names of the columns that a variable reads. */
export function columnsOf(variable: Variable): string[] {
  return namesIn(syntaxOf(variable)).map(({ name }) => name);
}
