// method: "online": the first fit, and each update.

import { rowNumber } from "../../data/convert.js";
import type { Table } from "../../data/table.js";
import { fitFailed } from "../../fitters/fitter.js";
import { TermGroup } from "../../fitters/learning/term-group.js";
import { type Absorbed, absorb } from "../../fitters/online/absorb.js";
import { chosenLambda, positionsOf } from "../../fitters/online/estimator.js";
import { emptyMemory, type Memory } from "../../fitters/online/memory.js";
import { placedPenalties } from "../../fitters/prior-block.js";
import { printName } from "../../formula/print.js";
import { meanColumn } from "../../inference/truncation.js";
import type { LinkedFamily } from "../../likelihood/families/family.js";
import { RowScores } from "../../likelihood/row-scores.js";
import { withResources } from "../../native/resource.js";
import { type Notes, SmoothkitError, type Warn } from "../../support/errors.js";
import { column } from "../../support/matrix.js";
import { checkOptions } from "../../support/options.js";
import { clamp, dot, extent, gather, sum } from "../../support/vectors.js";
import { list } from "../../support/wording.js";
import type { Frame } from "../../terms/frame.js";
import { isIntercept } from "../../terms/functionals.js";
import { coefficientsOf, type Layout, layOut, type PlacedTerm } from "../../terms/layout.js";
import { fullLabel } from "../../terms/term.js";
import { newLevels } from "../new-rows.js";
import { aWeightList } from "../options.js";
import { countingRows, WEIGHTS_COLUMN, withWeights } from "../outcome.js";
import { familyOf } from "../parameters.js";
import type { Prepared } from "../prepared.js";
import { inestimableIn } from "../row-notes.js";
import type { ModelState, OnlineState, TermRecord } from "../state.js";
import { concludeLearned, type Findings, withFindings } from "./conclude.js";
import type { Follower } from "./fit.js";
import { denseDesign, type OnlineSetup, onlineSetup } from "./online-setup.js";
import { aliasedNames, modelledOf, predictorOf, startingIntercepts, usableFor } from "./setup.js";

export interface UpdateOptions {
  /** One for each row, if the first fit's were an array. By default, 1. */
  readonly weights?: ArrayLike<number>;
}

/** A layout is the same object in every state of one model. */
const setups: WeakMap<Layout, OnlineSetup> = new WeakMap();

function weightsOf({ predictors }: OnlineSetup, memories: readonly Memory[]): Float64Array {
  const weights = new Float64Array(sum(predictors.map(({ coefficients }) => coefficients.length)));
  for (const [k, { coefficients: places, intercept }] of predictors.entries()) {
    const { coefficients, origin } = memories[k];
    for (let j = 0; j < places.length; j++) weights[places[j]] = coefficients[j];
    if (intercept >= 0) weights[places[intercept]] -= dot(origin, coefficients);
  }
  return weights;
}

/** The diagonal of (G + S)⁻¹ G, by coefficient. */
function degreesOf({ predictors }: OnlineSetup, memories: readonly Memory[], size: number): Float64Array {
  const degrees = new Float64Array(size);
  for (const [
    k,
    {
      estimator: { smoothing },
      coefficients,
    },
  ] of predictors.entries()) {
    const { gram } = memories[k];
    const inverse = smoothing.isEmpty ? undefined : smoothing.inverse(gram, memories[k].smoothing);
    for (const [j, coefficient] of coefficients.entries())
      degrees[coefficient] = inverse ? dot(column(inverse, j), column(gram, j)) : 1;
  }
  return degrees;
}

function findingsOf(
  setup: OnlineSetup,
  layout: Layout,
  { penalties }: OnlineState,
  absorbed: Absorbed,
  rows: { added: number; all: number },
): Findings {
  const { memories, cycles, hasSettled, logLikelihood } = absorbed;
  const weights = weightsOf(setup, memories);
  if (!Number.isFinite(sum(weights) + logLikelihood)) throw fitFailed();
  const degrees = degreesOf(setup, memories, weights.length);
  return {
    converged: hasSettled,
    reason: hasSettled
      ? "the coefficients have settled"
      : "the coefficients did not settle; use a lasso, or fewer terms for a scale or a shape",
    n: rows.all,
    iterations: cycles,
    score: -logLikelihood / rows.added,
    logLikelihood: null,
    learned: { weights, online: { memories, penalties } },
    learning: {
      memories: memories.map((memory, k) => ({
        parameter: layout.modelled[k],
        lambda: chosenLambda(setup.predictors[k].estimator, memory),
        rows: memory.count,
      })),
    },
    freedomOf: (k) => sum(gather(degrees, coefficientsOf(layout, layout.terms[k]))),
  };
}

/** Least squares shares an effect among collinear columns in no meaningful way. A penalty settles it. */
function warnOfAliases({ drafts, frame, outcome }: Prepared, { predictors }: OnlineSetup, warn: Warn): void {
  const modelled = modelledOf(outcome);
  const names = predictors.flatMap(({ estimator }, predictor) => {
    const members = [...drafts.keys()].filter(
      (k) =>
        drafts[k].term.role === "parametric" &&
        !drafts[k].grouping &&
        predictorOf(drafts[k].term, modelled) === predictor,
    );
    if (members.length === 0 || estimator.isShrunk.includes(true)) return [];
    const terms = members.map((k) => drafts[k]);
    return withResources((own) => aliasedNames(new TermGroup(members, terms, own, frame), drafts));
  });
  if (names.length > 0)
    warn(
      "COLLINEAR",
      `in the first rows, earlier terms explain ${list(names)}, so the coefficients involved mean nothing until rows tell them apart; remove or centre those terms, or use a lasso`,
    );
}

export function fitOnline(prepared: Prepared, { report, signal }: Follower, notes: Notes): ModelState {
  const { drafts, outcome, frame, observations, settings } = prepared;
  const layout = layOut(drafts, modelledOf(outcome));
  const penalties = placedPenalties(layout, drafts).map(({ penalty, ...place }) => ({
    ...place,
    recipe: penalty.recipe,
  }));
  const setup = onlineSetup({
    layout,
    outcome,
    settings,
    penalties,
    names: drafts,
    linked: observations.linked as LinkedFamily,
  });
  setups.set(layout, setup);
  warnOfAliases(prepared, setup, notes.warn);
  const intercepts = startingIntercepts(prepared, frame, signal);
  const designs = setup.predictors.map((own) => denseDesign(layout, own, frame));
  const empty = setup.predictors.map(({ terms, intercept, estimator: { lower, upper }, estimator }, k) => {
    const level = intercepts.get(layout.terms.indexOf(terms.find(isIntercept) as PlacedTerm))?.[0] ?? 0;
    // Smooths are centred already, and random effects must not be.
    const isParametric = terms.flatMap((term) =>
      Array.from(coefficientsOf(layout, term), () => term.role === "parametric"),
    );
    const origin = meanColumn(designs[k]).map((own, j) =>
      intercept >= 0 && j !== intercept && isParametric[j] ? own : 0,
    );
    return emptyMemory(
      origin,
      origin.map((_, j) => (j === intercept ? level : clamp(0, lower[j], upper[j]))),
      positionsOf(estimator),
    );
  });
  let cycle = 0;
  const task = {
    estimators: setup.predictors.map(({ estimator }) => estimator),
    order: setup.order,
    scores: new RowScores(setup.family, observations.data),
    rowName: (row: number) => frame.rowName(row),
    designs,
  };
  const absorbed = absorb({ ...task, onCycle: (risk) => report(++cycle, risk) }, empty);
  const findings = findingsOf(setup, layout, { memories: empty, penalties }, absorbed, {
    added: frame.rows,
    all: frame.rows,
  });
  return concludeLearned(prepared, drafts, layout, findings, notes);
}

/** An update takes every row that it is given, or none. */
function completeFrame(layout: Layout, { variables }: OnlineSetup, table: Table): Frame {
  const { frame, incomplete } = usableFor(variables, table);
  if (frame.rows < table.rowCount) {
    const gap = frame.sourceRows?.findIndex((own, k) => own !== k) ?? -1;
    const row = gap < 0 ? frame.rows : gap;
    throw new SmoothkitError(
      "INVALID_DATA",
      `${rowNumber(table.origin?.[row] ?? row)} of the update has no value for ${list(incomplete)}; fill it in, or remove the row`,
    );
  }
  for (const term of layout.terms.filter(({ role }) => role === "random")) {
    const row = newLevels(layout, term, frame).indexOf(1);
    if (row >= 0)
      throw new SmoothkitError(
        "UNKNOWN_LEVEL",
        `${frame.rowName(row)} of the update has a group that is new to ${fullLabel(term)}; include every group in the first fit`,
      );
  }
  return frame;
}

/** A line has been fitted wherever its covariate has been. A spline keeps its knots. */
function withRanges({ layout, records }: ModelState, frame: Frame): TermRecord[] {
  return records.map((record, k) => {
    if (!layout.terms[k].bases.every(({ kind }) => kind === "linear")) return record;
    const ranges = record.ranges.map(({ variable, lowest, highest }) => {
      const [least, greatest] = extent(frame.numbers(variable));
      return { variable, lowest: Math.min(lowest, least), highest: Math.max(highest, greatest) };
    });
    return { ...record, ranges };
  });
}

export function updated(state: ModelState, table: Table, options: UpdateOptions): ModelState {
  checkOptions("update", options, { weights: aWeightList });
  const { layout, settings, records, outcome, summary, learned } = state;
  const online = learned?.online;
  if (!online)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `a model of method "${summary.method}" cannot be updated; fit it by method "online"`,
    );
  const setup =
    setups.get(layout) ??
    onlineSetup({
      layout,
      outcome,
      settings,
      penalties: online.penalties,
      names: records,
      linked: familyOf(state) as LinkedFamily,
    });
  setups.set(layout, setup);
  if (table.rowCount === 0) return state;

  const takesArray = outcome.weights?.label === printName(WEIGHTS_COLUMN);
  if (options.weights && !takesArray)
    throw new SmoothkitError("INVALID_OPTION", "update takes an array of weights only if the first fit did; remove it");
  const weighted = takesArray ? withWeights(table, options.weights ?? new Float64Array(table.rowCount).fill(1)) : table;
  const { frame, data } = countingRows(outcome, setup.family.linked.family, completeFrame(layout, setup, weighted));
  if (frame.rows === 0) return state;
  const designs = setup.predictors.map((own) => denseDesign(layout, own, frame));
  const estimators = setup.predictors.map(({ estimator }) => estimator);
  const absorbed = absorb(
    {
      estimators,
      order: setup.order,
      scores: new RowScores(setup.family, data),
      designs,
      rowName: (row) => frame.rowName(row),
    },
    online.memories,
  );
  const findings = findingsOf(setup, layout, online, absorbed, { added: frame.rows, all: summary.n + frame.rows });
  const earlier = summary.warnings.filter(({ code }) => code !== "NOT_CONVERGED");
  const warnings = findings.converged
    ? earlier
    : [...earlier, { code: "NOT_CONVERGED" as const, message: `the update did not converge: ${findings.reason}` }];
  // New rows may fill a cell that was empty.
  const fillsCell = inestimableIn({ state, terms: layout.terms, frame }, () => {}).length > 0;
  const undetermined = fillsCell ? undefined : state.undetermined;
  return withFindings(
    { ...state, undetermined, records: withRanges(state, frame), summary: { ...summary, warnings } },
    findings,
  );
}
