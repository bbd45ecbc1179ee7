// A few terms of one predictor, as a penalized least-squares problem of their own.

import type { Design } from "../../native/design.js";
import type { Own } from "../../native/resource.js";
import { Cholesky, Pattern } from "../../native/sparse.js";
import { addTo, clamp, gather, mean, scatter, sequence, sum } from "../../support/vectors.js";
import { buildDesign } from "../../terms/design.js";
import type { Frame } from "../../terms/frame.js";
import { coefficientsOf, type Layout, layOut, linkedUnits } from "../../terms/layout.js";
import type { TermDraft } from "../../terms/term.js";
import { Hessian } from "../hessian.js";
import { Prior, type PriorValue } from "../prior.js";
import { placedPenalties } from "../prior-block.js";

/** Of a column's information, or of an average column's. It keeps solvable the problem of rows that miss a level. */
const [RIDGE, LEAST_RIDGE] = [1e-11, 1e-15];
/** In log λ. */
const [STEP, REACH, TOLERANCE] = [1e-3, 30, 1e-4];
/** A target stays this far within the degrees of freedom that a term can have. */
const MARGIN = 0.1;

/** What a fitter has changed: for some of a model's terms, by their places, the change of each coefficient. */
export type Changes = ReadonlyMap<number, Float64Array>;

export class TermGroup {
  /** The terms' places in the model. */
  readonly members: readonly number[];
  readonly prior: Prior;
  readonly pattern: Pattern;
  readonly #layout: Layout;
  readonly #hessian: Hessian;
  readonly #diagonal: Float64Array;

  /** At most one of the terms may have a grouping. */
  constructor(members: readonly number[], drafts: readonly TermDraft[], own: Own) {
    this.members = members;
    const layout = layOut(drafts, []);
    const penalties = placedPenalties(layout, drafts);
    const units = sum(layout.slabs.map(({ levels }) => levels));
    const withLast = { first: sequence(units - 1), second: new Int32Array(units - 1).fill(units - 1) };
    const linked = penalties.flatMap(({ term, penalty }) => linkedUnits(layout, layout.terms[term as number], penalty));
    this.#layout = layout;
    this.pattern = own(new Pattern(layout.slabs, layout.slabs.length > 1 ? [withLast, ...linked] : linked));
    this.prior = new Prior(penalties, this.pattern);
    this.#hessian = new Hessian(own(new Cholesky(this.pattern, 1)), new Int32Array(0));
    this.#diagonal = this.pattern.positions(sequence(this.size), sequence(this.size));
  }

  get size(): number {
    return this.pattern.size;
  }

  designOn(frame: Frame): Design {
    return buildDesign(this.#layout, [{ terms: this.#layout.terms, frame }], 1);
  }

  /** X'WX */
  informationOf(design: Design, weights: Float64Array): Float64Array {
    const values = design.crossProduct(weights, this.pattern);
    const least = LEAST_RIDGE * (mean(this.#diagonal.map((position) => values[position])) || 1);
    for (const position of this.#diagonal) values[position] += Math.max(RIDGE * values[position], least);
    return values;
  }

  /** Factors information + S + diag(ridge), for `solve` and `freedom`. Nothing if that is singular. */
  factorize(information: Float64Array, parameters: Float64Array, ridge?: Float64Array): PriorValue | undefined {
    const values = ridge ? information.slice() : information;
    for (const [k, added] of ridge?.entries() ?? []) values[this.#diagonal[k]] += added;
    const prior = this.prior.at(parameters);
    return prior && this.#hessian.factorize({ values }, prior) !== undefined ? prior : undefined;
  }

  solve(rightSide: Float64Array): Float64Array {
    return this.#hessian.solve(rightSide);
  }

  /** The trace of the hat matrix. */
  freedom(information: Float64Array): number {
    return this.pattern.traceOfProduct(this.#hessian.inverse(), information);
  }

  /**
   * The parameters at which tr(2H − H'H) is `target`, as near as the terms allow. That is the hat matrix's trace less its
   * slope in log λ, so it needs nothing dense.
   */
  parametersFor(information: Float64Array, target: number): Float64Array {
    const balanced = this.prior.balancedAgainst(information);
    const shifted = (shift: number): Float64Array =>
      balanced.map((own, j) => own + (this.prior.parameters[j].kind === "precision" ? shift : 0));
    const traceAt = (shift: number): number =>
      this.factorize(information, shifted(shift)) ? this.freedom(information) : this.size;
    const wanted = clamp(target, this.size - this.prior.rank + MARGIN, this.size - MARGIN);
    let [lowest, highest] = [-REACH / 2, REACH];
    while (balanced.length > 0 && highest - lowest > TOLERANCE) {
      const middle = (lowest + highest) / 2;
      const [before, after] = [traceAt(middle - STEP), traceAt(middle + STEP)];
      if ((before + after) / 2 + (before - after) / (2 * STEP) > wanted) lowest = middle;
      else highest = middle;
    }
    return shifted((lowest + highest) / 2);
  }

  byTerm(coefficients: Float64Array): Changes {
    return new Map(
      this.#layout.terms.map((term, k) => [this.members[k], gather(coefficients, coefficientsOf(this.#layout, term))]),
    );
  }

  fromTerms(values: Changes): Float64Array {
    const all = new Float64Array(this.size);
    for (const [k, term] of this.#layout.terms.entries()) {
      const own = values.get(this.members[k]);
      if (own) addTo(all, scatter(own, coefficientsOf(this.#layout, term), this.size));
    }
    return all;
  }
}
