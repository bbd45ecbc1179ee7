// Wilkinson and Rogers's (1973) notation, as R reads it: a * b is a + b + a:b, and so on.

import type { Column } from "../data/column.js";
import { someDistinct } from "../data/distinct.js";
import { type Table, unknownColumn } from "../data/table.js";
import { NAMED_VALUES } from "./constants.js";
import { print } from "./print.js";
import type { Source } from "./source.js";
import { type Binary, type Call, type Expression, isCallTo, namesIn } from "./syntax.js";

/** The factors of one term. */
export type Interaction = readonly Expression[];

export interface Expansion {
  readonly terms: readonly Interaction[];
  /** Whether the formula asks for an intercept or removes it. By default there is one. */
  readonly intercept?: boolean;
}

const MOST_TERMS = 10_000;

function keyOf(term: Interaction): string {
  return JSON.stringify(term.map(print).sort());
}

function unique<Item>(items: readonly Item[], key: (item: Item) => string): Item[] {
  const byKey = new Map<string, Item>();
  for (const item of items) if (!byKey.has(key(item))) byKey.set(key(item), item);
  return [...byKey.values()];
}

/** What "." stands for. */
export interface OtherColumns {
  readonly names: readonly string[];
  readonly table?: Table;
}

const FEWEST_FOR_A_SMOOTH = 10;

function isContinuous(column: Column | undefined): boolean {
  return (
    column?.kind === "numeric" &&
    someDistinct(column.values.filter(Number.isFinite), FEWEST_FOR_A_SMOOTH).length === FEWEST_FOR_A_SMOOTH
  );
}

class Expander {
  /** The position at which each factor first appears. */
  readonly order: Map<string, number> = new Map();
  readonly #source: Source;
  readonly #others: OtherColumns;

  constructor(source: Source, others: OtherColumns) {
    this.#source = source;
    this.#others = others;
  }

  expand(expression: Expression): Expansion {
    switch (expression.kind) {
      case "number":
        if (expression.value === 0 || expression.value === 1) return { terms: [], intercept: expression.value === 1 };
        break;
      case "name":
        if (expression.name !== ".") return this.#factors([expression]);
        return this.#factors(this.#others.names.map((name) => ({ ...expression, name })));
      case "call":
        return this.#factors(this.#forEachColumn(expression));
      case "group":
        return isRandomEffect(expression) ? this.#factors([expression]) : this.expand(expression.inner);
      case "unary":
        if (expression.operator === "+") return this.expand(expression.operand);
        if (expression.operator === "-") return this.#remove({ terms: [] }, this.expand(expression.operand));
        return this.#factors([expression]);
      case "binary":
        return this.#combine(expression);
    }
    const wayOut = expression.kind === "string" ? "put a column's name in `backquotes`" : "put arithmetic inside I()";
    throw this.#source.invalid(expression, `${print(expression)} is not a term; ${wayOut}`);
  }

  /** s(.) is a smooth of each column that can have one, and the others as they are. */
  #forEachColumn(call: Call): Expression[] {
    const [first, ...others] = call.args;
    if (call.callee !== "s" || first?.value.kind !== "name" || first.value.name !== ".") return [call];
    return this.#others.names.map((name) => {
      const value = { kind: "name" as const, name, at: call.at };
      return isContinuous(this.#others.table?.column(name)) ? { ...call, args: [{ value }, ...others] } : value;
    });
  }

  #factors(factors: readonly Expression[]): Expansion {
    for (const label of factors.map(print)) if (!this.order.has(label)) this.order.set(label, this.order.size);
    return { terms: factors.map((factor) => [factor]) };
  }

  #cross(left: readonly Interaction[], right: readonly Interaction[], place: Expression): Interaction[] {
    if (left.length * right.length > MOST_TERMS) {
      throw this.#source.invalid(place, `this expands to more than ${MOST_TERMS} terms; list those that you need`);
    }
    return left.flatMap((a) => right.map((b) => unique([...a, ...b], print)));
  }

  #power(base: Expansion, expression: Binary): Expansion {
    const { right } = expression;
    if (right.kind !== "number" || !Number.isInteger(right.value) || right.value < 1) {
      throw this.#source.invalid(right, "the power of terms must be a whole number; for arithmetic, write I(x^0.5)");
    }
    let terms = base.terms;
    for (let power = 1; power < Math.min(right.value, base.terms.length); power++) {
      terms = unique([...terms, ...this.#cross(terms, base.terms, expression)], keyOf);
    }
    return { ...base, terms };
  }

  #combine(expression: Binary): Expansion {
    const { operator } = expression;
    if (operator === "|" || operator === "||") {
      throw this.#source.invalid(expression, `put a random effect in brackets, as in (1 ${operator} group)`);
    }
    if (operator === "~") throw this.#source.invalid(expression, "a formula has only one ~");
    if (!["+", "-", "*", "/", ":", "^", "%in%"].includes(operator)) return this.#factors([expression]);

    const left = this.expand(expression.left);
    if (operator === "^") return this.#power(left, expression);
    const right = this.expand(expression.right);
    if (operator === "-") return this.#remove(left, right);
    const merged = (side: Expansion): Interaction[] => [unique(side.terms.flat(), print)];
    const cross = (a: readonly Interaction[], b: readonly Interaction[]): Interaction[] =>
      this.#cross(a, b, expression);
    const results: Record<string, () => readonly Interaction[]> = {
      "+": () => [...left.terms, ...right.terms],
      ":": () => cross(left.terms, right.terms),
      "*": () => [...left.terms, ...right.terms, ...cross(left.terms, right.terms)],
      "/": () => [...left.terms, ...cross(merged(left), right.terms)],
      "%in%": () => cross(left.terms, merged(right)),
    };
    return { terms: results[operator](), intercept: right.intercept ?? left.intercept };
  }

  /** Removing a misspelt column would silently keep the real one. */
  #checkRemovable(factor: Expression): void {
    if (isCallTo(factor, "offset"))
      throw this.#source.invalid(factor, "an offset is always added; to subtract one, write + offset(-x)");
    const known = this.#others.table?.names;
    const unknown =
      known && namesIn(factor).find(({ name }) => !known.includes(name) && !Object.hasOwn(NAMED_VALUES, name));
    if (unknown) throw this.#source.error("UNKNOWN_COLUMN", unknown.at, unknownColumn(unknown.name, known).message);
  }

  #remove(from: Expansion, unwanted: Expansion): Expansion {
    for (const factor of unwanted.terms.flat()) this.#checkRemovable(factor);
    const keys = new Set(unwanted.terms.map(keyOf));
    return {
      terms: from.terms.filter((term) => !keys.has(keyOf(term))),
      intercept: unwanted.intercept === undefined ? from.intercept : !unwanted.intercept,
    };
  }
}

export function isRandomEffect(expression: Expression): expression is Expression & { inner: Binary } {
  if (expression.kind !== "group") return false;
  return expression.inner.kind === "binary" && ["|", "||"].includes(expression.inner.operator);
}

/** The terms in R's order: main effects first, and the factors of each in order of appearance.  */
export function expand(expression: Expression, source: Source, others: OtherColumns = { names: [] }): Expansion {
  const expander = new Expander(source, others);
  const { terms, intercept } = expander.expand(expression);
  const position = (factor: Expression): number => expander.order.get(print(factor)) as number;
  const ordered = unique(terms, keyOf).map((term) => term.toSorted((a, b) => position(a) - position(b)));
  return { terms: ordered.sort((a, b) => a.length - b.length), intercept };
}
