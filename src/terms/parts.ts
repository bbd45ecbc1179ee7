// The parts of terms that each get a row in a table of results.
import { coefficientsOf, type Layout, type PlacedTerm } from "./layout.js";
import { ownerOf, type TermDraft } from "./term.js";

export interface Part {
  readonly term: PlacedTerm;
  readonly label: string;
  readonly parameter?: string;
  /** For a smooth by a factor. */
  readonly level?: number;
  readonly coefficients: Int32Array;
}

/** One for each smooth or random term, or for each level's curve in a smooth by a factor. */
export function smoothParts(layout: Layout, names: readonly Pick<TermDraft, "levelLabels">[]): Part[] {
  return layout.terms.flatMap((term, k) => {
    if (term.role === "parametric") return [];
    const part = (label: string, level?: number): Part => ({
      term,
      label,
      parameter: ownerOf(term),
      level,
      coefficients: coefficientsOf(layout, term, level),
    });
    return names[k].levelLabels?.map(part) ?? [part(term.label)];
  });
}

/** One for each parametric coefficient. */
export function coefficientParts(layout: Layout, names: readonly Pick<TermDraft, "coefficientNames">[]): Part[] {
  return layout.terms.flatMap((term, k) => {
    if (term.role !== "parametric") return [];
    const all = coefficientsOf(layout, term);
    const labels = names[k].coefficientNames ?? [term.label];
    return labels.map((label, j) => ({ term, label, parameter: ownerOf(term), coefficients: all.subarray(j, j + 1) }));
  });
}
