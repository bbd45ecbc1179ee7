import type { Autocorrelation } from "../analysis/check.js";
import { evaluateRows } from "../likelihood/algebra/evaluate.js";
import { GENERALIZED_PARETO } from "../likelihood/families/extremes.js";
import { isCoupled } from "../likelihood/families/family.js";
import type { ObservedRows } from "../model/observed-rows.js";
import { onLinkScale } from "../model/parameters.js";
import { randomizedTails } from "../model/quantile-residuals.js";
import { hasResiduals, residualsOf } from "../model/residuals.js";
import { randomStream } from "../model/streams.js";
import { evenlySpaced, gather, plus, scaled, spaced } from "../support/vectors.js";
import { ACCENT, dataOf, GREY, INK, type Plot, plotOf, quantity, referenceLine, type Specification } from "./plot.js";

const MOST_DOTS = 1000;
/** In a long sample this many at each end are all drawn, since the tails are what is looked at. */
const TAIL = 100;

const DOTS: Specification = { type: "circle", size: 14, color: INK, opacity: 0.6 };
const BAND: Specification = { type: "area", color: GREY, opacity: 0.2 };

function shownRanks(length: number): Float64Array {
  const tails = Array.from({ length: Math.min(TAIL, length) }, (_, k) => [k, length - 1 - k]);
  return Float64Array.from(new Set([...spaced(length, MOST_DOTS - 2 * TAIL), ...tails.flat()])).sort();
}

/** The worm is the QQ plot without its slope (van Buuren and Fredriks 2001). */
function normalPlots(residuals: Float64Array, name: string): Plot[] {
  const ranks = shownRanks(residuals.length);
  const inputs = { p: ranks.map((rank) => (rank + 0.5) / residuals.length), n: residuals.length };
  const x = evaluateRows("qnorm(p)", ranks.length, inputs);
  const margin = evaluateRows("qnorm(0.975) * sqrt(p * (1 - p) / n) / exp(logDnorm(qnorm(p)))", ranks.length, inputs);
  const sorted = gather(residuals.slice().sort(), Int32Array.from(ranks));
  const across = quantity("x", "normal quantile");
  const layers = (centre: Float64Array, y: Float64Array, title: string): Specification[] => {
    const data = dataOf({ x, value: y, centre, lower: plus(centre, margin, -1), upper: plus(centre, margin) });
    return [
      { data, mark: BAND, encoding: { x: across, y: quantity("lower", title), y2: { field: "upper" } } },
      { data, mark: { type: "line", color: ACCENT, strokeWidth: 1 }, encoding: { x: across, y: quantity("centre") } },
      { data, mark: DOTS, encoding: { x: across, y: quantity("value") } },
    ];
  };
  return [
    plotOf(
      "qq",
      "QQ plot",
      "If the distribution is right, about 95% of the points lie in the band.",
      layers(x, sorted, name),
    ),
    plotOf(
      "worm",
      "Worm plot",
      "The same, less the line. A slope shows a wrong spread, a U skewness, and an S wrong tails.",
      layers(scaled(x, 0), plus(sorted, x, -1), "deviation"),
    ),
  ];
}

const BINS = 20;

function pitHistogram(residuals: Float64Array): Plot {
  const shares = new Float64Array(BINS);
  for (const level of evaluateRows("pnorm(z)", residuals.length, { z: residuals }))
    shares[Math.min(Math.floor(BINS * level), BINS - 1)] += BINS / residuals.length;
  const edges = evenlySpaced(0, 1, BINS + 1);
  const data = dataOf({ x: edges.subarray(0, -1), x2: edges.subarray(1), value: shares });
  const encoding = {
    x: quantity("x", "probability below the response"),
    x2: { field: "x2" },
    y: { ...quantity("value"), title: "density" },
    y2: { datum: 0 },
  };
  return plotOf("pit", "PIT histogram", "It should be flat. A U shows too little spread, and a hump too much.", [
    { data, mark: { type: "rect", color: INK, opacity: 0.5 }, encoding },
    { ...referenceLine("y"), encoding: { y: { datum: 1 } } },
  ]);
}

/** On this scale the largest excesses stand apart, and show whether the threshold is high enough (Gaweda, §6.9.5). */
function exponentialPlot(rows: ObservedRows): Plot {
  const excesses = randomizedTails(rows, randomStream("residuals", undefined, rows.state)).above.map(
    (share) => -Math.log(share),
  );
  const ranks = shownRanks(excesses.length);
  const x = ranks.map((rank) => -Math.log1p(-(rank + 1) / (excesses.length + 1)));
  const data = dataOf({ x, value: gather(excesses.sort(), Int32Array.from(ranks)) });
  const across = quantity("x", "exponential quantile");
  return plotOf(
    "qq",
    "Exponential QQ plot",
    "The points should follow the line. If they bend away, raise the threshold.",
    [
      {
        data,
        mark: { type: "line", color: ACCENT, strokeWidth: 1 },
        encoding: { x: across, y: quantity("x", "standardized excess") },
      },
      { data, mark: DOTS, encoding: { x: across, y: quantity("value") } },
    ],
  );
}

/** Nothing for a family without residuals. A quasi family has no distribution to compare its residuals with. */
export function residualPlots(rows: ObservedRows, seed: number | undefined): Plot[] {
  const {
    state,
    linked: { family },
  } = rows;
  if (!hasResiduals(family)) return [];
  const isQuasi = !isCoupled(family) && family.isQuasi;
  const type = isQuasi ? "deviance" : "quantile";
  const [residuals, name] = [residualsOf(rows, type, seed), `${type} residual`];
  const shown = spaced(residuals.length, MOST_DOTS);
  const [first] = state.layout.modelled;
  const data = dataOf({ x: gather(onLinkScale(rows, first, {}).estimate, shown), value: gather(residuals, shown) });
  const scatter = plotOf("residuals", "Residuals", "They should show no trend, and an even spread.", [
    referenceLine("y"),
    { data, mark: DOTS, encoding: { x: quantity("x", `predictor of ${first}`), y: quantity("value", name) } },
  ]);
  const ofTail = family.name === GENERALIZED_PARETO ? [exponentialPlot(rows)] : [];
  return [...ofTail, ...(isQuasi ? [] : [...normalPlots(residuals, name), pitHistogram(residuals)]), scatter];
}

export function autocorrelationPlots(lags: readonly Autocorrelation[]): Plot[] {
  if (lags.length === 0) return [];
  const data = {
    values: lags.map(({ lag, correlation, bound }) => ({ x: lag, correlation, lower: -bound, upper: bound })),
  };
  const x = { ...quantity("x", "lag"), axis: { tickMinStep: 1 }, scale: { zero: false, nice: false, padding: 10 } };
  return [
    plotOf(
      "autocorrelation",
      "Residual autocorrelation",
      "Independent residuals stay in the band at about 95% of lags.",
      [
        { data, mark: BAND, encoding: { x, y: quantity("lower", "correlation"), y2: { field: "upper" } } },
        referenceLine("y"),
        {
          data,
          mark: { type: "rule", color: INK, strokeWidth: 3 },
          encoding: { x, y: quantity("correlation"), y2: { datum: 0 } },
        },
      ],
    ),
  ];
}
