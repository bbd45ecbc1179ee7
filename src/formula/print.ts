import { type Argument, type Expression, KEYWORDS, PLAIN_NAME } from "./syntax.js";

const WHOLE_PLAIN_NAME = new RegExp(`^${PLAIN_NAME.source}$`, "u");
const UNSPACED: ReadonlySet<string> = new Set(["^", ":", "/", "%%", "%/%"]);

function enclose(text: string, quote: string): string {
  return quote + text.replaceAll("\\", "\\\\").replaceAll(quote, `\\${quote}`) + quote;
}

export function printName(name: string): string {
  return WHOLE_PLAIN_NAME.test(name) && !KEYWORDS.has(name) ? name : enclose(name, "`");
}

function printArgument({ name, value }: Argument): string {
  return name === undefined ? print(value) : `${printName(name)} = ${print(value)}`;
}

/** The expression as R would print it. Parsing the text gives the same tree again. */
export function print(expression: Expression): string {
  switch (expression.kind) {
    case "number":
      return String(expression.value);
    case "string":
      return enclose(expression.value, '"');
    case "keyword":
      return expression.word;
    case "name":
      return printName(expression.name);
    case "group":
      return `(${print(expression.inner)})`;
    case "unary":
      return expression.operator + print(expression.operand);
    case "binary": {
      const { left, operator, right } = expression;
      return [print(left), operator, print(right)].join(UNSPACED.has(operator) ? "" : " ");
    }
    case "call":
      return `${printName(expression.callee)}(${expression.args.map(printArgument).join(", ")})`;
  }
}
