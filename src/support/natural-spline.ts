import { clamp, lastAtMost } from "./vectors.js";

/** The natural cubic spline through some points. Beyond them it goes straight on. */
export class NaturalSpline {
  readonly knots: Float64Array;
  readonly #values: Float64Array;
  /** The second derivative at each knot. */
  readonly #bends: Float64Array;

  /** The knots rise. The tridiagonal system is solved by elimination, which its dominant diagonal makes stable. */
  constructor(knots: Float64Array, values: Float64Array) {
    this.knots = knots;
    this.#values = values;
    const [bends, couplings] = [new Float64Array(knots.length), new Float64Array(knots.length)];
    for (let i = 1; i < knots.length - 1; i++) {
      const [before, after] = [knots[i] - knots[i - 1], knots[i + 1] - knots[i]];
      const turn = (values[i + 1] - values[i]) / after - (values[i] - values[i - 1]) / before;
      const pivot = 2 * (before + after) - before * couplings[i - 1];
      couplings[i] = after / pivot;
      bends[i] = (6 * turn - before * bends[i - 1]) / pivot;
    }
    for (let i = knots.length - 2; i > 0; i--) bends[i] -= couplings[i] * bends[i + 1];
    this.#bends = bends;
  }

  /** `below` is the last knot at or before x, or −1. */
  at(x: number, below: number = lastAtMost(this.knots, x)): number {
    const [knots, values, bends] = [this.knots, this.#values, this.#bends];
    if (knots.length === 1) return values[0];
    const i = clamp(below, 0, knots.length - 2);
    const width = knots[i + 1] - knots[i];
    const t = (x - knots[i]) / width;
    // t³ − t, continued along its tangents.
    const cubic = (share: number): number => (share < 0 ? -share : share > 1 ? 2 * (share - 1) : share ** 3 - share);
    return (
      (1 - t) * values[i] + t * values[i + 1] + (width ** 2 / 6) * (cubic(1 - t) * bends[i] + cubic(t) * bends[i + 1])
    );
  }
}
