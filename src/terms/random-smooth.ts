// bs = "re" and "fs": smooths that have a copy of their coefficients for each group, all penalized.
import { combinations } from "../data/distinct.js";
import type { MarginSpecification, SmoothSpecification } from "../formula/smooth-call.js";
import type { Variable } from "../formula/variable.js";
import { applyTo, congruence, crossProduct, multiply, symmetricEigen } from "../native/dense.js";
import {
  column,
  columnRange,
  identity,
  type Matrix,
  matrixOf,
  scaleColumns,
  sideBySide,
  times,
} from "../support/matrix.js";
import { holdsForAll } from "../support/team.js";
import { addTo, dot, sum } from "../support/vectors.js";
import type { Marginal } from "./bases/marginal.js";
import { buildMarginal } from "./bases/registry.js";
import type { Basis } from "./basis.js";
import { requestFor, type TermContext } from "./context.js";
import type { Frame } from "./frame.js";
import { randomGrouping } from "./grouping.js";
import { liftOf, penaltyAxes } from "./reparameterize.js";
import { marginOf } from "./rows/margin.js";
import { columnMeans, meanProducts } from "./rows/statistics.js";
import { penaltyScale, type SmoothShape } from "./smooth-shape.js";
import { noTransform } from "./term.js";

/** Which variables name groups: the text ones and those that are groups elsewhere, or else the last whole-numbered one. */
function groupVariables(variables: readonly Variable[], { frame, knownGroups }: TermContext): Variable[] {
  const certain = variables.filter((variable) => frame.isCategorical(variable) || knownGroups.has(variable.expression));
  if (certain.length > 0) return certain;
  return variables.filter((variable) => frame.hasWholeNumbers(variable)).slice(-1);
}

const NAME_OF_LABELS = /(?:^|[._ ])(?:id|subj|subject|patient|participant|person|animal|site|plot)s?$/i;
const FEWEST_LABELS = 5;

/** Whole numbers that are named as labels, or that number the members of each group, are hardly meant as a slope. */
function looksLikeLabels(slope: Variable, groups: readonly Variable[], frame: Frame): boolean {
  if (!frame.hasWholeNumbers(slope) || frame.countDistinct(slope, FEWEST_LABELS) < FEWEST_LABELS) return false;
  if (NAME_OF_LABELS.test(slope.label) || /[a-z]I[Dd]$/.test(slope.label)) return true;
  const [numbers, ...labels] = [slope, ...groups].map((variable) => frame.categories(variable).codes);
  const valueCount = combinations([numbers]).firstRows.length;
  const isNested = combinations([numbers, ...labels]).firstRows.length === valueCount;
  return holdsForAll(frame.team, isNested && 2 * valueCount <= frame.rows);
}

/** s(g, bs = "re") is a random intercept, and s(x, g, bs = "re") a random slope. */
export function randomEffectShape(smooth: SmoothSpecification, context: TermContext): SmoothShape {
  const [margin] = smooth.margins;
  requestFor(smooth, margin, context).allowExtras();
  const groups = groupVariables(margin.variables, context);
  const slopes = margin.variables.filter((variable) => !groups.includes(variable));
  for (const { label } of slopes.filter((slope) => looksLikeLabels(slope, groups, context.frame)))
    context.warn(
      "AMBIGUOUS_TERM",
      `${smooth.label} takes ${label} for a slope, since it is numbers; write factor(${label}) if they name groups`,
    );
  const bases = slopes.map((variable): Basis => ({ kind: "linear", variable, columns: 1 }));
  const scale = penaltyScale(bases, [], context.frame);
  return {
    bases,
    transform: noTransform(bases),
    penalties: margin.isUnpenalized ? [] : [Float64Array.of(scale)],
    grouping: groups.length > 0 ? randomGrouping(groups, context.frame) : undefined,
    spreads: [{ label: "", contrast: identity(1) }],
  };
}

/** Splits the variables of s(x, g, bs = "fs") into its groups and the smooth that each group gets. */
export function curveAndGroups(
  smooth: SmoothSpecification,
  context: TermContext,
): { marginal: Marginal; groups: Variable[] } {
  const [margin] = smooth.margins;
  const found = groupVariables(margin.variables, context);
  const groups = found.length === margin.variables.length ? found.slice(1) : found;
  if (groups.length === 0) {
    const example = `s(x, subject, bs = "${margin.basis}")`;
    throw requestFor(smooth, margin, context).error(`it needs a covariate and a grouping column, as in ${example}`);
  }
  const extras = new Map(margin.extras);
  extras.delete("bs");
  const variables = margin.variables.filter((variable) => !groups.includes(variable));
  const curve: MarginSpecification = {
    ...margin,
    variables,
    basis: String(margin.extras.get("bs")?.[0] ?? "tp"),
    extras,
  };
  const request = requestFor(smooth, curve, context);
  const marginal = buildMarginal(request);
  if (marginal.penalties.length > 1)
    throw request.error(`xt = "${curve.basis}" has several penalties; choose a basis with one`);
  return { marginal, groups };
}

/** Unpenalized functions, orthonormal over the rows: first the constant, then the rest, such as the centred line. */
function orthonormalNullFunctions(functions: Matrix, products: Matrix, means: Float64Array): Matrix {
  if (functions.columns === 0) return functions;
  const { values, vectors } = symmetricEigen(congruence(products, functions));
  const orthonormal = multiply(
    functions,
    scaleColumns(
      vectors,
      values.map((value) => 1 / Math.sqrt(value)),
    ),
  );
  const constant = crossProduct(orthonormal, { rows: means.length, columns: 1, values: means }).values;
  // The reflection that takes the first axis to the constant function.
  const normal = constant.map((value, i) => value + (i > 0 ? 0 : constant[0] < 0 ? -1 : 1));
  const reflection = matrixOf(
    normal.length,
    normal.length,
    (i, j) => Number(i === j) - (2 * normal[i] * normal[j]) / dot(normal, normal),
  );
  return multiply(orthonormal, reflection);
}

/**
 * Demmler-Reinsch form (MSSM paper, App. A): functions that are orthogonal over the rows. The wiggly ones have an
 * identity penalty, up to a factor that makes their mean square 1 on average; the unpenalized ones come last.
 */
function demmlerReinsch(marginal: Marginal, frame: Frame): { factor: Matrix; meanSquares: Float64Array } {
  const rows = marginOf(marginal.basis, frame);
  const transform = { factors: [liftOf(marginal)] };
  const products = meanProducts(frame, rows, transform);
  const { axes, eigenvalues } = penaltyAxes(marginal);
  const rank = axes.columns - marginal.nullity;
  const flat = orthonormalNullFunctions(
    columnRange(axes, rank, axes.columns),
    products,
    columnMeans(frame, [rows], transform),
  );

  const wiggly = scaleColumns(
    columnRange(axes, 0, rank),
    eigenvalues.map((value) => 1 / Math.sqrt(value)),
  );
  for (let j = 0; j < rank; j++) {
    const image = applyTo(products, column(wiggly, j));
    for (let k = 0; k < flat.columns; k++) addTo(column(wiggly, j), column(flat, k), -dot(column(flat, k), image));
  }
  const { values, vectors } = symmetricEigen(congruence(products, wiggly));
  const average = sum(values) / rank;
  const factor = multiply(liftOf(marginal), sideBySide(times(multiply(wiggly, vectors), 1 / Math.sqrt(average)), flat));
  return {
    factor,
    meanSquares: Float64Array.from({ length: axes.columns }, (_, j) =>
      j < rank ? Math.max(values[j], 0) / average : 1,
    ),
  };
}

/** A random curve for each group: one λ for all their wiggles, and one for each direction that has none. */
export function factorSmoothShape(smooth: SmoothSpecification, context: TermContext): SmoothShape {
  const { frame } = context;
  const { marginal, groups } = curveAndGroups(smooth, context);
  const { factor, meanSquares } = demmlerReinsch(marginal, frame);
  const size = factor.columns;
  const rank = size - marginal.nullity;
  const partOf = (coefficient: number): number => Math.max(coefficient - rank + 1, 0);
  const parts = Array.from({ length: marginal.nullity + 1 }, (_, part) => part);
  const scale = penaltyScale([marginal.basis], [factor], frame);
  const partName = (part: number): string =>
    ["wiggle", "level"][part] ?? (parts.length > 3 ? `trend ${part - 1}` : "trend");
  return {
    bases: [marginal.basis],
    transform: { factors: [factor] },
    penalties: smooth.margins[0].isUnpenalized
      ? []
      : parts.map((part) => meanSquares.map((_, j) => (partOf(j) === part ? scale : 0))),
    grouping: randomGrouping(groups, frame),
    spreads: parts.map((part) => ({
      label: ` ${partName(part)}`,
      contrast: matrixOf(size, size, (i, j) => (i === j && partOf(j) === part ? Math.sqrt(meanSquares[j]) : 0)),
    })),
  };
}
