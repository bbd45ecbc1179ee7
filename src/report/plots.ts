import { CHECK_RULES, type Check, type CheckOptions, checkRows, rowsToCheck } from "../analysis/check.js";
import { historicalTerms } from "../analysis/scenarios.js";
import { type Data, toTable } from "../data/input.js";
import { Model } from "../model/model.js";
import { checkOptions } from "../support/options.js";
import { pathPlots } from "./path-plots.js";
import type { Plot } from "./plot.js";
import { posteriorPlots } from "./posterior-plots.js";
import { autocorrelationPlots, residualPlots } from "./residual-plots.js";
import { centilePlots, survivalPlots } from "./response-plots.js";
import { weightPlots } from "./robust-plots.js";
import { termPlots } from "./term-plots.js";

export interface Gallery {
  readonly effects: readonly Plot[];
  readonly response: readonly Plot[];
  readonly draws: readonly Plot[];
  /** These need the data. */
  readonly residuals: readonly Plot[];
  readonly check?: Check;
}

export function galleryOf(owner: string, model: Model, data: Data | undefined, options: CheckOptions): Gallery {
  const internals = Model.internals(owner, model);
  checkOptions(owner, options, CHECK_RULES);
  const table = data === undefined ? undefined : toTable(data);
  const rows = table && rowsToCheck(owner, internals, table, options);
  const check = rows && checkRows(rows, options);
  return {
    effects: internals.state.layout.terms.flatMap((term) => termPlots(internals, term, rows?.frame)),
    response:
      historicalTerms(internals.state).length > 0
        ? []
        : [...centilePlots(internals, table, rows), ...survivalPlots(internals, rows)],
    draws: internals.state.learned ? pathPlots(internals.state) : posteriorPlots(internals.state),
    residuals:
      rows && check
        ? [...weightPlots(rows), ...residualPlots(rows, options.seed), ...autocorrelationPlots(check.autocorrelation)]
        : [],
    check,
  };
}

/** Every plot that suits a model, as Vega-Lite specifications. With the data there are rugs, and plots of residuals. */
export function plots(model: Model, data?: Data, options: CheckOptions = {}): Plot[] {
  const { effects, response, draws, residuals } = galleryOf("plots", model, data, options);
  return [...effects, ...response, ...draws, ...residuals];
}
