// Calls a user's functions, checks what they return, and estimates the weights that they do not give.
import type { RowName } from "../../data/convert.js";
import { SmoothkitError } from "../../support/errors.js";
import { randomSigns } from "../../support/random.js";
import { addProducts, join, plus, scaled, sum } from "../../support/vectors.js";
import { quote } from "../../support/wording.js";
import type { CustomLikelihood, RowValues } from "./custom.js";
import type { CoupledPoint, Coupling } from "./observations.js";

/** A probe of the curvature should lower the log-likelihood by about this much, or this share of it. */
const PROBE_FALL = 0.01;
const PROBE_SHARE = 1e-9;
const MOST_PROBE_SIZES = 60;
const DIAGONAL_PROBES = 8;
/** No row's weight is believed to be below this share of the average. */
const LEAST_WEIGHT = 0.02;

export function likelihoodFailed(message: string, cause?: unknown): SmoothkitError {
  return new SmoothkitError("LIKELIHOOD_FAILED", message, { cause });
}

export class CustomCoupling implements Coupling {
  readonly start: readonly number[];
  readonly isExact: boolean = false;
  readonly names: readonly string[];
  readonly rows: number;
  readonly #likelihood: CustomLikelihood;
  readonly #data: RowValues;
  readonly #rowName: RowName;
  /** For each predictor, the size of the last probe that suited it. */
  readonly #probeSizes: number[];
  readonly #signs: readonly Float64Array[];

  constructor(likelihood: CustomLikelihood, names: readonly string[], data: RowValues, rows: number, rowName: RowName) {
    this.start = names.map((name) => likelihood.parameters?.[name]?.start ?? 0);
    this.names = names;
    this.rows = rows;
    this.#likelihood = likelihood;
    this.#data = data;
    this.#rowName = rowName;
    this.#probeSizes = names.map(() => 1 / Math.sqrt(rows));
    this.#signs = Array.from({ length: DIAGONAL_PROBES }, (_, seed) => randomSigns(rows, seed));
  }

  /** As in "mu in row 3". */
  entryName(entry: number): string {
    return `${this.names[Math.floor(entry / this.rows)]} in ${this.#rowName(entry % this.rows)}`;
  }

  #byName(all: Float64Array): RowValues {
    return Object.fromEntries(this.names.map((name, k) => [name, all.subarray(k * this.rows, (k + 1) * this.rows)]));
  }

  #call(name: "value" | "gradient" | "hessianTimes", predictors: Float64Array, direction?: Float64Array): unknown {
    try {
      return this.#likelihood[name]?.(
        this.#byName(predictors),
        this.#data,
        (direction && this.#byName(direction)) as RowValues,
      );
    } catch (cause) {
      const message = cause instanceof Error ? cause.message : String(cause);
      throw likelihoodFailed(
        `the likelihood's ${name}() threw: ${message}; at an impossible point it should return NaN`,
        cause,
      );
    }
  }

  #value(predictors: Float64Array): number {
    const value = this.#call("value", predictors);
    if (typeof value === "number") return value;
    throw likelihoodFailed(`the likelihood's value() returned ${quote(value)}; it must return one number`);
  }

  #vector(name: "gradient" | "hessianTimes", predictors: Float64Array, direction?: Float64Array): Float64Array {
    const result = this.#call(name, predictors, direction) as Record<string, ArrayLike<number> | undefined> | undefined;
    const all = new Float64Array(predictors.length);
    for (const [k, parameter] of this.names.entries()) {
      const own = result?.[parameter];
      if (own?.length !== this.rows) {
        const found = `the likelihood's ${name}() gave ${own?.length ?? "no"} numbers for ${parameter}`;
        throw likelihoodFailed(
          `${found}; it must return { ${this.names.join(", ")} }, with one for each of the ${this.rows} rows`,
        );
      }
      all.set(own, k * this.rows);
    }
    const entry = Number.isFinite(sum(all)) ? -1 : all.findIndex((value) => !Number.isFinite(value));
    if (entry < 0) return all;
    throw likelihoodFailed(
      `the likelihood's ${name}() is ${all[entry]} for ${this.entryName(entry)}; it must be finite wherever value() is`,
    );
  }

  /** A direction that moves one predictor's rows up and down at random. */
  #probe(k: number, which: number): Float64Array {
    const direction = new Float64Array(this.rows * this.names.length);
    direction.set(this.#signs[which], k * this.rows);
    return direction;
  }

  /** The mean of one predictor's diagonal, from a second difference of a size that the value can resolve. */
  #averageWeight(predictors: Float64Array, value: number, k: number): number {
    const [direction, wanted] = [this.#probe(k, 0), Math.max(PROBE_FALL, PROBE_SHARE * Math.abs(value))];
    for (let tries = 0, size = this.#probeSizes[k]; tries < MOST_PROBE_SIZES; tries++) {
      const fall = Math.abs(
        2 * value - this.#value(plus(predictors, direction, size)) - this.#value(plus(predictors, direction, -size)),
      );
      if (fall > wanted / 10 && fall < wanted * 10) {
        this.#probeSizes[k] = size;
        return fall / (this.rows * size ** 2);
      }
      size *= fall < wanted ? 3 : 1 / 4;
    }
    throw likelihoodFailed(
      `the likelihood's value() has no curvature in ${this.names[k]}; check that it uses that predictor, or give another start`,
    );
  }

  /** For random signs z, z ∘ Hz has the diagonal of H for its mean (Bekas, Kokiopoulou and Saad 2007). */
  #weights(predictors: Float64Array, value: number, score: (() => Float64Array) | undefined): Float64Array {
    const parts = this.names.map((_, k) => {
      const average = this.#averageWeight(predictors, value, k);
      if (!score) return new Float64Array(this.rows).fill(average);
      const [total, size] = [new Float64Array(this.rows), this.#probeSizes[k] / 10];
      for (const [which, signs] of this.#signs.entries()) {
        const fall = plus(score(), this.#vector("gradient", plus(predictors, this.#probe(k, which), size)), -1);
        addProducts(total, signs, fall.subarray(k * this.rows, (k + 1) * this.rows));
      }
      return total.map((own) => Math.max(own / (size * DIAGONAL_PROBES), LEAST_WEIGHT * average));
    });
    return join(parts);
  }

  at(predictors: Float64Array): CoupledPoint {
    const value = once(() => this.#value(predictors));
    const score = this.#likelihood.gradient && once(() => this.#vector("gradient", predictors));
    return {
      get value(): number {
        return value();
      },
      score,
      weights: once(() => this.#weights(predictors, value(), score)),
      curvature:
        this.#likelihood.hessianTimes &&
        ((direction) => scaled(this.#vector("hessianTimes", predictors, direction), -1)),
    };
  }
}

function once<Value>(compute: () => Value): () => Value {
  let value: Value | undefined;
  return () => {
    value ??= compute();
    return value;
  };
}
