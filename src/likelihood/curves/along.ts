// Functions of the response, at any values of it.

import { type Column, numeric } from "../../data/column.js";
import { printName } from "../../formula/print.js";
import { RESPONSE, readsResponse } from "../../formula/response-variable.js";
import type { Variable } from "../../formula/variable.js";
import { SmoothkitError } from "../../support/errors.js";
import { alongOf, type Change, withRowsAlong } from "../../terms/curves/along.js";
import { Frame } from "../../terms/frame.js";
import { splineRows } from "../../terms/rows/spline.js";
import type { Term } from "../../terms/term.js";
import { differentiate } from "../algebra/differentiate.js";
import { Kernel } from "../algebra/kernel.js";
import { read } from "../algebra/read.js";
import { newGraph } from "../algebra/simplify.js";
import type { Domain } from "../families/support.js";

/** The variable's expression in the algebra's `y`. */
export function expressionAlong({ expression }: Variable): string {
  return `(${expression.replaceAll(printName(RESPONSE), "y")})`;
}

/** The variable, or its derivative. */
export function valuesAlong(variable: Variable, y: Float64Array, derivative: number = 0): Float64Array {
  const graph = newGraph();
  const value = read(graph, expressionAlong(variable));
  const kernel = new Kernel(graph, { value: derivative ? differentiate(graph, value, graph.input("y")) : value });
  return kernel.column("value", y.length, { y });
}

/** The same rows, in which terms can read the response. */
export function withResponse(frame: Frame, y: Float64Array): Frame {
  const load = (variable: Variable): Column =>
    readsResponse(variable) ? numeric(valuesAlong(variable, y)) : frame.column(variable);
  return new Frame(frame.rows, load, frame.sourceRows, frame.team);
}

const PROBES: Readonly<Record<Domain, readonly number[]>> = {
  numbers: [-100, -1, -0.01, 0.01, 1, 100],
  positive: [1e-12, 0.5, 1, 100],
  shares: [1e-12, 0.5, 1 - 1e-12],
};

/** The widest on which all the variables are finite and rise. */
export function domainOf(variables: readonly Variable[]): Domain {
  const risesOn = (domain: Domain, variable: Variable): boolean => {
    const y = Float64Array.from(PROBES[domain]);
    return valuesAlong(variable, y).every(Number.isFinite) && valuesAlong(variable, y, 1).every((slope) => slope > 0);
  };
  const domains = Object.keys(PROBES) as Domain[];
  const found = domains.find((domain) => variables.every((variable) => risesOn(domain, variable)));
  if (found) return found;
  const { label } = variables.find((variable) => !risesOn("shares", variable)) as Variable;
  throw new SmoothkitError(
    "FORMULA_INVALID",
    `${label} does not rise with the response everywhere; use the response itself, or a function such as its log()`,
  );
}

/** What a term has in the place of its own, to be itself or its derivative at some responses. */
export function changeAlong(term: Term, frame: Frame, y: Float64Array, derivative: number): Change {
  const { variable, spline } = alongOf(term);
  if (!spline) return withRowsAlong(term, frame, { size: 1, width: 1, values: valuesAlong(variable, y, derivative) });
  const rows = splineRows(spline, valuesAlong(variable, y), false, derivative);
  if (derivative === 0) return withRowsAlong(term, frame, rows);
  const slopes = valuesAlong(variable, y, 1);
  return withRowsAlong(term, frame, {
    ...rows,
    values: rows.values.map((value, entry) => value * slopes[Math.floor(entry / rows.width)]),
  });
}
