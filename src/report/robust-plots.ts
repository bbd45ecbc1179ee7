import { weightsOfRows } from "../analysis/robust-weights.js";
import type { ObservedRows } from "../model/observed-rows.js";
import { gather, sequence, spaced } from "../support/vectors.js";
import { count } from "../support/wording.js";
import { ACCENT, dataOf, INK, type Plot, plotOf, quantity, type Specification } from "./plot.js";

/** The lowest are all drawn, and some of those are named. */
const [MOST_DOTS, MOST_LOW, MOST_NAMED] = [700, 300, 8];
const LOW_WEIGHT = 0.1;

export function weightPlots(rows: ObservedRows): Plot[] {
  if (!rows.state.summary.robust) return [];
  const weights = weightsOfRows(rows);
  const rising = sequence(weights.length).sort((a, b) => weights[a] - weights[b]);
  const low = rising.filter((row) => weights[row] < LOW_WEIGHT);
  const dots = (shown: Int32Array): Specification =>
    dataOf({ x: Array.from(shown, (row) => (rows.frame.sourceRows?.[row] ?? row) + 1), value: gather(weights, shown) });
  const encoding = { x: quantity("x", "row"), y: { ...quantity("value", "weight"), scale: { domain: [0, 1] } } };
  const others = Int32Array.from(new Set([...rising.subarray(0, MOST_LOW), ...spaced(weights.length, MOST_DOTS)]));
  return [
    plotOf(
      "weights",
      "Robustness weights",
      `Each row's say in the fit. ${count(low.length, "row")} below ${LOW_WEIGHT} may be outliers.`,
      [
        { data: dots(others), mark: { type: "circle", size: 14, color: INK, opacity: 0.6 }, encoding },
        {
          data: dots(low.subarray(0, MOST_LOW)),
          mark: { type: "circle", size: 30, color: ACCENT, opacity: 1 },
          encoding,
        },
        {
          data: dots(low.subarray(0, MOST_NAMED)),
          mark: { type: "text", dy: -9, color: ACCENT },
          encoding: { ...encoding, text: { field: "x" } },
        },
      ],
    ),
  ];
}
