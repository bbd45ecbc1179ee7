// Where to evaluate a row's density, to sum or integrate over its responses. Two numbers place each row's nodes.

import { evenlySpaced } from "../../support/vectors.js";
import { logistic } from "../../terms/maps.js";
import type { RowDistributions } from "../distribution/distribution.js";
import type { Support } from "../families/support.js";

export interface NodeRule {
  /** The two numbers of each of some rows. */
  place(own: RowDistributions): [Float64Array, Float64Array];
  forEachNode(first: number, second: number, visit: (y: number, width: number) => void): void;
}

const NEGLIGIBLE_TAIL = 1e-12;
/** Counts are taken one by one if they are at most so many. Otherwise one stands for a block, of which there are so many. */
const [MOST_COUNTS, BLOCKS] = [1000, 128];
/** A block is at most this share of its distance from the least count, near which a distribution may be steep. */
const WIDEST_SHARE = 1 / 16;

function overCounts({ lowest }: Support): NodeRule {
  return {
    place: (own) => [own.quantile(NEGLIGIBLE_TAIL), own.quantile(1 - NEGLIGIBLE_TAIL)],
    forEachNode(first, last, visit) {
      const widest = last - first > MOST_COUNTS ? (last - first) / BLOCKS : 0;
      for (let y = first; y <= Math.min(last, Number.MAX_SAFE_INTEGER); ) {
        const half = Math.floor(Math.min(widest, WIDEST_SHARE * (y - lowest)) / 2);
        visit(y + half, 2 * half + 1);
        y += 2 * half + 1;
      }
    },
  };
}

/** The trapezoid rule in u, at 2 sinh(u / 2) scales from the centre. That reaches 24 of them. */
const [NODES, STEP] = [73, 0.177];
const POSITIONS = evenlySpaced((-STEP * (NODES - 1)) / 2, (STEP * (NODES - 1)) / 2, NODES);
const DISTANCES = POSITIONS.map((u) => 2 * Math.sinh(u / 2));
const WIDTHS = POSITIONS.map((u) => STEP * Math.cosh(u / 2));
/** Those of a normal distribution's mean, and of one standard deviation either side. */
const LEVELS = [0.1587, 0.5, 0.8413];

/** Between the support and the whole line. */
interface Stretching {
  toLine(y: number): number;
  fromLine(t: number): number;
  slope(t: number): number;
}

function stretchingOf({ lowest, highest }: Support): Stretching {
  if (Number.isFinite(highest - lowest))
    return {
      toLine: (y) => Math.log((y - lowest) / (highest - y)),
      fromLine: (t) => lowest + (highest - lowest) * logistic(t),
      slope: (t) => (highest - lowest) * logistic(t) * logistic(-t),
    };
  if (Number.isFinite(lowest))
    return { toLine: (y) => Math.log(y - lowest), fromLine: (t) => lowest + Math.exp(t), slope: Math.exp };
  if (Number.isFinite(highest))
    return {
      toLine: (y) => -Math.log(highest - y),
      fromLine: (t) => highest - Math.exp(-t),
      slope: (t) => Math.exp(-t),
    };
  return { toLine: (y) => y, fromLine: (t) => t, slope: () => 1 };
}

function overNumbers(support: Support): NodeRule {
  const { toLine, fromLine, slope } = stretchingOf(support);
  const { lowest, highest, atoms = [] } = support;
  return {
    place(own) {
      const [below, above] = [lowest, highest].map((end) =>
        atoms.includes(end) ? own.logDensity(end).map(Math.exp) : new Float64Array(own.rows),
      );
      const [lower, centres, upper] = LEVELS.map((level) =>
        own.quantile(below.map((mass, row) => mass + level * (1 - mass - above[row]))).map(toLine),
      );
      return [centres, upper.map((end, row) => (end - lower[row]) / 2)];
    },
    forEachNode(centre, scale, visit) {
      for (const atom of atoms) visit(atom, 1);
      for (let k = 0; k < NODES; k++) {
        const t = centre + scale * DISTANCES[k];
        const y = fromLine(t);
        if (y > lowest && y < highest) visit(y, scale * WIDTHS[k] * slope(t));
      }
    },
  };
}

export function nodeRule(support: Support): NodeRule {
  return support.isDiscrete ? overCounts(support) : overNumbers(support);
}
