// The syntax tree of formulas and expressions. The language is the part of R that model formulas use.

interface Located {
  /** The offset in the source text, for error messages. */
  readonly at: number;
}

export interface NumberLiteral extends Located {
  readonly kind: "number";
  readonly value: number;
}

export interface StringLiteral extends Located {
  readonly kind: "string";
  readonly value: string;
}

/** TRUE, FALSE, NA, NULL and Inf. */
export interface Keyword extends Located {
  readonly kind: "keyword";
  readonly word: string;
}

export interface Name extends Located {
  readonly kind: "name";
  readonly name: string;
}

export interface Group extends Located {
  readonly kind: "group";
  readonly inner: Expression;
}

export interface Unary extends Located {
  readonly kind: "unary";
  readonly operator: string;
  readonly operand: Expression;
}

export interface Binary extends Located {
  readonly kind: "binary";
  readonly operator: string;
  readonly left: Expression;
  readonly right: Expression;
}

export interface Argument {
  readonly name?: string;
  readonly value: Expression;
}

export interface Call extends Located {
  readonly kind: "call";
  readonly callee: string;
  readonly args: readonly Argument[];
}

export type Expression = NumberLiteral | StringLiteral | Keyword | Name | Group | Unary | Binary | Call;

export const KEYWORDS: ReadonlySet<string> = new Set(["TRUE", "FALSE", "NA", "NULL", "Inf"]);
export const PLAIN_NAME: RegExp = /(?:\p{L}|_|\.(?!\d))[\p{L}\p{N}\p{M}._]*/u;

export function childrenOf(expression: Expression): Expression[] {
  switch (expression.kind) {
    case "group":
      return [expression.inner];
    case "unary":
      return [expression.operand];
    case "binary":
      return [expression.left, expression.right];
    case "call":
      return expression.args.map(({ value }) => value);
    default:
      return [];
  }
}

/** A copy of the expression with each child replaced. */
export function mapChildren(expression: Expression, replace: (child: Expression) => Expression): Expression {
  switch (expression.kind) {
    case "group":
      return { ...expression, inner: replace(expression.inner) };
    case "unary":
      return { ...expression, operand: replace(expression.operand) };
    case "binary":
      return { ...expression, left: replace(expression.left), right: replace(expression.right) };
    case "call":
      return { ...expression, args: expression.args.map((arg) => ({ ...arg, value: replace(arg.value) })) };
    default:
      return expression;
  }
}

export function namesIn(expression: Expression): Name[] {
  return expression.kind === "name" ? [expression] : childrenOf(expression).flatMap(namesIn);
}

export function isCallTo(expression: Expression, ...callees: string[]): expression is Call {
  return expression.kind === "call" && callees.includes(expression.callee);
}

/** The arguments without a name. */
export function positional(call: Call): Expression[] {
  return call.args.filter(({ name }) => name === undefined).map(({ value }) => value);
}

export function named(call: Call, name: string): Expression | undefined {
  return call.args.find((arg) => arg.name === name)?.value;
}

/** A call with these arguments: the operands in order, and then the options that are given. */
export function callWith(
  { callee, at }: Pick<Call, "callee" | "at">,
  operands: readonly Expression[],
  options: Readonly<Record<string, Expression | undefined>> = {},
): Call {
  const given = Object.entries(options).flatMap(([name, value]) => (value ? [{ name, value }] : []));
  return { kind: "call", callee, at, args: [...operands.map((value) => ({ value })), ...given] };
}

export function grouped(inner: Expression): Expression {
  return { kind: "group", inner, at: inner.at };
}

/** A finite number, in the place of some other expression. */
export function literal(value: number, { at }: Expression): Expression {
  const magnitude: Expression = { kind: "number", value: Math.abs(value), at };
  return value >= 0 ? magnitude : grouped({ kind: "unary", operator: "-", operand: magnitude, at });
}

export function less(left: Expression, right: Expression): Expression {
  return grouped({ kind: "binary", operator: "-", left: grouped(left), right, at: left.at });
}
