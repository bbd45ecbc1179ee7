// The way that boosting or batchwise backfitting took.

import { crossed } from "../analysis/grid.js";
import { pathsOf } from "../analysis/paths.js";
import type { ModelState } from "../model/state.js";
import { gather, join, scaled, spaced } from "../support/vectors.js";
import { category, dataOf, type Plot, plotOf, quantity } from "./plot.js";

const [MOST_LINES, MOST_STEPS] = [10, 400];

/** Each line has a value for each iteration from `first` on. Those that move most are shown. */
function linesPlot(
  title: string,
  caption: string,
  axis: string,
  lines: Readonly<Record<string, Float64Array>>,
  first: number = 0,
): Plot[] {
  const reach = (values: Float64Array): number => Math.abs(values[values.length - 1] - values[0]);
  const shown = Object.entries(lines)
    .sort(([, a], [, b]) => reach(b) - reach(a))
    .slice(0, MOST_LINES);
  if (shown.length === 0) return [];
  const steps = spaced(shown[0][1].length, MOST_STEPS);
  const data = dataOf({
    ...crossed([{ x: Float64Array.from(steps, (step) => first + step) }, { group: shown.map(([name]) => name) }])
      .values,
    value: join(shown.map(([, values]) => gather(values, steps))),
  });
  const encoding = { x: quantity("x", "iteration"), y: quantity("value", axis), color: category("group", null) };
  const note = Object.keys(lines).length > MOST_LINES ? ` These are the ${MOST_LINES} that move most.` : "";
  return [plotOf("path", title, caption + note, [{ data, mark: { type: "line", strokeWidth: 1.4 }, encoding }])];
}

export function pathPlots(state: ModelState): Plot[] {
  if (!state.learned?.path) return [];
  const { coefficients, contributions, risks, heldOutRisks } = pathsOf(state, false);
  const { method, n, iterations, learning } = state.summary;
  const ofRisk =
    method === "boosting"
      ? linesPlot("Risk", `Minus the mean log-likelihood. The model is that of iteration ${iterations}.`, "risk", {
          fitted: scaled(risks, 1 / n),
          ...(heldOutRisks && { "held out": scaled(heldOutRisks, 1 / (learning?.heldOut?.rows ?? 1)) }),
        })
      : linesPlot(
          "Risk",
          "Minus the mean log-likelihood of each next batch. It should level off.",
          "risk",
          { "next batch": risks },
          1,
        );
  return [
    ...ofRisk,
    ...linesPlot("Contributions", "What each term has gained in log-likelihood.", "gain", contributions),
    ...linesPlot("Coefficient paths", "The parametric coefficients, in their own units.", "coefficient", coefficients),
  ];
}
