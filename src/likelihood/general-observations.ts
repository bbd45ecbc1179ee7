import { SmoothkitError } from "../support/errors.js";
import { mean } from "../support/vectors.js";
import type { Inputs } from "./algebra/kernel.js";
import { knownDispersion } from "./dispersion.js";
import type { ParameterName } from "./families/family.js";
import type { LinkedFamily } from "./families/registry.js";
import { type GeneralKernels, generalKernels } from "./general-kernels.js";
import type { Dispersion } from "./likelihood.js";
import { type Constant, type Observations, type RowData, weightedMean } from "./observations.js";

/** Responses from any family, with a predictor for each of the `modelled` parameters. */
export class GeneralObservations implements Observations {
  readonly rows: number;
  readonly threads: number;
  readonly data: RowData;
  readonly linked: LinkedFamily;
  readonly kernels: GeneralKernels;
  readonly isQuadratic: boolean = false;
  readonly constants: readonly Constant[];
  readonly dispersion: Dispersion = knownDispersion(0);
  readonly smallestDispersion: number = 0;
  readonly bestValue: undefined;
  readonly #moments: { readonly average: number; readonly spread: number };
  /** Each predictor's Xβ at the start that suits an average row. */
  readonly #typical: Float64Array;

  constructor(data: RowData, linked: LinkedFamily, modelled: readonly ParameterName[], threads: number) {
    this.rows = data.y.length;
    this.threads = threads;
    this.data = data;
    this.linked = linked;
    this.kernels = generalKernels(linked, modelled);
    const { family } = linked;
    if (data.y.every((value) => value === data.y[0])) {
      const found = `the response is ${data.y[0]} in every row, so a ${family.name} distribution has no spread to estimate`;
      throw new SmoothkitError("INVALID_RESPONSE", `${found}; check the response`);
    }
    const average = weightedMean(data);
    this.#moments = { average, spread: Math.sqrt(weightedMean(data, (y) => (y - average) ** 2)) };

    const offset = data.offset.map((own) => (typeof own === "number" ? own : mean(own)));
    const starts = this.kernels.start.sums(1, { ...this.#moments, y: average, trials: 1, offset }, 1);
    this.#typical = starts.linear;
    this.constants = family.parameters
      .filter(({ name }) => !modelled.includes(name))
      .map(({ name }, c) => ({ name, start: starts.constant[c] }));
  }

  inputs(more: Inputs = {}): Inputs {
    return { ...this.data, ...this.#moments, ...more };
  }

  start(linear: Float64Array): void {
    this.kernels.start.run(this.rows, this.inputs(), this.threads, { linear });
    // A response may lie beyond what its mean's link can reach.
    for (let entry = 0; entry < linear.length; entry++) {
      if (!Number.isFinite(linear[entry])) linear[entry] = this.#typical[Math.floor(entry / this.rows)];
    }
  }

  flat(linear: Float64Array): void {
    for (const [k, value] of this.#typical.entries()) linear.fill(value, k * this.rows, (k + 1) * this.rows);
  }
}
