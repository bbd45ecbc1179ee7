// What follows from a copula at given values of theta. Log odds here are those of each margin's own cdf.

import { gaussLegendre } from "../../support/quadrature.js";
import { clamp, dot, evenlySpaced, extent, lastAtMost, scaled } from "../../support/vectors.js";
import { type Inputs, Kernel } from "../algebra/kernel.js";
import { newGraph } from "../algebra/simplify.js";
import { readInFamily } from "../families/family.js";
import { cellParts } from "./cell.js";
import { ROTATIONS } from "./copulas.js";
import { type Pair, signsOf } from "./pair.js";

/** A conditional quantile is searched for within ± these log odds, to about 1e-10. */
const [REACH, BISECTIONS] = [36, 40];
/** Spearman's ρ is integrated on so many points each way, at so many values of theta. It is nearly linear in τ between those. */
const [GRID, KNOTS] = [40, 129];

export type Ends = readonly [from: Float64Array, to: Float64Array];

export class Joint {
  readonly #pair: Pair;
  readonly #signs: readonly number[];
  /** −1 for a rotation by 90 or 270 degrees. */
  readonly #direction: number;
  readonly #where: Readonly<Record<string, string>>;
  readonly #kernels: Map<string, Kernel<"value">> = new Map();

  constructor(pair: Pair) {
    this.#pair = pair;
    this.#signs = signsOf(pair);
    this.#direction = ROTATIONS[pair.rotation][0] * ROTATIONS[pair.rotation][1];
    this.#where = cellParts(
      pair.copula,
      this.#signs.map((sign) => ({ sign, isExact: "0", hasTwoEnds: true })),
    );
  }

  #evaluate(text: string, rows: number, inputs: Inputs): Float64Array {
    if (!this.#kernels.has(text)) {
      const graph = newGraph();
      this.#kernels.set(text, new Kernel(graph, { value: readInFamily(graph, { where: this.#where }, text) }));
    }
    return (this.#kernels.get(text) as Kernel<"value">).column("value", rows, inputs);
  }

  #atPoints(text: string, theta: Float64Array, [first, second]: readonly Float64Array[]): Float64Array {
    return this.#evaluate(text, theta.length, {
      theta,
      za: scaled(first, this.#signs[0]),
      zb: scaled(second, this.#signs[1]),
    });
  }

  tau(theta: Float64Array): Float64Array {
    return this.#evaluate(`${this.#direction}*(${this.#pair.copula.tau})`, theta.length, { theta });
  }

  /** A rotation by 90 or 270 degrees leaves no dependence in either tail. */
  tails(theta: Float64Array): [lower: Float64Array, upper: Float64Array] {
    const { copula, rotation } = this.#pair;
    const [lower, upper] = [copula.lowerTail, copula.upperTail].map((text = "0") =>
      this.#evaluate(this.#direction > 0 ? text : "0", theta.length, { theta }),
    );
    return rotation === 0 ? [lower, upper] : [upper, lower];
  }

  /** 12 ∬ C − 3 */
  spearman(theta: Float64Array): Float64Array {
    const rule = gaussLegendre(GRID);
    const odds = rule.nodes.map((u) => Math.log(u / (1 - u)));
    const onGrid = (entry: (i: number, j: number) => number): Float64Array =>
      new Float64Array(GRID * GRID).map((_, k) => entry(k % GRID, Math.floor(k / GRID)));
    const [za, zb, weights] = [
      onGrid((i) => odds[i]),
      onGrid((_, j) => odds[j]),
      onGrid((i, j) => rule.weights[i] * rule.weights[j]),
    ];
    const integral = (own: number): number =>
      this.#direction *
      (12 * dot(weights, this.#evaluate("exp(quadrant)", za.length, { theta: own, za, zb, sa: 1, sb: 1 })) - 3);
    const distinct = Float64Array.from(new Set(theta)).sort();
    const knots = distinct.length > KNOTS ? evenlySpaced(...extent(theta), KNOTS) : distinct;
    const [values, taus, own] = [knots.map(integral), this.tau(knots), this.tau(theta)];
    return theta.map((value, row) => {
      const k = clamp(lastAtMost(knots, value), 0, knots.length - 1);
      const slope = (values[k + 1] - values[k]) / (taus[k + 1] - taus[k]);
      return values[k] + (Number.isFinite(slope) ? slope * (own[row] - taus[k]) : 0);
    });
  }

  logDensity(theta: Float64Array, odds: readonly Float64Array[]): Float64Array {
    return this.#atPoints("density", theta, odds);
  }

  /** c C / (∂C/∂u ∂C/∂v), of the rotated copula. For two event times, one's hazard given the other's event, over that without it. */
  crossRatio(theta: Float64Array, odds: readonly Float64Array[]): Float64Array {
    const [sa, sb] = ROTATIONS[this.#pair.rotation];
    const conditionals = `at(conditional, sb = ${sb}) + at(conditional, za = zb, zb = za, sb = ${sa})`;
    return this.#atPoints(`exp(density + at(quadrant, sa = ${sa}, sb = ${sb}) - (${conditionals}))`, theta, odds);
  }

  /** That each margin lies between its ends. */
  probability(theta: Float64Array, [[from1, to1], [from2, to2]]: readonly Ends[]): Float64Array {
    return this.#evaluate("ifelse((from1 < to1) & (from2 < to2), exp(cell), 0)", theta.length, {
      theta,
      from1,
      to1,
      from2,
      to2,
    });
  }

  #conditionalQuantile(theta: Float64Array, za: Float64Array, p: Float64Array): Float64Array {
    const { conditionalQuantile } = this.#pair.copula;
    if (conditionalQuantile) return this.#evaluate(conditionalQuantile, p.length, { theta, za, p });
    let zb: Float64Array = new Float64Array(p.length);
    for (let k = 1; k <= BISECTIONS; k++)
      zb = this.#evaluate("zb + ifelse(exp(conditional) < p, step, -step)", p.length, {
        theta,
        za,
        zb,
        p,
        sb: 1,
        step: REACH / 2 ** k,
      });
    return zb;
  }

  /** The two margins' probabilities, one pair for each row. */
  draw(theta: Float64Array, uniform: () => number): Float64Array[] {
    const za = theta.map(uniform).map((u) => Math.log(u / (1 - u)));
    const odds = [za, this.#conditionalQuantile(theta, za, theta.map(uniform))];
    return odds.map((own, j) => own.map((z) => 1 / (1 + Math.exp(-this.#signs[j] * z))));
  }
}
