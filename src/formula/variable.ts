import { parseNumber } from "../data/cells.js";
import type { Column } from "../data/column.js";
import { type Table, unknownColumn } from "../data/table.js";
import { SmoothkitError } from "../support/errors.js";
import { lookUp } from "../support/options.js";
import { remembered } from "../support/remembered.js";
import {
  dot,
  evenlySpaced,
  extent,
  type Interval,
  join,
  mean,
  quantileOfSorted,
  sampleVariance,
  sum,
} from "../support/vectors.js";
import { constantVector, NAMED_VALUES } from "./constants.js";
import { Evaluator } from "./evaluate.js";
import { describeGaps, readHistories } from "./history/readings.js";
import { parse } from "./parse.js";
import { print, printName } from "./print.js";
import { inResponse, valuesInResponse } from "./response-variable.js";
import { Source } from "./source.js";
import {
  type Call,
  childrenOf,
  type Expression,
  grouped,
  isCallTo,
  less,
  literal,
  mapChildren,
  named,
  namesIn,
  positional,
} from "./syntax.js";

/** A column of the data, or an expression in columns, that a model can compute for any table. */
export interface Variable {
  /** As the user wrote it. */
  readonly label: string;
  /** With summaries such as mean(x) replaced by their values in the fitted data. */
  readonly expression: string;
}

function median(values: Float64Array): number {
  const sorted = values.slice().sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

const SUMMARIES: Readonly<Record<string, (values: Float64Array) => number>> = {
  mean,
  median,
  sum,
  var: sampleVariance,
  sd: (values) => Math.sqrt(sampleVariance(values)),
  min: (values) => extent(values)[0],
  max: (values) => extent(values)[1],
};

const ECDF_POINTS = 101;

/** Turns the expressions of a formula into variables, once the data to be fitted are known. */
export class VariableBinder {
  /** Every variable made so far, by its expression. */
  readonly variables: Map<string, Variable>;
  readonly source: Source;
  readonly #table: Table;
  readonly #evaluator: Evaluator;
  readonly #columns: Map<string, Column>;
  #responseValues: readonly Expression[] = [];

  /** It adds to the variables of `earlier`, a binder for another text. */
  constructor(table: Table, source: Source, earlier?: VariableBinder) {
    this.variables = earlier?.variables ?? new Map();
    this.#columns = earlier ? earlier.#columns : new Map();
    this.source = source;
    this.#table = table;
    this.#evaluator = new Evaluator(table, source);
  }

  /** Evaluates the expression now, while an error can still point into the formula. */
  bind(expression: Expression, label: string = print(expression)): Variable {
    const frozen = this.#freeze(expression);
    const along = this.#responseValues.length > 0 && inResponse(frozen, this.#responseValues, this.source);
    if (along) return { label, expression: print(along) };
    const variable = { label, expression: print(frozen) };
    return this.#remember(variable, () => this.#evaluator.fullColumn(frozen));
  }

  get table(): Table {
    return this.#table;
  }

  /** From now on, an expression in this response is a function of it, and no column. */
  followResponse(response: Expression): void {
    this.#responseValues = valuesInResponse(response).map((value) => this.#freeze(value));
  }

  /** What an option gives: the name of a column, or else an expression. */
  bindOption(text: string): Variable {
    const source = new Source(this.#table.names.includes(text) ? printName(text) : text);
    return new VariableBinder(this.#table, source, this).bind(parse(source));
  }

  #remember(variable: Variable, evaluate: () => Column): Variable {
    if (!this.variables.has(variable.expression)) {
      this.#columns.set(variable.expression, evaluate());
      this.variables.set(variable.expression, variable);
    }
    return variable;
  }

  valueOf(variable: Variable): Column {
    return this.#columns.get(variable.expression) ?? evaluateVariable(variable, this.#table);
  }

  /** Of an expression that need not become a variable. */
  extentOf(expression: Expression): Interval {
    return extent(this.#presentNumbers(this.#freeze(expression)));
  }

  #presentNumbers(expression: Expression): Float64Array {
    return join(this.#table.team.gather(this.#evaluator.numbers(expression).filter((value) => !Number.isNaN(value))));
  }

  #freeze(expression: Expression): Expression {
    if (expression.kind === "name" && !this.#table.names.includes(expression.name)) {
      const constant = lookUp(NAMED_VALUES, expression.name);
      if (typeof constant === "number") return { kind: "number", value: constant, at: expression.at };
      if (typeof constant === "boolean")
        return { kind: "keyword", word: constant ? "TRUE" : "FALSE", at: expression.at };
      throw this.source.error(
        "UNKNOWN_COLUMN",
        expression.at,
        unknownColumn(expression.name, this.#table.names).message,
      );
    }
    const inner = mapChildren(expression, (child) => this.#freeze(child));
    if (inner.kind !== "call") return inner;
    if (inner.callee === "scale") return this.#freezeScale(inner);
    if (inner.callee === "columns" || inner.callee === "positions") return this.#freezeMatrix(inner);
    if (inner.callee === "ecdf" && !named(inner, "quantiles")) return this.#freezeEcdf(inner);
    if (inner.callee === "lags") return this.#freezeLags(inner);
    const summarize = lookUp(SUMMARIES, inner.callee);
    return summarize ? this.#literal(summarize(this.#presentValues(inner, ["na.rm"])), inner) : inner;
  }

  #presentValues(call: Call, options: readonly string[]): Float64Array {
    const operands = positional(call);
    if (operands.length !== 1 || call.args.some(({ name }) => name !== undefined && !options.includes(name))) {
      throw this.source.invalid(call, `${call.callee}() takes one column, and optionally ${options.join(" and ")}`);
    }
    return this.#presentNumbers(operands[0]);
  }

  #literal(value: number, place: Call): Expression {
    if (!Number.isFinite(value)) throw this.source.invalid(place, `${print(place)} is ${value} for these data`);
    return literal(value, place);
  }

  /** columns("mz_") is the matrix of mz_100, mz_101 and so on; positions("mz_") holds 100, 101 and so on in each row. */
  #freezeMatrix(call: Call): Expression {
    const [prefix] = call.args.length === 1 ? constantVector(call.args[0].value, this.source) : [];
    if (typeof prefix !== "string")
      throw this.source.invalid(call, `${call.callee}() takes the start of some column names, in quotes`);
    const positionOf = (name: string): number | undefined =>
      name.startsWith(prefix) ? parseNumber(name.slice(prefix.length)) : undefined;
    const names = this.#table.names.filter((name) => positionOf(name) !== undefined);
    if (names.length < 2)
      throw this.source.invalid(
        call,
        `${print(call)} needs columns named ${prefix}1, ${prefix}2 and so on, with any numbers`,
      );
    const entryOf = (name: string): Expression =>
      call.callee === "columns" ? { kind: "name", name, at: call.at } : this.#literal(positionOf(name) as number, call);
    return { ...call, callee: "cbind", args: names.map((name) => ({ value: entryOf(name) })) };
  }

  /** The usual time between readings is that of the fitted data. */
  #freezeLags(call: Call): Expression {
    if (this.#table.team.size > 1)
      throw new SmoothkitError(
        "CLUSTER",
        "a history links rows, so they cannot be divided among ranks; fit it in one process",
      );
    if (named(call, "step") || positional(call).length !== 1) return call;
    const { step } = readHistories(call, this.#evaluator).window;
    return { ...call, args: [...call.args, { name: "step", value: this.#literal(step, call) }] };
  }

  #freezeEcdf(call: Call): Expression {
    const sorted = this.#presentValues(call, []).toSorted();
    const args = Array.from(evenlySpaced(0, 1, ECDF_POINTS), (level) => ({
      value: this.#literal(quantileOfSorted(sorted, level), call),
    }));
    return { ...call, args: [...call.args, { name: "quantiles", value: { ...call, callee: "c", args } }] };
  }

  #freezeScale(call: Call): Expression {
    const values = this.#presentValues(call, ["center", "scale"]);
    const setting = (option: string, automatic: () => number, none: number): number => {
      const given = named(call, option);
      const [value] = given ? constantVector(given, this.source) : [true];
      if (typeof value === "boolean") return value ? automatic() : none;
      return typeof value === "number" ? value : Number.NaN;
    };
    const centre = setting("center", () => mean(values), 0);
    const centred = values.map((value) => value - centre);
    const spread = setting("scale", () => Math.sqrt(dot(centred, centred) / (values.length - 1)), 1);
    const { at } = call;
    const left = less(positional(call)[0], this.#literal(centre, call));
    return grouped({ kind: "binary", operator: "/", left, right: this.#literal(spread, call), at });
  }
}

/** Online learning evaluates the same variables for every row. */
const syntaxOf: (variable: Variable) => Expression = remembered(({ expression }) => parse(expression));

export function evaluateVariable(variable: Variable, table: Table): Column {
  return new Evaluator(table, new Source(variable.expression)).fullColumn(syntaxOf(variable));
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
    describeGaps(readHistories(call, new Evaluator(table, new Source(variable.expression)))),
  );
}

/** The names of the columns that a variable reads. */
export function columnsOf(variable: Variable): string[] {
  return namesIn(syntaxOf(variable)).map(({ name }) => name);
}
