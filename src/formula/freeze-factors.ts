// The parts of an expression whose meaning in R depends on the levels of a factor. They are checked, and rewritten with the
// levels of the fitted data.

import { parseNumber } from "../data/cells.js";
import { type CategoricalColumn, MISSING } from "../data/column.js";
import { matchLevels } from "../data/matching.js";
import { parseIsoDate } from "../data/notations.js";
import type { Warn } from "../support/errors.js";
import { count, list, quote, suggest } from "../support/wording.js";
import { matchArguments } from "./arguments.js";
import { BINARY_FUNCTIONS, UNARY_FUNCTIONS } from "./arithmetic.js";
import { constantScalar, constantVector } from "./constants.js";
import { type Evaluator, isText, labelOf } from "./evaluate.js";
import { print } from "./print.js";
import type { Source } from "./source.js";
import { type Binary, type Call, callWith, childrenOf, type Expression, isCallTo, literal } from "./syntax.js";

const ORDERINGS: readonly string[] = ["<", ">", "<=", ">="];
const CONVERSIONS: readonly string[] = ["as.numeric", "as.integer"];
const OF_NUMBERS: ReadonlySet<string> = new Set([
  ...Object.keys({ ...UNARY_FUNCTIONS, ...BINARY_FUNCTIONS }),
  ...["cbind", "!", "&", "|"],
]);

function withoutBrackets(expression: Expression): Expression {
  if (expression.kind === "group") return withoutBrackets(expression.inner);
  return isCallTo(expression, "I") ? withoutBrackets(expression.args[0].value) : expression;
}

function makesFactor(expression: Expression): boolean {
  return isCallTo(withoutBrackets(expression), "factor", "relevel");
}

function isComparison(expression: Expression): expression is Binary {
  return expression.kind === "binary" && [...ORDERINGS, "==", "!="].includes(expression.operator);
}

function operatorOf(expression: Expression): string {
  if (expression.kind === "call") return expression.callee;
  return expression.kind === "binary" || expression.kind === "unary" ? expression.operator : "";
}

function vectorOf(levels: readonly string[], { at }: Expression): Expression {
  return callWith(
    { callee: "c", at },
    levels.map((value) => ({ kind: "string", value, at })),
  );
}

/** The position of the operand's value among the levels. */
function codesOf(operand: Expression, levels: readonly string[]): Expression {
  return callWith({ callee: "match", at: operand.at }, [operand, vectorOf(levels, operand)]);
}

export class FactorFreezer {
  readonly #evaluator: Evaluator;
  readonly #source: Source;
  readonly #warn: Warn;

  constructor(evaluator: Evaluator, warn: Warn) {
    this.#evaluator = evaluator;
    this.#source = evaluator.source;
    this.#warn = warn;
  }

  /** The expression's children are frozen already. */
  freeze(expression: Expression): Expression {
    if (isCallTo(expression, ...CONVERSIONS)) return this.#conversion(expression);
    if (isCallTo(expression, "factor", "as.factor", "droplevels")) return this.#factor(expression);
    if (isCallTo(expression, "relevel")) return this.#relevel(expression);
    return this.#operation(expression);
  }

  #operation(expression: Expression): Expression {
    if (isComparison(expression) && isComparison(expression.left))
      throw this.#source.invalid(expression, "comparisons cannot be chained; write a < x & x < b");
    if (expression.kind === "binary" && ORDERINGS.includes(expression.operator)) return this.#ordering(expression);
    const factor = OF_NUMBERS.has(operatorOf(expression)) && childrenOf(expression).find(makesFactor);
    if (!factor) return expression;
    throw this.#source.invalid(
      factor,
      `${operatorOf(expression)} takes numbers, and ${print(factor)} is a factor; use the column itself, or as.numeric() for the codes`,
    );
  }

  #factor(call: Call): Expression {
    const unsupported = ["exclude", "ordered", "nmax"] as const;
    const { first, levels, labels } = matchArguments(
      call,
      call.callee === "factor"
        ? { parameters: ["x", "levels", "labels", ...unsupported], unsupported }
        : { parameters: ["x"] },
      this.#source,
    );
    if (call.callee === "as.factor" && this.#isFactor(first)) return first;
    const listed = levels
      ? constantVector(levels, this.#source)
          .filter((level) => level !== null)
          .map(labelOf)
      : [];
    const repeated = listed.find((level, k) => listed.indexOf(level) < k);
    if (levels && repeated !== undefined)
      throw this.#source.invalid(levels, `the level ${quote(repeated)} is listed twice; remove one`);
    if (!labels) return callWith({ ...call, callee: "factor" }, [first], { levels });
    // Labels go to the levels by position, so other rows must have the same list.
    const all = levels ? listed : this.#evaluator.levels(this.#evaluator.categories(first));
    const names = constantVector(labels, this.#source);
    if (names.length !== all.length || names.includes(null))
      throw this.#source.invalid(labels, `give ${count(all.length, "label")}, one for each of ${list(all.map(quote))}`);
    return callWith(call, [first], { levels: vectorOf(all, call), labels });
  }

  #isFactor(operand: Expression): boolean {
    const column = this.#evaluator.column(operand);
    return makesFactor(operand) || (column.kind === "categorical" && column.isFactor === true && !column.numbers);
  }

  /** With the declared levels that no row has, which count in R's codes. */
  #allLevels(column: CategoricalColumn): readonly string[] {
    return column.isFactor ? column.levels : this.#evaluator.levels(column);
  }

  /** As in R, a number is the position of the reference among the levels. */
  #relevel(call: Call): Expression {
    const { first, ref } = matchArguments(call, { parameters: ["x", "ref"] }, this.#source);
    if (!ref) throw this.#source.invalid(call, 'name the reference level, as in relevel(f, ref = "control")');
    const column = this.#evaluator.categories(first);
    const levels = this.#allLevels(column);
    const given = constantScalar(ref, "ref", this.#source);
    const isPosition = typeof given === "number" && this.#evaluator.column(first).kind === "categorical";
    const atPosition: string | undefined = isPosition ? levels[given - 1] : undefined;
    const position = matchLevels({ ...column, levels, numbers: undefined }, [labelOf(given)]).indexOf(0);
    const reference = atPosition ?? (position === MISSING ? undefined : levels[position]);
    if (reference === undefined)
      throw this.#source.error(
        "UNKNOWN_LEVEL",
        ref.at,
        `${print(first)} has no level ${quote(labelOf(given))}; ${suggest(labelOf(given), levels)}`,
      );
    if (position !== MISSING && levels[position] !== reference)
      this.#warn(
        "AMBIGUOUS_TERM",
        `in ${print(call)}, ${given} is a position as in R, so the reference is ${quote(reference)}; write the level itself in quotes`,
      );
    return callWith(call, [first], { ref: { kind: "string", value: reference, at: ref.at } });
  }

  /** As in R, a factor's numbers are the positions of its levels. */
  #conversion(call: Call): Expression {
    const operand = call.args[0].value;
    if (!this.#isFactor(operand)) return call;
    const { levels } = this.#evaluator.categories(operand);
    if (levels.every((level) => parseNumber(level) !== undefined) && levels.some((level, k) => Number(level) !== k + 1))
      this.#warn(
        "AMBIGUOUS_TERM",
        `${print(call)} gives the codes 1 to ${levels.length} as in R, and not ${list(levels)}; for those, write as.numeric(as.character(${print(operand)}))`,
      );
    return codesOf(operand, levels);
  }

  /** Levels that have an order are compared by it. R would compare other text alphabetically, even "9" with "10". */
  #ordering(comparison: Binary): Expression {
    const sides = [comparison.left, comparison.right];
    const columns = sides.map((side) => this.#evaluator.column(side));
    const strings = sides.map(withoutBrackets).map((side) => (side.kind === "string" ? side : undefined));
    const ranked = columns.find((column) => isText(column) && column.isOrdered) as CategoricalColumn | undefined;
    if (ranked && (columns.every(isText) || sides.some(makesFactor))) {
      const [left, right] = sides.map((side, k) => this.#rank(side, strings[k]?.value, ranked));
      return { ...comparison, left, right };
    }
    const text = strings.find((string) => string && parseIsoDate(string.value) === undefined);
    if (!text) return comparison;
    const wayOut =
      parseNumber(text.value) === undefined
        ? 'give the order with factor(x, levels = c("low", "high")), or use %in%'
        : `write ${text.value} without quotes`;
    throw this.#source.invalid(
      text,
      `${comparison.operator} compares numbers, dates or levels that have an order; ${wayOut}`,
    );
  }

  #rank(side: Expression, string: string | undefined, { levels }: CategoricalColumn): Expression {
    const constant = string ?? (side.kind === "number" ? String(side.value) : undefined);
    if (constant === undefined) return codesOf(side, levels);
    if (levels.includes(constant)) return literal(levels.indexOf(constant) + 1, side);
    throw this.#source.error(
      "UNKNOWN_LEVEL",
      side.at,
      `there is no level ${quote(constant)}; ${suggest(constant, levels)}`,
    );
  }
}
