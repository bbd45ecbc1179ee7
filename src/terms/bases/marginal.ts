// The contract of a basis such as bs = "cr": from a request to a basis and its penalty.

import type { MarginSpecification } from "../../formula/smooth-call.js";
import type { Variable } from "../../formula/variable.js";
import { type ErrorCode, SmoothkitError, type Warn } from "../../support/errors.js";
import { tooLarge } from "../../support/machine.js";
import type { Matrix } from "../../support/matrix.js";
import { wholeMean } from "../../support/team.js";
import { count, suggest } from "../../support/wording.js";
import type { Basis } from "../basis.js";
import type { Frame } from "../frame.js";
import type { Neighbours } from "../region-graph.js";

/** A smooth in mgcv's parameterization, before any constraint. Tensor products and `sp` depend on that choice. */
export interface Marginal {
  readonly basis: Basis;
  /** From the smooth's k coefficients to the weights of the basis functions. By default, the identity. */
  readonly lift?: Matrix;
  /** Each k × k. */
  readonly penalties: readonly Matrix[];
  /** The dimension of the null space that the penalties have in common. */
  readonly nullity: number;
  /** Whether the coefficients are function values already, so that a tensor product leaves them alone. */
  readonly isInterpolating?: boolean;
  /** Axes on which each of several penalties is diagonal, the unpenalized ones last, and those diagonals. */
  readonly diagonalForm?: { readonly axes: Matrix; readonly weights: readonly Float64Array[] };
  /** The same smooth as mgcv has it, where `lift` departs from that. Smoothing parameters stay on its scale. */
  readonly unscaled?: Marginal;
  /** Whether it needs no centring constraint. */
  readonly isIdentified?: boolean;
}

export type MarginalBuilder = (request: BasisRequest) => Marginal;

/** A dense eigendecomposition of a larger basis would take minutes. */
const LARGEST_BASIS = 5000;

export interface SizeRule {
  readonly usual: number;
  readonly smallest: number;
  /** Counts the distinct covariate values, at least as far as `enough`. By default, those of the one covariate. */
  readonly distinct?: (enough: number) => number;
  /** Whether the penalty can make up for having fewer distinct values than functions. */
  readonly mayExceedData?: boolean;
  /** Whether each row stores every function. */
  readonly isDense?: boolean;
}

export interface RequestContext {
  readonly frame: Frame;
  readonly warn: Warn;
  readonly knots: (variable: Variable) => readonly number[] | undefined;
  readonly neighbours?: Neighbours;
  /** A tensor product asks for smaller bases than a smooth does by itself. */
  readonly usualSize?: number;
  readonly memory?: number;
}

/** What a builder is told, with the checks that all builders share. */
export class BasisRequest {
  readonly label: string;
  readonly margin: MarginSpecification;
  readonly frame: Frame;
  readonly warn: Warn;
  readonly neighbours: Neighbours | undefined;
  readonly #context: RequestContext;

  constructor(label: string, margin: MarginSpecification, context: RequestContext) {
    this.label = label;
    this.margin = margin;
    this.frame = context.frame;
    this.warn = context.warn;
    this.neighbours = context.neighbours;
    this.#context = context;
  }

  /** The request for a basis that this one is built from. */
  withMargin(margin: MarginSpecification, usualSize: number): BasisRequest {
    return new BasisRequest(this.label, margin, { ...this.#context, usualSize });
  }

  error(message: string, code: ErrorCode = "FORMULA_INVALID"): SmoothkitError {
    return new SmoothkitError(code, `${this.label}: ${message}`);
  }

  get covariates(): Float64Array[] {
    return this.margin.variables.map((variable) => this.frame.numbers(variable));
  }

  get means(): number[] {
    return this.covariates.map((values) => wholeMean(this.frame.team, values));
  }

  /** The covariate of a basis that takes only one. */
  get variable(): Variable {
    const { variables, basis } = this.margin;
    if (variables.length > 1) throw this.error(`bs = "${basis}" takes one covariate; use te(), or bs = "tp"`);
    return variables[0];
  }

  knotsOf(variable: Variable): Float64Array | undefined {
    const knots = this.#context.knots(variable);
    return knots && Float64Array.from(knots);
  }

  /** The user's knots for the one covariate, in rising order. */
  sortedKnots(): Float64Array | undefined {
    const knots = this.knotsOf(this.variable)?.sort();
    const repeated = knots?.find((knot, k) => k > 0 && knot === knots[k - 1]);
    if (repeated !== undefined) throw this.error(`the knot ${repeated} is given twice; knots must differ`);
    return knots;
  }

  /** Element `position` of m, as a whole number. */
  order(position: number, usual: number, lowest: number, highest: number): number {
    const order = this.margin.m[position] ?? usual;
    if (Number.isInteger(order) && order >= lowest && order <= highest) return order;
    throw this.error(`m is ${order}; it must be a whole number from ${lowest} to ${highest}`);
  }

  /** Refuses any setting in xt but these. */
  allowExtras(...names: string[]): void {
    const stray = [...this.margin.extras.keys()].find((name) => !names.includes(name));
    if (stray === undefined) return;
    throw this.error(
      `xt has no setting "${stray}" for bs = "${this.margin.basis}"; ${suggest(stray, names)}`,
      "UNKNOWN_OPTION",
    );
  }

  /** A setting in xt that is a whole number. */
  wholeExtra(name: string, usual: number): number {
    const [value = usual] = this.margin.extras.get(name) ?? [];
    if (Number.isInteger(value) && Number(value) >= 0) return value as number;
    throw this.error(`${name} is ${value}; it must be a whole number`);
  }

  /** The number of functions. A default that the data cannot support is lowered; an explicit k is not. */
  size({ usual, smallest, distinct, mayExceedData = false, isDense = false }: SizeRule): number {
    const { k, variables } = this.margin;
    if (k.length > 1) throw this.error(`k has ${k.length} values; give one, or use te()`);
    const wanted = k[0] ?? Math.max(this.#context.usualSize ?? usual, smallest);
    if (wanted < smallest) throw this.error(`k is ${wanted}; this basis needs k >= ${smallest}`);
    if (wanted > LARGEST_BASIS) throw this.error(`k is ${wanted}; use k <= ${LARGEST_BASIS}`, "BASIS_TOO_LARGE");
    const { memory = Number.POSITIVE_INFINITY } = this.#context;
    const bytes = isDense ? this.frame.rows * wanted * Float64Array.BYTES_PER_ELEMENT : 0;
    if (bytes > memory)
      throw tooLarge(bytes, memory, this.label, 'lower its k, or use bs = "ps" or te(), whose rows are sparse');
    const available = distinct ? distinct(wanted) : this.frame.countDistinct(this.variable, wanted);
    if (available >= wanted) return wanted;

    const names = variables.map(({ label }) => label).join(", ");
    const shortage = `${names} ${variables.length > 1 ? "have" : "has"} only ${count(available, "distinct value")}`;
    if (available < (mayExceedData ? 2 : smallest)) {
      throw this.error(
        `${shortage}, too few for this smooth; use a linear term or a factor instead`,
        "BASIS_TOO_LARGE",
      );
    }
    if (k[0] === undefined) {
      const lowered = Math.max(available, smallest);
      if (lowered < wanted)
        this.warn("BASIS_REDUCED", `${this.label}: ${shortage}, so k was lowered from ${wanted} to ${lowered}`);
      return lowered;
    }
    if (!mayExceedData) throw this.error(`k is ${wanted} but ${shortage}; use k <= ${available}`, "BASIS_TOO_LARGE");
    this.warn(
      "BASIS_EXCEEDS_DATA",
      `${this.label}: k is ${wanted} but ${shortage}; the data can support k <= ${available}`,
    );
    return wanted;
  }

  /** A cycle whose ends come from the data is rarely the one that was meant. */
  warnOfImpliedCycle(first: number, last: number): void {
    const { label } = this.variable;
    this.warn(
      "CYCLE_FROM_DATA",
      `${this.label}: the cycle's ends come from the data, so ${label} = ${first} and ${label} = ${last} are the same ` +
        "point; give the true ends, as in knots = c(0.5, 12.5) for months",
    );
  }
}
