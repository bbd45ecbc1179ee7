import { clamp } from "../../support/vectors.js";
import { Kernel, type Values } from "../algebra/kernel.js";
import { newGraph } from "../algebra/simplify.js";
import { type Family, readInFamily, tailsOf } from "../families/family.js";
import { contains, isBelow } from "../families/support.js";
import { valueAt } from "../observations.js";
import { continuousTable } from "./continuous-table.js";
import { countTable } from "./count-table.js";
import { invertTails, type Side } from "./invert.js";
import { type DensityTable, expectation } from "./table.js";

/** Tables go this deep at first, and further for a tail that is too small for that or a moment that is too heavy. */
const [SHALLOW, DEEP] = [60, 600];
const SMALLEST_SHALLOW_TAIL = 1e-14;

const compiled: WeakMap<Family, Map<string, Kernel<"value">>> = new WeakMap();

function kernelFor(family: Family, text: string): Kernel<"value"> {
  const kernels = compiled.get(family) ?? new Map<string, Kernel<"value">>();
  const graph = newGraph();
  const kernel = kernels.get(text) ?? new Kernel(graph, { value: readInFamily(graph, family, text) });
  compiled.set(family, kernels.set(text, kernel));
  return kernel;
}

/** A family at given parameters, in each of some rows. What has no closed form comes from the density alone. */
export class RowDistributions {
  readonly rows: number;
  readonly family: Family;
  /** Each parameter, and `trials`. */
  readonly #inputs: Readonly<Record<string, Values>>;
  readonly #isUniform: boolean;
  readonly #tables: DensityTable[] = [];

  constructor(family: Family, rows: number, inputs: Readonly<Record<string, Values>>) {
    this.rows = rows;
    this.family = family;
    this.#inputs = { trials: 1, ...inputs };
    this.#isUniform = Object.values(inputs).every((values) => typeof values === "number");
  }

  #evaluate(text: string, more: Readonly<Record<string, Values>> = {}): Float64Array {
    return kernelFor(this.family, text).column("value", this.rows, { ...this.#inputs, ...more });
  }

  #highest(row: number): number {
    const { hasTrials, support } = this.family;
    return Math.min(support.highest, hasTrials ? valueAt(this.#inputs.trials, row) : support.highest);
  }

  #table(row: number, depth: number): DensityTable {
    const slot = this.#isUniform ? 0 : row;
    if (this.#tables[slot]?.depth >= depth) return this.#tables[slot];
    const { support, logDensity } = this.family;
    const own = Object.fromEntries(Object.entries(this.#inputs).map(([name, values]) => [name, valueAt(values, row)]));
    const kernel = kernelFor(this.family, logDensity);
    const atPoints = (y: Float64Array): Float64Array => kernel.column("value", y.length, { ...own, y });
    this.#tables[slot] = support.isDiscrete
      ? countTable(atPoints, support.lowest, this.#highest(row), depth)
      : continuousTable(atPoints, support, depth);
    return this.#tables[slot];
  }

  logDensity(y: Values): Float64Array {
    const isPossible = (own: number, row: number): boolean =>
      contains(this.family.support, own) && own <= this.#highest(row);
    return this.#evaluate(this.family.logDensity, { y }).map((value, row) =>
      isPossible(valueAt(y, row), row) ? value : Number.NEGATIVE_INFINITY,
    );
  }

  /** What each row adds to the log-likelihood. The inputs must hold any further responses, or limits of censoring. */
  logLikelihood(y: Values): Float64Array {
    return this.#evaluate(this.family.logLikelihood ?? this.family.logDensity, { y });
  }

  /** The mu that fits each y best, where the family has it in closed form. */
  bestLocation(y: Values): Float64Array {
    return this.#evaluate(this.family.saturated ?? "NA", { y });
  }

  /** Where the family has it in the place of a best mu. */
  saturatedLogDensity(y: Values): Float64Array {
    return this.#evaluate(this.family.saturatedLogDensity ?? "NA", { y });
  }

  /** log P(Y ≤ y) or log P(Y > y). Unless it `isPrecise`, a tail below 10⁻¹⁴ may be taken for less. */
  logTail(given: Float64Array, side: Side, isPrecise: boolean = false): Float64Array {
    const { support } = this.family;
    const y = support.isDiscrete ? given.map(Math.floor) : given;
    const tails = tailsOf(this.family);
    const closedForm = tails && this.#evaluate(tails[side], { y });
    const tabulated = (row: number): number => {
      const rough = this.#table(row, SHALLOW).tails(y[row])[side];
      return Math.log(isPrecise && rough < SMALLEST_SHALLOW_TAIL ? this.#table(row, DEEP).tails(y[row])[side] : rough);
    };
    const [beforeAll, afterAll] = side === "below" ? [Number.NEGATIVE_INFINITY, 0] : [0, Number.NEGATIVE_INFINITY];
    const logs = closedForm ?? new Float64Array(y.length);
    for (let row = 0; row < y.length; row++) {
      if (isBelow(support, y[row])) logs[row] = beforeAll;
      else if (y[row] >= this.#highest(row)) logs[row] = afterAll;
      else logs[row] = Math.min(closedForm ? closedForm[row] : tabulated(row), 0);
    }
    return logs;
  }

  /** For a p above 0 and below 1. */
  quantile(p: Values): Float64Array {
    const { quantile, support } = this.family;
    if (quantile) return this.#evaluate(quantile, { p }).map((y) => clamp(y, support.lowest, support.highest));
    return invertTails(support, this.rows, p, (y, side) => this.logTail(y, side));
  }

  #moment(closedForm: string | undefined, f: (y: number, row: number) => number): Float64Array {
    return this.#evaluate(closedForm ?? "NA").map((value, row) => {
      if (!Number.isNaN(value)) return value;
      const rough = expectation(this.#table(row, SHALLOW), (y) => f(y, row));
      return Number.isFinite(rough) ? rough : expectation(this.#table(row, DEEP), (y) => f(y, row));
    });
  }

  /** The distribution of y / mu, if that is the same in every row. */
  #relative(): RowDistributions | undefined {
    if (!this.family.isScaledByMu || this.rows < 2) return undefined;
    const shapes = this.family.parameters.slice(1).map(({ name }) => [name, this.#inputs[name]] as const);
    const isConstant = (values: Values): boolean =>
      typeof values === "number" || values.every((value) => value === values[0]);
    if (!shapes.every(([, values]) => isConstant(values))) return undefined;
    const constants = shapes.map(([name, values]) => [name, valueAt(values, 0)]);
    return new RowDistributions(this.family, 1, { ...Object.fromEntries(constants), mu: 1 });
  }

  mean(): Float64Array {
    const relative = this.#relative()?.mean()[0];
    if (relative !== undefined) return this.#evaluate("ifelse(mu > 0, mu*relative, NA)", { relative });
    return this.#moment(this.family.mean, (y) => y);
  }

  variance(): Float64Array {
    const relative = this.#relative()?.variance()[0];
    if (relative !== undefined) return this.#evaluate("ifelse(mu > 0, mu^2*relative, NA)", { relative });
    const means = this.mean();
    return this.#moment(this.family.variance, (y, row) =>
      Number.isFinite(means[row]) ? (y - means[row]) ** 2 : Number.POSITIVE_INFINITY,
    );
  }
}
