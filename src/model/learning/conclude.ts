// From the weights that a method without a covariance has found to all that is kept of the fit.

import type { Verdict } from "../../fitters/fitter.js";
import type { Step } from "../../fitters/learning/path.js";
import { isHistorical } from "../../formula/variable.js";
import type { Draws } from "../../inference/drawn-posterior.js";
import type { Notes } from "../../support/errors.js";
import { indicesWhere, joinIntegers, sum } from "../../support/vectors.js";
import { isIntercept, reportedFunctions } from "../../terms/functionals.js";
import { type Layout, variablesOfTerm } from "../../terms/layout.js";
import { coefficientParts, type Part, smoothParts } from "../../terms/parts.js";
import { ownerOf, type Term, type TermDraft } from "../../terms/term.js";
import { rangesOf } from "../conclude.js";
import { columnRecords, fingerprintOf } from "../data-record.js";
import { variablesOfOutcome } from "../outcome.js";
import { parameterRows } from "../parameters.js";
import type { Prepared } from "../prepared.js";
import { isPromoted, withPromotedConstants } from "../promoted.js";
import type { Learned, ModelState } from "../state.js";
import type { FitSummary, LearningSummary } from "../summary.js";
import { familyOfRows } from "./setup.js";
import { undeterminedAmong } from "./undetermined.js";

export interface Findings extends Verdict, Pick<FitSummary, "n" | "iterations" | "score" | "logLikelihood"> {
  readonly learned: Learned;
  readonly learning: LearningSummary;
  /** Of a smooth or random term, by its place in the layout. */
  freedomOf(term: number): number;
  readonly draws?: Draws;
}

/** How often each term was chosen, and what it gained. The best comes first. */
export function selectedTerms(
  steps: readonly Pick<Step, "term" | "gain">[],
  terms: readonly Term[],
  first: string,
): NonNullable<LearningSummary["selected"]> {
  const totals = new Map<number, { updates: number; gain: number }>();
  for (const { term, gain } of steps) {
    const before = totals.get(term) ?? { updates: 0, gain: 0 };
    totals.set(term, { updates: before.updates + 1, gain: before.gain + gain });
  }
  const rows = [...totals].map(([k, own]) => ({
    parameter: ownerOf(terms[k]) ?? first,
    label: terms[k].label,
    ...own,
  }));
  return rows.sort((a, b) => b.gain - a.gain);
}

interface Reports {
  readonly parts: readonly Part[];
  readonly functions: ReturnType<typeof reportedFunctions>;
}

/** They are the same after every update of a model, as its layout is. */
const reports: WeakMap<Layout, Reports> = new WeakMap();

function reportsOf({ layout, records }: ModelState): Reports {
  if (!reports.has(layout)) {
    const parts = coefficientParts(layout, records);
    reports.set(layout, {
      parts,
      functions: reportedFunctions(layout, joinIntegers(parts.map(({ coefficients }) => coefficients))),
    });
  }
  return reports.get(layout) as Reports;
}

/** The same model, with other findings. A parameter that the summary has as a constant stays one. */
export function withFindings(
  state: ModelState,
  findings: Findings,
  promoted: readonly string[] = promotedIn(state),
): ModelState {
  const { layout, records } = state;
  const { learned, draws, freedomOf, ...ofSummary } = findings;
  const { parts, functions } = reportsOf(state);
  const estimates = functions.at(learned.weights);
  const smooths = smoothParts(layout, records).map(
    ({ term, label, parameter = layout.modelled[0], coefficients, level }) => ({
      parameter,
      label,
      edf: freedomOf(layout.terms.indexOf(term)) / (level === undefined ? 1 : layout.slabs[term.slab].levels),
      maxEdf: coefficients.length,
    }),
  );
  const summary = {
    ...state.summary,
    ...ofSummary,
    deviance: ofSummary.logLikelihood === null ? null : -2 * ofSummary.logLikelihood,
    edf: estimates.filter((own) => own !== 0).length + sum(smooths.map(({ edf }) => edf)),
    parametric: parts.map(({ label: name, parameter = layout.modelled[0] }, j) => ({
      parameter,
      name,
      estimate: estimates[j],
      se: null,
      pValue: null,
    })),
    smooths,
  };
  return withPromotedConstants({ ...state, summary, learned, draws, inference: undefined }, promoted);
}

function promotedIn({ summary, layout }: ModelState): string[] {
  return layout.modelled.filter((name) => isPromoted(summary, name));
}

/** The `drafts` are those of the layout. */
export function concludeLearned(
  prepared: Prepared,
  drafts: readonly TermDraft[],
  layout: Layout,
  findings: Findings,
  { warn, warnings }: Notes,
): ModelState {
  const { observations, outcome, frame, table, settings, method, formulas, promoted } = prepared;
  if (!findings.converged) warn("NOT_CONVERGED", `the fit did not converge: ${findings.reason}`);
  const constants =
    settings.scale === undefined
      ? []
      : [{ name: "sigma", estimate: familyOfRows(prepared).constants[0], se: 0, loadings: new Float64Array(0) }];
  const { converged, reason, n, iterations, score, logLikelihood } = findings;
  const summary = {
    formulas,
    family: observations.linked.family.name,
    ...parameterRows(observations.linked, constants),
    ...{
      method,
      n,
      converged,
      reason,
      iterations,
      score,
      logLikelihood,
      aic: null,
      deviance: null,
      devianceExplained: null,
    },
    ...{
      scale: settings.scale ?? 1,
      edf: 0,
      parametric: [],
      smooths: [],
      varianceComponents: [],
      correlations: [],
      smoothingParameters: [],
    },
    ...(outcome.threshold && { exceedanceRate: outcome.threshold.rate }),
    dropped: [],
    warnings,
  };
  const covariates = [...layout.terms.flatMap((term) => variablesOfTerm(layout, term)), ...variablesOfOutcome(outcome)];
  const state = {
    summary,
    settings,
    fingerprint: fingerprintOf(observations),
    columns: columnRecords(
      table,
      covariates.filter((own) => !isHistorical(own)),
      frame,
    ),
    outcome,
    layout,
    records: drafts.map(({ term, spreads, coefficientNames, levelLabels }) => ({
      ranges: term.bases.flatMap((basis) => rangesOf(basis, frame)),
      spreads,
      coefficientNames,
      levelLabels,
    })),
    aliased: new Int32Array(0),
    // A sample of the rows cannot show that a cell is empty.
    undetermined: frame.rows >= n ? undeterminedAmong(drafts, layout, frame) : undefined,
    constants,
    history: [],
  };
  return withFindings(state, findings, promoted);
}

/** The intercepts, and the terms that have moved. A model needs some term. */
export function keptTerms(drafts: readonly TermDraft[], steps: readonly Step[]): number[] {
  const moved = new Set(steps.flatMap(({ changes }) => [...changes.keys()]));
  const kept = [...indicesWhere(drafts.length, (k) => moved.has(k) || isIntercept(drafts[k].term))];
  return kept.length > 0 ? kept : [0];
}
