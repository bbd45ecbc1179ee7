// Checks an expression against the data to be fitted, and rewrites it so that it means the same for any other rows. Summaries
// become their values, the levels of factors are written out, and arguments are put in their places.

import { parseNumber } from "../data/cells.js";
import { type Table, unknownColumn } from "../data/table.js";
import { SmoothkitError, type Warn } from "../support/errors.js";
import { lookUp } from "../support/options.js";
import { dot, evenlySpaced, extent, join, mean, quantileOfSorted, sampleVariance, sum } from "../support/vectors.js";
import { matchArguments, type Signature } from "./arguments.js";
import { UNARY_FUNCTIONS } from "./arithmetic.js";
import { constantFlag, constantScalar, constantVector, NAMED_VALUES } from "./constants.js";
import { Evaluator } from "./evaluate.js";
import { FactorFreezer } from "./freeze-factors.js";
import { readHistories } from "./history/readings.js";
import { print } from "./print.js";
import type { Source } from "./source.js";
import {
  type Call,
  callWith,
  type Expression,
  grouped,
  less,
  literal,
  mapChildren,
  type Name,
  named,
  positional,
} from "./syntax.js";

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

const ONE_OPERAND: Signature = { parameters: ["x"] };
const distribution = (first: string, ...others: string[]): Signature => {
  const unsupported = [...others, "lower.tail", "log.p"];
  return { parameters: [first, ...unsupported], unsupported };
};

/** The functions that the evaluator takes with their arguments in order. The other unary ones take x. */
const SIGNATURES: Readonly<Record<string, Signature>> = {
  log: { parameters: ["x", "base"] },
  round: { parameters: ["x", "digits"] },
  atan2: { parameters: ["y", "x"] },
  ifelse: { parameters: ["test", "yes", "no"] },
  match: { parameters: ["x", "table", "nomatch", "incomparables"], unsupported: ["nomatch", "incomparables"] },
  pnorm: distribution("q", "mean", "sd"),
  plogis: distribution("q", "location", "scale"),
  qlogis: distribution("p", "location", "scale"),
  I: ONE_OPERAND,
  "is.na": ONE_OPERAND,
  "as.character": ONE_OPERAND,
};

const ECDF_POINTS = 101;

export class Freezer {
  readonly evaluator: Evaluator;
  readonly #table: Table;
  readonly #source: Source;
  readonly #factors: FactorFreezer;

  constructor(table: Table, source: Source, warn: Warn) {
    this.#table = table;
    this.#source = source;
    this.evaluator = new Evaluator(table, source);
    this.#factors = new FactorFreezer(this.evaluator, warn);
  }

  freeze(expression: Expression): Expression {
    if (expression.kind === "name") return this.#name(expression);
    const inner = mapChildren(expression, (child) => this.freeze(child));
    return this.#factors.freeze(inner.kind === "call" ? this.#call(inner) : inner);
  }

  /** The values that are not missing, from all the members' rows. */
  presentNumbers(frozen: Expression): Float64Array {
    return join(this.#table.team.gather(this.evaluator.numbers(frozen).filter((value) => !Number.isNaN(value))));
  }

  #name(expression: Name): Expression {
    const { name, at } = expression;
    if (this.#table.names.includes(name)) return expression;
    const constant = lookUp(NAMED_VALUES, name);
    if (typeof constant === "number") return { kind: "number", value: constant, at };
    if (typeof constant === "boolean") return { kind: "keyword", word: constant ? "TRUE" : "FALSE", at };
    throw this.#source.error("UNKNOWN_COLUMN", at, unknownColumn(name, this.#table.names).message);
  }

  #call(call: Call): Expression {
    const { callee } = call;
    if (callee === "scale") return this.#scale(call);
    if (callee === "columns" || callee === "positions") return this.#matrix(call);
    if (callee === "ecdf" && !named(call, "quantiles")) return this.#ecdf(call);
    if (callee === "lags") return this.#lags(call);
    if (callee === "Surv") return this.#survival(call);
    const summarize = lookUp(SUMMARIES, callee);
    if (summarize) return this.#literal(summarize(this.#summarized(call)), call);
    const signature = lookUp(SIGNATURES, callee) ?? (lookUp(UNARY_FUNCTIONS, callee) && ONE_OPERAND);
    if (!signature) return call;
    const matched = matchArguments(call, signature, this.#source);
    return callWith(
      call,
      signature.parameters.flatMap((name) => matched[name] ?? []),
    );
  }

  /** Missing values are left out, unless the call insists on them. */
  #summarized(call: Call): Float64Array {
    const [operand, ...others] = call.args.filter(({ name }) => name !== "na.rm");
    if (!operand || others.length > 0 || (operand.name ?? "x") !== "x" || call.args.length > 2) {
      const hint = ["min", "max"].includes(call.callee) ? `; for each row's, use p${call.callee}()` : "";
      throw this.#source.invalid(call, `${call.callee}() takes one column, and optionally na.rm${hint}`);
    }
    const flag = named(call, "na.rm");
    const keepsMissing = flag !== undefined && !constantFlag(flag, "na.rm", this.#source);
    if (
      keepsMissing &&
      this.#table.team.gather(this.evaluator.numbers(operand.value).includes(Number.NaN)).includes(true)
    )
      throw this.#source.invalid(call, `${print(call)} is NA for these data; write na.rm = TRUE`);
    return this.presentNumbers(operand.value);
  }

  #literal(value: number, place: Call): Expression {
    if (!Number.isFinite(value)) throw this.#source.invalid(place, `${print(place)} is ${value} for these data`);
    return literal(value, place);
  }

  /** As in R, a status whose values are 1 and 2 is censoring and event. */
  #survival(call: Call): Expression {
    const { first, time2, event, type } = matchArguments(
      call,
      { parameters: ["time", "time2", "event", "type", "origin"], unsupported: ["origin"] },
      this.#source,
    );
    const operands = [first, time2, event].filter((operand) => operand !== undefined);
    const last = operands.length - 1;
    if (last > 0 && !(type && String(constantScalar(type, "type", this.#source)).startsWith("interval"))) {
      const codes = this.presentNumbers(operands[last]);
      if (codes.includes(2) && codes.every((code) => code === 1 || code === 2))
        operands[last] = less(operands[last], literal(1, call));
    }
    return callWith(call, operands, { type });
  }

  /** columns("mz_") is the matrix of mz_100, mz_101 and so on; positions("mz_") holds 100, 101 and so on in each row. */
  #matrix(call: Call): Expression {
    const [prefix, ...others] = call.args.flatMap(({ value }) => constantVector(value, this.#source));
    if (typeof prefix !== "string" || others.length > 0 || call.args[0].name !== undefined)
      throw this.#source.invalid(call, `${call.callee}() takes the start of some column names, in quotes`);
    const positionOf = (name: string): number | undefined =>
      name.startsWith(prefix) ? parseNumber(name.slice(prefix.length)) : undefined;
    const names = this.#table.names.filter((name) => positionOf(name) !== undefined);
    if (names.length < 2)
      throw this.#source.invalid(
        call,
        `${print(call)} needs columns named ${prefix}1, ${prefix}2 and so on, with any numbers`,
      );
    const entryOf = (name: string): Expression =>
      call.callee === "columns" ? { kind: "name", name, at: call.at } : this.#literal(positionOf(name) as number, call);
    return callWith({ ...call, callee: "cbind" }, names.map(entryOf));
  }

  /** The usual time between readings is that of the fitted data. */
  #lags(call: Call): Expression {
    if (this.#table.team.size > 1)
      throw new SmoothkitError(
        "CLUSTER",
        "a history links rows, so they cannot be divided among ranks; fit it in one process",
      );
    if (named(call, "step") || positional(call).length !== 1) return call;
    const { step } = readHistories(call, this.evaluator).window;
    return { ...call, args: [...call.args, { name: "step", value: this.#literal(step, call) }] };
  }

  #ecdf(call: Call): Expression {
    const { first } = matchArguments(call, ONE_OPERAND, this.#source);
    const sorted = this.presentNumbers(first).toSorted();
    const quantiles = Array.from(evenlySpaced(0, 1, ECDF_POINTS), (level) =>
      this.#literal(quantileOfSorted(sorted, level), call),
    );
    return callWith(call, [first], { quantiles: callWith({ ...call, callee: "c" }, quantiles) });
  }

  #scale(call: Call): Expression {
    const matched = matchArguments(call, { parameters: ["x", "center", "scale"] }, this.#source);
    const values = this.presentNumbers(matched.first);
    const setting = (option: "center" | "scale", automatic: () => number, none: number): number => {
      const given = matched[option];
      const value = given ? constantScalar(given, option, this.#source) : true;
      if (typeof value === "boolean") return value ? automatic() : none;
      if (typeof value === "number") return value;
      throw this.#source.invalid(given ?? call, `${option} must be TRUE, FALSE or a number`);
    };
    const centre = setting("center", () => mean(values), 0);
    const centred = values.map((value) => value - centre);
    const spread = setting("scale", () => Math.sqrt(dot(centred, centred) / (values.length - 1)), 1);
    const left = less(matched.first, this.#literal(centre, call));
    return grouped({ kind: "binary", operator: "/", left, right: this.#literal(spread, call), at: call.at });
  }
}
