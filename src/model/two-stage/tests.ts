// Wald tests that the instruments move each treatment, and that its control moves the response.

import { columnsOf } from "../../formula/variable.js";
import { pValueOf } from "../../inference/chi-square.js";
import { invertPositiveDefinite, quadraticForm } from "../../native/dense.js";
import type { Warn } from "../../support/errors.js";
import { significant } from "../../support/text-table.js";
import { joinIntegers, sum } from "../../support/vectors.js";
import { list } from "../../support/wording.js";
import { reportedFunctions } from "../../terms/functionals.js";
import { variablesOfTerm } from "../../terms/layout.js";
import { type Part, smoothParts } from "../../terms/parts.js";
import { posteriorOf } from "../parameters.js";
import { controlName, type FirstStage, type ModelState } from "../state.js";
import type { FirstStageSummary, WaldTest } from "../summary.js";
import { estimatedCoefficients } from "../term-tables.js";

/** Staiger and Stock's (1997) rule. */
const LEAST_STRENGTH = 10;
const MOST_TESTED = 2000;
/** A smooth with more degrees of freedom than this has bent. */
const STRAIGHT = 1.5;

function readsAny({ layout }: ModelState, names: readonly string[]): (part: Part) => boolean {
  return ({ term }) =>
    variablesOfTerm(layout, term)
      .flatMap(columnsOf)
      .some((name) => names.includes(name));
}

function smoothFreedoms(state: ModelState, names: readonly string[]): number[] {
  return smoothParts(state.layout, state.records).flatMap((part, k) =>
    readsAny(state, names)(part) ? [state.summary.smooths[k].edf] : [],
  );
}

/** Of all the terms that read some columns. Where those are zero, β′V⁻¹β has their edf for its mean. */
function waldTest(state: ModelState, names: readonly string[]): WaldTest | null {
  const { layout, records, aliased, summary, laplace } = state;
  const [parametric, smooths] = [estimatedCoefficients(layout, records, aliased), smoothParts(layout, records)].map(
    (parts) => parts.filter(readsAny(state, names)),
  );
  const coefficients = joinIntegers([...parametric, ...smooths].map((part) => part.coefficients)).filter(
    (own) => !laplace?.held.includes(own),
  );
  if (!laplace || coefficients.length > MOST_TESTED) return null;
  if (coefficients.length === 0) return { statistic: 0, df: 0, pValue: 1 };
  const [posterior, functions] = [posteriorOf(state), reportedFunctions(layout, coefficients)];
  const precision = invertPositiveDefinite(posterior.covarianceOf(functions))?.inverse;
  if (!precision) return null;
  const [squares, df] = [
    quadraticForm(precision, functions.at(posterior.estimates)),
    Math.max(parametric.length + sum(smoothFreedoms(state, names)), 1),
  ];
  const residualFreedom = laplace.dispersion ? summary.n - summary.edf : Number.POSITIVE_INFINITY;
  return { statistic: squares / df, df, pValue: pValueOf(squares, [{ weight: 1, df }], residualFreedom) };
}

/** `second` must still have its own covariance, which is right if no treatment is confounded. */
export function describeFirstStage(
  { treatment, state }: FirstStage,
  instruments: readonly string[],
  second: ModelState,
  warn: Warn,
): FirstStageSummary {
  const [strength, control] = [waldTest(state, instruments), [controlName(treatment)]];
  const isWeak = strength
    ? strength.statistic < LEAST_STRENGTH
    : state.learned && !state.columns.some(({ name }) => instruments.includes(name));
  if (isWeak) {
    const found = strength
      ? `their F is ${significant(strength.statistic, 3)}, below ${LEAST_STRENGTH}`
      : "boosting never chose them";
    warn(
      "WEAK_INSTRUMENT",
      `the instruments of ${treatment}, ${list(instruments)}, are weak: ${found}, so its effect may be biased and its intervals too narrow; find stronger ones`,
    );
  }
  if (state.summary.family === "binomial" && smoothFreedoms(second, control).some((edf) => edf > STRAIGHT))
    warn(
      "CONCURVITY",
      `s(${control}) has bent, and so can imitate the jump that the binary ${treatment} makes; compare with control: "linear"`,
    );
  return {
    treatment,
    formulas: state.summary.formulas,
    family: state.summary.family,
    instruments,
    strength,
    endogeneity: waldTest(second, control),
  };
}
