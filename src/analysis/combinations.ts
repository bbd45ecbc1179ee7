import type { Table } from "../data/table.js";
import { columnsOf } from "../formula/variable.js";
import type { Posterior } from "../inference/posterior.js";
import { type InverseLink, inverseLink } from "../likelihood/inverse-link.js";
import { REAL } from "../likelihood/links.js";
import { warnOfInestimable } from "../model/estimable.js";
import { warnOfFarOrigin } from "../model/far-origin.js";
import type { Internals } from "../model/model.js";
import { extrapolatedRows, frameFor, inAllRows, newGroupRows } from "../model/new-rows.js";
import { variablesOfOutcome } from "../model/outcome.js";
import { familyOf, onLinkScale } from "../model/parameters.js";
import { undeterminedMoves } from "../model/row-notes.js";
import { type ModelState, residualFreedomOf } from "../model/state.js";
import { withResources } from "../native/resource.js";
import { SmoothkitError, type Warn } from "../support/errors.js";
import { addProducts, indicesWhere } from "../support/vectors.js";
import type { Frame } from "../terms/frame.js";
import { centringShift } from "../terms/functionals.js";
import type { PlacedTerm } from "../terms/layout.js";
import { PredictorFunction } from "../terms/predictor-function.js";
import {
  asksForBands,
  type BandOptions,
  bandsOf,
  type Estimated,
  jointSpread,
  LARGEST_JOINT,
  withoutFalseErrors,
} from "./bands.js";
import { describeHeld, type Held, holdsAny, typicalValues } from "./held.js";
import { columnsOfTerm } from "./scenarios.js";

export interface QuantityOptions extends BandOptions {
  /** "link" (the default) is the predictor's scale, and "response" the parameter's own. */
  readonly type?: "link" | "response";
  /** By default, the first. */
  readonly parameter?: string;
}

/** A parameter as the sum of some terms, on the scale that was asked for. */
export class Quantity {
  readonly state: ModelState;
  readonly terms: readonly PlacedTerm[];
  readonly parameter: string;
  readonly posterior: Posterior;
  readonly inverse: InverseLink;
  /** Whether the terms add up on this scale, so that one's effect does not depend on another. */
  readonly isAdditive: boolean;

  constructor({ state, posterior }: Internals, terms: readonly PlacedTerm[], options: QuantityOptions) {
    const { parameter = state.layout.modelled[0], type = "link" } = options;
    const { family, links } = familyOf(state);
    const j = family.parameters.findIndex(({ name }) => name === parameter);
    this.state = state;
    this.terms = terms;
    this.parameter = parameter;
    this.posterior = posterior(options.corrected);
    this.inverse = type === "link" ? inverseLink("identity", REAL) : inverseLink(links[j], family.parameters[j].range);
    this.isAdditive = (type === "link" || links[j] === "identity") && !terms.some(({ index }) => index);
  }

  frameOf(table: Table, warn: Warn): Frame {
    return frameFor(this.state.layout, this.terms, variablesOfOutcome(this.state.outcome), table, warn);
  }

  /** Every row must have a value. */
  wholeFrameOf(table: Table): Frame {
    return this.frameOf(table, (_, found) => {
      throw new SmoothkitError(
        "INVALID_OPTION",
        `${found.replace(/; .*$/, "")} of the curve; give other values with at`,
      );
    });
  }

  predictorOn(frame: Frame): Float64Array {
    const { state, posterior, terms } = this;
    return onLinkScale({ state, posterior, terms, frame }, this.parameter, {}).estimate;
  }

  /** NaN where a covariate is beyond the reach of a transformation. */
  valuesIn(table: Table): Float64Array {
    const frame = this.frameOf(table, () => {});
    const values = frame.rows > 0 ? this.inverse.value(this.predictorOn(frame)) : new Float64Array(0);
    return inAllRows(values, frame, table.rowCount);
  }

  /** The columns that the effect of `column` depends on and that are not `varied`, at their typical values. */
  heldFor(column: string, varied: readonly string[]): Held {
    const { layout, outcome } = this.state;
    const { offsets } = outcome.predictors[layout.modelled.indexOf(this.parameter)];
    const parts = [...this.terms.map((term) => columnsOfTerm(this.state, term)), ...offsets.map(columnsOf)];
    const names = parts.filter((columns) => !this.isAdditive || columns.includes(column)).flat();
    return typicalValues(this.state, names, [column, ...varied]);
  }
}

/** The rows of a frame, each with a multiple. */
interface Part {
  readonly frame: Frame;
  readonly multiples: Float64Array;
}

export function noteRows({ state, terms }: Quantity, frame: Frame, warn: Warn): void {
  extrapolatedRows(state, terms, frame, warn);
  newGroupRows(state.layout, terms, frame, warn);
}

/**
 * Warns of the rows in which the difference between two frames moves in the direction that the data leave open. Where
 * the terms do not add up, each side must be estimable by itself. The warning names the rows of the frame `shown`, and
 * by default those of the side that moves further, which is the one that had no rows.
 */
export function warnOfInestimableRows(
  quantity: Quantity,
  frames: readonly Frame[],
  subject: string,
  warn: Warn,
  shown?: Frame,
): void {
  const { state, terms, isAdditive } = quantity;
  if (!state.undetermined) return;
  const { tolerance } = state.undetermined;
  const moves = frames.map((frame) => undeterminedMoves(state, [{ terms, frame }]) as Float64Array);
  const isAstray = (side: number, row: number): boolean =>
    Math.abs(moves[side][row] - (isAdditive ? moves[1 - side][row] : 0)) > tolerance;
  const rows = indicesWhere(frames[0].rows, (row) => isAstray(0, row) || isAstray(1, row));
  const side = Math.abs(moves[1][rows[0]]) > Math.abs(moves[0][rows[0]]) ? 1 : 0;
  warnOfInestimable({ state, terms, frame: shown ?? frames[side] }, rows, subject, warn);
}

export function warnOfHeld(held: Held, subject: string, warn: Warn): void {
  if (holdsAny(held))
    warn(
      "HELD_FIXED",
      `${subject} depends on other covariates, and is for ${describeHeld(held)}; choose their values with at`,
    );
}

/** Σ multiple × the quantity, row by row. On the response scale its errors are by the delta method. */
export function combination(
  quantity: Quantity,
  parts: readonly Part[],
  options: QuantityOptions,
  warn: Warn,
): Estimated {
  const { state, terms, posterior, inverse } = quantity;
  const { layout } = state;
  if (options.type === "response") warnOfFarOrigin(state, warn);
  const estimate = new Float64Array(parts[0].frame.rows);
  const isPlain = posterior.isPoint && !asksForBands(options);
  const spread = withResources((keep) => {
    const summands = parts.map(({ frame, multiples }) => {
      const eta = quantity.predictorOn(frame);
      addProducts(estimate, inverse.value(eta), multiples);
      return {
        design: new PredictorFunction(layout, [{ terms, frame }], 1, keep).jacobian(posterior.estimates, keep),
        shift: centringShift(layout, terms),
        factors: inverse.slope(eta).map((slope, row) => slope * multiples[row]),
      };
    });
    return isPlain ? undefined : jointSpread(posterior, summands);
  });
  if (isPlain) return { estimate };
  if (spread) return withoutFalseErrors(state, bandsOf(estimate, spread, options, residualFreedomOf(state)));
  throw new SmoothkitError(
    "MODEL_TOO_LARGE",
    `${estimate.length} rows over so many coefficients are too many for one band; ask for at most ${LARGEST_JOINT}`,
  );
}
