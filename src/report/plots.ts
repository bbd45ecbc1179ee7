import { CHECK_RULES, type Check, type CheckOptions, checkRows, rowsToCheck } from "../analysis/check.js";
import { historicalTerms } from "../analysis/scenarios.js";
import { type Data, toTable } from "../data/input.js";
import type { Table } from "../data/table.js";
import { pairIn } from "../likelihood/families/family.js";
import { type Internals, Model } from "../model/model.js";
import type { ObservedRows } from "../model/observed-rows.js";
import { marginRows } from "../model/pairs/conclude.js";
import { checkOptions } from "../support/options.js";
import { normalScorePlot } from "./pair-plots.js";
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

function responsePlots(internals: Internals, table: Table | undefined, rows: ObservedRows | undefined): Plot[] {
  return historicalTerms(internals.state).length > 0
    ? []
    : [...centilePlots(internals, table, rows), ...survivalPlots(internals, rows)];
}

/** Those of each of a copula's margins, under its response's name. */
function ofMargins(
  model: Model,
  rows: ObservedRows | undefined,
  make: (margin: Internals, own: ObservedRows | undefined) => Plot[],
): Plot[] {
  const { margins = [] } = Model.internals("plots", model).state.outcome.response;
  return margins.flatMap(({ variable }, k) => {
    const j = k === 0 ? 1 : 2;
    return make(Model.internals("plots", model.margin(j)), rows && marginRows(rows, j)).map((plot) => {
      const title = plot.kind === "centiles" ? plot.title : `${plot.title} of ${variable.label}`;
      return { ...plot, title, spec: { ...plot.spec, title } };
    });
  });
}

export function galleryOf(owner: string, model: Model, data: Data | undefined, options: CheckOptions): Gallery {
  const internals = Model.internals(owner, model);
  const { state } = internals;
  checkOptions(owner, options, CHECK_RULES);
  const table = data === undefined ? undefined : toTable(data);
  const rows = table && rowsToCheck(owner, internals, table, options);
  const check = rows && checkRows(rows, options);
  const pair = rows && pairIn(rows.linked.family);
  const ofResiduals = (own: ObservedRows | undefined): Plot[] =>
    own ? [...weightPlots(own), ...residualPlots(own, options.seed)] : [];
  return {
    effects: state.layout.terms.flatMap((term) => termPlots(internals, term, rows?.frame)),
    response: [
      ...responsePlots(internals, table, rows),
      ...ofMargins(model, rows, (margin, own) => responsePlots(margin, table, own)),
    ],
    draws: state.learned ? pathPlots(state) : posteriorPlots(state),
    residuals: [
      ...(pair ? [normalScorePlot(rows, pair, options.seed)] : []),
      ...ofMargins(model, rows, (_, own) => ofResiduals(own)),
      ...ofResiduals(rows),
      ...autocorrelationPlots(check?.autocorrelation ?? []),
    ],
    check,
  };
}

/** Every plot that suits a model, as Vega-Lite specifications. With the data there are rugs, and plots of residuals. */
export function plots(model: Model, data?: Data, options: CheckOptions = {}): Plot[] {
  const { effects, response, draws, residuals } = galleryOf("plots", model, data, options);
  return [...effects, ...response, ...draws, ...residuals];
}
