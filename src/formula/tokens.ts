import { quote } from "../support/wording.js";
import type { Source } from "./source.js";
import { KEYWORDS, PLAIN_NAME } from "./syntax.js";

export interface Token {
  readonly kind: "number" | "string" | "keyword" | "name" | "symbol" | "end";
  /** Without quotes or escapes. */
  readonly text: string;
  readonly at: number;
}

const LONGEST_FORMULA = 1_000_000;

const SPACE = /\s*/y;
const NUMBER = /((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)L?/y;
const NAME = new RegExp(PLAIN_NAME.source, "uy");
const SYMBOL = /%in%|%\/%|%%|\*\*|\|\||&&|[<>=!]=|[-+*/^:~|&!<>=(),]/y;
const QUOTED = /(["'`])((?:\\[\s\S]|(?!\1)[^\\])*)\1/y;

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

const ESCAPE = /\\(?:x([\da-fA-F]{1,2})|u([\da-fA-F]{1,4})|U([\da-fA-F]{1,8})|[uU]\{([\da-fA-F]{1,8})\}|([\s\S]))/g;
const ESCAPED_LETTERS: Readonly<Record<string, string>> = { n: "\n", t: "\t", r: "\r" };
const LAST_CODE_POINT = 0x10ffff;

function unescaped(text: string, source: Source, at: number): string {
  return text.replace(ESCAPE, (whole, byte, short, long, braced, character: string | undefined) => {
    const codePoint = Number.parseInt(byte ?? short ?? long ?? braced, 16);
    if (codePoint <= LAST_CODE_POINT) return String.fromCodePoint(codePoint);
    const meaning = character && (/\w/.test(character) ? ESCAPED_LETTERS[character] : character);
    if (meaning) return meaning;
    throw source.error("FORMULA_SYNTAX", at, `${whole} has no meaning in quotes; write a backslash as \\\\`);
  });
}

function readToken(source: Source, at: number): [token: Token, length: number] {
  const number = matchAt(NUMBER, source.text, at);
  if (number) return [{ kind: "number", text: number[1], at }, number[0].length];

  const name = matchAt(NAME, source.text, at)?.[0];
  if (name) return [{ kind: KEYWORDS.has(name) ? "keyword" : "name", text: name, at }, name.length];

  const symbol = matchAt(SYMBOL, source.text, at)?.[0];
  if (symbol) return [{ kind: "symbol", text: symbol === "**" ? "^" : symbol, at }, symbol.length];

  const quoted = matchAt(QUOTED, source.text, at);
  if (quoted) {
    const text = unescaped(quoted[2], source, at);
    return [{ kind: quoted[1] === "`" ? "name" : "string", text, at }, quoted[0].length];
  }

  const character = String.fromCodePoint(source.text.codePointAt(at) as number);
  if ("\"'`".includes(character)) throw source.error("FORMULA_SYNTAX", at, `this ${character} is never closed`);
  const wayOut = "“”‘’".includes(character)
    ? "use straight quotes"
    : "put a column name that contains it in `backquotes`";
  throw source.error("FORMULA_SYNTAX", at, `${quote(character)} has no meaning in a formula; ${wayOut}`);
}

export function tokenize(source: Source): Token[] {
  if (source.text.length > LONGEST_FORMULA)
    throw source.error(
      "FORMULA_SYNTAX",
      LONGEST_FORMULA,
      `the formula has over ${LONGEST_FORMULA} characters; "." stands for all columns`,
    );
  const tokens: Token[] = [];
  const skipSpace = (from: number): number => from + (matchAt(SPACE, source.text, from)?.[0].length ?? 0);
  for (let at = skipSpace(0); at < source.text.length; ) {
    const [token, length] = readToken(source, at);
    tokens.push(token);
    at = skipSpace(at + length);
  }
  return [...tokens, { kind: "end", text: "", at: source.text.length }];
}
