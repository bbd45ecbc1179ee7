// Whether a model is any good: the size of its bases, concurvity, and the residuals' autocorrelation.

import { type Data, toTable } from "../data/input.js";
import type { Table } from "../data/table.js";
import { printName } from "../formula/print.js";
import type { Variable } from "../formula/variable.js";
import { isCoupled } from "../likelihood/families/family.js";
import { orderSeries, type Series, type SeriesVariables, whiten } from "../likelihood/series.js";
import { type Internals, Model } from "../model/model.js";
import { type ObservedRows, observedRows, type RowChoice, requireRows } from "../model/observed-rows.js";
import { aWeightList } from "../model/options.js";
import { hasResiduals, residualsOf } from "../model/residuals.js";
import type { ModelState } from "../model/state.js";
import { randomStream } from "../model/streams.js";
import { rowName } from "../model/summary.js";
import { withControls } from "../model/two-stage/controls.js";
import { collectWarnings, type Warn, type Warning } from "../support/errors.js";
import { aCountBetween, aSeed, aString, checkOptions, type Rule } from "../support/options.js";
import { formatPValue, type TextTable, tableLines, warningLines, withText } from "../support/text-table.js";
import { dot, mean, sequence } from "../support/vectors.js";
import { type BasisCheck, checkBases } from "./basis-check.js";
import { type Concurvity, concurvityOf } from "./concurvity.js";

export interface CheckOptions extends Pick<RowChoice, "weights"> {
  /** The columns that tell series apart, and that order their rows. By default the fit's, or else the data's order. */
  readonly series?: string;
  readonly time?: string;
  /** The default is 20. */
  readonly lags?: number;
  /** The default is 1. */
  readonly seed?: number;
}

export interface Autocorrelation {
  readonly lag: number;
  readonly correlation: number;
  /** Independent residuals stay within ± this, 95% of the time. */
  readonly bound: number;
}

export interface Check {
  readonly n: number;
  readonly basis: readonly BasisCheck[];
  readonly concurvity: readonly Concurvity[];
  /** Of whitened residuals, if the model has AR(1) ones. */
  readonly autocorrelation: readonly Autocorrelation[];
  readonly warnings: readonly Warning[];
}

const USUAL_LAGS = 20;
const MOST_LAGS = 1000;
const LAGS_IN_TEXT = 5;
const NORMAL_QUANTILE = 1.96;
/** What earns a warning. */
const SMALL_P_VALUE = 0.05;
const MOST_USED = 0.8;
const HIGH_CONCURVITY = 0.8;
const NOTABLE_CORRELATION = 0.1;
const CLEAR_MULTIPLE_OF_BOUND = 1.5;

export const CHECK_RULES: Readonly<Record<keyof CheckOptions, Rule>> = {
  weights: aWeightList,
  series: aString,
  time: aString,
  lags: aCountBetween(1, MOST_LAGS),
  seed: aSeed,
};

/** As R's acf, with the products taken within each series. */
function autocorrelationOf(residuals: Float64Array, { previous }: Series, lags: number): Autocorrelation[] {
  const centre = mean(residuals);
  const centred = residuals.map((value) => value - centre);
  const squares = dot(centred, centred);
  const earlier = sequence(residuals.length);
  const result: Autocorrelation[] = [];
  for (let lag = 1; lag <= lags; lag++) {
    let [products, pairs] = [0, 0];
    for (let row = 0; row < earlier.length; row++) {
      earlier[row] = earlier[row] < 0 || previous[earlier[row]] === earlier[row] ? -1 : previous[earlier[row]];
      if (earlier[row] < 0) continue;
      products += centred[row] * centred[earlier[row]];
      pairs++;
    }
    if (pairs > 0)
      result.push({
        lag,
        correlation: products / squares || 0,
        bound: (NORMAL_QUANTILE * Math.sqrt(pairs)) / residuals.length,
      });
  }
  return result;
}

/** Deviance residuals where mgcv would use them, and otherwise quantile residuals, if the family has them. */
function residualsToCheck(rows: ObservedRows, seed: number | undefined): Float64Array | undefined {
  const { family } = rows.linked;
  if (!hasResiduals(family)) return undefined;
  const isExponential = !isCoupled(family) && family.canonicalLink !== undefined;
  return residualsOf(rows, isExponential ? "deviance" : "quantile", seed);
}

function warnOf(
  { basis, concurvity, autocorrelation: [first] }: Omit<Check, "warnings">,
  nameOf: (row: Named) => string,
  warn: Warn,
): void {
  for (const row of basis.filter(({ pValue, edf, maxEdf }) => pValue < SMALL_P_VALUE && edf > MOST_USED * maxEdf)) {
    const found = `${nameOf(row)} uses ${row.edf.toFixed(1)} of its ${row.maxEdf} degrees of freedom and leaves a pattern in the residuals`;
    warn("BASIS_TOO_SMALL", `${found}; double its k. Autocorrelation, or a missing covariate, trips this check too`);
  }
  for (const row of concurvity.filter(({ observed }) => observed > HIGH_CONCURVITY))
    warn(
      "CONCURVITY",
      `other terms can mimic ${(100 * row.observed).toFixed(0)}% of ${nameOf(row)}, so its shape and p-value are unsure; remove one of them`,
    );
  if (first && first.correlation > Math.max(NOTABLE_CORRELATION, CLEAR_MULTIPLE_OF_BOUND * first.bound))
    warn(
      "AUTOCORRELATION",
      `successive residuals have a correlation of ${first.correlation.toFixed(2)}; if the rows are in order of time, use ar1 or a random smooth of time`,
    );
}

interface Named {
  readonly label: string;
  readonly parameter: string;
}

export const BASIS_NOTE =
  "A low index with edf near its limit calls for a larger k. Autocorrelation lowers the index too.";

export function checkTables(
  { basis, concurvity, autocorrelation }: Check,
  nameOf: (row: Named) => string,
): TextTable[] {
  return [
    {
      header: ["Basis size", "edf", "of", "index", "p-value"],
      rows: basis.map((row) => [
        nameOf(row),
        row.edf.toFixed(2),
        String(row.maxEdf),
        row.index.toFixed(2),
        formatPValue(row.pValue),
      ]),
    },
    {
      header: ["Concurvity", "worst", "observed"],
      rows: concurvity.map((row) => [nameOf(row), row.worst.toFixed(2), row.observed.toFixed(2)]),
    },
    {
      header: ["Residual autocorrelation", "r", "95% bound"],
      rows: autocorrelation
        .slice(0, LAGS_IN_TEXT)
        .map(({ lag, correlation, bound }) => [`lag ${lag}`, correlation.toFixed(3), bound.toFixed(3)]),
    },
  ];
}

function seriesOf({ outcome }: ModelState, { series, time }: CheckOptions): SeriesVariables {
  const variableOf = (name: string | undefined): Variable | undefined =>
    name === undefined ? undefined : { label: name, expression: printName(name) };
  return { series: variableOf(series) ?? outcome.series?.series, time: variableOf(time) ?? outcome.series?.time };
}

export function rowsToCheck(
  owner: string,
  { state, posterior }: Internals,
  table: Table,
  options: CheckOptions,
): ObservedRows {
  const { series, time } = seriesOf(state, options);
  for (const name of [options.series, options.time]) if (name !== undefined) table.column(name);
  return requireRows(owner, observedRows(state, posterior(), withControls(state, table), options, [series, time]));
}

export function checkRows(rows: ObservedRows, options: CheckOptions): Check {
  const { state, frame } = rows;
  const { lags = USUAL_LAGS, seed } = options;
  const series = orderSeries(seriesOf(state, options), frame, () => {});
  const plain = residualsToCheck(rows, seed);
  const residuals = plain && whiten(plain, series, state.summary.ar1?.rho ?? 0);
  const found = {
    n: frame.rows,
    basis: residuals ? checkBases(rows, residuals, randomStream("basis checks", seed)) : [],
    concurvity: concurvityOf(rows),
    autocorrelation: residuals ? autocorrelationOf(residuals, series, lags) : [],
  };
  const { warnings, warn } = collectWarnings();
  const nameOf = ({ label, parameter }: Named): string => rowName(state.summary, label, parameter);
  warnOf(found, nameOf, warn);
  return withText({ ...found, warnings }, (result) => [
    ...checkTables(result, nameOf).flatMap(tableLines),
    "",
    ...(result.basis.length > 0 ? [BASIS_NOTE] : []),
    ...warningLines(warnings),
  ]);
}

/** `data` are those that were fitted. */
export function check(model: Model, data: Data, options: CheckOptions = {}): Check {
  const internals = Model.internals("check", model);
  checkOptions("check", options, CHECK_RULES);
  return checkRows(rowsToCheck("check", internals, toTable(data), options), options);
}
