// Finds, at the end of a fit, a direction in which the data leave the coefficients open.

import type { Information } from "../likelihood/likelihood.js";
import { timesInformation } from "../likelihood/quadratic.js";
import { withResources } from "../native/resource.js";
import { seededUniform } from "../support/random.js";
import { extent, largestMagnitude, plus, scatter } from "../support/vectors.js";
import { coefficientsWhere } from "../terms/layout.js";
import { MapJacobian } from "../terms/map-derivatives.js";
import { columnWeights, mapsOf } from "../terms/maps.js";
import type { Engine } from "./engine.js";
import type { Undetermined } from "./estimable.js";

/** A row that the direction affects has a product near 1. The fitted rows' products show how much is rounding. */
const LEAST_TOLERANCE = 1e-7;
const MULTIPLE_OF_ROUNDING = 100;

export function toleranceFor(rounding: number): number {
  return LEAST_TOLERANCE + MULTIPLE_OF_ROUNDING * rounding;
}

/** Random sizes for the dropped coefficients, at which each one's column is about 1 whatever its units. */
function droppedSizes({ layout, design, aliased, cholesky }: Engine): Float64Array {
  const uniform = seededUniform();
  // The columns of a smooth have no units, and a dropped one may be the rounding error of a zero.
  const hasUnits = new Set(coefficientsWhere(layout, ({ role }) => role === "parametric"));
  return design.columnSquares(cholesky.pattern, aliased).map((squares, k) => {
    const size = squares > 0 && hasUnits.has(aliased[k]) ? Math.sqrt(squares / design.totalRows) : 1;
    return (1 + uniform()) / size;
  });
}

/** The largest difference between two rows of one stratum. */
function spreadWithin(products: Float64Array, strata: Int32Array): number {
  const firsts = new Map<number, number>();
  return largestMagnitude(
    products.map((product, row) => {
      if (!firsts.has(strata[row])) firsts.set(strata[row], product);
      return product - (firsts.get(strata[row]) as number);
    }),
  );
}

/**
 * With d on the dropped coefficients, n = d − H⁻¹ I d is what the other columns cannot make up for. The engine's
 * Hessian must be factored at this information. `strata` are a Cox model's.
 */
export function findUndetermined(
  engine: Engine,
  information: Information,
  coefficients: Float64Array,
  strata: Int32Array | undefined,
): Undetermined | undefined {
  const { layout, hessian, aliased, predictors } = engine;
  if (aliased.length === 0) return undefined;
  const dropped = scatter(droppedSizes(engine), aliased, coefficients.length);
  const madeUp = hessian.solve(timesInformation(hessian.cholesky.pattern, information, dropped));
  const maps = mapsOf(layout);
  const direction = new MapJacobian(maps, coefficients).times(plus(dropped, madeUp, -1));
  const products = withResources((keep) =>
    predictors.jacobian(columnWeights(maps, coefficients), keep).multiply(direction),
  );
  const rounding = strata ? spreadWithin(products, strata) : largestMagnitude(products);
  const [lowest, highest] = strata ? extent(products) : [0, 0];
  return { direction, lowest, highest, tolerance: toleranceFor(rounding) };
}
