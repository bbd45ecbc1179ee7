import type { Table } from "../data/table.js";
import type { Posterior } from "../inference/posterior.js";
import { type AnyFamily, isCoupled, isCox } from "../likelihood/families/family.js";
import { valueAt } from "../likelihood/observations.js";
import { orderSeries, whiten } from "../likelihood/series.js";
import { aSeed, checkOptions, oneOf } from "../support/options.js";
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
   * "response" (the default) is y less its mean. "pearson" divides that by its standard deviation, in units of any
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

/** Those from the mean are NaN for a censored row. */
export function residualsOf(rows: ObservedRows, type: ResidualType, seed?: number): Float64Array {
  const { state, linked, data } = rows;
  if (type === "quantile") return quantileResiduals(rows, randomStream("residuals", seed, state));
  if (type === "cox-snell") return coxSnellResiduals(rows).expected;
  if (state.baseline || (state.outcome.response.timeline && type === "deviance"))
    return martingaleResiduals(coxSnellResiduals(rows), type === "deviance");
  const { y, trials, weight, more } = data;
  const family = distributionFamily(linked.family, `${type} residuals`, false);
  const inputs = { ...more, ...parametersIn(rows, linked), trials };
  // As in mgcv, a constant dispersion is left in the residuals.
  const unit = family.hasDispersion && state.layout.modelled.length === 1 ? { ...inputs, sigma: 1 } : inputs;
  if (type === "deviance") return devianceResiduals(rows, family, unit);
  const means = overRows(family, y.length, inputs, (own) => own.mean());
  const variances = type === "response" ? undefined : overRows(family, y.length, unit, (own) => own.variance());
  return means.map((mean, row) => {
    if (isCensored(data, row)) return Number.NaN;
    return (y[row] - mean) / (variances ? Math.sqrt(variances[row] / valueAt(weight, row)) : valueAt(trials, row));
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
