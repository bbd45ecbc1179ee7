import type { SmoothkitError } from "../support/errors.js";
import { quote } from "../support/wording.js";
import { Source } from "./source.js";
import type { Argument, Expression } from "./syntax.js";
import { type Token, tokenize } from "./tokens.js";

/** R's operators, from the loosest to the tightest. */
const LEVELS: readonly { readonly infix?: readonly string[]; readonly prefix?: readonly string[] }[] = [
  { infix: ["~"], prefix: ["~"] },
  { infix: ["|", "||"] },
  { infix: ["&", "&&"] },
  { prefix: ["!"] },
  { infix: ["==", "!=", "<", ">", "<=", ">="] },
  { infix: ["+", "-"] },
  { infix: ["*", "/"] },
  { infix: ["%in%", "%%", "%/%"] },
  { infix: [":"] },
  { prefix: ["+", "-"] },
  { infix: ["^"] },
];

/** Trees are walked recursively, and a chain of operators is as deep as it is long. */
const DEEPEST_TREE = 1000;

function levelOf(token: Token, position: "infix" | "prefix"): number {
  return token.kind === "symbol" ? LEVELS.findIndex((level) => level[position]?.includes(token.text)) : -1;
}

/** Precedence climbing. */
class Parser {
  readonly #source: Source;
  readonly #tokens: Token[];
  #position: number = 0;

  constructor(source: Source) {
    this.#source = source;
    this.#tokens = tokenize(source);
  }

  whole(): Expression {
    const expression = this.#expression(0, 0);
    if (this.#next.kind === "end") return expression;
    if (this.#isNext(")")) throw this.#source.error("FORMULA_SYNTAX", this.#next.at, "this ) closes nothing");
    throw this.#expected("an operator such as + (a name with spaces goes in `backquotes`)");
  }

  get #next(): Token {
    return this.#tokens[this.#position];
  }

  #isNext(symbol: string, ahead: number = 0): boolean {
    const token: Token | undefined = this.#tokens[this.#position + ahead];
    return token?.kind === "symbol" && token.text === symbol;
  }

  #take(symbol: string): boolean {
    const found = this.#isNext(symbol);
    if (found) this.#position++;
    return found;
  }

  #expected(what: string): SmoothkitError {
    const found = this.#next.kind === "end" ? "the formula ends" : `found ${quote(this.#next.text)}`;
    return this.#source.error("FORMULA_SYNTAX", this.#next.at, `expected ${what}, but ${found}`);
  }

  #close(opening: number, expected: string): void {
    if (this.#take(")")) return;
    if (this.#next.kind === "end") throw this.#source.error("FORMULA_SYNTAX", opening, "this ( is never closed");
    throw this.#expected(expected);
  }

  #expression(loosest: number, depth: number): Expression {
    if (depth > DEEPEST_TREE) {
      const message = `the formula has more than ${DEEPEST_TREE} operators in a row or nested; "." stands for all columns`;
      throw this.#source.error("FORMULA_SYNTAX", this.#next.at, message);
    }
    let left = this.#operand(depth + 1);
    for (let links = 1; levelOf(this.#next, "infix") >= loosest; links++) {
      const token = this.#tokens[this.#position++];
      const level = levelOf(token, "infix");
      const right = this.#expression(token.text === "^" ? level : level + 1, depth + links);
      left = { kind: "binary", operator: token.text, left, right, at: token.at };
    }
    return left;
  }

  /** Brackets take more stack than a chain does. */
  #nested(depth: number): Expression {
    return this.#expression(0, depth + 10);
  }

  #operand(depth: number): Expression {
    const token = this.#next;
    const { kind, text, at } = token;
    if (kind === "end" || (kind === "symbol" && text !== "(" && levelOf(token, "prefix") < 0)) {
      throw this.#expected("a column, a number or a term");
    }
    this.#position++;
    if (kind === "number")
      return Number.isFinite(Number(text)) ? { kind, value: Number(text), at } : { kind: "keyword", word: "Inf", at };
    if (kind === "string") return { kind, value: text, at };
    if (kind === "keyword") return { kind, word: text, at };
    if (kind === "name") return this.#isNext("(") ? this.#call(token, depth) : { kind, name: text, at };
    if (text !== "(")
      return { kind: "unary", operator: text, operand: this.#expression(levelOf(token, "prefix") + 1, depth), at };
    const inner = this.#nested(depth);
    this.#close(at, "an operator or )");
    return { kind: "group", inner, at };
  }

  #call(callee: Token, depth: number): Expression {
    const opening = this.#tokens[this.#position++].at;
    const args: Argument[] = [];
    if (!this.#isNext(")")) {
      do args.push(this.#argument(depth));
      while (this.#take(","));
    }
    this.#close(opening, "a comma or )");
    return { kind: "call", callee: callee.text, args, at: callee.at };
  }

  #argument(depth: number): Argument {
    const { kind, text } = this.#next;
    if ((kind !== "name" && kind !== "string") || !this.#isNext("=", 1)) return { value: this.#nested(depth) };
    this.#position += 2;
    return { name: text, value: this.#nested(depth) };
  }
}

export function parse(source: Source | string): Expression {
  return new Parser(typeof source === "string" ? new Source(source) : source).whole();
}
