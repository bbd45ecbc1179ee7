// Where a unimodal term has its peak or valley, and the least dose that has a given effect.

import { Model } from "../model/model.js";
import type { PeakRecord } from "../model/state.js";
import { applyTransposedTo } from "../native/dense.js";
import { collectWarnings, SmoothkitError, type Warning } from "../support/errors.js";
import { column, times, transpose } from "../support/matrix.js";
import { aPositiveNumber, checkOptions } from "../support/options.js";
import { significant, tableLines, warningLines, withText } from "../support/text-table.js";
import { clamp, dot, evenlySpaced, extent, gather, quantileOfSorted, scaled, sum, summit } from "../support/vectors.js";
import { printable } from "../support/wording.js";
import { knotAverages } from "../terms/bases/b-splines.js";
import { centringShift, isIntercept } from "../terms/functionals.js";
import { splineOf } from "../terms/indexes.js";
import { coefficientsOf } from "../terms/layout.js";
import { fullLabel, ownerOf } from "../terms/term.js";
import { BAND_RULES } from "./bands.js";
import { DoseCurve, firstRoot } from "./dose-curve.js";
import { describeHeld, type Held, heldByInteractions, heldLines, holdsAny, whereOthersVanish } from "./held.js";
import { aDrawCount, drawnValues, type TermBandOptions } from "./term-bands.js";

export interface PeakOptions extends Omit<TermBandOptions, "bands"> {
  /** The change from the lowest dose that counts as an effect, on the scale of the link, and towards the peak or valley. */
  readonly effect?: number;
}

/** The ends are quantiles of posterior draws. */
export interface PeakValue {
  readonly estimate: number;
  readonly lower: number;
  readonly upper: number;
}

export interface Peak {
  readonly label: string;
  readonly shape: "peak" | "valley";
  /** A value of the term's covariate. Where the top is flat, the first. */
  readonly location: PeakValue;
  /** Of the term and the intercept together, on the scale of the link. */
  readonly height: PeakValue;
  /** The least fitted dose that has the `effect`, or null if none has it. Among more than 100 doses, any in their range. */
  readonly minimumEffectiveDose?: number | null;
  /** Where each B-spline coefficient lies, and the posterior probability that it is the extreme one. */
  readonly modes: readonly { readonly location: number; readonly probability: number }[];
  /** The values of other covariates that the height is for. Other smooths and random effects are at their average. */
  readonly held?: Held;
  readonly warnings?: readonly Warning[];
  toString(): string;
}

const POINTS = 1001;
/** Of the curve's range. */
const TIE = 1e-9;

/** The first highest of some evenly spaced values, between them where it is a smooth top. */
function topOf(grid: Float64Array, values: Float64Array): Float64Array {
  const [lowest, highest] = extent(values);
  const tie = TIE * (highest - lowest) + Number.EPSILON * Math.abs(highest);
  const k = values.findIndex((value) => value >= highest - tie);
  return Float64Array.of(values[k + 1] >= highest - tie ? grid[k] : summit(grid, values), highest);
}

function linesOf({
  label,
  shape,
  location,
  height,
  minimumEffectiveDose: dose,
  held,
  warnings = [],
}: Omit<Peak, "toString">): string[] {
  const rows = Object.entries({ location, height }).map(([name, own]) => [
    name,
    ...Object.values(own).map((value) => significant(value, 4)),
  ]);
  return [
    ...tableLines({ header: [`The ${shape} of ${label}`, "estimate", "lower", "upper"], rows }),
    ...(dose === undefined
      ? []
      : ["", dose === null ? "No dose in range has that effect." : `Minimum effective dose ${significant(dose, 4)}`]),
    ...heldLines(held).map(printable),
    ...warningLines(warnings),
  ];
}

/** Of the model's term with shape = "peak" or "valley". */
export function peak(model: Model, options: PeakOptions = {}): Peak {
  const { state, posterior: posteriorOf } = Model.internals("peak", model);
  checkOptions("peak", options, { ...BAND_RULES, draws: aDrawCount, effect: aPositiveNumber });
  const { layout, records } = state;
  const k = records.findIndex((own) => own.peak);
  if (k < 0)
    throw new SmoothkitError("UNKNOWN_TERM", 'the model has no peak; give a smooth shape = "peak" or "valley"');
  const [term, { sign, probabilities, doses }, [{ lowest, highest }]] = [
    layout.terms[k],
    records[k].peak as PeakRecord,
    records[k].ranges,
  ];
  const [posterior, curve, grid] = [
    posteriorOf(options.corrected),
    new DoseCurve(layout, term),
    evenlySpaced(lowest, highest, POINTS),
  ];
  const intercepts = layout.terms.filter((other) => isIntercept(other) && ownerOf(other) === ownerOf(term));
  const [columns, shift] = [times(curve.columnsAt(grid), sign), centringShift(layout, intercepts)];
  const topAt = (weights: Float64Array): Float64Array => {
    const [location, top] = topOf(grid, applyTransposedTo(columns, gather(weights, curve.coefficients)));
    const level =
      sum(intercepts.map((own) => weights[coefficientsOf(layout, own)[0]])) + (shift ? dot(shift, weights) : 0);
    return Float64Array.of(location, level + sign * top);
  };
  const { confidence = 0.95, effect } = options;
  const draws = transpose(drawnValues(posterior, options, topAt));
  const [location, height] = Array.from(topAt(posterior.estimates), (estimate, j) => {
    const [lower, upper] = [-1, 1].map((side) =>
      quantileOfSorted(column(draws, j).sort(), (1 + side * confidence) / 2),
    );
    return { estimate, lower, upper };
  });
  const moves = (x: Float64Array): Float64Array =>
    scaled(applyTransposedTo(curve.columnsAt(x), gather(posterior.estimates, curve.coefficients)), sign);
  const leastDose = (wanted: number): number | null => {
    const needed = moves(Float64Array.of(lowest))[0] + wanted;
    const excess = (x: Float64Array): Float64Array => moves(x).map((move) => move - needed);
    const dose = doses ? doses[excess(doses).findIndex((own) => own >= 0)] : firstRoot(excess, lowest, highest);
    return Number.isFinite(dose) ? dose : null;
  };
  const modes = Array.from(knotAverages(splineOf(term)), (place, j) => ({
    location: clamp(place, lowest, highest),
    probability: probabilities[j],
  }));
  const shape = sign > 0 ? ("peak" as const) : ("valley" as const);
  const { offsets } = state.outcome.predictors[Math.max(layout.modelled.indexOf(ownerOf(term) ?? ""), 0)];
  const held = { ...whereOthersVanish(state, term), ...Object.fromEntries(offsets.map(({ label }) => [label, 0])) };
  const { warnings, warn } = collectWarnings();
  const subject = holdsAny(heldByInteractions(state, term)) ? "location and height" : "height";
  if (holdsAny(held))
    warn("HELD_FIXED", `this is the ${subject} of the ${shape} at ${describeHeld(held)}; use predict for other values`);
  return withText(
    {
      label: fullLabel(term),
      shape,
      location,
      height,
      ...(effect && { minimumEffectiveDose: leastDose(effect) }),
      modes,
      held,
      warnings,
    },
    linesOf,
  );
}
