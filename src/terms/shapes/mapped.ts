// Smooths that keep a shape, because some of their weights are exponentials (Pya and Wood 2015, §2).

import type { ShapeName, Shaping } from "../../formula/shape-call.js";
import { multiply, symmetricEigen } from "../../native/dense.js";
import {
  at,
  blockDiagonal,
  columnRange,
  identity,
  kronecker,
  type Matrix,
  matrixOf,
  oneNorm,
  reversedRows,
  sideBySide,
  submatrix,
  times,
} from "../../support/matrix.js";
import { gather, join, sequence } from "../../support/vectors.js";
import { integratedProducts } from "../bases/b-splines.js";
import { differencePenalty } from "../bases/p-spline.js";
import { type SplineBasis, sizeOf } from "../basis.js";
import type { PenaltyAxes } from "../reparameterize.js";
import { alongMargin, type SmoothShape } from "../smooth-shape.js";

/** One margin's Σ, which turns weights into B-spline coefficients. Its first `plain` columns have any sign. */
interface Cumulation {
  readonly sigma: Matrix;
  readonly plain: number;
  /** The first columns of the others that the penalty leaves alone. */
  readonly exempt: number;
}

/** Table 1 of the paper for j ≥ 1, counting from 0, with the shapes that are their negatives. */
const COLUMNS = [
  {
    shapes: ["increasing", "decreasing"],
    plain: 1,
    exempt: 0,
    entry: (i: number, j: number): number => Number(i >= j),
  },
  {
    shapes: ["convex", "concave"],
    plain: 2,
    exempt: 0,
    entry: (i: number, j: number): number => Math.max(i - j + 1, 0),
  },
  {
    shapes: ["increasing-convex", "decreasing-concave"],
    plain: 1,
    exempt: 1,
    entry: (i: number, j: number): number => Math.max(i - j + 1, 0),
  },
  {
    shapes: ["increasing-concave", "decreasing-convex"],
    plain: 1,
    exempt: 1,
    entry: (i: number, j: number, size: number): number => Math.min(i, size - j),
  },
];

export function cumulationOf(shape: ShapeName, size: number): Cumulation {
  const { shapes, entry, ...counts } = COLUMNS.find((own) => own.shapes.includes(shape)) as (typeof COLUMNS)[number];
  const sign = shape === shapes[0] ? 1 : -1;
  return { ...counts, sigma: matrixOf(size, size, (i, j) => (j === 0 ? 1 : sign * entry(i, j, size))) };
}

/** The axes of a penalty, with the constant last if it is among the `nullity` that are unpenalized. */
export function axesOfPenalty(penalty: Matrix, nullity: number): PenaltyAxes {
  const size = penalty.rows;
  // Moving the constant below zero tells it from the rest of the null space.
  const shift = oneNorm(penalty) / size || 1;
  const { values, vectors } = symmetricEigen({ ...penalty, values: penalty.values.map((value) => value - shift) });
  const falling = sequence(size).reverse();
  return {
    axes: submatrix(vectors, sequence(size), falling),
    eigenvalues: gather(values, falling).fill(0, size - nullity),
  };
}

export function differenceAxes(size: number, order: number): PenaltyAxes {
  return axesOfPenalty(differencePenalty(size, order), Math.min(order, size));
}

/** ∫ b″ b″' on the logarithms, with the level's coefficient integrated out (Stringer et al. 2024, eq. 8). */
function derivativeAxes(basis: SplineBasis): PenaltyAxes {
  const whole = integratedProducts(basis, 2);
  const size = whole.rows - 1;
  const penalty = matrixOf(
    size,
    size,
    (i, j) => at(whole, i + 1, j + 1) - (at(whole, i + 1, 0) * at(whole, 0, j + 1)) / at(whole, 0, 0),
  );
  return axesOfPenalty(penalty, 2);
}

/** Some columns of a margin, and the axes on which their penalty is diagonal. */
interface Stretch extends PenaltyAxes {
  readonly columns: Matrix;
}

const unpenalized = (size: number): PenaltyAxes => ({ axes: identity(size), eigenvalues: new Float64Array(size) });

/** The columns whose weights have any sign, with the constant last; and those whose weights are positive. */
function stretchesOf(
  shape: ShapeName,
  basis: SplineBasis,
  penalty?: Shaping["penalty"],
): [plain: Stretch, positive: Stretch] {
  const size = sizeOf(basis);
  if (shape === "free")
    return [2, 1].map((order) => ({ columns: identity(size), ...differenceAxes(size, order) })) as [Stretch, Stretch];
  const { sigma, plain, exempt } = cumulationOf(shape, size);
  const penalized = penalty === "derivative" ? derivativeAxes(basis) : differenceAxes(size - plain - exempt, 1);
  return [
    { columns: submatrix(sigma, sequence(size), sequence(plain).reverse()), ...unpenalized(plain) },
    {
      columns: columnRange(sigma, plain, size),
      axes: blockDiagonal(identity(exempt), penalized.axes),
      eigenvalues: join([new Float64Array(exempt), penalized.eigenvalues]),
    },
  ];
}

/** The Kronecker product of one stretch of each margin. */
interface Cell {
  readonly columns: Matrix;
  readonly axes: Matrix;
  readonly penalties: readonly Float64Array[];
}

function cellOf(stretches: readonly Stretch[]): Cell {
  const sizes = stretches.map(({ axes }) => axes.columns);
  return {
    columns: stretches.map(({ columns }) => columns).reduce(kronecker),
    axes: stretches.map(({ axes }) => axes).reduce(kronecker),
    penalties: stretches.map(({ eigenvalues }, margin) => alongMargin(eigenvalues, margin, sizes)),
  };
}

/**
 * A weight is positive if it is so in any margin that has a shape. A surface that only falls is the negative of one
 * that rises; one that does both rises as some covariates fall.
 */
function cellsOf(bases: readonly SplineBasis[], { shapes, penalty }: Shaping): { plain: Cell; positive: Cell[] } {
  const isSurface = bases.length > 1;
  const isFalling = isSurface && !shapes.includes("increasing");
  const margins = shapes.map((shape, j) => {
    if (!isSurface || shape !== "decreasing") return stretchesOf(shape, bases[j], penalty);
    const rising = stretchesOf("increasing", bases[j]);
    return isFalling ? rising : rising.map((own) => ({ ...own, columns: reversedRows(own.columns) }));
  });
  const choices = margins.reduce<Stretch[][]>(
    (earlier, own, j) =>
      earlier.flatMap((chosen) => (shapes[j] === "free" ? own.slice(1) : own).map((next) => [...chosen, next])),
    [[]],
  );
  return {
    plain: cellOf(margins.map(([plain]) => plain)),
    positive: choices
      .slice(1)
      .map(cellOf)
      .map((cell) => (isFalling ? { ...cell, columns: times(cell.columns, -1) } : cell)),
  };
}

/** The mapped columns come first, and the constant last. */
export function mappedShape(bases: readonly SplineBasis[], shaping: Shaping): SmoothShape {
  const { plain, positive } = cellsOf(bases, shaping);
  const factor = [...positive.map(({ columns }) => columns), multiply(plain.columns, plain.axes)].reduce(sideBySide);
  return {
    bases,
    transform: { factors: [factor] },
    map: { kind: "positive", axes: positive.map(({ axes }) => axes).reduce(blockDiagonal) },
    penalties: bases.map((_, margin) => join([...positive, plain].map(({ penalties }) => penalties[margin]))),
  };
}
