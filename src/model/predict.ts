import type { Table } from "../data/table.js";
import type { Posterior } from "../inference/posterior.js";
import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import { inverseLink } from "../likelihood/inverse-link.js";
import { type Interval, type LinkName, REAL } from "../likelihood/links.js";
import { collectWarnings, type Warn } from "../support/errors.js";
import { indicesWhere, plus } from "../support/vectors.js";
import { count } from "../support/wording.js";
import { surfaceParts } from "../terms/surface-parts.js";
import { fullLabel } from "../terms/term.js";
import { type Linear, linearPredictor } from "./linear-predictor.js";
import { extrapolatedRows, frameFor, inAllRows, includedTerms, newGroupRows } from "./new-rows.js";
import { offsetsOf } from "./outcome.js";
import { familyOf, onLinkScale } from "./parameters.js";
import type { Estimates, Prediction, PredictOptions, TermPrediction } from "./prediction.js";
import type { ModelState } from "./state.js";

/** Standard errors by the delta method. Intervals are made on the link scale and then transformed. */
function throughLink(
  { estimate: eta, se }: Linear,
  link: LinkName,
  range: Interval,
  options: PredictOptions,
): Estimates {
  const inverse = inverseLink(link, range);
  const estimate = inverse.value(eta);
  if (!se) return { estimate };
  const errors = options.se ? { se: inverse.slope(eta).map((slope, row) => Math.abs(slope) * se[row]) } : {};
  if (options.confidence === undefined) return { estimate, ...errors };
  const z = evaluateNumber("qnorm(0.5 + confidence / 2)", { confidence: options.confidence });
  return { estimate, ...errors, ...inverse.interval(plus(eta, se, -z), plus(eta, se, z)) };
}

function warnOfUndefined(name: string, { estimate }: Estimates, link: LinkName, warn: Warn): void {
  const rows = indicesWhere(estimate.length, (row) => !Number.isFinite(estimate[row])).length;
  if (rows > 0)
    warn(
      "NOT_FINITE",
      `the ${link} link gives no finite ${name} in ${count(rows, "row")}; they lie too far from the fitted data`,
    );
}

export function predict(
  state: ModelState,
  posterior: Posterior,
  table: Table,
  options: PredictOptions,
): Prediction | TermPrediction {
  const { layout, outcome, summary } = state;
  const { type = "response" } = options;
  const { warnings, warn } = collectWarnings();
  const terms = includedTerms(layout, options.exclude);
  const frame = frameFor(layout, terms, type === "terms" ? [] : offsetsOf(outcome), table, warn);
  const notes = {
    extrapolatedRows: extrapolatedRows(state, terms, frame, warn),
    newGroupRows: newGroupRows(layout, terms, frame, warn),
    warnings,
  };
  const spread = (estimates: Estimates): Estimates => ({
    ...estimates,
    ...Object.fromEntries(
      Object.entries(estimates).map(([name, values]) => [name, inAllRows(values, frame, table.rowCount)]),
    ),
  });
  const unlinked = (linear: Linear): Estimates => throughLink(linear, "identity", REAL, options);

  if (type === "terms") {
    const parts = (options.split ? terms.flatMap(surfaceParts) : terms).map((term) => [
      fullLabel(term),
      spread(unlinked(linearPredictor(state, posterior, [term], frame, options))),
    ]);
    return { terms: Object.fromEntries(parts), ...notes };
  }
  const { family, links } = familyOf(summary);
  const parameters = family.parameters.map(({ name, range }, j) => {
    const linear = onLinkScale({ state, posterior, terms, frame }, name, options);
    const estimates = type === "link" ? unlinked(linear) : throughLink(linear, links[j], range, options);
    warnOfUndefined(name, estimates, links[j], warn);
    return [name, spread(estimates)];
  });
  return { ...Object.fromEntries(parameters), ...notes };
}
