// method: "mcmc". Each term in turn is proposed from one step of iteratively weighted least squares (Klein, Kneib and
// Lang 2013, §3.1). The levels of a grouped term are proposed together, and accepted one by one.

import type { RowDensity, ScoredRows } from "../../likelihood/density.js";
import { drawSteps, type NewtonProposals, weighSteps } from "../../native/dense.js";
import type { Design } from "../../native/design.js";
import type { Pattern } from "../../native/sparse.js";
import type { Matrix } from "../../support/matrix.js";
import { normals } from "../../support/random.js";
import { gather, indicesWhere, mean, plus, scaled, scatter, sequence } from "../../support/vectors.js";
import type { Hessian } from "../hessian.js";
import type { PriorValue } from "../prior.js";
import type { Move, MoveReport, Walker } from "./walker.js";

/** Some coefficients that are updated together. */
export interface Block {
  readonly label: string;
  /** It need have no columns but theirs. */
  readonly design: Design;
  /** In rising order: `width` for each level that takes part. No penalty may link two of those levels. */
  readonly coefficients: Int32Array;
  readonly width: number;
  /** Adds up a value of each row within each of those levels. */
  totals(values: Float64Array): Float64Array;
}

/** What the blocks of one chain share. */
export class Scoring {
  readonly rows: RowDensity;
  readonly pattern: Pattern;
  readonly held: ReadonlySet<number>;
  readonly scratch: Float64Array;
  readonly #penalty: Float64Array;
  #prior: PriorValue | undefined;
  #current: { readonly coefficients: Float64Array; readonly scored: ScoredRows } | undefined;

  constructor(rows: RowDensity, { cholesky: { pattern }, held }: Hessian) {
    this.rows = rows;
    this.pattern = pattern;
    this.held = new Set(held);
    this.scratch = pattern.newMatrix();
    this.#penalty = pattern.newMatrix();
  }

  /** S, on the pattern. */
  penalty(prior: PriorValue): Float64Array {
    if (prior === this.#prior) return this.#penalty;
    const { positions, values } = prior.entries;
    for (const position of positions) this.#penalty[position] = 0;
    for (let k = 0; k < positions.length; k++) this.#penalty[positions[k]] += values[k];
    this.#prior = prior;
    return this.#penalty;
  }

  at(coefficients: Float64Array, scored?: ScoredRows): ScoredRows {
    if (coefficients !== this.#current?.coefficients)
      this.#current = { coefficients, scored: scored ?? this.rows.score(this.rows.design.multiply(coefficients)) };
    return this.#current.scored;
  }
}

export class IwlsMove implements Move {
  readonly label: string;
  readonly #block: Block;
  readonly #scoring: Scoring;
  /** Where each level's square lies on the pattern. */
  readonly #positions: Float64Array;
  /** The places, among the block's coefficients, of those that are held at zero. */
  readonly #held: Int32Array;

  constructor(block: Block, scoring: Scoring) {
    const { label, coefficients, width } = block;
    this.label = label;
    this.#block = block;
    this.#scoring = scoring;
    const entries = sequence(coefficients.length * width);
    const columns = entries.map((entry) => coefficients[Math.floor(entry / width)]);
    const rows = entries.map((entry) => coefficients[Math.floor(entry / width ** 2) * width + (entry % width)]);
    this.#positions = scoring.pattern.positions(
      rows.map((row, k) => Math.max(row, columns[k])),
      rows.map((row, k) => Math.min(row, columns[k])),
    );
    this.#held = indicesWhere(coefficients.length, (k) => scoring.held.has(coefficients[k]));
  }

  #byLevel(values: Float64Array): Matrix {
    return { rows: this.#block.width, columns: values.length / this.#block.width, values };
  }

  /** P = Z'WZ + S and the gradient of the log posterior (eq. 6). `pull` is S β. */
  #proposals({ scores, weights }: ScoredRows, prior: PriorValue, pull: Float64Array): NewtonProposals {
    const [{ design, coefficients, width }, { pattern, scratch }] = [this.#block, this.#scoring];
    const [information, penalty] = [design.crossProduct(weights, pattern, scratch), this.#scoring.penalty(prior)];
    const precisions = this.#positions.map((position) => information[position] + penalty[position]);
    const gradients = plus(gather(design.multiplyTransposed(scores), coefficients), pull, -1);
    for (const k of this.#held) {
      const [first, own] = [(k - (k % width)) * width, k % width];
      for (let j = 0; j < width; j++)
        precisions[first + own * width + j] = precisions[first + j * width + own] = Number(j === own);
      gradients[k] = 0;
    }
    return { precisions: this.#byLevel(precisions), gradients: this.#byLevel(gradients) };
  }

  make(walker: Walker): MoveReport {
    const [{ design, coefficients: own, width, totals }, scoring] = [this.#block, this.#scoring];
    const { coefficients, normal } = walker;
    const pullAt = (all: Float64Array): Float64Array => gather(normal.prior.multiply(all), own);
    const movedBy = (steps: Float64Array): { to: Float64Array; scored: ScoredRows } => {
      const step = scatter(steps, own, coefficients.length);
      return { to: plus(coefficients, step), scored: scoring.rows.score(plus(before.linear, design.multiply(step))) };
    };
    const [before, pull, steps] = [scoring.at(coefficients), pullAt(coefficients), normals(own.length, walker.uniform)];
    for (const k of this.#held) steps[k] = 0;
    const forward = drawSteps(this.#proposals(before, normal.prior, pull), this.#byLevel(steps));
    const proposal = movedBy(steps);
    const newPull = pullAt(proposal.to);
    const backward = weighSteps(
      this.#proposals(proposal.scored, normal.prior, newPull),
      this.#byLevel(scaled(steps, -1)),
    );
    const logRatios = plus(totals(plus(proposal.scored.values, before.values, -1)), plus(backward, forward, -1));
    for (let k = 0; k < steps.length; k++) logRatios[Math.floor(k / width)] -= (steps[k] * (pull[k] + newPull[k])) / 2;

    const isTaken = logRatios.map((logRatio) => Number(walker.accepts(logRatio)));
    const accepted = mean(isTaken);
    if (accepted === 0) return { accepted };
    const { to, scored } =
      accepted === 1 ? proposal : movedBy(steps.map((step, k) => (isTaken[Math.floor(k / width)] ? step : 0)));
    walker.moveTo({ coefficients: to, logLikelihood: scoring.at(to, scored).logLikelihood });
    return { accepted };
  }
}
