import { diagonalPair, pairOf } from "../../native/design.js";
import { SmoothkitError } from "../../support/errors.js";
import { column, zeros } from "../../support/matrix.js";
import { addProducts, addTo, clamp, sum } from "../../support/vectors.js";
import type { Inputs, Share, Values } from "../algebra/kernel.js";
import { knownDispersion } from "../dispersion.js";
import type { LinkedFamily } from "../families/family.js";
import type { Dispersion, InformationKind } from "../likelihood.js";
import { type Constant, type RowData, type RowObservations, valueAt } from "../observations.js";
import type { RowKernels } from "../row-kernels.js";
import { RowIntegrals } from "./integrals.js";
import { type RobustKernels, robustKernels } from "./kernels.js";

/** Of the log odds of the mean weight in c, and of c. */
const [LEAST_SLOPE, TOLERANCE] = [0.25, 1e-4];
const MOST_STEPS = 60;

function deliver<Output extends string>(
  values: Record<Output, Float64Array>,
  targets: Partial<Record<Output, Float64Array>> = {},
): Record<Output, number> {
  const names = Object.keys(values) as Output[];
  for (const name of names) targets[name]?.set(values[name]);
  return Object.fromEntries(names.map((name) => [name, sum(values[name])])) as Record<Output, number>;
}

/** Any family's observations, under the robust likelihood. Each of its parameters has a predictor. */
export class RobustObservations implements RowObservations {
  /** c, which may be tuned between fits. */
  tuning: number = 0;
  readonly ordinary: RowObservations;
  readonly share: Share;
  readonly data: RowData;
  readonly linked: LinkedFamily;
  readonly kernels: RowKernels;
  readonly usualInformation: InformationKind = "observed";
  readonly shapePredictors: readonly number[];
  readonly isQuadratic: boolean = false;
  readonly constants: readonly Constant[] = [];
  readonly dispersion: Dispersion = knownDispersion(0);
  readonly smallestDispersion: number = 0;
  readonly bestValue: undefined;
  readonly #robust: RobustKernels;
  readonly #integrals: RowIntegrals;
  readonly #frequency: Values;
  readonly #columns: Readonly<Record<"value" | "score" | "observed", number>>;

  constructor(ordinary: RowObservations, rho: string | undefined) {
    this.ordinary = ordinary;
    ({ share: this.share, data: this.data, linked: this.linked, shapePredictors: this.shapePredictors } = ordinary);
    const { family } = this.linked;
    const { length } = family.parameters;
    this.#robust = robustKernels(this.linked, rho);
    this.#integrals = new RowIntegrals(family, this.share, this.#robust.parameters);
    this.#frequency = family.hasDispersion ? 1 : this.data.weight;
    this.#columns = { value: 1, score: length, observed: diagonalPair(length - 1) + 1 };
    this.kernels = {
      isCanonical: false,
      constants: [],
      forSampling: ordinary.kernels.forSampling,
      newton: { over: (_, inputs, targets) => deliver(this.#counted(this.#corrected(inputs)), targets) },
      expected: { over: (_, inputs, targets) => deliver(this.#counted({ expected: this.#expected(inputs) }), targets) },
      scores: {
        over: (_, inputs, targets) => deliver(this.#counted({ scores: this.#scoreProducts(inputs) }), targets),
      },
    };
  }

  #counted<Output extends string>(values: Record<Output, Float64Array>): Record<Output, Float64Array> {
    const [frequency, { rows }] = [this.#frequency, this.share];
    for (const own of frequency === 1 ? [] : Object.values<Float64Array>(values))
      for (let entry = 0; entry < own.length; entry++) own[entry] *= valueAt(frequency, entry % rows);
    return values;
  }

  #corrected(inputs: Inputs): Record<"value" | "score" | "observed", Float64Array> {
    const { rows } = this.share;
    const [value, score, observed] = Object.values(this.#columns).map((count) => new Float64Array(count * rows));
    const own = { value, score, observed };
    if (!Number.isFinite(this.#robust.observed.over(this.share, inputs, own).value)) return own;
    const corrections = this.#integrals.of(this.#robust.atNodes, inputs, this.#columns);
    for (const name of ["value", "score", "observed"] as const) addTo(own[name], corrections[name], -1);
    return own;
  }

  #expected(inputs: Inputs): Float64Array {
    return this.#integrals.of(this.#robust.expected, inputs, { expected: this.#columns.observed }).expected;
  }

  #scoreProducts(inputs: Inputs): Float64Array {
    const scores = { rows: this.share.rows, columns: this.#columns.score, values: this.#corrected(inputs).score };
    const products = zeros(scores.rows, this.#columns.observed);
    for (let k = 0; k < scores.columns; k++) {
      for (let j = 0; j <= k; j++) addProducts(column(products, pairOf(k, j)), column(scores, k), column(scores, j));
    }
    return products.values;
  }

  /** Each row's weight, from 0 for an outlier to 1. */
  weightsAt(linear: Float64Array): Float64Array {
    const weight = new Float64Array(this.share.rows);
    this.#robust.weight.over(this.share, this.inputs({ linear }), { weight });
    return weight;
  }

  /** The mean weight that the rows would get, if the model were true at these predictors. */
  retainedAt(linear: Float64Array, tuning: number = this.tuning): number {
    const { retained, mass } = this.#counted(
      this.#integrals.of(this.#robust.retained, this.inputs({ linear, tuning }), { retained: 1 }),
    );
    return sum(retained) / sum(mass);
  }

  /** The c at which that is `proportion`. Its log odds are nearly a line in c, which suits the secant method. */
  tuningFor(linear: Float64Array, proportion: number): number {
    const logOdds = (share: number): number => Math.log(clamp(share, 1e-300, 1) / Math.max(1 - share, Number.EPSILON));
    const excessAt = (tuning: number): number => logOdds(this.retainedAt(linear, tuning)) - logOdds(proportion);
    let [tuning, excess, slope] = [this.tuning, excessAt(this.tuning), 1];
    for (let steps = 0; steps < MOST_STEPS && Number.isFinite(excess); steps++) {
      const step = -excess / Math.max(slope, LEAST_SLOPE);
      if (Math.abs(step) < TOLERANCE) return tuning + step;
      const next = excessAt(tuning + step);
      [tuning, excess, slope] = [tuning + step, next, (next - excess) / step];
    }
    throw new SmoothkitError(
      "FIT_FAILED",
      `no constant of the robust fit keeps a mean weight of ${proportion}; give the constant, or check rho and the family`,
    );
  }

  inputs(more: Inputs = {}): Inputs {
    const { y, trials, weight, offset } = this.data;
    return { y, trials, weight, offset, tuning: this.tuning, ...more };
  }

  start(linear: Float64Array): void {
    this.ordinary.start(linear);
  }

  flat(linear: Float64Array): void {
    this.ordinary.flat(linear);
  }
}
