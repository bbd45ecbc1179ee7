// A few terms of one predictor, as a penalized least-squares problem of their own.

import type { Design } from "../../native/design.js";
import { type Own, withResources } from "../../native/resource.js";
import { Cholesky, Pattern } from "../../native/sparse.js";
import type { UnitPairs } from "../../native/types.js";
import {
  addTo,
  clamp,
  gather,
  gatherIntegers,
  indicesWhere,
  joinIntegers,
  mean,
  scatter,
  sequence,
  sum,
} from "../../support/vectors.js";
import { buildDesign } from "../../terms/design.js";
import type { Frame } from "../../terms/frame.js";
import { withoutReplacements } from "../../terms/functionals.js";
import {
  coefficientsOf,
  coefficientsWhere,
  type Layout,
  layOut,
  linkedUnits,
  withReplacements,
} from "../../terms/layout.js";
import type { TermDraft } from "../../terms/term.js";
import { Hessian } from "../hessian.js";
import { Prior, type PriorValue } from "../prior.js";
import { placedPenalties } from "../prior-block.js";

/** Of a column's information. It keeps solvable the problem of rows in which some columns are collinear. */
const RIDGE = 1e-11;
/** For a column that is zero in all the rows, as that of a missing level is: of the mean information of its term. */
const RIDGE_OF_EMPTY = 1e-15;
/** In log λ. */
const STEP = 1e-3;
const REACH = 30;
const TOLERANCE = 1e-4;
/** A target stays this far within the degrees of freedom that a term can have. */
const MARGIN = 0.1;

/** What a fitter has changed: for some of a model's terms, by their places, the change of each coefficient. */
export type Changes = ReadonlyMap<number, Float64Array>;

/** A layout, and the coefficients that stay where they are: those that others explain, and those that are replaced. */
interface Columns {
  readonly layout: Layout;
  readonly aliased: Int32Array;
  readonly replaced: Int32Array;
}

/**
 * A slope in a date is nearly a multiple of the intercept, and normal equations would lose it. As in any other fit, such
 * a column is replaced by what it adds to the earlier ones in some `sample` of the rows.
 */
function columnsOf(drafts: readonly TermDraft[], sample: Frame | undefined): Columns {
  const layout = layOut(drafts, []);
  const plain = layout.terms.filter(
    ({ role }, k) => role === "parametric" && !drafts[k].grouping && drafts[k].penalties.length === 0,
  );
  if (!sample || plain.length === 0) return { layout, aliased: new Int32Array(0), replaced: new Int32Array(0) };
  const coefficients = coefficientsWhere(layout, (term) => plain.includes(term));
  const { aliased, nearlyAliased, combinations } = withResources((own) =>
    own(buildDesign(layout, [{ terms: plain, frame: sample }], 1)).dependence(coefficients),
  );
  const replacements = {
    coefficients,
    combinations: { rows: coefficients.length, columns: nearlyAliased.length, values: combinations },
  };
  return {
    layout: nearlyAliased.length > 0 ? withReplacements(layout, replacements) : layout,
    aliased: gatherIntegers(coefficients, aliased),
    replaced: gatherIntegers(coefficients, nearlyAliased),
  };
}

/** The levels of a grouping, which is the first slab, do not meet each other. Each later slab meets all before it. */
function meetingUnits({ slabs }: Layout): UnitPairs[] {
  return slabs.slice(1).map((_, k) => {
    const unit = slabs[0].levels + k;
    return { first: sequence(unit), second: new Int32Array(unit).fill(unit) };
  });
}

export class TermGroup {
  /** The terms' places in the model. */
  readonly members: readonly number[];
  readonly prior: Prior;
  readonly pattern: Pattern;
  readonly hessian: Hessian;
  /** The coefficients whose columns the others explain. */
  readonly aliased: Int32Array;
  readonly #layout: Layout;
  readonly #diagonal: Float64Array;
  /** For each member. */
  readonly #coefficients: readonly Int32Array[];

  /** The terms may have only one grouping among them. With a `sample` of the rows, their columns may be in any units. */
  constructor(members: readonly number[], drafts: readonly TermDraft[], own: Own, sample?: Frame) {
    this.members = members;
    const { layout, aliased, replaced } = columnsOf(drafts, sample);
    const penalties = placedPenalties(layout, drafts);
    const linked = penalties.flatMap(({ term, penalty }) => linkedUnits(layout, layout.terms[term as number], penalty));
    this.#layout = layout;
    this.aliased = aliased;
    this.pattern = own(new Pattern(layout.slabs, [...meetingUnits(layout), ...linked]));
    this.prior = new Prior(penalties, this.pattern);
    this.hessian = new Hessian(own(new Cholesky(this.pattern, 1)), joinIntegers([aliased, replaced]));
    this.#diagonal = this.pattern.positions(sequence(this.size), sequence(this.size));
    this.#coefficients = layout.terms.map((term) => coefficientsOf(layout, term));
  }

  get size(): number {
    return this.pattern.size;
  }

  /** The number of unpenalized functions. */
  get nullity(): number {
    return this.hessian.rank - this.prior.rank;
  }

  /** The places, among a member's coefficients, of those whose columns the others explain. They never move. */
  aliasedIn(member: number): Int32Array {
    const coefficients = this.#coefficients[this.members.indexOf(member)];
    return indicesWhere(coefficients.length, (j) => this.aliased.includes(coefficients[j]));
  }

  designOn(frame: Frame): Design {
    return buildDesign(this.#layout, [{ terms: this.#layout.terms, frame }], 1);
  }

  /** X'WX */
  informationOf(design: Design, weights: Float64Array): Float64Array {
    const values = design.crossProduct(weights, this.pattern);
    for (const position of this.#diagonal) values[position] *= 1 + RIDGE;
    for (const coefficients of this.#coefficients) {
      const positions = gather(this.#diagonal, coefficients);
      const least = RIDGE_OF_EMPTY * (mean(positions.map((position) => values[position])) || 1);
      for (const position of positions) values[position] ||= least;
    }
    return values;
  }

  /** Factors information + S + diag(ridge), for `solve` and `freedom`. Nothing if that is singular. */
  factorize(information: Float64Array, parameters: Float64Array, ridge?: Float64Array): PriorValue | undefined {
    const values = ridge ? information.slice() : information;
    for (const [k, added] of ridge?.entries() ?? []) values[this.#diagonal[k]] += added;
    const prior = this.prior.at(parameters);
    return prior && this.hessian.factorize({ values }, prior) !== undefined ? prior : undefined;
  }

  solve(rightSide: Float64Array): Float64Array {
    return this.hessian.solve(rightSide);
  }

  /** The trace of the hat matrix. */
  freedom(information: Float64Array): number {
    return this.pattern.traceOfProduct(this.hessian.inverse(), information);
  }

  /**
   * The parameters at which tr(2H − H'H) is `target`, as near as the terms allow. That is the hat matrix's trace less its
   * slope in log λ, so it needs nothing dense.
   */
  parametersFor(information: Float64Array, target: number): Float64Array {
    const balanced = this.prior.balancedAgainst(information);
    const shifted = (shift: number): Float64Array =>
      balanced.map((value, j) => value + (this.prior.parameters[j].kind === "precision" ? shift : 0));
    const traceAt = (shift: number): number =>
      this.factorize(information, shifted(shift)) ? this.freedom(information) : this.hessian.rank;
    const wanted = clamp(target, this.nullity + MARGIN, this.hessian.rank - MARGIN);
    let [lowest, highest] = [-REACH / 2, REACH];
    while (balanced.length > 0 && highest - lowest > TOLERANCE) {
      const middle = (lowest + highest) / 2;
      const [before, after] = [traceAt(middle - STEP), traceAt(middle + STEP)];
      if ((before + after) / 2 + (before - after) / (2 * STEP) > wanted) lowest = middle;
      else highest = middle;
    }
    return shifted((lowest + highest) / 2);
  }

  /** One member's share of `freedom`, at the prior that was factored last. */
  freedomOf(member: number, { blocks }: PriorValue): number {
    const shrinkage = new Float64Array(this.size);
    for (const { block, value } of blocks) block.addDiagonalOfProduct(this.hessian.inverse(), value.values, shrinkage);
    const coefficients = this.#coefficients[this.members.indexOf(member)];
    return coefficients.length - sum(gather(shrinkage, coefficients));
  }

  byTerm(coefficients: Float64Array): Changes {
    const plain = withoutReplacements(this.#layout, coefficients);
    return new Map(this.members.map((member, k) => [member, gather(plain, this.#coefficients[k])]));
  }

  fromTerms(values: Changes): Float64Array {
    const all = new Float64Array(this.size);
    for (const [k, member] of this.members.entries()) {
      const given = values.get(member);
      if (given) addTo(all, scatter(given, this.#coefficients[k], this.size));
    }
    return all;
  }
}
