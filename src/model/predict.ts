import type { Table } from "../data/table.js";
import { criticalValue } from "../inference/intervals.js";
import type { Posterior } from "../inference/posterior.js";
import { isCoupled } from "../likelihood/families/family.js";
import { inverseLink } from "../likelihood/inverse-link.js";
import { type LinkName, REAL } from "../likelihood/links.js";
import { collectWarnings, type Warn } from "../support/errors.js";
import { type Interval, indicesWhere, plus } from "../support/vectors.js";
import { count } from "../support/wording.js";
import { isPartOf } from "../terms/indexes.js";
import { surfaceParts } from "../terms/surface-parts.js";
import { fullLabel, isCurveTerm } from "../terms/term.js";
import { warnOfFarOrigin } from "./far-origin.js";
import { estimatedInputs } from "./hidden-inputs.js";
import { type Linear, linearPredictor } from "./linear-predictor.js";
import { estimatesInAllRows, frameFor, inAllRows, includedTerms } from "./new-rows.js";
import { distributionInputs } from "./observed-rows.js";
import { variablesOfOutcome } from "./outcome.js";
import { familyOf, inOwnUnits, onLinkScale } from "./parameters.js";
import { distributionFamily, overRows } from "./predict-response.js";
import type { Estimates, Prediction, PredictOptions, ResponsePrediction, TermPrediction } from "./prediction.js";
import { type PredictedRows, predictionLimits } from "./prediction-intervals.js";
import { rowNotes } from "./row-notes.js";
import { trialsOfRows, warnOfOneTrial, weightsOfRows } from "./row-weights.js";
import { laplaceOf, type ModelState, residualFreedomOf } from "./state.js";
import { thresholdsIn } from "./threshold.js";

const USUAL_PARAMETERS = ["sigma", "nu", "tau"];

/** Standard errors by the delta method. Intervals are made on the link scale and then transformed. */
function throughLink(
  { estimate: eta, se, limits }: Linear,
  link: LinkName,
  range: Interval,
  options: PredictOptions,
  df: number,
): Estimates {
  const inverse = inverseLink(link, range);
  const estimate = inverse.value(eta);
  if (!se) return { estimate };
  const errors = options.se ? { se: inverse.slope(eta).map((slope, row) => Math.abs(slope) * se[row]) } : {};
  if (options.confidence === undefined) return { estimate, ...errors };
  const critical = criticalValue(options.confidence, df);
  const ends = limits ?? ([plus(eta, se, -critical), plus(eta, se, critical)] as const);
  return { estimate, ...errors, ...inverse.interval(...ends) };
}

function warnIfNotFinite(values: Float64Array, found: string, reason: string, warn: Warn): void {
  const rows = indicesWhere(values.length, (row) => !Number.isFinite(values[row])).length;
  if (rows > 0) warn("NOT_FINITE", `${found} in ${count(rows, "row")}; ${reason}`);
}

/** `finish` is given each result, with its name. */
function describeResponse(
  predicted: PredictedRows,
  { type = "response", mean, quantiles, interval, newGroups }: PredictOptions,
  finish: (name: string, values: Float64Array) => Float64Array,
): ResponsePrediction {
  const { linked, predictors, posterior } = predicted;
  const { family } = linked;
  const categorical = !isCoupled(family) && type === "response" && family.levels ? family : undefined;
  if (!(categorical || mean || quantiles || interval)) return {};
  const rows = predictors[0].estimate.length;
  const hidden = estimatedInputs(predicted);
  const estimates = predictors.map(({ estimate }) => estimate);
  const inputs = distributionInputs(family, { ...inOwnUnits(linked, estimates), ...hidden }, predicted);
  const probabilities = categorical?.levels?.map((level, k) => [
    level,
    finish(
      "probability",
      overRows(categorical, rows, inputs, (own) => own.logDensity(categorical.support.lowest + k)).map(Math.exp),
    ),
  ]);
  const quantile = (p: number): Float64Array =>
    overRows(distributionFamily(family, "quantiles"), rows, inputs, (own) => own.quantile(p));
  // The lattice takes the parameters as independent, which is too rough for draws, and impossible for a curve.
  const isJoint = Object.keys(hidden).length > 0 || (posterior.stored !== undefined && newGroups !== "random");
  const ends = (level: number): Float64Array[] =>
    posterior.isPoint ? [(1 - level) / 2, (1 + level) / 2].map(quantile) : predictionLimits(predicted, level, isJoint);
  const [lower, upper] = interval ? ends(interval).map((own) => finish("interval", own)) : [];
  return {
    ...(probabilities && { probabilities: Object.fromEntries(probabilities) }),
    ...(mean && {
      mean: finish(
        "mean",
        overRows(distributionFamily(family, "mean", false), rows, inputs, (own) => own.mean()),
      ),
    }),
    ...(quantiles && { quantiles: quantiles.map((p) => finish("quantile", quantile(p))) }),
    ...(lower && { interval: { lower, upper } }),
  };
}

export function predict(
  state: ModelState,
  posterior: Posterior,
  table: Table,
  options: PredictOptions,
): Prediction | TermPrediction {
  const { layout, outcome } = state;
  const { type = "response" } = options;
  if (options.se) laplaceOf(state, "option se");
  const { warnings, warn } = collectWarnings();
  const terms = includedTerms(layout, options.exclude);
  const frame = frameFor(layout, terms, type === "terms" ? [] : variablesOfOutcome(outcome), table, warn);
  const notes = { ...rowNotes({ state, terms, frame }, warn), warnings };
  const df = residualFreedomOf(state);
  const unlinked = (linear: Linear): Estimates => throughLink(linear, "identity", REAL, options, df);
  if (type === "terms") {
    const ofCovariates = terms.filter((term) => !isCurveTerm(term));
    const parts = (options.split ? ofCovariates.flatMap(surfaceParts) : ofCovariates).map((term) => [
      fullLabel(term),
      estimatesInAllRows(
        unlinked(
          linearPredictor(state, posterior, [term, ...terms.filter((other) => isPartOf(other, term))], frame, options),
        ),
        frame,
        table.rowCount,
      ),
    ]);
    return { terms: Object.fromEntries(parts), ...notes };
  }

  const linked = familyOf(state);
  const { family, links } = linked;
  const predictors = family.parameters.map(({ name }) =>
    onLinkScale(
      { state, posterior, terms, frame },
      name,
      posterior.isPoint ? { ...options, interval: undefined } : options,
    ),
  );
  const parameters = family.parameters.map(({ name, range }, j) => {
    const estimates =
      type === "link" ? unlinked(predictors[j]) : throughLink(predictors[j], links[j], range, options, df);
    if (type === "link" || !warnOfFarOrigin(state, warn))
      warnIfNotFinite(
        estimates.estimate,
        `the ${links[j]} link gives no finite ${name}`,
        "they lie too far from the fitted data",
        warn,
      );
    return [name, estimatesInAllRows(estimates, frame, table.rowCount)] as const;
  });
  const newRows = { outcome, family, table, frame };
  const wantsSpread = options.quantiles !== undefined || options.interval !== undefined;
  if (wantsSpread && options.trials === undefined) warnOfOneTrial(newRows, warn);
  const trials = trialsOfRows(newRows, options.trials);
  const weight = wantsSpread || options.weights !== undefined ? weightsOfRows(newRows, options.weights, warn) : 1;
  const response = describeResponse(
    { state, posterior, terms, frame, linked, predictors, trials, weight },
    options,
    (name, values) => {
      warnIfNotFinite(
        values,
        `the distribution has no finite ${name}`,
        "its tail is too heavy there, or a parameter is out of range",
        warn,
      );
      return inAllRows(values, frame, table.rowCount);
    },
  );
  const limit = outcome.threshold && {
    threshold: inAllRows(thresholdsIn(outcome.threshold, frame), frame, table.rowCount),
  };
  const usual = Object.fromEntries(parameters.filter(([name]) => USUAL_PARAMETERS.includes(name)));
  return {
    mu: parameters[0][1],
    ...usual,
    parameters: Object.fromEntries(parameters),
    ...response,
    ...limit,
    ...notes,
  };
}
