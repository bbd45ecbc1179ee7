// How much of each smooth the other terms of its predictor could mimic (Wood 2008, §5).

import { blockOf } from "../inference/blocks.js";
import type { Scene } from "../model/scene.js";
import { congruence, crossProduct, inverseRoot, quadraticForm, symmetricEigen } from "../native/dense.js";
import { withResources } from "../native/resource.js";
import { Pattern } from "../native/sparse.js";
import { allowedThreads } from "../support/machine.js";
import { mapColumns, submatrix } from "../support/matrix.js";
import { clamp, gather, indicesWhere, joinIntegers } from "../support/vectors.js";
import { buildDesign } from "../terms/design.js";
import { selection } from "../terms/functionals.js";
import { coefficientsOf, type PlacedTerm } from "../terms/layout.js";
import { LINK_LABEL } from "../terms/link.js";
import { smoothParts } from "../terms/parts.js";
import { isInPredictor } from "../terms/term.js";

/** Each is a share of a sum of squares, from 0 to 1. */
export interface Concurvity {
  readonly parameter: string;
  readonly label: string;
  /** Of any curve that the smooth could be, and of the one that it is. */
  readonly worst: number;
  readonly observed: number;
}

/** The largest terms are left out until no more coefficients than this remain. */
const MOST_COEFFICIENTS = 600;
const NEGLIGIBLE_EIGENVALUE = 1e-11;

/** A random term would mimic the intercept, and any smooth of a group's covariate, by design. */
function comparedTerms({ state: { layout } }: Scene, k: number): PlacedTerm[] {
  const sizeOf = (term: PlacedTerm): number => coefficientsOf(layout, term).length;
  const isInIndex = ({ index, within }: PlacedTerm): boolean =>
    index !== undefined || (within !== undefined && within !== LINK_LABEL);
  const terms = layout.terms.filter(
    (term) => term.role !== "random" && isInPredictor(term, layout.modelled, k) && !term.means && !isInIndex(term),
  );
  let total = 0;
  return terms
    .toSorted((a, b) => sizeOf(a) - sizeOf(b))
    .filter((term) => {
      total += sizeOf(term);
      return total <= MOST_COEFFICIENTS;
    });
}

function inPredictor(scene: Scene, k: number): Concurvity[] {
  const {
    state: { layout, records },
    posterior,
    frame,
  } = scene;
  const terms = comparedTerms(scene, k);
  const parts = smoothParts(layout, records).filter(({ term }) => terms.includes(term));
  if (parts.length === 0) return [];
  const all = joinIntegers(terms.map((term) => coefficientsOf(layout, term)));
  const gram = withResources((own) => {
    const design = own(buildDesign(layout, [{ terms, frame }], allowedThreads()));
    const pattern = own(new Pattern(layout.slabs, [design.unitPairs()]));
    const products = design.crossProduct(new Float64Array(frame.rows).fill(1), pattern);
    return blockOf(
      (columns) => mapColumns(columns, (vector) => pattern.multiply(products, vector)),
      selection(all, pattern.size),
    );
  });
  return parts.map(({ label, coefficients }) => {
    const own = coefficients.map((coefficient) => all.indexOf(coefficient));
    const others = indicesWhere(all.length, (place) => !own.includes(place));
    const whole = submatrix(gram, own, own);
    const mimicked = crossProduct(
      crossProduct(inverseRoot(submatrix(gram, others, others), NEGLIGIBLE_EIGENVALUE), submatrix(gram, others, own)),
    );
    const estimate = gather(posterior.estimates, coefficients);
    return {
      parameter: layout.modelled[k],
      label,
      worst: clamp(
        symmetricEigen(congruence(mimicked, inverseRoot(whole, NEGLIGIBLE_EIGENVALUE))).values.at(-1) ?? 0,
        0,
        1,
      ),
      observed: clamp(quadraticForm(mimicked, estimate) / quadraticForm(whole, estimate) || 0, 0, 1),
    };
  });
}

export function concurvityOf(scene: Scene): Concurvity[] {
  return scene.state.layout.modelled.flatMap((_, k) => inPredictor(scene, k));
}
