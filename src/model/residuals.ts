import type { Table } from "../data/table.js";
import type { Posterior } from "../inference/posterior.js";
import type { Values } from "../likelihood/algebra/kernel.js";
import { type AnyFamily, type Family, hasScale, inAnyOrder, isCoupled, isCox } from "../likelihood/families/family.js";
import { valueAt } from "../likelihood/observations.js";
import { orderSeries, whiten } from "../likelihood/series.js";
import { SmoothkitError } from "../support/errors.js";
import { aSeed, checkOptions, oneOf } from "../support/options.js";
import { plus } from "../support/vectors.js";
import { devianceResiduals } from "./deviance-residuals.js";
import { inAllRows } from "./new-rows.js";
import { isCensored, type ObservedRows, observedRows, type RowChoice } from "./observed-rows.js";
import { aWeightList } from "./options.js";
import { parametersIn } from "./parameters.js";
import { distributionFamily, overRows } from "./predict-response.js";
import { coxSnellResiduals, quantileResiduals } from "./quantile-residuals.js";
import type { ModelState } from "./state.js";
import { randomStream } from "./streams.js";
import { martingaleResiduals } from "./survival.js";

const OF_DISTRIBUTIONS = ["response", "pearson", "whitened", "deviance", "quantile", "cox-snell"] as const;
const OF_COX_MODELS = ["martingale", "deviance", "quantile", "cox-snell"] as const;
export const RESIDUAL_TYPES = [...OF_DISTRIBUTIONS, "martingale"] as const;
type ResidualType = (typeof RESIDUAL_TYPES)[number];

export interface ResidualOptions extends Pick<RowChoice, "weights"> {
  /**
   * "response" (the default) is y less its mean, or less its median where it has no mean. "pearson" divides that by its standard deviation, in units of any
   * `scale`. "whitened" also takes out the AR(1) correlation, so that what is left should be independent. The squares
   * of "deviance" add up to the deviance, and "quantile" is standard normal. "cox-snell" is the cumulative hazard.
   * A Cox model has the last three, and "martingale", which is its default.
   */
  readonly type?: ResidualType;
  /** For the quantile residuals of a discrete or censored response. The default is 1. */
  readonly seed?: number;
}

export function hasResiduals(family: AnyFamily): boolean {
  return isCoupled(family) ? isCox(family) : !family.responses;
}

/** Each row's mean, or its median where a heavy tail leaves it no mean. */
function centresOf(family: Family, rows: number, inputs: Readonly<Record<string, Values>>): Float64Array {
  return overRows(family, rows, inputs, (distributions) => {
    const means = distributions.mean();
    if (family.isQuasi || means.every(Number.isFinite)) return means;
    const medians = distributions.quantile(0.5);
    return means.map((mean, row) => (Number.isFinite(mean) ? mean : medians[row]));
  });
}

function finiteVariances(
  { frame }: ObservedRows,
  family: Family,
  inputs: Readonly<Record<string, Values>>,
  type: ResidualType,
): Float64Array {
  const variances = overRows(family, frame.rows, inputs, (distributions) => distributions.variance());
  const row = variances.indexOf(Number.POSITIVE_INFINITY);
  if (row < 0) return variances;
  throw new SmoothkitError(
    "INVALID_OPTION",
    `the fitted ${family.name} distribution has an infinite variance in ${frame.rowName(row)}, and so no ${type} residuals; use type "quantile"`,
  );
}

/** Those from the mean are NaN for a censored row. */
export function residualsOf(rows: ObservedRows, type: ResidualType, seed?: number): Float64Array {
  const { state, linked, data } = rows;
  if (type === "quantile") return quantileResiduals(rows, randomStream("residuals", seed, state));
  if (type === "cox-snell") return coxSnellResiduals(rows).expected;
  if (state.baseline || (state.outcome.response.timeline && type === "deviance"))
    return martingaleResiduals(coxSnellResiduals(rows), type === "deviance");
  const parameters = parametersIn(rows, linked);
  const inputs = { ...data.more, ...parameters, trials: data.trials };
  const family = distributionFamily(
    type === "deviance" ? inAnyOrder(linked.family) : linked.family,
    `${type} residuals`,
    false,
  );
  // As in mgcv, a constant dispersion is left in the residuals.
  const hasConstantScale = hasScale(family) && state.summary.parameters[1].constant !== undefined;
  const scale = hasConstantScale ? valueAt(parameters.sigma, 0) ** 2 : 1;
  if (type === "deviance") return devianceResiduals(rows, linked.family as Family, inputs, scale);
  const errors = plus(data.y, centresOf(family, data.y.length, inputs), -1);
  const variances = type === "response" ? undefined : finiteVariances(rows, family, inputs, type);
  return errors.map((error, row) => {
    if (isCensored(data, row)) return Number.NaN;
    return (
      error / (variances ? Math.sqrt(variances[row] / scale / valueAt(data.weight, row)) : valueAt(data.trials, row))
    );
  });
}

export function residuals(
  state: ModelState,
  posterior: Posterior,
  table: Table,
  options: ResidualOptions,
): Float64Array {
  const { outcome, summary, baseline } = state;
  const types = baseline ? OF_COX_MODELS : OF_DISTRIBUTIONS;
  checkOptions("residuals", options, { type: oneOf(types), weights: aWeightList, seed: aSeed });
  const { type = types[0], seed } = options;
  const serial = type === "whitened" ? outcome.series : undefined;
  const rows = observedRows(state, posterior, table, options, [serial?.series, serial?.time]);
  const values = residualsOf(rows, type, seed);
  const whitened =
    serial && summary.ar1
      ? whiten(
          values,
          orderSeries(serial, rows.frame, () => {}),
          summary.ar1.rho,
        )
      : values;
  return inAllRows(whitened, rows.frame, table.rowCount);
}
