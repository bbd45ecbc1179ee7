// How a sampler went: traces and densities of its draws, and the climb of the ELBO.

import { crossed } from "../analysis/grid.js";
import type { ElboTrace } from "../fitters/sampling/svi.js";
import { intervalOf } from "../inference/intervals.js";
import { coefficientDraws, type Quantity, varianceDraws } from "../model/sampling/quantities.js";
import type { ModelState } from "../model/state.js";
import { evenlySpaced, gather, join, mean, plus, sampleVariance, spaced } from "../support/vectors.js";
import { category, dataOf, INK, type Plot, plotOf, quantity } from "./plot.js";

const MOST_QUANTITIES = 12;
/** Of each chain, and along a density. */
const [MOST_STEPS, POINTS] = [400, 80];
/** In bandwidths. */
const MARGIN = 3;

/** With a Gaussian kernel, and Silverman's bandwidth. */
function kernelDensity(values: Float64Array): { x: Float64Array; y: Float64Array } {
  const sorted = values.toSorted();
  const [lower, upper] = intervalOf(sorted, 0.5);
  const width =
    0.9 *
    Math.min(Math.sqrt(sampleVariance(values)), (upper - lower) / 1.34 || Number.POSITIVE_INFINITY) *
    values.length ** -0.2;
  const [first, last] = intervalOf(sorted, 0.998);
  const x = evenlySpaced(first - MARGIN * width, last + MARGIN * width, POINTS);
  const y = x.map(
    (point) =>
      mean(values.map((value) => Math.exp(-(((point - value) / width) ** 2) / 2))) / (width * Math.sqrt(2 * Math.PI)),
  );
  return { x, y };
}

function densityPlot({ label, values }: Quantity): Plot {
  const [lower, upper] = intervalOf(values.toSorted(), 0.95, "highest-density");
  const { x, y } = kernelDensity(values);
  const encoding = { x: quantity("x", label), y: { ...quantity("y"), title: "density" } };
  return plotOf(
    "density",
    `Posterior of ${label}`,
    "A kernel density of the draws. The shaded part is the 95% highest-density interval.",
    [
      {
        data: dataOf({ x, y: y.map((own, k) => (x[k] >= lower && x[k] <= upper ? own : Number.NaN)) }),
        mark: { type: "area", color: INK, opacity: 0.16 },
        encoding,
      },
      { data: dataOf({ x, y }), mark: { type: "line", color: INK, strokeWidth: 2 }, encoding },
    ],
  );
}

function tracePlot({ label, values }: Quantity, chains: number): Plot {
  const length = values.length / chains;
  const shown = spaced(length, MOST_STEPS);
  const names = Array.from({ length: chains }, (_, chain) => String(chain + 1));
  const data = dataOf({
    ...crossed([{ x: Float64Array.from(shown, (k) => k + 1) }, { group: names }]).values,
    value: join(names.map((_, chain) => gather(values.subarray(chain * length), shown))),
  });
  const encoding = { x: quantity("x", "draw"), y: quantity("value", label), color: category("group", "chain") };
  return plotOf("trace", `Trace of ${label}`, "The chains should overlap, with no trend and no flat stretch.", [
    { data, mark: { type: "line", strokeWidth: 0.7, opacity: 0.7 }, encoding },
  ]);
}

function elboPlots({ likelihood, prior, entropy, rowsOutside }: ElboTrace): Plot[] {
  const shown = spaced(prior.length, MOST_STEPS);
  const x = Float64Array.from(shown, (k) => k + 1);
  const linesOf = (title: string, caption: string, lines: Readonly<Record<string, Float64Array>>): Plot => {
    const data = dataOf({
      ...crossed([{ x }, { group: Object.keys(lines) }]).values,
      value: join(Object.values(lines).map((own) => gather(own, shown))),
    });
    const encoding = { x: quantity("x", "step"), y: quantity("value", title), color: category("group", null) };
    return plotOf("elbo", title, caption, [{ data, mark: { type: "line", strokeWidth: 1 }, encoding }]);
  };
  const change = (values: Float64Array): Float64Array => values.map((value) => value - values[0]);
  return [
    linesOf("ELBO", "The evidence lower bound should level off.", { ELBO: plus(plus(likelihood, prior), entropy) }),
    linesOf("Parts of the ELBO", "Each is the change since the first step.", {
      likelihood: change(likelihood),
      prior: change(prior),
      entropy: change(entropy),
    }),
    ...(rowsOutside.some((rows) => rows > 0)
      ? [linesOf("Rows beyond the support", "The mean over each step's draws.", { rows: rowsOutside })]
      : []),
  ];
}

/** Of the quantities that mixed worst, if there are many. */
export function posteriorPlots(state: ModelState): Plot[] {
  const { draws, summary } = state;
  if (!draws || !summary.posterior) return [];
  const all = [...coefficientDraws(state, draws), ...varianceDraws(draws)];
  const ess = (own: Quantity): number => summary.posterior?.quantities[all.indexOf(own)]?.bulkEss ?? 0;
  const worst = all.toSorted((a, b) => ess(a) - ess(b)).slice(0, MOST_QUANTITIES);
  const shown = all.filter((own) => worst.includes(own));
  if (draws.trace) return [...elboPlots(draws.trace), ...shown.map(densityPlot)];
  return shown.flatMap((own) => [tracePlot(own, draws.chains), densityPlot(own)]);
}
