// Refuses a model that cannot fit in memory, before its large arrays are allocated.
import { USUAL_PAIRS } from "../fitters/qefs/options.js";
import type { Design } from "../native/design.js";
import type { Cholesky } from "../native/sparse.js";
import { SmoothkitError } from "../support/errors.js";
import { tooLarge } from "../support/machine.js";
import { sum } from "../support/vectors.js";
import { count } from "../support/wording.js";
import { coefficientCount, type Layout, type PlacedTerm } from "../terms/layout.js";
import { fullLabel, transformedSize } from "../terms/term.js";
import { METHODS } from "./methods.js";
import type { Prepared } from "./prepared.js";

const DOUBLE: number = Float64Array.BYTES_PER_ELEMENT;
/** X'WX, its factor and its selected inverse. */
const LEAST_MATRICES = 3;
/** Coefficients, gradients, steps, the penalty's entries and their positions; then these for each outer parameter. */
const COEFFICIENT_VECTORS = 20;
const VECTORS_PER_PARAMETER = 4;
const VECTORS_PER_PAIR = 16;
/** A dense Hessian has this many copies, with its positions and eigenvectors. Beyond this size it takes hours. */
const DENSE_MATRICES = 10;
const LARGEST_DENSE = 5000;

/** What a fit keeps, beyond its design. */
function needsOf({
  observations,
  correlation,
  method,
  drafts,
  pairs = USUAL_PAIRS,
}: Prepared): Record<"factors" | "matrices" | "rowVectors" | "parameters" | "pairs", number> {
  const factors = METHODS[method].maximizesFixedEffects ? 2 : 1;
  const predictors = observations.data.offset.length;
  const correlationProducts = correlation?.rho === "estimate" ? 3 : 0;
  return {
    factors,
    pairs: METHODS[method].usesGradientsAlone ? pairs : 0,
    matrices: 1 + factors + correlationProducts + (METHODS[method].predictionError ? 3 : 0),
    rowVectors: correlation ? 16 : observations.isQuadratic ? 4 : 6 * predictors + predictors * (predictors + 1),
    parameters: sum(drafts.flatMap(({ penalties }) => penalties.map(({ parameters }) => parameters.length))),
  };
}

function sizeOf({ slabs }: Layout, term: PlacedTerm): number {
  return slabs[term.slab].levels * transformedSize(term.transform);
}

function refuse(
  layout: Layout,
  suspects: readonly PlacedTerm[],
  weight: (term: PlacedTerm) => number,
  bytes: number,
  available: number,
): Error {
  const culprit = suspects.reduce((worst, term) => (weight(term) > weight(worst) ? term : worst));
  const wayOut = culprit.bases.length > 0 ? "lower its k, or remove it" : "merge or remove some of its levels";
  return tooLarge(
    bytes,
    available,
    `${fullLabel(culprit)}, with ${count(sizeOf(layout, culprit), "coefficient")}`,
    `${wayOut}, or raise maxMemory`,
  );
}

function ownBlocks(layout: Layout): (term: PlacedTerm) => number {
  return (term) => sizeOf(layout, term) * layout.slabs[term.slab].width;
}

/** A lower bound from the layout alone: the blocks on the diagonal. */
export function checkLayoutFits(layout: Layout, available: number): void {
  const values =
    LEAST_MATRICES * sum(layout.terms.map(ownBlocks(layout))) + COEFFICIENT_VECTORS * coefficientCount(layout.slabs);
  if (DOUBLE * values > available) throw refuse(layout, layout.terms, ownBlocks(layout), DOUBLE * values, available);
}

export function checkDenseFits({ observations, memory }: Prepared, layout: Layout): void {
  const size = coefficientCount(layout.slabs);
  if (size <= LARGEST_DENSE && DOUBLE * DENSE_MATRICES * size ** 2 <= memory) return;
  const found = `the Hessian of the ${observations.linked.family.name} likelihood is dense, and too large at ${count(size, "coefficient")}`;
  throw new SmoothkitError("MODEL_TOO_LARGE", `${found}; use method "qefs", which does without it`);
}

/** The whole estimate, once the analysis has shown how far the factor fills in. */
export function checkFitFits(prepared: Prepared, layout: Layout, design: Design, cholesky: Cholesky): void {
  const [needs, available] = [needsOf(prepared), prepared.memory];
  const { valueCount, size } = cholesky.pattern;
  const vectors =
    size *
      (COEFFICIENT_VECTORS +
        VECTORS_PER_PARAMETER * needs.parameters +
        VECTORS_PER_PAIR * Math.min(needs.pairs, size)) +
    needs.rowVectors * design.rows;
  const bytes =
    DOUBLE * (needs.matrices * valueCount + vectors) + needs.factors * cholesky.cost.bytes + design.cost().bytes;
  if (bytes <= available) return;
  // Crossed factors are costly through what remains when the largest has been eliminated.
  const remaining = layout.terms.filter(
    ({ slab }) => coefficientCount(layout.slabs.slice(0, slab + 1)) > cholesky.coreStart,
  );
  const isFill = cholesky.cost.bytes > LEAST_MATRICES * DOUBLE * valueCount && remaining.length > 0;
  throw refuse(
    layout,
    isFill ? remaining : layout.terms,
    isFill ? (term) => sizeOf(layout, term) : ownBlocks(layout),
    bytes,
    available,
  );
}
