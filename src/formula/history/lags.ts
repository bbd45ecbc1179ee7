// The columns of lags(): an exposure's history X(t − l) at whole lags, or its exact integrals (Pan et al. 2025, App. B, C).

import { type Column, numeric } from "../../data/column.js";
import { SmoothkitError } from "../../support/errors.js";
import type { NaturalSpline } from "../../support/natural-spline.js";
import { gaussLegendre, type Quadrature } from "../../support/quadrature.js";
import { dot, lastAtMost } from "../../support/vectors.js";
import { count } from "../../support/wording.js";
import type { Histories } from "./readings.js";
import { CUBIC, type LagWindow, SLACK, wholeLags } from "./window.js";

const MOST_VALUES = 5e8;

/** A cubic times a cubic has degree 6, so four points are exact. */
const RULE: Quadrature = gaussLegendre(CUBIC + 1);

/** Adds `weight` times the four uniform cubic B-splines at t in [0, 1]. */
function addSplines(out: Float64Array, first: number, t: number, weight: number): void {
  const rest = 1 - t;
  out[first] += (weight * rest * rest * rest) / 6;
  out[first + 1] += (weight * (4 - 3 * t * t * (1 + rest))) / 6;
  out[first + 2] += (weight * (4 - 3 * rest * rest * (1 + t))) / 6;
  out[first + 3] += (weight * t * t * t) / 6;
}

/** ∫ b_q(l) X(time − l) dl, cut at the knots of both splines. */
function integrals(run: NaturalSpline, time: number, length: number, size: number): Float64Array {
  const out = new Float64Array(size);
  const width = length / (size - CUBIC);
  let below = lastAtMost(run.knots, time);
  for (let piece = 0, from = 0; piece < size - CUBIC; ) {
    const [pieceEnd, readingEnd] = [
      (piece + 1) * width,
      below < 0 ? Number.POSITIVE_INFINITY : time - run.knots[below],
    ];
    const to = Math.min(pieceEnd, readingEnd);
    for (let k = 0; k < RULE.nodes.length; k++) {
      const lag = from + (to - from) * RULE.nodes[k];
      addSplines(out, piece, lag / width - piece, (to - from) * RULE.weights[k] * run.at(time - lag, below));
    }
    if (readingEnd < pieceEnd) below--;
    else piece++;
    from = to;
  }
  return out;
}

function valuesAt(run: NaturalSpline, time: number, window: LagWindow): Float64Array {
  const { length, step, splines, weights } = window;
  if (splines) return integrals(run, time, length, splines);
  const lagged = new Float64Array(wholeLags(window)).map((_, lag) => run.at(time - (lag + 0.5) * step));
  return weights ? Float64Array.of(dot(weights, lagged)) : lagged;
}

/** A row has a value if one run covers its whole window, reaching at most half a step beyond its readings. */
export function lagColumn({ window, times, series }: Histories): Column {
  const size = window.splines ?? (window.weights ? 1 : wholeLags(window));
  if (size * times.length > MOST_VALUES)
    throw new SmoothkitError(
      "MODEL_TOO_LARGE",
      `a history of ${size} columns in ${count(times.length, "row")} is too large; lower lag or k`,
    );
  const columns = Array.from({ length: size }, () => new Float64Array(times.length).fill(Number.NaN));
  const reach = window.step * (0.5 + SLACK);
  for (const { rows, runs } of series) {
    const starts = runs.map(({ knots }) => knots[0] - reach);
    for (const row of rows) {
      const run: NaturalSpline | undefined = runs[lastAtMost(starts, times[row] - window.length)];
      if (!run || times[row] > run.knots[run.knots.length - 1] + reach) continue;
      for (const [j, value] of valuesAt(run, times[row], window).entries()) columns[j][row] = value;
    }
  }
  return size > 1 ? { kind: "matrix", columns } : numeric(columns[0]);
}
