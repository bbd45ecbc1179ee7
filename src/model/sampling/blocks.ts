// Divides a model's coefficients into the blocks of method "mcmc".

import type { Block } from "../../fitters/sampling/iwls.js";
import { Design } from "../../native/design.js";
import type { Own } from "../../native/resource.js";
import { gather, indicesWhere, joinIntegers, sequence, sum } from "../../support/vectors.js";
import { buildDesign, predictorsOn } from "../../terms/design.js";
import type { Frame } from "../../terms/frame.js";
import { levelsOfRows } from "../../terms/grouping.js";
import { coefficientsOf, type GroupedSlab, type Layout, type PlacedTerm } from "../../terms/layout.js";
import { fullLabel, noTransform, ownerOf, qualified, transformedSize } from "../../terms/term.js";
import type { Engine } from "../engine.js";
import type { Prepared } from "../prepared.js";

/** Each smooth or random term is by itself. The parametric terms of one predictor go together. */
function termsOfBlocks({ terms }: Layout): PlacedTerm[][] {
  const keyOf = (term: PlacedTerm): string =>
    term.role === "parametric" ? `${term.slab} ${ownerOf(term)}` : fullLabel(term);
  return [...new Set(terms.map(keyOf))].map((key) => terms.filter((term) => keyOf(term) === key));
}

/** Sets of levels among which no penalty has a link, by greedy colouring. Only a Markov random field has several. */
function unlinkedLevels({ layout, penalties }: Engine, term: PlacedTerm): Int32Array[] {
  const { levels } = layout.slabs[term.slab];
  const perLevel = transformedSize(term.transform);
  const earlier = Array.from({ length: levels }, (): number[] => []);
  for (const { penalty } of penalties.filter((own) => layout.terms[own.term as number] === term)) {
    for (const [k, row] of penalty.rows.entries()) {
      const [a, b] = [row, penalty.columns[k]].map((local) => Math.floor(local / perLevel));
      if (a !== b) earlier[Math.max(a, b)].push(Math.min(a, b));
    }
  }
  const colours = new Int32Array(levels);
  for (const [level, others] of earlier.entries())
    while (others.some((other) => colours[other] === colours[level])) colours[level]++;
  return [...new Set(colours)].map((colour) => indicesWhere(levels, (level) => colours[level] === colour));
}

/** A design with one indicator for each level. */
function indicators({ levels, grouping }: GroupedSlab, frame: Frame): Design {
  const groupings = grouping ? [{ levels, levelOfRow: levelsOfRows(grouping, frame) }] : [];
  const piece = { predictor: 0, slab: 0, offset: 0, grouping: grouping && 0, margins: [], transform: noTransform([]) };
  return new Design({
    rows: frame.rows,
    predictors: 1,
    slabs: [{ levels, width: 1 }],
    groupings,
    pieces: [piece],
    threads: 1,
  });
}

export function blocksOf({ frame }: Prepared, engine: Engine, own: Own): Block[] {
  const { layout, design: whole } = engine;
  const blocks = termsOfBlocks(layout).flatMap((terms) => {
    const [first] = terms;
    const design = own(
      buildDesign({ ...layout, replacements: undefined }, predictorsOn(frame, { ...layout, terms }), whole.threads),
    );
    const ofLevels = own(indicators(layout.slabs[first.slab], frame));
    return unlinkedLevels(engine, first).map((levels) => ({
      label: first.role === "parametric" ? qualified("parametric terms", ownerOf(first)) : fullLabel(first),
      design,
      coefficients: joinIntegers(
        Array.from(levels).flatMap((level) => terms.map((term) => coefficientsOf(layout, term, level))),
      ),
      width: sum(terms.map(({ transform }) => transformedSize(transform))),
      totals: (values: Float64Array) => gather(ofLevels.multiplyTransposed(values), levels),
    }));
  });
  const width = layout.replacements?.combinations.columns;
  if (!width) return blocks;
  const totals = (values: Float64Array): Float64Array => Float64Array.of(sum(values));
  const coefficients = sequence(whole.size).slice(-width);
  return [...blocks, { label: "nearly collinear terms", design: whole, coefficients, width, totals }];
}
