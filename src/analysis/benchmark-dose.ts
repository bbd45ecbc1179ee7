// The dose that adds a given risk of an abnormal response, and its lower limits (Stringer et al. 2024, §3).

import { numeric } from "../data/column.js";
import { toNumbers } from "../data/convert.js";
import { tableOf } from "../data/table.js";
import { columnsOf, evaluateVariable, type Variable } from "../formula/variable.js";
import { criticalValue } from "../inference/intervals.js";
import { covarianceOfColumns } from "../inference/truncation.js";
import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import { Model } from "../model/model.js";
import { type ModelState, residualFreedomOf } from "../model/state.js";
import { applyTransposedTo, multiply } from "../native/dense.js";
import { collectWarnings, SmoothkitError, type Warning } from "../support/errors.js";
import { asColumn, column, type Matrix, mapColumns } from "../support/matrix.js";
import { aNumber, aString, checkOptions, oneOf, type Rule, rule } from "../support/options.js";
import { significant, tableLines, warningLines, withText } from "../support/text-table.js";
import { gather, plus, quantileOfSorted, scaled } from "../support/vectors.js";
import { list, printable } from "../support/wording.js";
import { selection } from "../terms/functionals.js";
import { isOfColumns } from "../terms/indexes.js";
import { type PlacedTerm, variablesOfTerm } from "../terms/layout.js";
import { fullLabel } from "../terms/term.js";
import { BAND_RULES } from "./bands.js";
import { columnDots, DoseCurve, firstRoot, firstRoots } from "./dose-curve.js";
import { describeHeld, type Held, heldLines, holdsAny } from "./held.js";
import { columnsOfTerm, numericRecord } from "./scenarios.js";
import { aDrawCount, drawnValues, type TermBandOptions } from "./term-bands.js";

export const ADVERSE_SIDES = ["low", "high"] as const;

export interface BenchmarkDoseOptions extends Omit<TermBandOptions, "bands"> {
  /** The dose of the unexposed. By default, the lowest that was fitted. */
  readonly baseline?: number;
  /** The share of responses at the baseline that count as abnormal. The default is 0.01. */
  readonly backgroundRisk?: number;
  /** What the dose adds to that share. The default is 0.01. */
  readonly addedRisk?: number;
  /** Which responses are abnormal. By default, those on the side that the curve moves towards. */
  readonly adverse?: (typeof ADVERSE_SIDES)[number];
}

/** Doses are in the units of the column, even where the model transforms it. */
export interface BenchmarkDose
  extends Required<Pick<BenchmarkDoseOptions, "baseline" | "backgroundRisk" | "addedRisk" | "adverse" | "confidence">> {
  readonly dose: number;
  /** Each is the lower end of a two-sided interval. The pivot is the one to report. */
  readonly lower: { readonly pivot: number; readonly bootstrap: number; readonly delta: number };
  /** From the posterior. One that is beyond the fitted doses is infinite. */
  readonly draws: Float64Array;
  /** A weight of 1, if the fit had weights. The dose depends on no other covariate. */
  readonly held?: Held;
  readonly warnings: readonly Warning[];
  toString(): string;
}

const USUAL_RISK = 0.01;
/** Of the way from the baseline to the dose, for derivatives. */
const STEP = 1e-5;

const aRisk: Rule = rule("a number between 0 and 1", (value) => typeof value === "number" && value > 0 && value < 1);

/** The one term that reads the column, and its variable. */
function doseTerm(state: ModelState, column: string): { term: PlacedTerm; variable: Variable } {
  const { layout, summary } = state;
  if (
    summary.family !== "gaussian" ||
    summary.parameters[0].link !== "identity" ||
    summary.parameters[1].constant === undefined
  )
    throw new SmoothkitError(
      "INVALID_OPTION",
      "a benchmark dose needs the gaussian family, with the identity link and a constant sigma; transform the response instead",
    );
  const terms = layout.terms.filter((term) => columnsOfTerm(state, term).includes(column));
  const [term] = terms;
  const variables = term ? variablesOfTerm(layout, term) : [];
  const isCurve =
    variables.length === 1 && term.bases.length === 1 && isOfColumns(term) && term.bases[0].kind !== "factor";
  if (
    terms.length === 1 &&
    isCurve &&
    term.within === undefined &&
    columnsOf(variables[0]).every((name) => name === column)
  )
    return { term, variable: variables[0] };
  throw new SmoothkitError(
    "INVALID_OPTION",
    `a benchmark dose needs one term of ${column} alone, and the model has ${list(terms.map(fullLabel)) || "none"}; use s(${column}, shape = "decreasing")`,
  );
}

/** The move of the mean from the baseline, towards the adverse side, in standard deviations. */
class Response {
  readonly #curve: DoseCurve;
  readonly #atBaseline: Float64Array;
  readonly #factor: number;
  readonly covariate: (doses: Float64Array) => Float64Array;

  constructor(curve: DoseCurve, covariate: Response["covariate"], baseline: number, factor: number) {
    this.covariate = covariate;
    this.#curve = curve;
    this.#atBaseline = curve.columnsAt(covariate(Float64Array.of(baseline))).values;
    this.#factor = factor;
  }

  /** One column for each dose, to multiply by the weights. */
  columnsAt(doses: Float64Array): Matrix {
    return mapColumns(this.#curve.columnsAt(this.covariate(doses)), (own) =>
      scaled(plus(own, this.#atBaseline, -1), this.#factor),
    );
  }

  /** The dose at which each column of weights reaches the shift. */
  doses(weights: Matrix, shift: number, from: number, to: number): Float64Array {
    const excess = (moves: Float64Array): Float64Array => moves.map((move) => move - shift);
    const scan = (doses: Float64Array): ((j: number) => Float64Array) => {
      const columns = this.columnsAt(doses);
      return (j) => excess(applyTransposedTo(columns, column(weights, j)));
    };
    return firstRoots(
      { scan, each: (doses) => excess(columnDots(this.columnsAt(doses), weights)), count: weights.columns },
      from,
      to,
    );
  }
}

/** U is the move less the shift, and V its variance. The pivot limit is the first dose with U² ≤ z² V (§3.4.3). */
function normalLimits(
  response: Response,
  { weights, covariance }: { weights: Float64Array; covariance: Matrix },
  { baseline, dose, shift, z }: Readonly<Record<"baseline" | "dose" | "shift" | "z", number>>,
): { pivot: number; delta: number } {
  const moves = (doses: Float64Array): Float64Array => applyTransposedTo(response.columnsAt(doses), weights);
  const errors = (doses: Float64Array): Float64Array => {
    const columns = response.columnsAt(doses);
    return columnDots(columns, multiply(covariance, columns)).map((variance) => Math.sqrt(Math.max(variance, 0)));
  };
  const pivot = firstRoot((doses) => plus(moves(doses), errors(doses), z).map((move) => move - shift), baseline, dose);
  // The delta method works on the scale of the model's covariate. Below the baseline, that is taken as linear in the dose.
  const step = STEP * (dose - baseline);
  const points = Float64Array.of(baseline, baseline + step, dose - step, dose);
  const [[first, second, before, last], [, , moveBefore, moveAt]] = [response.covariate(points), moves(points)];
  const limit = last - (z * errors(Float64Array.of(dose))[0] * (last - before)) / (moveAt - moveBefore);
  const direction = Math.sign(last - first);
  const delta =
    direction * (limit - first) > 0
      ? firstRoot((doses) => response.covariate(doses).map((x) => direction * (x - limit)), baseline, dose)
      : baseline + (step * (limit - first)) / (second - first);
  return { pivot: Math.min(pivot, dose), delta: Math.min(delta, dose) };
}

function linesOf({
  dose,
  lower,
  baseline,
  backgroundRisk,
  addedRisk,
  adverse,
  confidence,
  held,
  warnings,
}: Omit<BenchmarkDose, "toString">): string[] {
  const rows = Object.entries(lower).map(([name, value]) => [name, significant(value, 4)]);
  return [
    `Benchmark dose ${significant(dose, 4)}: it adds ${addedRisk} to a risk of ${backgroundRisk} of a ${adverse} response at ${baseline}`,
    ...tableLines({ header: [`Lower end of a ${100 * confidence}% interval`, "dose"], rows }),
    ...heldLines(held).map(printable),
    ...warningLines(warnings),
  ];
}

function checkDoseOptions(column: string, options: BenchmarkDoseOptions): void {
  const rules = {
    ...BAND_RULES,
    column: aString,
    draws: aDrawCount,
    baseline: aNumber,
    backgroundRisk: aRisk,
    addedRisk: aRisk,
  };
  checkOptions("benchmarkDose", { column: column ?? null, ...options }, { ...rules, adverse: oneOf(ADVERSE_SIDES) });
  const { backgroundRisk = USUAL_RISK, addedRisk = USUAL_RISK } = options;
  if (backgroundRisk + addedRisk >= 1)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `the risks ${backgroundRisk} and ${addedRisk} add up to 1 or more; lower one`,
    );
}

/** `column` holds the dose, and must be read by one term, which reads nothing else. */
export function benchmarkDose(model: Model, column: string, options: BenchmarkDoseOptions = {}): BenchmarkDose {
  const { state, posterior: posteriorOf } = Model.internals("benchmarkDose", model);
  checkDoseOptions(column, options);
  const { lowest, highest } = numericRecord(state, column);
  const { baseline = lowest, backgroundRisk = USUAL_RISK, addedRisk = USUAL_RISK, confidence = 0.95 } = options;
  const { term, variable } = doseTerm(state, column);
  const covariate = (doses: Float64Array): Float64Array =>
    toNumbers(evaluateVariable(variable, tableOf(doses.length, new Map([[column, numeric(doses)]]))), variable.label);
  const ends = covariate(Float64Array.of(baseline, highest));
  if (!(baseline < highest && ends.every(Number.isFinite)))
    throw new SmoothkitError(
      "INVALID_OPTION",
      `baseline is ${baseline}; it must be below the highest dose, ${highest}, and give ${variable.label} a value`,
    );

  const [posterior, curve] = [posteriorOf(options.corrected), new DoseCurve(state.layout, term)];
  const weights = gather(posterior.estimates, curve.coefficients);
  const [atBaseline, atHighest] = applyTransposedTo(curve.columnsAt(ends), weights);
  const { adverse = atHighest > atBaseline ? "high" : "low" } = options;
  const response = new Response(
    curve,
    covariate,
    baseline,
    (adverse === "high" ? 1 : -1) / Math.sqrt(state.summary.scale),
  );
  const shift = evaluateNumber("qnorm(backgroundRisk + addedRisk) - qnorm(backgroundRisk)", {
    backgroundRisk,
    addedRisk,
  });
  const [dose] = response.doses(asColumn(weights), shift, baseline, highest);
  if (dose > highest) {
    const [move] = applyTransposedTo(response.columnsAt(Float64Array.of(highest)), weights);
    const reached = evaluateNumber("pnorm(qnorm(backgroundRisk) + move) - backgroundRisk", { backgroundRisk, move });
    const wayOut =
      reached > addedRisk / 1000
        ? `the highest adds ${significant(reached, 2)}, so lower addedRisk below that`
        : `the curve does not move towards ${adverse} responses`;
    throw new SmoothkitError("NO_DOSE", `no ${column} up to ${highest} adds a risk of ${addedRisk}; ${wayOut}`);
  }

  const drawn = drawnValues(posterior, options, (all) => gather(all, curve.coefficients), "exponential");
  const draws = response.doses(drawn, shift, baseline, highest);
  const covariance = term.map
    ? covarianceOfColumns(drawn)
    : posterior.covarianceOf(selection(curve.coefficients, posterior.estimates.length));
  const z = criticalValue(confidence, residualFreedomOf(state));
  const { pivot, delta } = normalLimits(response, { weights, covariance }, { baseline, dose, shift, z });
  const bootstrap = Math.min(quantileOfSorted(draws.toSorted(), (1 - confidence) / 2), highest);
  const { warnings, warn } = collectWarnings();
  if (delta < baseline)
    warn("BELOW_BASELINE", "the delta limit is below the baseline, and says nothing; use the pivot limit");
  const held = state.outcome.weights ? { [state.outcome.weights.label]: 1 } : {};
  if (holdsAny(held))
    warn(
      "HELD_FIXED",
      `the dose depends on the spread of the response, and is for ${describeHeld(held)}; scale the weights so that one subject has 1`,
    );
  return withText(
    {
      dose,
      lower: { pivot, bootstrap, delta },
      baseline,
      backgroundRisk,
      addedRisk,
      adverse,
      confidence,
      draws,
      held,
      warnings,
    },
    linesOf,
  );
}
