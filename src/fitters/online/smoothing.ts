// The penalties of one predictor's smooths, as a dense matrix. Each update moves their λs by a Fellner-Schall step.

import { invertPositiveDefinite } from "../../native/dense.js";
import { addAt, at, copyOf, type Matrix } from "../../support/matrix.js";
import { clamp, sum } from "../../support/vectors.js";
import type { Penalty, PenaltyValue } from "../../terms/penalties/penalty.js";
import type { PlacedPenalty } from "../prior-block.js";

/** In log λ: from where a penalty balances the data. */
const FARTHEST = 14;
/** Of a column's information, against collinearity. */
const RIDGE = 1e-10;

interface Block {
  readonly penalty: Penalty;
  /** Its coefficients' places in the predictor, copy after copy. */
  readonly places: Int32Array;
  readonly fixed: readonly (number | undefined)[];
  /** Where its parameters start among all. */
  readonly first: number;
}

function forEachEntry(
  { penalty: { rows, columns, size }, places }: Block,
  visit: (entry: number, i: number, j: number) => void,
): void {
  for (let first = 0; first < places.length; first += size) {
    for (let entry = 0; entry < rows.length; entry++)
      visit(entry, places[first + rows[entry]], places[first + columns[entry]]);
  }
}

export class Smoothing {
  readonly #blocks: readonly Block[];

  /** The penalties' coefficients are places in the predictor. */
  constructor(penalties: readonly PlacedPenalty[]) {
    let next = 0;
    this.#blocks = penalties.map(({ penalty, coefficients: places, parameters }) => {
      next += parameters.length;
      return { penalty, places, fixed: parameters.map(({ fixed }) => fixed), first: next - parameters.length };
    });
  }

  get isEmpty(): boolean {
    return this.#blocks.length === 0;
  }

  #valueOf({ penalty, fixed, first }: Block, parameters: Float64Array): PenaltyValue {
    return penalty.at(fixed.map((own, j) => own ?? parameters[first + j])) as PenaltyValue;
  }

  /** Where each penalty's trace is that of its coefficients' information. */
  balanced(gram: Matrix): Float64Array {
    const ofBlock = (block: Block): number[] =>
      (block.penalty.at(block.fixed.map(() => 0)) as PenaltyValue).slopes.map((slope, j) => {
        const logRatios: number[] = [];
        forEachEntry(block, (entry, a, b) => {
          if (a === b && slope[entry] > 0 && at(gram, a, a) > 0)
            logRatios.push(Math.log(at(gram, a, a) / slope[entry]));
        });
        return block.fixed[j] ?? sum(logRatios) / Math.max(logRatios.length, 1);
      });
    return Float64Array.from(this.#blocks.flatMap(ofBlock));
  }

  /** gram + S */
  addedTo(gram: Matrix, parameters: Float64Array): Matrix {
    const total = copyOf(gram);
    for (const block of this.#blocks) {
      const { values } = this.#valueOf(block, parameters);
      forEachEntry(block, (entry, i, j) => {
        addAt(total, i, j, values[entry]);
        if (i !== j) addAt(total, j, i, values[entry]);
      });
    }
    return total;
  }

  /** (gram + S)⁻¹ */
  inverse(gram: Matrix, parameters: Float64Array): Matrix | undefined {
    const total = this.addedTo(gram, parameters);
    for (let j = 0; j < total.rows; j++) addAt(total, j, j, RIDGE * at(gram, j, j) || RIDGE);
    return invertPositiveDefinite(total)?.inverse;
  }

  /** The working weights are Fisher's, so the dispersion is 1. */
  stepped(gram: Matrix, parameters: Float64Array, coefficients: Float64Array, longest: number): Float64Array {
    const inverse = this.isEmpty ? undefined : this.inverse(gram, parameters);
    if (!inverse) return parameters;
    const [moved, balanced] = [parameters.slice(), this.balanced(gram)];
    for (const block of this.#blocks) {
      const { slopes, logDeterminantSlopes } = this.#valueOf(block, parameters);
      for (const [j, slope] of slopes.entries()) {
        let [freedom, roughness] = [(logDeterminantSlopes[j] * block.places.length) / block.penalty.size, 0];
        forEachEntry(block, (entry, a, b) => {
          const weight = a === b ? slope[entry] : 2 * slope[entry];
          freedom -= weight * at(inverse, a, b);
          roughness += weight * coefficients[a] * coefficients[b];
        });
        const [k, step] = [block.first + j, clamp(Math.log(freedom / roughness) || 0, -longest, longest)];
        if (block.fixed[j] === undefined)
          moved[k] = clamp(parameters[k] + step, balanced[k] - FARTHEST, balanced[k] + FARTHEST);
      }
    }
    return moved;
  }
}
