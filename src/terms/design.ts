import { Design } from "../native/design.js";
import { withResources } from "../native/resource.js";
import type { DesignSpecification, Piece } from "../native/types.js";
import { at } from "../support/matrix.js";
import type { Frame } from "./frame.js";
import { levelsOfRows } from "./grouping.js";
import type { Layout, PlacedTerm, Replacements } from "./layout.js";
import { marginOf } from "./rows/margin.js";
import { multiplierOf } from "./rows/parametric.js";
import { isInPredictor } from "./term.js";

/** The sum of some terms on some rows. The other terms' columns are zero. */
export interface Predictor {
  readonly terms: readonly PlacedTerm[];
  readonly frame: Frame;
  /** What some terms have in the place of their own. */
  readonly changes?: ReadonlyMap<PlacedTerm, Partial<Pick<Piece, "margins" | "multiplier">>>;
}

/** The predictor of each parameter that has one. */
export function predictorsOn(frame: Frame, { terms, modelled }: Layout): Predictor[] {
  return modelled.map((_, k) => ({ frame, terms: terms.filter((term) => isInPredictor(term, modelled, k)) }));
}

function specify(layout: Layout, predictors: readonly Predictor[], threads: number): DesignSpecification {
  const groupings: { slab: number; levels: number; levelOfRow: Int32Array }[] = [];
  // Predictors whose rows are at the same levels share a grouping, which tells the kernels that their blocks coincide.
  const groupingOf = (slab: number, frame: Frame): number | undefined => {
    const { levels, grouping } = layout.slabs[slab];
    if (!grouping) return undefined;
    const levelOfRow = levelsOfRows(grouping, frame);
    const isSame = (other: Int32Array): boolean =>
      other === levelOfRow || other.every((level, row) => level === levelOfRow[row]);
    const known = groupings.findIndex((other) => other.slab === slab && isSame(other.levelOfRow));
    return known >= 0 ? known : groupings.push({ slab, levels, levelOfRow }) - 1;
  };
  const pieces = predictors.flatMap(({ terms, frame, changes }, predictor) =>
    terms.map(
      (term): Piece => ({
        predictor,
        slab: term.slab,
        offset: term.offset,
        grouping: groupingOf(term.slab, frame),
        multiplier: changes?.get(term)?.multiplier ?? multiplierOf(term, frame),
        margins: changes?.get(term)?.margins ?? term.bases.map((basis) => marginOf(basis, frame)),
        transform: term.transform,
      }),
    ),
  );
  return {
    rows: predictors[0].frame.rows,
    predictors: predictors.length,
    slabs: layout.slabs,
    groupings,
    pieces,
    threads,
  };
}

/** The replacement columns X v. Forming them row by row loses no more than a QR decomposition would. */
function replacementPieces(original: DesignSpecification, { coefficients, combinations }: Replacements): Piece[] {
  const { rows, predictors, slabs } = original;
  const size = combinations.columns;
  const values = new Float64Array(size * rows * predictors);
  withResources((own) => {
    const design = own(new Design(original));
    for (let j = 0; j < size; j++) {
      const weights = new Float64Array(design.size);
      for (const [k, coefficient] of coefficients.entries()) weights[coefficient] = at(combinations, k, j);
      const column = design.multiply(weights);
      for (let row = 0; row < column.length; row++) values[j + row * size] = column[row];
    }
  });
  const transform = { factors: [{ rows: size, columns: size }] };
  return Array.from({ length: predictors }, (_, predictor) => {
    const margins = [
      { size, width: size, values: values.subarray(predictor * size * rows, (predictor + 1) * size * rows) },
    ];
    return { predictor, slab: slabs.length - 1, offset: 0, margins, transform };
  });
}

/** The model matrices of some predictors, all in the same coefficients. */
export function buildDesign(layout: Layout, predictors: readonly Predictor[], threads: number): Design {
  const specification = specify(layout, predictors, threads);
  const extra = layout.replacements ? replacementPieces(specification, layout.replacements) : [];
  return new Design({ ...specification, pieces: [...specification.pieces, ...extra] }, predictors[0].frame.team);
}
