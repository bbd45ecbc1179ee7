// The rows of a summary that describe a model's terms.
import type { Evaluation } from "../fitters/criterion.js";
import { FIXED } from "../fitters/prior.js";
import { reportedCoefficients } from "../inference/coefficients.js";
import { blockOfTerm } from "../inference/variance-components.js";
import { evaluateRows } from "../likelihood/algebra/evaluate.js";
import type { Warn } from "../support/errors.js";
import { dot, gather, joinIntegers, sum } from "../support/vectors.js";
import type { Layout } from "../terms/layout.js";
import { coefficientParts, type Part, smoothParts } from "../terms/parts.js";
import { fullLabel, qualified, type TermDraft } from "../terms/term.js";
import type { Engine } from "./engine.js";
import type { FitSummary, ParametricRow, SmoothingParameter } from "./summary.js";

/** Random effects that keep less than this share of their freedom have been shrunk away. */
const VANISHED_SHARE = 1e-4;

/** The parametric coefficients that were not dropped. */
export function estimatedCoefficients(
  layout: Layout,
  names: readonly Pick<TermDraft, "coefficientNames">[],
  aliased: Int32Array,
): Part[] {
  const dropped = new Set(aliased);
  return coefficientParts(layout, names).filter(({ coefficients }) => !dropped.has(coefficients[0]));
}

/** With infinite `residualFreedom`, the tests are z tests. */
export function parametricRows(
  { layout, hessian, aliased }: Engine,
  drafts: readonly TermDraft[],
  coefficients: Float64Array,
  scale: number,
  residualFreedom: number,
): ParametricRow[] {
  const rows = estimatedCoefficients(layout, drafts, aliased);
  const indices = joinIntegers(rows.map((row) => row.coefficients));
  const { estimates, variances } = reportedCoefficients(layout, hessian, coefficients, indices);
  const errors = variances.map((variance) => Math.sqrt(scale * variance));
  const pValues = evaluateRows("2 * pt(-abs(estimates / errors), residualFreedom)", rows.length, {
    estimates,
    errors,
    residualFreedom,
  });
  return rows.map(({ label, parameter = layout.modelled[0] }, j) => ({
    parameter,
    name: label,
    estimate: estimates[j],
    se: errors[j],
    pValue: pValues[j],
  }));
}

export function smoothRows(
  layout: Layout,
  drafts: readonly Pick<TermDraft, "levelLabels">[],
  degrees: Float64Array,
): FitSummary["smooths"] {
  return smoothParts(layout, drafts).map(({ label, parameter = layout.modelled[0], coefficients }) => ({
    parameter,
    label,
    edf: Math.max(sum(gather(degrees, coefficients)), 0),
    maxEdf: coefficients.length,
  }));
}

export function droppedNames({ layout, aliased }: Engine, drafts: readonly TermDraft[]): string[] {
  if (aliased.length === 0) return [];
  const dropped = new Set(aliased);
  const losing = (parts: readonly Part[]): string[] =>
    parts.flatMap(({ label, parameter, coefficients }) =>
      coefficients.some((index) => dropped.has(index)) ? [qualified(label, parameter)] : [],
    );
  return [
    ...losing(coefficientParts(layout, drafts)),
    ...losing(smoothParts(layout, drafts)).map((label) => `an unpenalized part of ${label}`),
  ];
}

/** The λ of each smooth. Those of a covariance matrix mean nothing by themselves, and are left out. */
export function smoothingParameterRows(
  { penalties, integrated, layout }: Engine,
  { prior }: Evaluation,
): SmoothingParameter[] {
  return prior.blocks.slice(0, penalties.length).flatMap(({ block, placed, parameters, value }) => {
    if (block.penalty.kinds.includes("angle") || layout.terms[placed.term as number].role === "parametric") return [];
    const { rows, columns } = block.penalty;
    const isDiagonal = rows.every((row, k) => row === columns[k]);
    const traceWeights = block.traceWeights(integrated.inverse());
    return placed.parameters.map(({ label }, j) => {
      const slope = value.slopes[j];
      const edf = Math.max(block.copies * value.logDeterminantSlopes[j] - dot(traceWeights, slope), 0);
      const row = { label, value: Math.exp(parameters[j]), edf };
      if (!isDiagonal || value.slopes.length === 1) return row;
      const isAlone = (k: number): boolean => value.slopes.every((other, i) => (i === j) === other[k] > 0);
      return {
        ...row,
        edfWithin: Math.max(sum(slope.map((own, k) => (isAlone(k) ? block.copies - traceWeights[k] * own : 0))), 0),
      };
    });
  });
}

export function warnOfZeroVariances(
  drafts: readonly TermDraft[],
  { prior, freedom, shares }: Evaluation,
  unidentified: readonly number[],
  warn: Warn,
): void {
  for (const [k, { term, spreads = [] }] of drafts.entries()) {
    const linked = blockOfTerm(prior, k);
    if (term.role !== "random" || !linked || unidentified.includes(k)) continue;
    const { kinds } = linked.block.penalty;
    const variances = linked.links.filter((_, j) => kinds[j] === "precision");
    const isGone = variances.map((link) => link !== FIXED && freedom[link] < VANISHED_SHARE * shares[link]);
    if (isGone.every(Boolean)) {
      warn(
        "ZERO_VARIANCE",
        `the variance of ${fullLabel(term)} is estimated as zero; removing the term would give the same fit`,
      );
    } else if (isGone.includes(true) && kinds.includes("angle")) {
      warn(
        "ZERO_VARIANCE",
        `the covariance of ${fullLabel(term)} is singular; the data support fewer effects, or uncorrelated ones with ||`,
      );
    } else if (spreads.length === isGone.length) {
      for (const { label } of spreads.filter((_, j) => isGone[j]))
        warn("ZERO_VARIANCE", `the variance of ${label} is estimated as zero`);
    }
  }
}
