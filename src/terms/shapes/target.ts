// The parametric curve that a dose-response spline is shrunk towards.

import { numeric } from "../../data/column.js";
import { toNumbers } from "../../data/convert.js";
import { type Distinct, distinctWithin } from "../../data/distinct.js";
import { tableOf } from "../../data/table.js";
import { printName } from "../../formula/print.js";
import type { Shaping, TARGET_CURVES } from "../../formula/shape-call.js";
import { columnsOf, evaluateVariable } from "../../formula/variable.js";
import { attempt } from "../../support/errors.js";
import { dot, evenlySpaced, extent, type Interval, scaled, sum } from "../../support/vectors.js";
import type { BasisRequest } from "../bases/marginal.js";
import type { Frame } from "../frame.js";
import { logistic } from "../maps.js";

/** The response of a model whose predictor is its mean. */
export interface PlainResponse {
  readonly y: Float64Array;
  readonly weight: Float64Array | number;
  readonly frame: Frame;
}

/** E₀ + E₁ × a curve of the share of the range, with a few bounded parameters. */
interface Curve {
  readonly bounds: readonly Interval[];
  at(share: number, parameters: readonly number[]): number;
}

const CURVES: Readonly<Record<(typeof TARGET_CURVES)[number], Curve>> = {
  /** In the logarithms of ED₅₀ and of the Hill coefficient, within the bounds of Bornkamp's DoseFinding. */
  emax: {
    bounds: [
      [Math.log(0.001), Math.log(1.5)],
      [0, Math.log(10)],
    ],
    at: (share, [logMiddle, logHill]) => logistic(Math.exp(logHill) * (Math.log(share) - logMiddle)),
  },
  exponential: { bounds: [[-20, 20]], at: (share, [rate]) => (rate === 0 ? share : Math.expm1(rate * share) / rate) },
};

const GRID_POINTS = 15;
const ZOOMS = 12;

interface Doses {
  readonly shares: Float64Array;
  readonly weights: Float64Array;
  readonly means: Float64Array;
}

function dosesOf({ y, weight }: PlainResponse, shares: Float64Array): Doses {
  const { values, index } = distinctWithin(shares, shares.length) as Distinct;
  const [weights, totals] = [new Float64Array(values.length), new Float64Array(values.length)];
  for (const [row, dose] of index.entries()) {
    const own = typeof weight === "number" ? weight : weight[row];
    weights[dose] += own;
    totals[dose] += own * y[row];
  }
  return {
    shares: values,
    weights: scaled(weights, 1 / sum(weights)),
    means: totals.map((total, dose) => total / weights[dose]),
  };
}

/** The weighted least-squares line through a curve's values, and the variance that it explains. */
function lineThrough({ weights, means }: Doses, x: Float64Array): { level: number; slope: number; explained: number } {
  const centre = dot(weights, x);
  const moments = x.map((own, dose) => weights[dose] * (own - centre));
  const slope = dot(moments, means) / dot(moments, x) || 0;
  return { level: dot(weights, means) - slope * centre, slope, explained: slope * dot(moments, means) };
}

/** The best of a grid, and then of finer ones around it. */
function fitted({ bounds, at: curve }: Curve, doses: Doses): (share: number) => number {
  const lineAt = (parameters: readonly number[]): ReturnType<typeof lineThrough> =>
    lineThrough(
      doses,
      doses.shares.map((share) => curve(share, parameters)),
    );
  let best = bounds.map(([lowest, highest]) => (lowest + highest) / 2);
  for (let zoom = 0; zoom < ZOOMS; zoom++) {
    const axes = bounds.map(([lowest, highest], j) => {
      const reach = (highest - lowest) / 2 / 3 ** zoom;
      return [...evenlySpaced(Math.max(best[j] - reach, lowest), Math.min(best[j] + reach, highest), GRID_POINTS)];
    });
    const grid = axes.reduce<number[][]>(
      (points, axis) => points.flatMap((own) => axis.map((next) => [...own, next])),
      [[]],
    );
    const gains = Float64Array.from(grid, (parameters) => lineAt(parameters).explained);
    best = grid[gains.indexOf(extent(gains)[1])];
  }
  const { level, slope } = lineAt(best);
  return (share) => level + slope * curve(share, best);
}

export function targetAt(
  points: Float64Array,
  target: NonNullable<Shaping["target"]>,
  request: BasisRequest,
  response: PlainResponse | undefined,
): Float64Array {
  const { variable } = request;
  if (typeof target === "string") {
    if (!response)
      throw request.error(
        `target = "${target}" is fitted to the response, and needs the identity link, in one process; give the curve as an expression`,
      );
    const [lowest, highest] = extent(points);
    const shareOf = (x: number): number => (x - lowest) / (highest - lowest);
    return points
      .map(shareOf)
      .map(fitted(CURVES[target], dosesOf(response, response.frame.numbers(variable).map(shareOf))));
  }
  const [name] = columnsOf(variable);
  if (printName(name ?? "") !== variable.expression || columnsOf(target).some((other) => other !== name))
    throw request.error(`the target ${target.label} must be an expression in the smooth's own column, and no other`);
  const table = tableOf(points.length, new Map([[name, numeric(points)]]));
  const values = attempt(() => toNumbers(evaluateVariable(target, table), target.label));
  if (values instanceof Float64Array && values.every(Number.isFinite)) return values;
  throw request.error(`the target ${target.label} must be finite for ${name} from ${extent(points).join(" to ")}`);
}
