// The rows of a summary that describe a model's terms.
import type { Evaluation } from "../fitters/criterion.js";
import { FIXED } from "../fitters/prior.js";
import { reportedCoefficients } from "../inference/coefficients.js";
import { evaluateRows } from "../likelihood/algebra/evaluate.js";
import { multiply } from "../native/dense.js";
import type { Warn } from "../support/errors.js";
import { type Matrix, times } from "../support/matrix.js";
import { clamp, dot, gather, joinIntegers, sum } from "../support/vectors.js";
import { coefficientsOf, type Layout } from "../terms/layout.js";
import { fullLabel, ownerOf, qualified, type Spread, type TermDraft } from "../terms/term.js";
import type { Engine } from "./engine.js";
import type { Correlation, ParametricRow, SmoothingParameter, SmoothRow, VarianceComponent } from "./summary.js";

/** Random effects that keep less than this share of their freedom have been shrunk away. */
const VANISHED_SHARE = 1e-4;

/** Each part of each term that gets a row, with its coefficients. */
function parts(
  layout: Layout,
  drafts: readonly TermDraft[],
  isParametric: boolean,
): { label: string; parameter?: string; coefficients: Int32Array }[] {
  return layout.terms.flatMap((term, k) => {
    const parameter = ownerOf(term);
    if ((term.role === "parametric") !== isParametric) return [];
    const { coefficientNames, levelLabels } = drafts[k];
    const all = coefficientsOf(layout, term);
    if (coefficientNames)
      return coefficientNames.map((label, j) => ({ label, parameter, coefficients: all.subarray(j, j + 1) }));
    if (levelLabels)
      return levelLabels.map((label, level) => ({
        label,
        parameter,
        coefficients: coefficientsOf(layout, term, level),
      }));
    return [{ label: term.label, parameter, coefficients: all }];
  });
}

/** With infinite `residualFreedom`, the tests are z tests. */
export function parametricRows(
  { layout, hessian, aliased }: Engine,
  drafts: readonly TermDraft[],
  coefficients: Float64Array,
  scale: number,
  residualFreedom: number,
): ParametricRow[] {
  const dropped = new Set(aliased);
  const rows = parts(layout, drafts, true).filter((part) => !dropped.has(part.coefficients[0]));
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

export function smoothRows(layout: Layout, drafts: readonly TermDraft[], degrees: Float64Array): SmoothRow[] {
  return parts(layout, drafts, false).map(({ label, parameter = layout.modelled[0], coefficients }) => ({
    parameter,
    label,
    edf: Math.max(sum(gather(degrees, coefficients)), 0),
    maxEdf: coefficients.length,
  }));
}

export function droppedNames({ layout, aliased }: Engine, drafts: readonly TermDraft[]): string[] {
  if (aliased.length === 0) return [];
  const dropped = new Set(aliased);
  const losing = (isParametric: boolean): string[] =>
    parts(layout, drafts, isParametric).flatMap(({ label, parameter, coefficients }) =>
      coefficients.some((index) => dropped.has(index)) ? [qualified(label, parameter)] : [],
    );
  return [...losing(true), ...losing(false).map((label) => `an unpenalized part of ${label}`)];
}

/** The covariance of one level's coefficients in each random term, and nothing for the other terms. */
export function priorCovariances(
  drafts: readonly TermDraft[],
  { prior, dispersion }: Evaluation,
): (Matrix | undefined)[] {
  return drafts.map(({ term, penalties: [use] }) => {
    if (term.role !== "random" || !use) return undefined;
    const covariance = prior.blocks.find(({ placed }) => placed.parameters === use.parameters)?.value.covariance?.();
    return covariance && times(covariance, dispersion);
  });
}

export function randomRows(
  drafts: readonly TermDraft[],
  covariances: readonly (Matrix | undefined)[],
): { varianceComponents: VarianceComponent[]; correlations: Correlation[] } {
  const varianceComponents: VarianceComponent[] = [];
  const correlations: Correlation[] = [];
  for (const [k, { spreads = [], penalties }] of drafts.entries()) {
    const covariance = covariances[k];
    if (!covariance) continue;
    const between = (a: Spread, b: Spread): number => dot(a.contrast.values, multiply(covariance, b.contrast).values);
    const sds = spreads.map((spread) => Math.sqrt(Math.max(between(spread, spread), 0)));
    varianceComponents.push(...spreads.map(({ label }, j) => ({ label, sd: sds[j] })));
    if (!penalties[0].penalty.kinds.includes("angle")) continue;
    for (const [j, second] of spreads.entries()) {
      for (const [i, first] of spreads.slice(0, j).entries()) {
        correlations.push({
          first: first.label,
          second: second.label,
          correlation: clamp(between(first, second) / (sds[i] * sds[j]), -1, 1),
        });
      }
    }
  }
  return { varianceComponents, correlations };
}

/** The λ of each smooth. Those of a covariance matrix mean nothing by themselves, and are left out. */
export function smoothingParameterRows({ penalties, integrated }: Engine, { prior }: Evaluation): SmoothingParameter[] {
  return prior.blocks.slice(0, penalties.length).flatMap(({ block, placed, parameters, value }) => {
    if (block.penalty.kinds.includes("angle")) return [];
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
  warn: Warn,
): void {
  for (const { term, penalties, spreads = [] } of drafts) {
    const linked = prior.blocks.find(({ placed }) => placed.parameters === penalties[0]?.parameters);
    if (term.role !== "random" || !linked) continue;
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
