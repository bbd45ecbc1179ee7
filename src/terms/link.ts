// The term of link(): a spline that takes a standardized index to the predictor, or to the mean itself
// (Spiegel, Kneib and Sobotka 2019, §3).

import { CUBIC } from "../formula/history/window.js";
import type { LinkSpecification } from "../formula/index-calls.js";
import type { Variable } from "../formula/variable.js";
import { multiply, solve } from "../native/dense.js";
import { asColumn, at, blockDiagonal, identity, type Matrix, mapColumns, matrixOf } from "../support/matrix.js";
import { clamp, type Interval, join, mean } from "../support/vectors.js";
import { knotAverages, splineOn } from "./bases/b-splines.js";
import { type SplineBasis, sizeOf } from "./basis.js";
import { curveDraft } from "./exposure.js";
import { splineOf } from "./indexes.js";
import { coefficientsFor, type MapKind } from "./maps.js";
import type { PenaltyAxes } from "./reparameterize.js";
import { cumulationOf, differenceAxes, mappedShape } from "./shapes/mapped.js";
import type { SmoothShape } from "./smooth-shape.js";
import type { TermDraft } from "./term.js";

export const LINK_LABEL = "link()";
const INDEX: Variable = { label: "index", expression: "index" };

/** The share of its range by which the index may grow at each end, and still be among the knots. */
const ROOM = 0.15;
const EASING = 2;
/** A starting curve keeps this share of its size away from the ends of a range, and rises by that much at least. */
const CLEARANCE = 1e-3;

/** Which weights keep the coefficients in a range. Rising ones are sums of weights, and must stay in it together. */
function kindFor([lowest, highest]: Interval, isMonotone: boolean): MapKind | undefined {
  if (lowest !== 0) return undefined;
  if (highest !== 1) return "positive";
  return isMonotone ? "shares" : "unit";
}

/** A level at one end, where there are no data, would trade against the rises there along a long, curved valley. */
function levelInMiddle(shape: SmoothShape): SmoothShape {
  const factor = shape.transform.factors[0] as Matrix;
  const moved = mapColumns(factor, (own, j) =>
    j < factor.columns - 1 ? own.map((value) => value - own[own.length >> 1]) : own,
  );
  return { ...shape, transform: { factors: [moved] } };
}

function shapeOf(basis: SplineBasis, isMonotone: boolean, kind: MapKind | undefined): SmoothShape {
  const size = sizeOf(basis);
  const shapeFrom = (factor: Matrix, { axes, eigenvalues }: PenaltyAxes): SmoothShape => ({
    bases: [basis],
    transform: { factors: [kind ? factor : multiply(factor, axes)] },
    map: kind && { kind, axes },
    penalties: [eigenvalues],
  });
  if (!isMonotone) return shapeFrom(identity(size), differenceAxes(size, 2));
  if (!kind) return levelInMiddle(mappedShape([basis], { shapes: ["increasing"] }));
  const { axes, eigenvalues } = differenceAxes(size - 1, 1);
  return shapeFrom(cumulationOf("increasing", size).sigma, {
    axes: blockDiagonal(identity(1), axes),
    eigenvalues: join([Float64Array.of(0), eigenvalues]),
  });
}

/**
 * With two more B-splines at each end, the curve eases into its straight or level continuation. Otherwise its
 * derivatives would jump there, and with them the score whenever a row's index crossed.
 */
function easedOut(shape: SmoothShape, levelsOff: boolean): SmoothShape {
  const [{ knots }, factor] = [splineOf(shape), shape.transform.factors[0] as Matrix];
  const [size, reach] = [factor.rows, EASING * (knots[1] - knots[0])];
  const wider = matrixOf(size + 2 * EASING, factor.columns, (row, j) => {
    const nearest = clamp(row - EASING, 0, size - 1);
    const beyond = row - EASING - nearest;
    const slope = at(factor, nearest, j) - at(factor, nearest - Math.sign(beyond), j);
    return at(factor, nearest, j) + (levelsOff ? 0 : Math.abs(beyond) * slope);
  });
  const basis = splineOn(INDEX, [knots[CUBIC] - reach, knots[size] + reach], wider.rows);
  return { ...shape, bases: [{ ...basis, levelsOff }], transform: { factors: [wider] } };
}

/** Values that are well within a range, and that rise. */
function possible(values: Float64Array, [lowest, highest]: Interval): Float64Array {
  const clearance = CLEARANCE * (highest === 1 ? 1 : mean(values.map(Math.abs)));
  const step = clearance / values.length;
  return values.sort().map((value, j) => clamp(value, lowest + clearance, highest - 2 * clearance) + j * step);
}

/** `range` is what the spline must stay within; `ordinary` is the curve to start from, at values of the index. */
export function linkTerm(
  { form, isMonotone, size, smoothingParameter, scale }: LinkSpecification,
  [lowest, highest]: Interval,
  range: Interval,
  ordinary: (index: Float64Array) => Float64Array,
): TermDraft {
  const spare = Math.ceil(ROOM * (size - CUBIC));
  const room = (spare * (highest - lowest)) / (size - CUBIC);
  const basis = splineOn(INDEX, [lowest - room, highest + room], size + 2 * spare);
  const shape = shapeOf(basis, isMonotone, kindFor(range, isMonotone));
  const values = ordinary(knotAverages(basis));
  const coefficients = asColumn(form === "direct" ? possible(values, range) : values);
  const { values: start } = solve(shape.transform.factors[0] as Matrix, coefficients) as Matrix;
  if (shape.map) start.set(coefficientsFor(shape.map, start.subarray(0, shape.map.axes.rows)));
  return {
    ...curveDraft(LINK_LABEL, { ...easedOut(shape, form === "direct"), index: scale }, [smoothingParameter]),
    start,
  };
}
