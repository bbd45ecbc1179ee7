// A loss Q(y, fit) for the fitted rows, at any coefficients. The family's constants stay as they were estimated.
import type { Values } from "../likelihood/algebra/kernel.js";
import type { RowDistributions } from "../likelihood/distribution/distribution.js";
import type { Family } from "../likelihood/families/family.js";
import { valueAt } from "../likelihood/observations.js";
import { distributionInputs, frequencies, rowFamily } from "../model/observed-rows.js";
import { inOwnUnits } from "../model/parameters.js";
import { distributionFamily, overRows } from "../model/predict-response.js";
import type { ModelState } from "../model/state.js";
import { SmoothkitError } from "../support/errors.js";
import type { Reopened } from "./reopen.js";

export const LOSSES = ["deviance", "squared", "zero-one"] as const;
export type LossName = (typeof LOSSES)[number];

/** The rows' distributions under one fit. */
export type Fitted = Readonly<Record<string, Values>>;

export function isBernoulli({ name }: Family, trials: Values): boolean {
  return name === "binomial" && (typeof trials === "number" ? trials === 1 : trials.every((own) => own === 1));
}

export class Loss {
  readonly name: LossName;
  readonly family: Family;
  readonly #state: ModelState;
  readonly #reopened: Reopened;

  constructor(name: LossName, state: ModelState, reopened: Reopened) {
    const { linked, data } = reopened.prepared.observations;
    this.name = name;
    this.family =
      name === "deviance"
        ? rowFamily(linked.family, "loss for each row")
        : distributionFamily(linked.family, `${name} loss`, false);
    this.#state = state;
    this.#reopened = reopened;
    if (name === "zero-one" && !isBernoulli(this.family, data.trials))
      throw new SmoothkitError(
        "INVALID_OPTION",
        'the zero-one loss needs a binomial response of 0 or 1; use "deviance" or "squared"',
      );
    if (name === "deviance" ? this.family.isQuasi : data.more?.lower)
      throw new SmoothkitError("INVALID_OPTION", `the ${this.family.name} family has no ${name} loss; choose another`);
  }

  at(coefficients: Float64Array): Fitted {
    const {
      engine: { design, layout },
      prepared: {
        observations: { linked, data },
      },
    } = this.#reopened;
    const linear = design.multiply(coefficients);
    const predictors = this.family.parameters.map(({ name }) => {
      const k = layout.modelled.indexOf(name);
      const constant = this.#state.constants.find((own) => own.name === name);
      return data.y.map((_, row) => constant?.estimate ?? linear[k * design.rows + row] + valueAt(data.offset[k], row));
    });
    return {
      ...(this.#state.outcome.threshold && { threshold: 0 }), // the responses are excesses already
      ...distributionInputs(this.family, inOwnUnits(linked, predictors), data),
      frequency: frequencies(this.family, data),
    };
  }

  inRow(fitted: Fitted, row: number): Fitted {
    return Object.fromEntries(Object.entries(fitted).map(([name, values]) => [name, valueAt(values, row)]));
  }

  /** Something of each of `rows` distributions. */
  compute(
    fitted: Fitted,
    rows: number,
    what: (own: RowDistributions, cut: (all: Float64Array) => Float64Array) => Float64Array,
  ): Float64Array {
    return overRows(this.family, rows, fitted, what);
  }

  of(y: Float64Array, fitted: Fitted): Float64Array {
    const losses = this.compute(fitted, y.length, (own, cut) => {
      if (this.name === "deviance") return own.logLikelihood(cut(y)).map((value) => -2 * value);
      const part = cut(y);
      return own.mean().map((mean, row) => (part[row] - (this.name === "squared" ? mean : Number(mean > 0.5))) ** 2);
    });
    return losses.map((loss, row) => loss * valueAt(fitted.frequency, row));
  }

  /**
   * What two fits gain by each meeting its own responses, and not the other's. Where the loss is linear in y, with
   * the slope −2t (Säfken 2015, §2.1), this is (t_A − t_B)(a − b).
   */
  cross(a: Float64Array, fittedToA: Fitted, b: Float64Array, fittedToB: Fitted): Float64Array {
    const [aa, ab, ba, bb] = [
      this.of(a, fittedToA),
      this.of(a, fittedToB),
      this.of(b, fittedToA),
      this.of(b, fittedToB),
    ];
    return aa.map((own, row) => (ab[row] + ba[row] - own - bb[row]) / 2);
  }
}
