// The shape of the penalties and the Laplace approximation in a model file.

import type { LowRank } from "../../fitters/hessian.js";
import type { LaplaceData, StoredPenalty } from "../../inference/laplace.js";
import type { Truncation } from "../../inference/truncation.js";
import type { Slab, UnitPairs } from "../../native/types.js";
import { unitSizes } from "../../native/units.js";
import type { Matrix } from "../../support/matrix.js";
import type { PenaltyRecipe } from "../../terms/penalties/penalty.js";
import { isWithin, matrix } from "./layout-shape.js";
import {
  among,
  areAlike,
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

/** Sums of the squares of larger numbers could overflow. */
const LARGEST_FACTOR = 1e140;

/** A matrix that is multiplied by itself. */
const factor: Shape<Matrix> = (value) =>
  matrix(value) ??
  ((value as Matrix).values.every((entry) => Math.abs(entry) < LARGEST_FACTOR) ? undefined : ".values");

type Recipe<Kind> = Extract<PenaltyRecipe, { kind: Kind }>;

const recipe = tagged<PenaltyRecipe>("kind", () => ({
  diagonal: record<Recipe<"diagonal">>({ kind: among(["diagonal"]), weights: listOf(reals) }, (own) =>
    areAlike(own.weights.map(({ length }) => length)),
  ),
  dense: record<Recipe<"dense">>({ kind: among(["dense"]), matrices: listOf(matrix) }, (own) =>
    areAlike(own.matrices.flatMap(({ rows, columns }) => [rows, columns])),
  ),
  covariance: record<Recipe<"covariance">>({ kind: among(["covariance"]), size }),
  laplacian: record<Recipe<"laplacian">>(
    {
      kind: among(["laplacian"]),
      size,
      entries: record({ rows: integers, columns: integers, values: reals }),
      floating: listOf(listOf(size)),
    },
    ({ size: regions, entries: { rows, columns, values } }) =>
      [rows, columns].every((indices) => indices.length === values.length && isWithin(indices, regions)),
  ),
}));

function suitsItsRecipe({ recipe: own, parameters, coefficients }: StoredPenalty): boolean {
  const [width, count] =
    own.kind === "diagonal"
      ? [own.weights[0].length, own.weights.length]
      : own.kind === "dense"
        ? [own.matrices[0].rows, own.matrices.length]
        : [own.size, own.kind === "covariance" ? (own.size * (own.size + 1)) / 2 : 1];
  return parameters.length === count && coefficients.length > 0 && coefficients.length % width === 0;
}

const parameter = record<StoredPenalty["parameters"][number]>({
  label: text,
  shared: optional(text),
  fixed: optional(real),
  df: optional(real),
  meanSd: optional(real),
});
export const storedPenalty: Shape<StoredPenalty> = record<StoredPenalty>(
  { recipe, level: optional(size), parameters: listOf(parameter), term: optional(size), coefficients: integers },
  suitsItsRecipe,
);
const lowRank = optional(
  record<LowRank>({ vectors: matrix, weights: reals }, ({ vectors, weights }) => vectors.columns === weights.length),
);

export const laplace: Shape<LaplaceData> = record<LaplaceData>(
  {
    coefficients: reals,
    pairs: record({ first: integers, second: integers }),
    information: record<LaplaceData["information"]>({
      values: reals,
      correction: optional(record({ basis: factor, middle: factor })),
    }),
    penalties: listOf(storedPenalty),
    parameters: reals,
    held: integers,
    truncation: optional(
      record<Truncation>(
        { coefficients: integers, draws: factor },
        ({ coefficients, draws }) => draws.rows === coefficients.length && draws.columns > 1,
      ),
    ),
    scoreProducts: optional(reals),
    widening: lowRank,
    correctedWidening: lowRank,
    outerCurvature: optional(matrix),
    scale: real,
    deviance: real,
    residualDf: optional(real),
    dispersion: optional(record({ rows: real, smallest: real })),
  },
  ({ coefficients, held, truncation, penalties, parameters, outerCurvature }) =>
    (!outerCurvature || (outerCurvature.rows === parameters.length && outerCurvature.columns === parameters.length)) &&
    [held, truncation?.coefficients ?? held, ...penalties.map((own) => own.coefficients)].every((own) =>
      isWithin(own, coefficients.length),
    ),
);

/** The length of a matrix on the pattern that these pairs make, or nothing if they name units that do not exist. */
function valueCountOf(slabs: readonly Slab[], { first, second }: UnitPairs): number | undefined {
  const widths = unitSizes(slabs);
  const units = widths.length;
  if (first.length !== second.length || !isWithin(first, units) || !isWithin(second, units)) return undefined;
  const blocks = Float64Array.from(first, (unit, k) => Math.min(unit, second[k]) * units + Math.max(unit, second[k]));
  blocks.sort();
  let count = widths.reduce((total, width) => total + width ** 2, 0);
  for (let k = 0; k < blocks.length; k++) {
    const column = Math.floor(blocks[k] / units);
    const row = blocks[k] % units;
    if (row !== column && blocks[k] !== blocks[k - 1]) count += widths[row] * widths[column];
  }
  return count;
}

/** Whether the matrices have the sizes that the layout gives them. */
export function suitsItsSlabs(data: LaplaceData, slabs: readonly Slab[]): boolean {
  const { pairs, information, scoreProducts = information.values, coefficients, widening, correctedWidening } = data;
  const count = valueCountOf(slabs, pairs);
  const lowRanks = [information.correction?.basis, widening?.vectors, correctedWidening?.vectors];
  return (
    information.values.length === count &&
    scoreProducts.length === count &&
    lowRanks.every((vectors) => !vectors || vectors.rows === coefficients.length)
  );
}
