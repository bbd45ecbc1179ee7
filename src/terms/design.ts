// From a layout and a frame to the native design operator.
import { recode } from "../data/column.js";
import { matchLabels } from "../data/convert.js";
import { Design } from "../native/design.js";
import { withResources } from "../native/resource.js";
import type { DesignSpecification, Piece } from "../native/types.js";
import { at, zeros } from "../support/matrix.js";
import type { Frame } from "./frame.js";
import { levelsOfRows } from "./grouping.js";
import type { Layout, PlacedTerm, Replacements } from "./layout.js";
import { marginOf } from "./rows/margin.js";
import type { Term } from "./term.js";

export function multiplierOf({ multiplier }: Term, frame: Frame): Float64Array | undefined {
  if (!multiplier) return undefined;
  if (multiplier.level === undefined) return frame.numbers(multiplier.variable);
  const { codes, levels } = frame.categories(multiplier.variable);
  return Float64Array.from(recode(codes, matchLabels(levels, [multiplier.level])), (position) =>
    Number(position === 0),
  );
}

function specify(layout: Layout, frame: Frame, terms: readonly PlacedTerm[], threads: number): DesignSpecification {
  const grouped = [...new Set(terms.map(({ slab }) => slab))].filter((slab) => layout.slabs[slab].grouping);
  const groupings = grouped.flatMap((slab) => {
    const { levels, grouping } = layout.slabs[slab];
    return grouping ? [{ levels, levelOfRow: levelsOfRows(grouping, frame) }] : [];
  });
  const pieces = terms.map(
    (term): Piece => ({
      predictor: 0,
      slab: term.slab,
      offset: term.offset,
      grouping: grouped.includes(term.slab) ? grouped.indexOf(term.slab) : undefined,
      multiplier: multiplierOf(term, frame),
      margins: term.bases.map((basis) => marginOf(basis, frame)),
      transform: term.transform,
    }),
  );
  return { rows: frame.rows, predictors: 1, slabs: layout.slabs, groupings, pieces, threads };
}

/** The replacement columns X v. Forming them row by row loses no more than a QR decomposition would. */
function replacementPiece(original: DesignSpecification, { coefficients, combinations }: Replacements): Piece {
  const size = combinations.columns;
  const rows = zeros(size, original.rows);
  withResources((own) => {
    const design = own(new Design(original));
    for (let j = 0; j < size; j++) {
      const weights = new Float64Array(design.size);
      for (const [k, coefficient] of coefficients.entries()) weights[coefficient] = at(combinations, k, j);
      const column = design.multiply(weights);
      for (let row = 0; row < original.rows; row++) rows.values[j + row * size] = column[row];
    }
  });
  const margins = [{ size, width: size, values: rows.values }];
  return {
    predictor: 0,
    slab: original.slabs.length - 1,
    offset: 0,
    margins,
    transform: { factors: [{ rows: size, columns: size }] },
  };
}

/** The model matrix of some of the terms, by default all. The other terms' columns are zero. */
export function buildDesign(
  layout: Layout,
  frame: Frame,
  threads: number,
  terms: readonly PlacedTerm[] = layout.terms,
): Design {
  const specification = specify(layout, frame, terms, threads);
  if (!layout.replacements) return new Design(specification);
  return new Design({
    ...specification,
    pieces: [...specification.pieces, replacementPiece(specification, layout.replacements)],
  });
}
