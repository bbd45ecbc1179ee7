// Tests of forecasts that have been scored.

import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import { ROW_RULES } from "../model/prediction.js";
import { SmoothkitError } from "../support/errors.js";
import { aCount, checkOptions, oneOf } from "../support/options.js";
import { dot, mean, plus, sum } from "../support/vectors.js";
import { quote } from "../support/wording.js";

export interface ForecastTest {
  readonly statistic: number;
  readonly pValue: number;
  /** The forecasts that have a value. */
  readonly n: number;
}

function checkList(owner: string, given: unknown): Float64Array {
  const cells = Array.isArray(given) || ArrayBuffer.isView(given) ? Array.from(given as ArrayLike<unknown>) : [""];
  if (cells.every((cell) => typeof cell === "number" || typeof cell === "boolean"))
    return Float64Array.from(cells as number[], Number);
  throw new SmoothkitError(
    "INVALID_DATA",
    `${owner} was given ${quote(given)}; give an array of numbers, such as the rows of a score`,
  );
}

/** Kupiec's (1995) likelihood ratio test that intervals hold a share `interval` of the outcomes. NaN is left out. */
export function kupiecTest(
  isCovered: ArrayLike<number | boolean>,
  options: { readonly interval: number },
): ForecastTest {
  checkOptions("kupiecTest", { ...options, interval: options?.interval ?? null }, { interval: ROW_RULES.confidence });
  const flags = checkList("kupiecTest", isCovered).filter((flag) => !Number.isNaN(flag));
  if (flags.length === 0 || flags.some((flag) => flag !== 0 && flag !== 1))
    throw new SmoothkitError(
      "INVALID_DATA",
      'kupiecTest needs a 1 or a 0 for each forecast; give the rows of the score "coverage"',
    );
  const inputs = { n: flags.length, hits: sum(flags), p: options.interval };
  const statistic = Math.max(
    evaluateNumber("2*(xlogy(hits, hits/(n*p)) + xlogy(n - hits, (n - hits)/(n*(1 - p))))", inputs),
    0,
  );
  return { statistic, pValue: evaluateNumber("2*pnorm(-sqrt(statistic))", { statistic }), n: flags.length };
}

export interface DieboldMarianoOptions {
  /** How many steps ahead the forecasts are. Losses that are fewer steps apart may be correlated. The default is 1. */
  readonly horizon?: number;
  /** "less" is that the first forecasts have the lower loss. The default is "two-sided". */
  readonly alternative?: "two-sided" | "less" | "greater";
}

/** Diebold and Mariano's (1995) test of equal mean losses, with Harvey, Leybourne and Newbold's (1997) correction. */
export function dieboldMarianoTest(
  first: ArrayLike<number>,
  second: ArrayLike<number>,
  options: DieboldMarianoOptions = {},
): ForecastTest {
  checkOptions("dieboldMarianoTest", options, {
    horizon: aCount,
    alternative: oneOf(["two-sided", "less", "greater"]),
  });
  const { horizon = 1, alternative = "two-sided" } = options;
  const [a, b] = [first, second].map((own) => checkList("dieboldMarianoTest", own));
  if (a.length !== b.length)
    throw new SmoothkitError(
      "INVALID_DATA",
      `there are ${a.length} first losses and ${b.length} second ones; score the same rows`,
    );
  const differences = plus(a, b, -1).filter((own) => !Number.isNaN(own));
  const [n, average] = [differences.length, mean(differences)];
  const centred = differences.map((own) => own - average);
  const covariances = Array.from({ length: Math.min(horizon, n) }, (_, lag) => dot(centred.subarray(lag), centred) / n);
  const variance = (2 * sum(covariances) - covariances[0]) / n;
  if (!(n > horizon && variance > 0 && Number.isFinite(variance)))
    throw new SmoothkitError(
      "INVALID_DATA",
      `the ${n} differences of the losses have no finite variance at a horizon of ${horizon}; give more, and finite ones`,
    );
  const statistic = average * Math.sqrt((n + 1 - 2 * horizon + (horizon * (horizon - 1)) / n) / n / variance);
  const tail = { "two-sided": "2*pt(-abs(t), freedom)", less: "pt(t, freedom)", greater: "pt(-t, freedom)" }[
    alternative
  ];
  return { statistic, pValue: evaluateNumber(tail, { t: statistic, freedom: n - 1 }), n };
}
