// What a change in an exposure does, at one lag or at all of them (Pan et al. 2025, §5.4).

import { type Column, numeric } from "../data/column.js";
import { tableOf } from "../data/table.js";
import { evaluateVariable } from "../formula/variable.js";
import { type Internals, Model } from "../model/model.js";
import { canonicalLabel, rowsBeyond } from "../model/new-rows.js";
import type { ModelState } from "../model/state.js";
import { multiply } from "../native/dense.js";
import { withResources } from "../native/resource.js";
import { collectWarnings, SmoothkitError, type Warn } from "../support/errors.js";
import { column, type Matrix, matrixOf, transpose } from "../support/matrix.js";
import { aBoolean, aNumber, aString, checkOptions, oneOf, rule } from "../support/options.js";
import { sequence } from "../support/vectors.js";
import { quote, suggest } from "../support/wording.js";
import type { ExposureRecord } from "../terms/exposure.js";
import { Frame } from "../terms/frame.js";
import { isPartOf, splineOf } from "../terms/indexes.js";
import type { PlacedTerm } from "../terms/layout.js";
import { PredictorFunction } from "../terms/predictor-function.js";
import { fullLabel } from "../terms/term.js";
import type { Contrast } from "./contrasts.js";
import { withHeading } from "./curve.js";
import { crossed } from "./grid.js";
import { TERM_BAND_RULES, type TermBandOptions, termBands, transformedBands, usualBands } from "./term-bands.js";

export const RATIO_TYPES = ["ratio", "link"] as const;

export interface RateRatioOptions extends TermBandOptions {
  /** The exposure at all other times. */
  readonly from: number;
  readonly to: number | readonly number[];
  /** Whether the exposure changes at each whole lag in turn. By default it changes at all of them together. */
  readonly byLag?: boolean;
  /** "ratio" (the default) is the exponential of the change in the predictor, which is "link". */
  readonly type?: (typeof RATIO_TYPES)[number];
}

/** The links under which a change in the predictor is the logarithm of a ratio: of rates, odds or hazards. */
const RATIO_LINKS: readonly string[] = ["log", "logit", "cloglog"];

/** One row for each history, which is given at each whole lag. */
function frameOf({ history, boxes, origin = 0 }: ExposureRecord, histories: Matrix): Frame {
  const values = transpose(multiply(boxes, { ...histories, values: histories.values.map((level) => level - origin) }));
  const columns = Array.from({ length: values.columns }, (_, j) => column(values, j));
  const own: Column = columns.length > 1 ? { kind: "matrix", columns } : numeric(columns[0]);
  return new Frame(values.rows, (variable) =>
    variable.expression === history.expression ? own : evaluateVariable(variable, tableOf(values.rows, new Map())),
  );
}

/** By the exposure's name, or by its term's label. */
function findExposure({ layout, records }: ModelState, label: string): { term: PlacedTerm; exposure: ExposureRecord } {
  const all = layout.terms.flatMap((term, k) => {
    const { exposure } = records[k];
    return exposure ? [{ term, exposure }] : [];
  });
  const isNamed = (name: string): boolean => canonicalLabel(name) === canonicalLabel(label);
  const found = all.find(({ term }) => isNamed(fullLabel(term))) ?? all.find(({ exposure }) => isNamed(exposure.label));
  if (found) return found;
  const wayOut =
    all.length > 0
      ? suggest(
          label,
          all.map(({ exposure }) => exposure.label),
        )
      : "add one with cumulative()";
  throw new SmoothkitError("UNKNOWN_TERM", `the model has no exposure ${quote(label)}; ${wayOut}`);
}

function warnOfExtrapolation(
  { state, posterior }: Internals,
  terms: readonly PlacedTerm[],
  frame: Frame,
  warn: Warn,
): void {
  const [outer] = terms;
  const [index] = withResources(
    (own) => new PredictorFunction(state.layout, [{ terms, frame }], 1, own).at(posterior().estimates).indexes,
  );
  const ranges = state.records[state.layout.terms.indexOf(outer)].ranges;
  rowsBeyond(ranges, index ? frame.with(splineOf(outer).variable, index.values) : frame, warn);
}

/** The ratio of rates between two levels of an exposure, with all else the same. */
export function rateRatios(model: Model, label: string, options: RateRatioOptions): Contrast {
  const internals = Model.internals("rateRatios", model);
  const isLevels = (value: unknown): boolean => [value].flat().length > 0 && [value].flat().every(Number.isFinite);
  checkOptions(
    "rateRatios",
    { exposure: label ?? null, ...options, from: options?.from ?? null, to: options?.to ?? null },
    {
      ...TERM_BAND_RULES,
      exposure: aString,
      from: aNumber,
      to: rule("a number, or an array of them", isLevels),
      byLag: aBoolean,
      type: oneOf(RATIO_TYPES),
    },
  );
  const { state } = internals;
  const { from, byLag = false, type = "ratio" } = options;
  const { term, exposure } = findExposure(state, label);
  const link = state.summary.parameters.find(
    ({ name }) => name === (term.parameters ?? state.layout.modelled)[0],
  )?.link;
  if (type === "ratio" && !RATIO_LINKS.includes(link as string) && !state.baseline)
    throw new SmoothkitError("INVALID_OPTION", `under the ${link} link an effect is not a ratio; use type "link"`);
  const { boxes, step } = exposure;
  const lags = byLag ? [{ lag: Float64Array.from(sequence(boxes.columns), (lag) => lag * step) }] : [];
  const { rows, values: covariates } = crossed([...lags, { exposure: Float64Array.from([options.to].flat()) }]);
  const levelAt = (lag: number, row: number): number =>
    !byLag || lag === row % boxes.columns ? Number(covariates.exposure[row]) : from;
  const [frame, reference] = [levelAt, (): number => from].map((level) =>
    frameOf(exposure, matrixOf(boxes.columns, rows, level)),
  );
  const terms = [term, ...state.layout.terms.filter((other) => isPartOf(other, term))];
  const { warnings, warn } = collectWarnings();
  warnOfExtrapolation(internals, terms, frame, warn);
  const bands = termBands(
    internals,
    terms,
    { frame, reference },
    { ...options, bands: options.bands ?? usualBands(state, term) },
  );
  const exp = (values: Float64Array): Float64Array => values.map(Math.exp);
  const ratios = {
    covariates,
    ...(type === "ratio" ? transformedBands(bands, exp, exp) : bands),
    terms: terms.map(fullLabel),
    held: byLag ? { [exposure.label]: from } : {},
    warnings,
  };
  const when = byLag ? "at one lag, and not at the others" : "at every lag";
  return withHeading(
    ratios,
    `The ${type === "ratio" ? "ratio" : "change"} when ${exposure.label} moves from ${from} ${when}.`,
  );
}
