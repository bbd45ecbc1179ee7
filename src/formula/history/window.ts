// The stretch of the past that lags() looks at, and what it makes of it.

import { dot, scaled } from "../../support/vectors.js";
import { count } from "../../support/wording.js";
import { constantNumbers, type Scalar } from "../constants.js";
import { parse } from "../parse.js";
import { Source } from "../source.js";
import type { Call } from "../syntax.js";
import { TermArguments } from "../term-arguments.js";
import type { Variable } from "../variable.js";

export const CUBIC = 3;
export const LAG_OPTIONS: readonly string[] = ["lag", "time", "series", "step", "shift", "gap", "k", "weights"];

/** All in the units of time. */
export interface LagWindow {
  readonly length: number;
  /** The usual time between readings, and so between whole lags. */
  readonly step: number;
  /** How long before its time a reading is placed. A day's average belongs in the middle of the day. */
  readonly shift: number;
  /** The longest time between two readings that is interpolated across. */
  readonly gap: number;
  /** The number of cubic B-splines to integrate against; or the weights of whole lags, whose squares add up to 1. */
  readonly splines?: number;
  readonly weights?: Float64Array;
}

/** In steps. One missing reading is a gap. */
const USUAL_GAP = 1.5;
const MOST_LAGS = 5000;
/** Times that differ by less than this share of a step are the same. */
export const SLACK = 1e-6;

export function wholeLags({ length, step }: Pick<LagWindow, "length" | "step">): number {
  return Math.ceil(length / step - SLACK);
}

export function readWindow(call: Call, source: Source, usualStep: () => number): LagWindow {
  const args = new TermArguments(call, source, LAG_OPTIONS);
  const positive = (name: string): number | undefined =>
    args.single<number>(name, "a number above 0", (value) => Number.isFinite(value) && Number(value) > 0);
  const step = positive("step") ?? usualStep();
  const given = args.given("weights");
  const weights = given && Float64Array.from(constantNumbers(given, source));
  const length = positive("lag") ?? (weights && weights.length * step);
  if (length === undefined) throw source.invalid(call, "say how far back the history goes, as in lag = 15");
  const lags = wholeLags({ length, step });
  if (lags > MOST_LAGS)
    throw source.invalid(call, `lag spans ${count(lags, "reading")}; lower it to at most ${MOST_LAGS * step}`);
  if (weights && (weights.length !== lags || dot(weights, weights) === 0))
    throw source.invalid(call, `weights must be ${count(lags, "number")}, one for each whole lag, and not all 0`);
  const isSize = (value: Scalar): boolean =>
    Number.isInteger(value) && Number(value) > CUBIC && Number(value) <= MOST_LAGS;
  return {
    length,
    step,
    shift: args.single<number>("shift", "a number", Number.isFinite) ?? step / 2,
    gap: positive("gap") ?? USUAL_GAP * step,
    splines: args.single<number>("k", `a whole number from ${CUBIC + 1} to ${MOST_LAGS}`, isSize),
    weights: weights && scaled(weights, 1 / Math.sqrt(dot(weights, weights))),
  };
}

/** That of a variable which is a call to lags(), and so has its step. */
export function windowOf({ expression }: Variable): LagWindow {
  const source = new Source(expression);
  return readWindow(parse(source) as Call, source, () => 1);
}
