// The parts of a tensor product: polynomial, main effects, varying coefficients and pure interaction
// (Rodríguez-Álvarez et al. 2015, §2.1). Each is the same term with some columns of each margin's factor set to zero.
import { variablesOfBasis } from "./basis.js";
import type { PlacedTerm } from "./layout.js";
import type { MarginAxes } from "./term.js";

type Kind = keyof MarginAxes;

function rangeOf(kind: Kind, { wiggly, trend, constant }: MarginAxes): [first: number, end: number] {
  if (kind === "wiggly") return [0, wiggly];
  return kind === "trend" ? [wiggly, wiggly + trend] : [wiggly + trend, wiggly + trend + constant];
}

function restricted(term: PlacedTerm, label: string, ranges: readonly (readonly [number, number])[]): PlacedTerm {
  const factors = term.transform.factors.map((factor, margin) => {
    const [first, end] = ranges[margin].map((column) => column * factor.rows);
    return { ...factor, values: factor.values?.map((value, k) => (k >= first && k < end ? value : 0)) };
  });
  return { ...term, label: `${term.label}: ${label}`, transform: { ...term.transform, factors } };
}

/** The polynomial comes first. Any other term is its own only part. */
export function surfaceParts(term: PlacedTerm): PlacedTerm[] {
  const { axes } = term;
  if (!axes) return [term];
  const names = term.bases.map((basis) =>
    variablesOfBasis(basis)
      .map(({ label }) => label)
      .join(","),
  );
  const kinds: Kind[] = ["constant", "trend", "wiggly"];
  const combinations = axes.reduce<Kind[][]>(
    (earlier, own) =>
      kinds.filter((kind) => own[kind] > 0).flatMap((kind) => earlier.map((chosen) => [...chosen, kind])),
    [[]],
  );
  const smooth = combinations
    .filter((chosen) => chosen.includes("wiggly"))
    .map((chosen) => {
      const having = (kind: Kind): string[] => names.filter((_, margin) => chosen[margin] === kind);
      const label = [`f(${having("wiggly").join(",")})`, ...having("trend")].join(":");
      return restricted(
        { ...term, means: undefined },
        label,
        chosen.map((kind, margin) => rangeOf(kind, axes[margin])),
      );
    });
  return [
    restricted(
      term,
      "polynomial",
      axes.map(({ wiggly, trend, constant }) => [wiggly, wiggly + trend + constant]),
    ),
    ...smooth,
  ];
}
