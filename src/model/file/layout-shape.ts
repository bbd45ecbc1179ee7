// A valid layout. Every size in it is tied to the length of something in the file, so none can ask for more memory.

import { READINGS } from "../../data/readings.js";
import { parse } from "../../formula/parse.js";
import type { Variable } from "../../formula/variable.js";
import type { Transform } from "../../native/types.js";
import { attempt, SmoothkitError } from "../../support/errors.js";
import type { Matrix } from "../../support/matrix.js";
import { product, sum } from "../../support/vectors.js";
import { type Basis, type CorrelationKernel, type Kernel, sizeOf } from "../../terms/basis.js";
import { type Grouping, levelCount } from "../../terms/grouping.js";
import { indexesAmong } from "../../terms/indexes.js";
import { coefficientCount, type GroupedSlab, type Layout, type PlacedTerm } from "../../terms/layout.js";
import type { CoefficientMap } from "../../terms/maps.js";
import { transformedSize } from "../../terms/term.js";
import {
  among,
  flag,
  integers,
  listOf,
  optional,
  real,
  reals,
  record,
  type Shape,
  size,
  tagged,
  text,
} from "./shape.js";

const HIGHEST_DEGREE = 100;

export const variable: Shape<Variable> = record<Variable>(
  { label: text, expression: text, readings: optional(listOf(record({ name: text, reading: among(READINGS) }))) },
  ({ expression }) => !(attempt(() => parse(expression)) instanceof SmoothkitError),
);

export const matrix: Shape<Matrix> = record<Matrix>(
  { rows: size, columns: size, values: reals },
  ({ rows, columns, values }) => rows * columns === values.length,
);

export function isWithin(indices: Int32Array, end: number): boolean {
  return indices.every((index) => index >= 0 && index < end);
}

type Named<Name> = Extract<Kernel, { name: Name }>;
const CORRELATIONS: readonly CorrelationKernel["shape"][] = [
  "spherical",
  "exponential",
  "matern-3/2",
  "matern-5/2",
  "matern-7/2",
];

const kernel: Shape<Kernel> = tagged<Kernel>("name", () => ({
  polyharmonic: record<Named<"polyharmonic">>(
    { name: among(["polyharmonic"]), power: real },
    ({ power }) => Math.abs(power) <= HIGHEST_DEGREE,
  ),
  correlation: record<Named<"correlation">>({
    name: among(["correlation"]),
    shape: among(CORRELATIONS),
    range: real,
    power: real,
  }),
  sphere: record<Named<"sphere">>({ name: among(["sphere"]), order: real }, ({ order }) =>
    [-2, -1, 0, 1, 2, 3, 4].includes(order),
  ),
}));

type OfKind<Kind> = Extract<Basis, { kind: Kind }>;
const rawSizeOf = (bases: readonly Basis[]): number => product(bases.map(sizeOf));

const spline = record<OfKind<"spline">>(
  {
    kind: among(["spline"]),
    variable,
    knots: reals,
    degree: size,
    isCyclic: flag,
    levelsOff: optional(flag),
    projection: optional(matrix),
  },
  ({ knots, degree, projection }) =>
    degree <= HIGHEST_DEGREE &&
    knots.length >= 2 * degree + 2 &&
    (!projection || projection.rows === knots.length - degree - 1),
);

const basis: Shape<Basis> = tagged<Basis>("kind", () => ({
  spline,
  integrated: record<OfKind<"integrated">>({ kind: among(["integrated"]), variable, spline }),
  radial: record<OfKind<"radial">>(
    {
      kind: among(["radial"]),
      variables: listOf(variable),
      kernel,
      centre: listOf(real),
      knots: matrix,
      monomials: listOf(listOf(size)),
      projection: matrix,
    },
    ({ variables, centre, knots, monomials, projection }) =>
      variables.length > 0 &&
      centre.length === variables.length &&
      knots.rows > 0 &&
      projection.rows === knots.columns + monomials.length,
  ),
  factor: record<OfKind<"factor">>({
    kind: among(["factor"]),
    variable,
    levels: listOf(text),
    dropsFirst: flag,
    isRandom: flag,
  }),
  linear: record<OfKind<"linear">>({ kind: among(["linear"]), variable, columns: size }),
  polynomial: record<OfKind<"polynomial">>({
    kind: among(["polynomial"]),
    variable,
    constant: real,
    shifts: listOf(real),
    couplings: listOf(real),
    norms: listOf(real),
  }),
  combined: record<OfKind<"combined">>(
    { kind: among(["combined"]), products: listOf(listOf(basis)), projection: matrix },
    ({ products, projection }) => projection.rows === sum(products.map(rawSizeOf)),
  ),
  summed: record<OfKind<"summed">>({ kind: among(["summed"]), bases: listOf(basis), weights: optional(variable) }),
}));

const transform: Shape<Transform> = record<Transform>(
  {
    factors: listOf(
      record<Transform["factors"][number]>(
        { rows: size, columns: size, values: optional(reals) },
        ({ rows, columns, values }) => (values ? values.length === rows * columns : rows === columns),
      ),
    ),
    elimination: optional(record({ pivot: size, weights: reals })),
  },
  (own) =>
    own.factors.length > 0 &&
    (!own.elimination ||
      (own.elimination.weights.length === transformedSize(own) && own.elimination.pivot <= transformedSize(own))),
);

const map: Shape<CoefficientMap> = record<CoefficientMap>(
  { kind: among(["linear", "positive", "unit", "shares"]), axes: matrix, origin: optional(reals) },
  ({ axes, origin }) => axes.rows > 0 && axes.rows === axes.columns && (!origin || origin.length === axes.rows),
);

const term: Shape<PlacedTerm> = record<PlacedTerm>(
  {
    label: text,
    parameters: optional(listOf(text)),
    role: among(["parametric", "smooth", "random"]),
    bases: listOf(basis),
    transform,
    multiplier: optional(record<NonNullable<PlacedTerm["multiplier"]>>({ variable, level: optional(text) })),
    means: optional(reals),
    axes: optional(listOf(record({ wiggly: size, trend: size, constant: size }))),
    map: optional(map),
    index: optional(among(["coefficients", "variance", "effects"])),
    within: optional(text),
    slab: size,
    offset: size,
  },
  (own) =>
    (own.map?.axes.rows ?? 0) <= transformedSize(own.transform) &&
    (!own.index || (own.bases.length === 1 && own.bases[0].kind === "spline")) &&
    rawSizeOf(own.bases) === product(own.transform.factors.map(({ rows }) => rows)),
);

export const grouping: Shape<Grouping> = record<Grouping>(
  { variables: listOf(variable), labels: listOf(listOf(text)), isRandom: flag, reference: optional(text) },
  ({ variables, labels }) =>
    labels.length > 0 &&
    labels.length === variables.length &&
    labels.every(({ length }) => length === labels[0].length),
);

export const layout: Shape<Layout> = record<Layout>(
  {
    modelled: listOf(text),
    slabs: listOf(
      record<GroupedSlab>(
        { levels: size, width: size, grouping: optional(grouping) },
        (own) => own.levels === levelCount(own.grouping),
      ),
    ),
    terms: listOf(term),
    replacements: optional(record({ coefficients: integers, combinations: matrix })),
  },
  ({ modelled, slabs, terms, replacements }) =>
    modelled.length > 0 &&
    terms.every(({ slab, offset, transform: own }) => offset + transformedSize(own) <= slabs[slab]?.width) &&
    indexesAmong(terms).every(({ inner }) => inner.length > 0) &&
    (!replacements ||
      (replacements.combinations.rows === replacements.coefficients.length &&
        isWithin(replacements.coefficients, coefficientCount(slabs)))),
);
