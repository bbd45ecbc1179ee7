// Evaluates an expression, such as log(dose + 1) or factor(month), on the columns of a table.

import {
  type CategoricalColumn,
  type Column,
  isMissing,
  LOGICAL_LEVELS,
  lengthOf,
  MISSING,
  numeric,
  recode,
  takeRows,
} from "../data/column.js";
import { toCategories, toNumbers, wholeLevels, withLevels } from "../data/convert.js";
import { matchLabels, matchLevels } from "../data/matching.js";
import type { Table } from "../data/table.js";
import { lookUp } from "../support/options.js";
import { lastAtMost } from "../support/vectors.js";
import { quote, suggest } from "../support/wording.js";
import { BINARY_FUNCTIONS, COMPARISONS, UNARY_FUNCTIONS } from "./arithmetic.js";
import {
  constantFlag,
  constantNumbers,
  constantScalar,
  constantVector,
  NAMED_VALUES,
  type Scalar,
} from "./constants.js";
import { lagColumn } from "./history/lags.js";
import { readHistories } from "./history/readings.js";
import { LAG_OPTIONS } from "./history/window.js";
import { print } from "./print.js";
import type { Source } from "./source.js";
import { evaluateSurv, SURV_USAGE } from "./survival.js";
import { type Binary, type Call, type Expression, named, namesIn, positional } from "./syntax.js";
import { whyUnavailable } from "./unavailable.js";

/** A result of length 1 stands for every row. */
function elementwise(
  operands: readonly Float64Array[],
  apply: (a: number, b: number, c: number) => number,
): Float64Array {
  const [a, b = a, c = a] = operands;
  const result = new Float64Array(operands.find(({ length }) => length !== 1)?.length ?? 1);
  const [stepA, stepB, stepC] = [a, b, c].map(({ length }) => (length === 1 ? 0 : 1));
  for (let i = 0; i < result.length; i++) result[i] = apply(a[i * stepA], b[i * stepB], c[i * stepC]);
  return result;
}

function logical(values: Float64Array): CategoricalColumn {
  const codes = Int32Array.from(values, (value) => (Number.isNaN(value) ? MISSING : value));
  return { kind: "categorical", codes, levels: LOGICAL_LEVELS, isOrdered: true };
}

function scalarColumn(value: Scalar): Column {
  if (typeof value === "string")
    return { kind: "categorical", codes: Int32Array.of(0), levels: [value], isOrdered: false };
  if (typeof value === "number") return numeric(Float64Array.of(value));
  return logical(Float64Array.of(Number(value ?? Number.NaN)));
}

export function labelOf(value: Scalar): string {
  return typeof value === "boolean" ? LOGICAL_LEVELS[Number(value)] : String(value);
}

interface SpecialForm {
  readonly usage: string;
  readonly operands: readonly [fewest: number, most: number];
  readonly options?: readonly string[];
  evaluate(call: Call, operands: Expression[], evaluator: Evaluator): Column;
}

const factorForm: SpecialForm = {
  usage: 'factor(x) or factor(x, levels = c(1, 2), labels = c("a", "b"))',
  operands: [1, 2],
  options: ["levels", "labels"],
  evaluate(call, [operand, second], evaluator) {
    const column = evaluator.categories(operand);
    const levels = named(call, "levels") ?? second;
    const factor = {
      ...withLevels(column, levels ? evaluator.labels(levels) : evaluator.levels(column)),
      isFactor: true,
    };
    const labels = named(call, "labels");
    if (!labels) return factor;
    const names = evaluator.labels(labels);
    const replacements = matchLabels(constantVector(labels, evaluator.source).map(labelOf), names);
    return {
      kind: "categorical",
      codes: recode(factor.codes, replacements),
      levels: names,
      isOrdered: true,
      isFactor: true,
    };
  },
};

function extremeForm(name: string, choose: (a: number, b: number) => number): SpecialForm {
  const skipping = (a: number, b: number): number => (Number.isNaN(a) ? b : Number.isNaN(b) ? a : choose(a, b));
  return {
    usage: `${name}(x, 0) or ${name}(x, z, na.rm = TRUE)`,
    operands: [1, Number.POSITIVE_INFINITY],
    options: ["na.rm"],
    evaluate(call, operands, evaluator) {
      const flag = named(call, "na.rm");
      const apply = flag && constantFlag(flag, "na.rm", evaluator.source) ? skipping : choose;
      const columns = operands.map((operand) => evaluator.numbers(operand));
      return numeric(columns.reduce((best, next) => elementwise([best, next], (a, b) => apply(a, b))));
    },
  };
}

const SPECIAL_FORMS: Readonly<Record<string, SpecialForm>> = {
  I: { usage: "I(x^2)", operands: [1, 1], evaluate: (_, [operand], evaluator) => evaluator.column(operand) },
  factor: factorForm,
  "as.factor": factorForm,
  "as.character": {
    usage: "as.character(x)",
    operands: [1, 1],
    evaluate(_, [operand], evaluator) {
      const { codes, levels, matchesByValue } = evaluator.categories(operand);
      return { kind: "categorical", codes, levels, matchesByValue, isOrdered: false };
    },
  },
  match: {
    usage: 'match(f, c("low", "high"))',
    operands: [2, 2],
    evaluate: (_, [operand, table], evaluator) =>
      numeric(Float64Array.from(evaluator.positions(operand, table), (k) => (k === MISSING ? Number.NaN : k + 1))),
  },
  pmin: extremeForm("pmin", Math.min),
  pmax: extremeForm("pmax", Math.max),
  relevel: {
    usage: 'relevel(f, ref = "control")',
    operands: [1, 2],
    options: ["ref"],
    evaluate(call, [operand, second], evaluator) {
      const column = evaluator.categories(operand);
      const reference = named(call, "ref") ?? second;
      if (!reference) throw evaluator.source.invalid(call, `write ${this.usage}`);
      const [first] = evaluator.labels(reference);
      const levels = column.isFactor ? column.levels : evaluator.levels(column);
      return { ...withLevels(column, [first, ...levels.filter((level) => level !== first)]), isFactor: true };
    },
  },
  // It runs straight between the fitted data's quantiles, which the binder adds.
  ecdf: {
    usage: "ecdf(x)",
    operands: [1, 1],
    options: ["quantiles"],
    evaluate(call, [operand], evaluator) {
      const given = named(call, "quantiles");
      if (!given) throw evaluator.source.invalid(call, "ecdf() belongs in a formula");
      const quantiles = constantNumbers(given, evaluator.source);
      const levelOf = (x: number): number => {
        const k = lastAtMost(quantiles, x);
        if (k < 0 || k === quantiles.length - 1) return Number.isNaN(x) ? x : Number(k >= 0);
        return (k + (x - quantiles[k]) / (quantiles[k + 1] - quantiles[k])) / (quantiles.length - 1);
      };
      return numeric(evaluator.numbers(operand).map(levelOf));
    },
  },
  cbind: {
    usage: "cbind(successes, failures)",
    operands: [2, Number.POSITIVE_INFINITY],
    evaluate: (_, operands, evaluator) => ({
      kind: "matrix",
      columns: operands.map((operand) => toNumbers(evaluator.fullColumn(operand), print(operand))),
    }),
  },
  Surv: {
    usage: SURV_USAGE,
    operands: [0, 3],
    options: ["time", "time2", "event", "type"],
    evaluate: (call, operands, evaluator) =>
      evaluateSurv(call, operands, evaluator.source, (operand) =>
        toNumbers(evaluator.fullColumn(operand), print(operand)),
      ),
  },
  lags: {
    usage: "lags(x, lag = 15, time = day)",
    operands: [1, 1],
    options: LAG_OPTIONS,
    evaluate: (call, _, evaluator) => lagColumn(readHistories(call, evaluator)),
  },
  "is.na": {
    usage: "is.na(x)",
    operands: [1, 1],
    evaluate(_, [operand], evaluator) {
      const column = evaluator.column(operand);
      return logical(Float64Array.from({ length: lengthOf(column) }, (_, row) => Number(isMissing(column, row))));
    },
  },
  ifelse: {
    usage: "ifelse(x > 0, x, 0)",
    operands: [3, 3],
    evaluate(_, [condition, ...branches], evaluator) {
      const choose = (yes: Float64Array, no: Float64Array): Float64Array =>
        elementwise([evaluator.numbers(condition), yes, no], (test, a, b) =>
          Number.isNaN(test) ? test : test ? a : b,
        );
      const columns = branches.map((branch) => evaluator.column(branch));
      if (!columns.some(isText)) {
        const [yes, no] = columns.map((column, k) => toNumbers(column, print(branches[k])));
        const isLogical = columns.every((column) => column.kind === "categorical");
        return (isLogical ? logical : numeric)(choose(yes, no));
      }
      const [yes, no] = columns.map((column, k) => toCategories(column, print(branches[k])));
      const levels = [...new Set([...yes.levels, ...no.levels])];
      const codesOf = (column: CategoricalColumn): Float64Array => Float64Array.from(withLevels(column, levels).codes);
      const matchesByValue = yes.matchesByValue || no.matchesByValue;
      return { ...logical(choose(codesOf(yes), codesOf(no))), levels, isOrdered: false, matchesByValue };
    },
  },
};

/** Whether it has labels other than true and false. */
export function isText(column: Column): column is CategoricalColumn {
  if (column.kind !== "categorical") return false;
  return column.isFactor === true || !column.levels.every((level) => LOGICAL_LEVELS.includes(level.toUpperCase()));
}

const FUNCTION_NAMES: readonly string[] = Object.keys({
  ...UNARY_FUNCTIONS,
  ...BINARY_FUNCTIONS,
  ...SPECIAL_FORMS,
}).filter((name) => /^[a-z]/i.test(name));

export class Evaluator {
  readonly source: Source;
  readonly #table: Table;
  readonly #binaryFunctions: typeof BINARY_FUNCTIONS;

  constructor(table: Table, source: Source, binaryFunctions: typeof BINARY_FUNCTIONS = BINARY_FUNCTIONS) {
    this.#binaryFunctions = binaryFunctions;
    this.#table = table;
    this.source = source;
  }

  /** The expression's value in every row. */
  fullColumn(expression: Expression): Column {
    const column = this.column(expression);
    return lengthOf(column) === this.#table.rowCount ? column : takeRows(column, new Int32Array(this.#table.rowCount));
  }

  column(expression: Expression): Column {
    switch (expression.kind) {
      case "name": {
        const constant = this.#table.names.includes(expression.name)
          ? undefined
          : lookUp(NAMED_VALUES, expression.name);
        return constant === undefined ? this.#table.column(expression.name) : scalarColumn(constant);
      }
      case "group":
        return this.column(expression.inner);
      case "unary": {
        const operand = this.numbers(expression.operand);
        if (expression.operator === "!") return logical(operand.map((x) => (Number.isNaN(x) ? x : Number(x === 0))));
        if (expression.operator === "~") throw this.source.invalid(expression, "a formula has only one ~");
        return numeric(expression.operator === "-" ? operand.map((x) => -x) : operand);
      }
      case "binary":
        return this.#binary(expression);
      case "call":
        return this.#call(expression);
      default:
        return scalarColumn(constantScalar(expression, "this operand", this.source));
    }
  }

  numbers(expression: Expression): Float64Array {
    const column = this.column(expression);
    return column.kind === "numeric" ? column.values : toNumbers(column, print(expression));
  }

  categories(expression: Expression): CategoricalColumn {
    return toCategories(this.column(expression), print(expression));
  }

  levels(column: CategoricalColumn): string[] {
    return wholeLevels(this.#table.team, column);
  }

  labels(expression: Expression): string[] {
    const present = constantVector(expression, this.source).filter((value) => value !== null);
    return [...new Set(present.map(labelOf))];
  }

  /** Where each row's value first appears in a constant vector, or −1. As in R's match(), NA finds NA. */
  positions(operand: Expression, table: Expression): Int32Array {
    const column = this.column(operand);
    const entries = constantVector(table, this.source);
    if (column.kind === "numeric" && !entries.some((entry) => typeof entry === "string")) {
      const firsts = new Map(entries.map((entry, k) => [Number(entry ?? Number.NaN), k] as const).reverse());
      return Int32Array.from(column.values, (value) => firsts.get(value) ?? MISSING);
    }
    const categories = toCategories(column, print(operand));
    const labels = this.labels(table);
    const firsts = matchLabels(labels, entries.map((entry) => (entry === null ? "" : labelOf(entry))).reverse());
    const positions = matchLevels(categories, labels).map((k) => (k === MISSING ? k : entries.length - 1 - firsts[k]));
    const ofMissing = entries.indexOf(null);
    return categories.codes.map((code) => (code === MISSING ? ofMissing : positions[code]));
  }

  #binary(expression: Binary): Column {
    const { operator, left, right } = expression;
    if (operator === "%in%") {
      const codes = this.positions(left, right).map((position) => Number(position !== MISSING));
      return { kind: "categorical", codes, levels: LOGICAL_LEVELS, isOrdered: true };
    }
    const compare = lookUp(COMPARISONS, operator);
    const apply = lookUp(this.#binaryFunctions, operator);
    if (apply) return numeric(elementwise([this.numbers(left), this.numbers(right)], apply));
    if (compare) return logical(elementwise(this.#comparable(expression), compare));
    const single = lookUp({ "&&": "&", "||": "|" }, operator);
    const wayOut = single ? `write ${single}` : "use it between the terms of the formula";
    throw this.source.invalid(expression, `${operator} cannot be used within an expression; ${wayOut}`);
  }

  /** Both sides as numbers. Text can be tested for equality, so it becomes codes on a common list of levels. */
  #comparable({ operator, left, right }: Binary): Float64Array[] {
    const sides = [left, right];
    const columns = sides.map((side) => this.column(side));
    if ((operator !== "==" && operator !== "!=") || !columns.some(isText)) {
      return columns.map((column, side) => toNumbers(column, print(sides[side])));
    }
    const both = columns.map((column, side) => toCategories(column, print(sides[side])));
    // The column's levels are sought among the constant's, since it is the column that says how labels match.
    const isSwapped = namesIn(left).length === 0 || (namesIn(right).length > 0 && both[1].matchesByValue);
    const [sought, known] = isSwapped ? both.reverse() : both;
    const positions = matchLevels(sought, known.levels).map((k) => (k === MISSING ? known.levels.length : k));
    return [known.codes, recode(sought.codes, positions)].map((codes) =>
      Float64Array.from(codes, (code) => (code === MISSING ? Number.NaN : code)),
    );
  }

  #call(call: Call): Column {
    const { callee, args } = call;
    const form = lookUp(SPECIAL_FORMS, callee);
    if (form) {
      const operands = positional(call);
      const [fewest, most] = form.operands;
      const names = args.flatMap(({ name }) => name ?? []);
      const stray = names.find((name, k) => !form.options?.includes(name) || names.indexOf(name) < k);
      if (stray !== undefined)
        throw this.source.invalid(call, `${callee}() cannot take ${stray} here; write ${form.usage}`);
      if (operands.length < fewest || operands.length > most) throw this.source.invalid(call, `write ${form.usage}`);
      return form.evaluate(call, operands, this);
    }
    if (!FUNCTION_NAMES.includes(callee)) {
      const message =
        whyUnavailable(callee) ?? `there is no function ${quote(callee)}; ${suggest(callee, FUNCTION_NAMES)}`;
      throw this.source.error("UNKNOWN_FUNCTION", call.at, message);
    }
    const apply = lookUp([undefined, UNARY_FUNCTIONS, this.#binaryFunctions][args.length], callee);
    if (!apply || args[0].name !== undefined)
      throw this.source.invalid(call, `${callee}() does not take these arguments`);
    const operands = args.map(({ value }) => this.numbers(value));
    return numeric(elementwise(operands, (a, b) => apply(a, b)));
  }
}
