// Expressions in the parameters of some rows' distributions, such as "quantile(0.9) - mean" or "hazard(5) / first(hazard(5))".

import { parse } from "../formula/parse.js";
import { print } from "../formula/print.js";
import { Source } from "../formula/source.js";
import { childrenOf, type Expression, isCallTo, mapChildren, namesIn } from "../formula/syntax.js";
import { Kernel, type Values } from "../likelihood/algebra/kernel.js";
import { read } from "../likelihood/algebra/read.js";
import { newGraph } from "../likelihood/algebra/simplify.js";
import type { RowDistributions } from "../likelihood/distribution/distribution.js";
import { crps } from "../likelihood/distribution/score-integrals.js";
import type { Family } from "../likelihood/families/family.js";
import type { overRows } from "../model/predict-response.js";
import { isProbability } from "../model/prediction.js";
import { SmoothkitError } from "../support/errors.js";
import { lookUp } from "../support/options.js";
import { mean, plus } from "../support/vectors.js";

/** One draw of the rows. */
export interface Situation {
  readonly rows: number;
  /** The parameters and the columns that the expression reads. */
  readonly inputs: Readonly<Record<string, Values>>;
  describe(wanted: string, compute: Parameters<typeof overRows>[3]): Float64Array;
}

type Compiled = (situation: Situation) => Float64Array;
type OfDistribution = (own: RowDistributions, x: Float64Array) => Float64Array;

const [MODE_TAIL, BISECTIONS] = [1e-6, 45];

/** Where the density stops rising, if it has one peak. */
function modeOf(own: RowDistributions, { support: { isDiscrete } }: Family): Float64Array {
  const [lower, upper] = [MODE_TAIL, 1 - MODE_TAIL].map((p) => own.quantile(p));
  const gaps = upper.map((end, row) => (isDiscrete ? 1 : MODE_TAIL * (end - lower[row])));
  for (let bisection = 0; bisection < BISECTIONS; bisection++) {
    const middle = lower.map((end, row) => (isDiscrete ? Math.floor((end + upper[row]) / 2) : (end + upper[row]) / 2));
    const rises = plus(own.logDensity(plus(middle, gaps)), own.logDensity(middle), -1);
    for (const [row, rise] of rises.entries()) {
      if (rise > 0) lower[row] = middle[row] + Number(isDiscrete);
      else upper[row] = middle[row];
    }
  }
  return upper;
}

/** ∫ F (1 − F) over the mean, where ∫ (1 − F)² is the CRPS at zero. */
function giniOf(own: RowDistributions): Float64Array {
  const { support, name } = own.family;
  if (support.lowest < 0)
    throw new SmoothkitError("INVALID_OPTION", `the ${name} family has negative values, and so no gini; use sd`);
  const means = own.mean();
  return crps(own, support, new Float64Array(own.rows)).map((squares, row) => 1 - squares / means[row]);
}

const MOMENTS: Readonly<Record<string, (own: RowDistributions) => Float64Array>> = {
  mean: (own) => own.mean(),
  variance: (own) => own.variance(),
  sd: (own) => own.variance().map(Math.sqrt),
  mode: (own) => modeOf(own, own.family),
  gini: giniOf,
};

const AT_A_POINT: Readonly<Record<string, OfDistribution>> = {
  density: (own, y) => own.logDensity(y).map(Math.exp),
  cdf: (own, y) => own.logTail(y, "below").map(Math.exp),
  survival: (own, y) => own.logTail(y, "above").map(Math.exp),
  hazard: (own, y) => plus(own.logDensity(y), own.logTail(y, "above"), -1).map(Math.exp),
  quantile(own, p) {
    const stray = p.find((value) => !isProbability(value));
    if (stray === undefined) return own.quantile(p);
    throw new SmoothkitError(
      "INVALID_OPTION",
      `quantile() was given ${stray}; it takes probabilities above 0 and below 1`,
    );
  },
};

const ACROSS_ROWS: Readonly<Record<string, (values: Float64Array) => number>> = {
  first: ([first]) => first,
  average: mean,
};

/** The names that an expression reads, other than those of moments. */
export function namesRead(text: string): string[] {
  return [...new Set(namesIn(parse(text)).map(({ name }) => name))].filter(
    (name) => name !== "pi" && !Object.hasOwn(MOMENTS, name),
  );
}

/** Whether an expression asks more of the response's distribution than its mean. */
export function readsSpread(text: string): boolean {
  const reads = (expression: Expression): boolean => {
    if (expression.kind === "name") return expression.name !== "mean" && Object.hasOwn(MOMENTS, expression.name);
    return isCallTo(expression, ...Object.keys(AT_A_POINT)) || childrenOf(expression).some(reads);
  };
  return reads(parse(text));
}

/** What the kernels cannot compute is done first, and passed to them as an input. */
function compileExpression(expression: Expression, source: Source): Compiled {
  const parts: Record<string, Compiled> = {};
  const partOf = (own: Expression): Compiled | undefined => {
    const name = own.kind === "call" ? own.callee : own.kind === "name" ? own.name : "";
    const [moment, atPoint, across] = [lookUp(MOMENTS, name), lookUp(AT_A_POINT, name), lookUp(ACROSS_ROWS, name)];
    if (own.kind !== "call") return moment && (({ describe }) => describe(name, moment));
    if (!atPoint && !across) return undefined;
    if (own.args.length !== 1) throw source.invalid(own, `${name}() takes one argument`);
    const operand = compileExpression(own.args[0].value, source);
    return (situation) => {
      const x = operand(situation);
      return atPoint ? situation.describe(name, (rows, cut) => atPoint(rows, cut(x))) : x.fill(across?.(x) as number);
    };
  };
  const withInputs = (own: Expression): Expression => {
    const [part, name] = [partOf(own), `(part ${Object.keys(parts).length})`];
    if (!part) return mapChildren(own, withInputs);
    parts[name] = part;
    return { kind: "name", name, at: own.at };
  };
  const graph = newGraph();
  const kernel = new Kernel(graph, { value: read(graph, print(withInputs(expression))) });
  return (situation) => {
    const computed = Object.entries(parts).map(([name, part]) => [name, part(situation)]);
    return kernel.column("value", situation.rows, { ...situation.inputs, ...Object.fromEntries(computed) });
  };
}

export function compileDerived(text: string): Compiled {
  const source = new Source(text);
  return compileExpression(parse(source), source);
}
