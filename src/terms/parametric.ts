// Linear terms, factors, polynomials and their interactions, coded and named as R's model.matrix() does.

import { rejectStrayText } from "../data/convert.js";
import type { Covariate, LinearSpecification } from "../formula/specification.js";
import { SmoothkitError } from "../support/errors.js";
import { matrixOf } from "../support/matrix.js";
import { total, wholeDot, wholeMean } from "../support/team.js";
import { evenlySpaced, join, product, quantileOfSorted } from "../support/vectors.js";
import { count, quote } from "../support/wording.js";
import { type Basis, type FactorBasis, type PolynomialBasis, type SplineBasis, sizeOf } from "./basis.js";
import type { Frame } from "./frame.js";
import { fixedGrouping } from "./grouping.js";
import { noTransform, type TermDraft } from "./term.js";

export const INTERCEPT = "(Intercept)";

/** A factor with more levels than this becomes a grouping, so that its block of X'WX is stored as a diagonal. */
const MOST_UNGROUPED_LEVELS = 40;
const LARGEST_INTERACTION = 20_000;
/** Fewer numbers than this, given as text, are probably meant as labels. */
const MANY_NUMERALS = 10;

/** A basis, and the name of each of its columns. */
interface Coded {
  readonly basis: Basis;
  readonly names: readonly string[];
}

export interface LinearTerm {
  readonly label: string;
  /** The last one varies fastest. */
  readonly factors: readonly Coded[];
}

/** Orthonormal polynomials over the rows, by the Stieltjes procedure. */
function polynomialBasis(
  { label, variable, polynomial }: Required<Omit<Covariate, "spline">>,
  frame: Frame,
): PolynomialBasis {
  const { degree, isRaw } = polynomial;
  const x = frame.numbersInAllRows(variable);
  const available = frame.countDistinct(variable, degree + 1);
  if (available <= degree) {
    const found = `${label}: ${variable.label} has only ${count(available, "distinct value")}`;
    throw new SmoothkitError("BASIS_TOO_LARGE", `${found}; use a degree below ${available}`);
  }
  const [shifts, couplings, norms] = [0, 0, 1].map((value) => new Array<number>(degree).fill(value));
  const constant = isRaw ? 1 : 1 / Math.sqrt(total(frame.team, x.length));
  const centre = wholeMean(frame.team, x);
  let previous: Float64Array = new Float64Array(x.length);
  let current: Float64Array = new Float64Array(x.length).fill(constant);
  for (let j = 0; j < degree && !isRaw; j++) {
    shifts[j] =
      centre +
      wholeDot(
        frame.team,
        current,
        current.map((value, i) => (x[i] - centre) * value),
      );
    couplings[j] = j > 0 ? norms[j - 1] : 0;
    const next = current.map((value, i) => (x[i] - shifts[j]) * value - couplings[j] * previous[i]);
    norms[j] = Math.sqrt(wholeDot(frame.team, next, next));
    [previous, current] = [current, next.map((value) => value / norms[j])];
  }
  return { kind: "polynomial", variable, constant, shifts, couplings, norms };
}

/** As in R, the knots are quantiles, and the first B-spline is left to the intercept. */
function quantileSpline(
  { label, variable, spline: { degree, size } }: Required<Omit<Covariate, "polynomial">>,
  frame: Frame,
): SplineBasis {
  const sorted = join(frame.team.gather(frame.numbersInAllRows(variable))).toSorted();
  const breaks = evenlySpaced(0, 1, Math.min(size, sorted.length + degree) - degree + 2).map((level) =>
    quantileOfSorted(sorted, level),
  );
  if (new Set(breaks).size < size - degree + 2)
    throw new SmoothkitError("BASIS_TOO_LARGE", `${label}: ${variable.label} has too few distinct quantiles; lower df`);
  const knots = join([
    new Float64Array(degree).fill(breaks[0]),
    breaks,
    new Float64Array(degree).fill(breaks[breaks.length - 1]),
  ]);
  return {
    kind: "spline",
    variable,
    knots,
    degree,
    isCyclic: false,
    projection: matrixOf(size + 1, size, (i, j) => Number(i === j + 1)),
  };
}

function code(covariate: Covariate, frame: Frame, dropsFirst: boolean): Coded {
  const { label, variable, polynomial, spline } = covariate;
  const numbered = (basis: Basis): Coded => ({
    basis,
    names: sizeOf(basis) === 1 ? [label] : Array.from({ length: sizeOf(basis) }, (_, j) => `${label}${j + 1}`),
  });
  if (polynomial) return numbered(polynomialBasis({ label, variable, polynomial }, frame));
  if (spline) return numbered(quantileSpline({ label, variable, spline }, frame));
  const column = frame.column(variable);
  if (column.kind !== "categorical") {
    return numbered({ kind: "linear", variable, columns: column.kind === "matrix" ? column.columns.length : 1 });
  }
  rejectStrayText(column, label, frame.rowName);
  const levels = frame.levels(variable);
  if (!column.isFactor && levels.length >= MANY_NUMERALS && levels.every((level) => String(Number(level)) === level))
    frame.notes.warn(
      "AMBIGUOUS_COLUMN",
      `${label} has numbers that are given as text, so it is a factor of ${levels.length} levels; write as.numeric(${label}) for a slope, or factor(${label})`,
    );
  if (levels.length < 2) {
    throw new SmoothkitError(
      "INVALID_DATA",
      `${label} is ${quote(levels[0])} in every row that is used; remove it from the formula`,
    );
  }
  const names = levels.slice(Number(dropsFirst)).map((level) => label + level);
  return { basis: { kind: "factor", variable, levels, dropsFirst, isRandom: false }, names };
}

/** A factor loses its first level if the rest of its term is in the model already. */
export function linearTerms({ hasIntercept, terms }: LinearSpecification, frame: Frame): LinearTerm[] {
  let spansConstant = hasIntercept;
  const coded = terms.map((term, position): LinearTerm => {
    const factors = term.map((covariate) => {
      const rest = term.filter((other) => other !== covariate);
      const holdsRest = (earlier: readonly Covariate[]): boolean =>
        rest.every(({ label }) => earlier.some((other) => other.label === label));
      return code(covariate, frame, rest.length === 0 ? spansConstant : terms.slice(0, position).some(holdsRest));
    });
    spansConstant ||= factors.length === 1 && factors[0].basis.kind === "factor";
    return { label: term.map(({ label }) => label).join(":"), factors: factors.reverse() };
  });
  return hasIntercept ? [{ label: INTERCEPT, factors: [] }, ...coded] : coded;
}

/** The names of a term's columns, when its factors are nested in the given order, the slowest first. */
export function columnNames({ label, factors }: LinearTerm, nesting: readonly Coded[] = factors): string[] {
  if (factors.length === 0) return [label];
  const combinations = nesting.reduce<string[][]>(
    (outer, { names }) => outer.flatMap((parts) => names.map((name) => [...parts, name])),
    [[]],
  );
  const asWritten = factors.map((factor) => nesting.indexOf(factor)).reverse();
  return combinations.map((parts) => asWritten.map((position) => parts[position]).join(":"));
}

function toDraft(linear: LinearTerm, frame: Frame): TermDraft {
  const [largest] = linear.factors
    .filter(({ basis, names }) => basis.kind === "factor" && names.length > MOST_UNGROUPED_LEVELS)
    .sort((a, b) => b.names.length - a.names.length);
  const others = linear.factors.filter((factor) => factor !== largest);
  const bases = others.map(({ basis }) => basis);
  const size = product(bases.map(sizeOf));
  if (size > LARGEST_INTERACTION) {
    throw new SmoothkitError(
      "MODEL_TOO_LARGE",
      `${linear.label} has over ${count(size, "coefficient")}; make it a random effect`,
    );
  }
  const groups = largest?.basis as FactorBasis | undefined;
  return {
    term: { label: linear.label, role: "parametric", bases, transform: noTransform(bases) },
    grouping: groups && fixedGrouping(groups.variable, frame, groups.dropsFirst),
    penalties: [],
    coefficientNames: columnNames(linear, largest ? [largest, ...others] : others),
  };
}

export function parametricTerms(specification: LinearSpecification, frame: Frame): TermDraft[] {
  return linearTerms(specification, frame).map((linear) => toDraft(linear, frame));
}
