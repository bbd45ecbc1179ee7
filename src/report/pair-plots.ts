import { evaluateRows } from "../likelihood/algebra/evaluate.js";
import { Joint } from "../likelihood/pairs/joint.js";
import type { Pair } from "../likelihood/pairs/pair.js";
import { variablesOfResponse } from "../likelihood/response.js";
import type { ObservedRows } from "../model/observed-rows.js";
import { marginRows } from "../model/pairs/conclude.js";
import { thetaOf } from "../model/pairs/joint-rows.js";
import { parametersIn } from "../model/parameters.js";
import { quantileResiduals } from "../model/quantile-residuals.js";
import { randomStream } from "../model/streams.js";
import { gather, quantileOfSorted, sequence, spaced } from "../support/vectors.js";
import { ACCENT, dataOf, INK, type Plot, plotOf, quantity } from "./plot.js";

const [MOST_DOTS, RAYS, BISECTIONS, REACH] = [1000, 120, 14, 4.5];
const DENSITIES = [0.005, 0.02, 0.06, 0.12];

/** Where the density of the normal scores falls to a level, along rays from their centre. */
function contourOf(joint: Joint, theta: number, level: number): { x: Float64Array; y: Float64Array } {
  const angles = new Float64Array(RAYS + 1).map((_, k) => (2 * Math.PI * k) / RAYS);
  const radii = angles.map(() => REACH / 2);
  const along = (part: (angle: number) => number): Float64Array => radii.map((radius, k) => radius * part(angles[k]));
  for (let k = 2; k <= BISECTIONS; k++) {
    const odds = [Math.cos, Math.sin].map((part) =>
      evaluateRows("logPnorm(z) - logPnorm(-z)", radii.length, { z: along(part) }),
    );
    for (const [ray, own] of joint
      .logDensity(
        angles.map(() => theta),
        odds,
      )
      .entries())
      radii[ray] += (Math.sign(own - radii[ray] ** 2 / 2 - Math.log(2 * Math.PI * level)) * REACH) / 2 ** k;
  }
  return { x: along(Math.cos), y: along(Math.sin) };
}

export function normalScorePlot(rows: ObservedRows, pair: Pair, seed: number | undefined): Plot {
  const uniform = randomStream("residuals", seed, rows.state);
  const shown = spaced(rows.frame.rows, MOST_DOTS);
  const joint = new Joint(pair);
  const [x, y] = [1, 2].map((j) => gather(quantileResiduals(marginRows(rows, j), uniform), shown));
  const theta = quantileOfSorted(thetaOf(parametersIn(rows, rows.linked), rows.frame.rows).toSorted(), 0.5);
  const [first, second] = variablesOfResponse(rows.state.outcome.response).map(
    ({ label }) => `normal score of ${label}`,
  );
  const encoding = { x: quantity("x", first), y: quantity("y", second) };
  const contours = DENSITIES.map((level) => ({
    data: dataOf({ ...contourOf(joint, theta, level), place: sequence(RAYS + 1) }),
    mark: { type: "line", color: ACCENT, strokeWidth: 1.5 },
    encoding: { ...encoding, order: { field: "place" } },
  }));
  return plotOf(
    "normal-scores",
    "Normal scores",
    "The points should follow the fitted copula's contours, drawn at its median dependence. Discrete and censored responses blur them.",
    [{ data: dataOf({ x, y }), mark: { type: "circle", size: 14, color: INK, opacity: 0.45 }, encoding }, ...contours],
  );
}
