import type { Pattern } from "../native/sparse.js";
import type { Entries } from "../native/types.js";
import { SmoothkitError } from "../support/errors.js";
import { addTo, indicesWhere, join, plus, scaled, sum } from "../support/vectors.js";
import type { ParameterKind, PenaltyValue } from "../terms/penalties/penalty.js";
import { type PlacedPenalty, PriorBlock } from "./prior-block.js";

/** A parameter that the outer iteration estimates. */
export interface OuterParameter {
  readonly label: string;
  /** A parameter of the likelihood is "free", and says how far from its start it may go. */
  readonly kind: ParameterKind | "free";
  readonly farthest?: number;
  /** The degrees of freedom that a λ must leave to the coefficients that it penalizes. It is then not estimated. */
  readonly freedom?: number;
  /** The mean of an exponential prior on 1/√λ, which the score then includes. */
  readonly meanSd?: number;
}

export const FIXED = -1;

/** In log λ. A fit that starts too smooth can miss a fine pattern altogether, while one that starts too rough recovers. */
const UNDERSMOOTHING = 1;

export interface LinkedBlock {
  readonly block: PriorBlock;
  readonly placed: PlacedPenalty;
  /** The outer parameter that each of the penalty's parameters is, or FIXED. */
  readonly links: readonly number[];
}

export interface ValuedBlock extends LinkedBlock {
  readonly parameters: readonly number[];
  readonly value: PenaltyValue;
}

/** The prior at given outer parameters. */
export interface PriorValue {
  readonly blocks: readonly ValuedBlock[];
  /** S, to add to the information. */
  readonly entries: Entries;
  readonly logDeterminant: number;
  /** S β */
  multiply(coefficients: Float64Array): Float64Array;
}

function targetFreedom(label: string, df: number | undefined, { coefficients, rank }: PriorBlock): number | undefined {
  const [least, most] = [coefficients.length - rank, coefficients.length];
  if (df === undefined || (df > least && df < most)) return df && df - least;
  const wayOut = df >= most ? "raise k, or use fx = TRUE" : "raise it, or use a linear term";
  throw new SmoothkitError(
    "FORMULA_INVALID",
    `${label}: df is ${df}, but must be above ${least} and below ${most}; ${wayOut}`,
  );
}

/** All of a model's penalties, as one precision matrix S that depends on the outer parameters. */
export class Prior {
  readonly parameters: OuterParameter[] = [];
  readonly blocks: readonly LinkedBlock[];
  readonly rank: number;
  readonly #size: number;
  readonly #positions: Float64Array;
  #latest: { readonly outer: Float64Array; readonly value: PriorValue | undefined } | undefined;

  constructor(penalties: readonly PlacedPenalty[], pattern: Pattern) {
    const sharedIndex = new Map<string, number>();
    this.blocks = penalties.map((placed) => {
      const block = new PriorBlock(placed, pattern);
      const links = placed.parameters.map(({ label, shared, fixed, df, meanSd }, j) => {
        if (fixed !== undefined) return FIXED;
        const known = shared === undefined ? undefined : sharedIndex.get(shared);
        const index =
          known ??
          this.parameters.push({
            label,
            kind: placed.penalty.kinds[j],
            freedom: targetFreedom(label, df, block),
            meanSd,
          }) - 1;
        if (shared !== undefined) sharedIndex.set(shared, index);
        return index;
      });
      return { block, placed, links };
    });
    this.rank = sum(this.blocks.map(({ block }) => block.rank));
    this.#size = pattern.size;
    this.#positions = join(this.blocks.map(({ block }) => block.positions));
  }

  /** The coefficients that no penalty touches. */
  unpenalized(): Int32Array {
    const isPenalized = new Uint8Array(this.#size);
    for (const { block } of this.blocks) {
      const { size, unpenalized } = block.penalty;
      const own = new Uint8Array(size).fill(1);
      for (const local of unpenalized) own[local] = 0;
      for (let k = 0; k < block.coefficients.length; k++) isPenalized[block.coefficients[k]] |= own[k % size];
    }
    return indicesWhere(this.#size, (coefficient) => !isPenalized[coefficient]);
  }

  /** Nothing if the parameters are too extreme to compute with. */
  at(outer: Float64Array): PriorValue | undefined {
    // The same object for the same parameters lets the Hessian see that it need not be factored again.
    if (!this.#latest?.outer.every((value, j) => value === outer[j]))
      this.#latest = { outer, value: this.#compute(outer) };
    return this.#latest?.value;
  }

  #compute(outer: Float64Array): PriorValue | undefined {
    const blocks: ValuedBlock[] = [];
    for (const linked of this.blocks) {
      const { block, placed, links } = linked;
      const parameters = placed.parameters.map(({ fixed }, j) => fixed ?? outer[links[j]]);
      const value = block.penalty.at(parameters);
      if (!value) return undefined;
      blocks.push({ ...linked, parameters, value });
    }
    return this.#assemble(blocks);
  }

  #assemble(blocks: readonly ValuedBlock[]): PriorValue {
    const values = new Float64Array(this.#positions.length);
    let offset = 0;
    for (const { block, value } of blocks) {
      block.repeated(value.values, values.subarray(offset, offset + block.positions.length));
      offset += block.positions.length;
    }
    return {
      blocks,
      entries: { positions: this.#positions, values },
      logDeterminant: sum(blocks.map(({ block, value }) => block.copies * value.logDeterminant)),
      multiply(coefficients) {
        const product = new Float64Array(coefficients.length);
        for (const { block, value } of blocks)
          block.addInto(product, block.multiply(value.values, block.take(coefficients)));
        return product;
      },
    };
  }

  /** share × S + Σ direction_j S_j, to factor or to multiply by. Its derivatives are still those of S. */
  combination({ blocks }: PriorValue, share: number, direction: ArrayLike<number> = []): PriorValue {
    return this.#assemble(
      blocks.map((own) => {
        const values = scaled(own.value.values, share);
        for (const [j, link] of own.links.entries()) addTo(values, own.value.slopes[j], direction[link] ?? 0);
        return { ...own, value: { ...own.value, values } };
      }),
    );
  }

  /**
   * Parameters at which each penalty is about as strong as the information, in the geometric mean over its
   * coefficients. So they follow the units of the data, and each term starts with most of its freedom.
   */
  balancedAgainst(information: Float64Array): Float64Array {
    const logRatios = this.parameters.map((): number[] => []);
    for (const { block, links } of this.blocks) {
      const { rows, columns } = block.penalty;
      const totals = block.traceWeights(information);
      const { slopes } = block.penalty.at(links.map(() => 0)) as PenaltyValue;
      for (const [j, link] of links.entries()) {
        if (link === FIXED || this.parameters[link].kind !== "precision") continue;
        for (let k = 0; k < rows.length; k++) {
          if (rows[k] === columns[k] && slopes[j][k] > 0 && totals[k] > 0)
            logRatios[link].push(Math.log(totals[k] / block.copies / slopes[j][k]));
        }
      }
    }
    const balanced = Float64Array.from(
      logRatios,
      (own) => sum(own) / Math.max(own.length, 1) - (own.length > 0 ? UNDERSMOOTHING : 0),
    );
    for (const { block, links } of this.blocks) {
      for (const [j, shift] of block.penalty.startingShifts?.entries() ?? []) balanced[links[j]] += shift;
    }
    return balanced;
  }

  /** The outer parameters after a step. */
  advance(outer: Float64Array, step: Float64Array): Float64Array {
    const moved = plus(outer, step);
    for (const { block, links } of this.blocks) {
      const own = block.penalty.advance?.(
        links.map((link) => outer[link]),
        links.map((link) => step[link]),
      );
      for (const [j, value] of own?.entries() ?? []) moved[links[j]] = value;
    }
    return moved;
  }
}
