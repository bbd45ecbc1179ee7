// Point predictions in plain JavaScript. Nothing that this imports may need the addon, or Node.js.

import { numeric } from "../data/column.js";
import { toNumbers } from "../data/convert.js";
import { type Data, toTable } from "../data/input.js";
import { type Table, tableOf } from "../data/table.js";
import { evaluateVariable } from "../formula/variable.js";
import { LINKS, type LinkName } from "../likelihood/links.js";
import { collectWarnings, SmoothkitError, type Warn } from "../support/errors.js";
import { column, type Matrix, matrixOf } from "../support/matrix.js";
import { checkOptions, oneOf } from "../support/options.js";
import { addTo, dot, gather, indicesWhere, join } from "../support/vectors.js";
import { count, quote } from "../support/wording.js";
import type { Frame } from "../terms/frame.js";
import { centringShift, withoutReplacements } from "../terms/functionals.js";
import { levelsOfRows } from "../terms/grouping.js";
import { curveAt, indexesAmong, plainAmong } from "../terms/indexes.js";
import { coefficientsOf, type Layout, type PlacedTerm } from "../terms/layout.js";
import { evaluateBasis, forEachNonZero } from "../terms/rows/evaluate.js";
import { multiplierOf } from "../terms/rows/parametric.js";
import { rawWeights } from "../terms/rows/weights.js";
import { isInPredictor } from "../terms/term.js";
import { inestimableRows } from "./estimable.js";
import { warnOfFarOrigin } from "./far-origin.js";
import { bodyOf, decode } from "./file/container.js";
import { MODEL_FILE } from "./file/model-file.js";
import { extrapolatedRows, frameFor, inAllRows, includedTerms, newGroupRows } from "./new-rows.js";
import { type Estimates, type PredictionNotes, type PredictOptions, ROW_RULES } from "./prediction.js";
import { type CompleteState, controlName, estimatesOf } from "./state.js";
import type { SummaryData } from "./summary.js";

export interface PointOptions extends Pick<PredictOptions, "exclude"> {
  /** "response" (the default) is in the parameters' own units, and "link" is the predictor. */
  readonly type?: "response" | "link";
}

/** The same as that much of a Model's prediction. */
export interface PointPrediction extends PredictionNotes {
  readonly parameters: Readonly<Record<string, Pick<Estimates, "estimate">>>;
  readonly mu: Pick<Estimates, "estimate">;
}

export interface PortableModel {
  summary(): SummaryData;
  predict(data: Data, options?: PointOptions): PointPrediction;
}

function crossProduct(a: Matrix, b: Matrix): Matrix {
  return matrixOf(a.columns, b.columns, (i, j) => dot(column(a, i), column(b, j)));
}

function addTerm(layout: Layout, term: PlacedTerm, coefficients: Float64Array, frame: Frame, eta: Float64Array): void {
  const { grouping } = layout.slabs[term.slab];
  const [levels, multiplier] = [grouping && levelsOfRows(grouping, frame), multiplierOf(term, frame)];
  const byLevel: Float64Array[] = [];
  const margins = term.bases.map((basis) => evaluateBasis(basis, frame, crossProduct));
  forEachNonZero(margins, frame.rows, (row, position, value) => {
    const level = levels?.[row] ?? 0;
    if (level < 0) return;
    byLevel[level] ??= rawWeights(term.transform, gather(coefficients, coefficientsOf(layout, term, level)));
    eta[row] += (multiplier?.[row] ?? 1) * value * byLevel[level][position];
  });
}

function linkScale(state: CompleteState, terms: readonly PlacedTerm[], frame: Frame, name: string): Float64Array {
  const { layout, constants, outcome } = state;
  const k = layout.modelled.indexOf(name);
  if (k < 0) return new Float64Array(frame.rows).fill(constants.find((own) => own.name === name)?.estimate as number);
  const own = terms.filter((term) => isInPredictor(term, layout.modelled, k));
  const shift = centringShift(layout, own);
  const estimates = estimatesOf(state);
  const eta = new Float64Array(frame.rows).fill(shift ? dot(shift, estimates) : 0);
  const weights = withoutReplacements(layout, estimates);
  for (const term of plainAmong(own)) addTerm(layout, term, weights, frame, eta);
  for (const { outer, inner } of indexesAmong(own)) {
    const index = new Float64Array(frame.rows);
    for (const term of inner) addTerm(layout, term, weights, frame, index);
    addTo(eta, curveAt(outer, gather(weights, coefficientsOf(layout, outer)), index));
  }
  for (const offset of outcome.predictors[k].offsets) addTo(eta, frame.numbers(offset));
  return eta;
}

/** The check needs the slopes of any estimated link or exposure, and so is left to the addon for those. */
function inestimableAmong(state: CompleteState, terms: readonly PlacedTerm[], frame: Frame, warn: Warn): Int32Array {
  const { layout, undetermined } = state;
  if (!undetermined || indexesAmong(terms).length > 0) return new Int32Array(0);
  const direction = withoutReplacements(layout, undetermined.direction);
  const moves = layout.modelled.map((_, k) => {
    const move = new Float64Array(frame.rows);
    for (const term of terms)
      if (isInPredictor(term, layout.modelled, k)) addTerm(layout, term, direction, frame, move);
    return move;
  });
  return inestimableRows({ state, terms, frame }, join(moves), warn);
}

function throughLink(link: LinkName, eta: Float64Array): Float64Array {
  const table = tableOf(eta.length, new Map([["eta", numeric(eta)]]));
  return toNumbers(evaluateVariable({ label: link, expression: LINKS[link].inverse }, table), link);
}

/** A first stage's residuals need the addon. */
function requireControls({ firstStages = [] }: CompleteState, table: Table): void {
  const absent = firstStages.map(({ treatment }) => controlName(treatment)).find((name) => !table.names.includes(name));
  if (absent !== undefined)
    throw new SmoothkitError(
      "UNKNOWN_COLUMN",
      `the data have no column ${quote(absent)}, and a first stage cannot be run here; give that column, whose mean is 0, or predict with loadModel`,
    );
}

function predictPoints(state: CompleteState, data: Data, options: PointOptions): PointPrediction {
  checkOptions("predict", options, { type: oneOf(["response", "link"]), exclude: ROW_RULES.exclude });
  const { layout, outcome, summary } = state;
  const table = toTable(data);
  requireControls(state, table);
  const { warnings, warn } = collectWarnings();
  const terms = includedTerms(layout, options.exclude);
  const frame = frameFor(
    layout,
    terms,
    outcome.predictors.flatMap(({ offsets }) => offsets),
    table,
    warn,
  );
  const notes = {
    extrapolatedRows: extrapolatedRows(state, terms, frame, warn),
    newGroupRows: newGroupRows(layout, terms, frame, warn),
    inestimableRows: inestimableAmong(state, terms, frame, warn),
    warnings,
  };
  const parameters = summary.parameters.map(({ name, link }) => {
    const eta = linkScale(state, terms, frame, name);
    const values = options.type === "link" ? eta : throughLink(link as LinkName, eta);
    const faults = indicesWhere(values.length, (row) => !Number.isFinite(values[row])).length;
    const isExplained = options.type !== "link" && warnOfFarOrigin(state, warn);
    if (faults > 0 && !isExplained)
      warn(
        "NOT_FINITE",
        `the ${link} link gives no finite ${name} in ${count(faults, "row")}; they lie too far from the fitted data`,
      );
    return [name, { estimate: inAllRows(values, frame, table.rowCount) }] as const;
  });
  return { mu: parameters[0][1], parameters: Object.fromEntries(parameters), ...notes };
}

/** Opens the bytes of a model file, for predictions without standard errors. */
export async function openModel(file: Uint8Array | ArrayBuffer): Promise<PortableModel> {
  if (!(file instanceof Uint8Array || file instanceof ArrayBuffer))
    throw new SmoothkitError("INVALID_OPTION", `openModel needs the bytes of a model file, not ${quote(file)}`);
  const bytes = file instanceof Uint8Array ? file : new Uint8Array(file);
  if (!globalThis.crypto?.subtle)
    throw new SmoothkitError(
      "MODEL_FILE",
      "a model's checksum cannot be tested here; serve the page over https, or from localhost",
    );
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", bodyOf(bytes)));
  const state = decode(MODEL_FILE, bytes, digest, "the file");
  return {
    summary: () => structuredClone({ ...state.summary, ...state.inference.summary }),
    predict: (data, options = {}) => predictPoints(state, data, options),
  };
}
