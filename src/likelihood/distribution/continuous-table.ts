// Integrates a density on panels that widen away from its peak, and are halved until each is smooth.
import { clamp, evenlySpaced, extent, join, scaled, sum } from "../../support/vectors.js";
import type { Support } from "../families/support.js";
import { integralUpTo, NODES, seriesThrough, truncationError, WEIGHTS } from "./chebyshev.js";
import { type DensityTable, type LogDensity, runningSums } from "./table.js";

/** A change of variable from the whole line, or as much of it as doubles reach, to the support. */
interface Axis {
  readonly reach: number;
  toSupport(t: number): number;
  fromSupport(y: number): number;
  logSlope(t: number): number;
}

function axisOf({ lowest, highest }: Support): Axis {
  const reach = 700;
  if (Number.isFinite(highest - lowest)) {
    const width = highest - lowest;
    return {
      reach,
      toSupport: (t) => lowest + width / (1 + Math.exp(-t)),
      fromSupport: (y) => Math.log((y - lowest) / (highest - y)),
      logSlope: (t) => Math.log(width) - Math.abs(t) - 2 * Math.log1p(Math.exp(-Math.abs(t))),
    };
  }
  if (Number.isFinite(lowest))
    return {
      reach,
      toSupport: (t) => lowest + Math.exp(t),
      fromSupport: (y) => Math.log(y - lowest),
      logSlope: (t) => t,
    };
  if (Number.isFinite(highest))
    return {
      reach,
      toSupport: (t) => highest - Math.exp(-t),
      fromSupport: (y) => -Math.log(highest - y),
      logSlope: (t) => -t,
    };
  return { reach: 1e150, toSupport: (t) => t, fromSupport: (y) => y, logSlope: () => 0 };
}

const ZOOM_POINTS = 17;
const MOST_ZOOMS = 40;
const MOST_HALVINGS = 60;
const MOST_PANELS = 4000;
const PANEL_TOLERANCE = 1e-9;

/** Scans the whole axis, then closes in until the highest point has a neighbour of much the same height. */
function findPeak(logDensity: LogDensity, reach: number): { centre: number; width: number; height: number } {
  const limit = Math.asinh(reach);
  let grid: Float64Array = evenlySpaced(-limit, limit, 2 * Math.ceil(limit) + 1).map(Math.sinh);
  for (let zooms = 0, lastHeight = Number.NEGATIVE_INFINITY; ; zooms++) {
    const heights = logDensity(grid);
    const [, height] = extent(heights);
    const best = heights.indexOf(height);
    const [left, right] = [best > 0 ? best - 1 : 1, best < grid.length - 1 ? best + 1 : best - 1];
    const isFlat = height - Math.max(heights[left], heights[right]) < 1 && height - lastHeight < 1;
    if (isFlat || zooms === MOST_ZOOMS)
      return { centre: grid[best], width: Math.abs(grid[right] - grid[best]), height };
    grid = evenlySpaced(grid[Math.min(left, best)], grid[Math.max(right, best)], ZOOM_POINTS);
    lastHeight = height;
  }
}

interface Panel {
  readonly from: number;
  readonly to: number;
}

interface FilledPanel extends Panel {
  /** The density at the panel's nodes times half its width, and the series through those. */
  readonly values: Float64Array;
  readonly series: Float64Array;
}

const nodesOf = ({ from, to }: Panel): Float64Array => NODES.map((node) => (from + to + node * (to - from)) / 2);

/** Panels of doubling width on both sides, as far as any holds something. */
function firstPanels(logDensity: LogDensity, centre: number, width: number, reach: number, depth: number): Panel[] {
  return [-1, 1].flatMap((side) => {
    const doublings = Math.ceil(Math.log2((2 * reach) / Math.max(width, 1e-150)));
    const ends = Float64Array.from({ length: doublings + 2 }, (_, k) =>
      clamp(centre + side * width * (2 ** k - 1), -reach, reach),
    );
    const last = logDensity(ends).findLastIndex((height, k) => height + k * Math.LN2 > -depth);
    const panels = Array.from(ends.subarray(1, last + 2), (end, k) => ({
      from: Math.min(ends[k], end),
      to: Math.max(ends[k], end),
    }));
    return panels.filter(({ from, to }) => from < to);
  });
}

function refine(logDensity: LogDensity, first: readonly Panel[], negligible: number): FilledPanel[] {
  const done: FilledPanel[] = [];
  let pending = first;
  for (let halvings = 0; pending.length > 0; halvings++) {
    const heights = logDensity(join(pending.map(nodesOf)));
    const isLast = halvings === MOST_HALVINGS || done.length + pending.length > MOST_PANELS;
    pending = pending.flatMap(({ from, to }, k) => {
      const values = heights
        .subarray(k * NODES.length, (k + 1) * NODES.length)
        .map((own) => (Math.exp(own) * (to - from)) / 2);
      const [series, middle] = [seriesThrough(values), (from + to) / 2];
      const isSmooth = truncationError(series) <= PANEL_TOLERANCE * series[0] + negligible;
      if (!(isSmooth || isLast || middle === from || middle === to))
        return [
          { from, to: middle },
          { from: middle, to },
        ];
      if (series[0] > 0) done.push({ from, to, values, series });
      return [];
    });
  }
  return done.sort((a, b) => a.from - b.from);
}

export function continuousTable(logDensity: LogDensity, support: Support, depth: number): DensityTable {
  const axis = axisOf(support);
  const onAxis = (t: Float64Array, shift: number = 0): Float64Array => {
    const y = t.map(axis.toSupport);
    const isInside = (k: number): boolean => y[k] > support.lowest && y[k] < support.highest;
    return logDensity(y).map((own, k) =>
      Number.isFinite(own) && isInside(k) ? own + axis.logSlope(t[k]) - shift : Number.NEGATIVE_INFINITY,
    );
  };
  const { centre, width, height } = findPeak(onAxis, axis.reach);
  const relative: LogDensity = (t) => onAxis(t, height);
  const panels = Number.isFinite(height)
    ? refine(relative, firstPanels(relative, centre, width, axis.reach, depth), width * Math.exp(-depth))
    : [];

  const ends = [support.lowest, support.highest];
  const [first, last] = ends.map((end) =>
    support.atoms?.includes(end) ? Math.exp(logDensity(Float64Array.of(end))[0] - height) : 0,
  );
  const inPanels = panels.map(({ values }) => values.map((value, node) => value * WEIGHTS[node]));
  const { before, from } = runningSums([first, ...inPanels.map(sum), last]);
  const total = from[0];
  return {
    depth,
    points: join([
      Float64Array.of(ends[0]),
      ...panels.map((panel) => nodesOf(panel).map(axis.toSupport)),
      Float64Array.of(ends[1]),
    ]),
    masses: scaled(join([Float64Array.of(first), ...inPanels, Float64Array.of(last)]), 1 / total),
    tails(y) {
      const t = axis.fromSupport(y);
      const found = panels.findIndex(({ to }) => t < to);
      const k = found < 0 ? panels.length : found;
      const panel = panels.at(k);
      const part =
        panel && t > panel.from ? integralUpTo(panel.series, (2 * (t - panel.from)) / (panel.to - panel.from) - 1) : 0;
      return { below: Math.max(before[k + 1] + part, 0) / total, above: Math.max(from[k + 1] - part, 0) / total };
    },
  };
}
