// Tests that a term is zero: Wald's for a parametric one, Wood's (2013a) for a smooth, and Wood's (2013b) for one
// that a penalty can remove altogether.
import type { Hessian } from "../fitters/hessian.js";
import {
  applyTransposedTo,
  congruence,
  invertPositiveDefinite,
  multiply,
  quadraticForm,
  squareRoot,
  symmetricEigen,
} from "../native/dense.js";
import { at, column, type Matrix, mapColumns, matrixOf, submatrix } from "../support/matrix.js";
import { randomSigns } from "../support/random.js";
import { clamp, dot, gather, joinIntegers, plus, scatter, sequence, sum } from "../support/vectors.js";
import { isIntercept, reportedFunctions, selection } from "../terms/functionals.js";
import { coefficientsOf, coefficientsWhere, type Layout, type PlacedTerm } from "../terms/layout.js";
import type { Part } from "../terms/parts.js";
import { ownerOf, transformedSize } from "../terms/term.js";
import { blockOf, solvedBlock } from "./blocks.js";
import { type ChiSquarePart, pValueOf } from "./chi-square.js";
import type { Laplace } from "./laplace.js";

export interface Test {
  /** On the scale of a chi-squared variable, whether or not the dispersion is estimated. */
  readonly statistic: number;
  /** The degrees of freedom of the test. */
  readonly df: number;
  readonly pValue: number;
}

export interface Tested {
  readonly laplace: Laplace;
  readonly layout: Layout;
  /** The coefficients that would give the fitted terms, if every map were its tangent. */
  readonly estimates: Float64Array;
  /** Infinite if the dispersion is known. */
  readonly residualFreedom: number;
}

/** Beyond these sizes, eigenvalues would take seconds, and two moments are nearly as good. */
const [LARGEST_SMOOTH, LARGEST_RANDOM] = [1200, 400];
/** In multiply-adds: a term with more than a few coefficients is not worth this much in solves. */
const MOST_SOLVING = 2e9;
const FEW_COEFFICIENTS = 50;
const PROBES = 16;
/** Relative to the largest eigenvalue. */
const NEGLIGIBLE_EIGENVALUE = 1e-13;

const ones = (df: number): ChiSquarePart => ({ weight: 1, df });

function isAffordable({ pattern }: Laplace, { length }: Int32Array, largest: number): boolean {
  return length <= FEW_COEFFICIENTS || (length <= largest && length * pattern.valueCount <= MOST_SOLVING);
}

function without(coefficients: Int32Array, unwanted: Int32Array): Int32Array {
  const dropped = new Set(unwanted);
  return coefficients.filter((coefficient) => !dropped.has(coefficient));
}

/** β' V⁻¹ β over some coefficients, from the Schur complement of all the others. */
function sparseWald({ laplace, estimates: coefficients }: Tested, own: Int32Array): number {
  const { held, scale } = laplace.data;
  const alone = scatter(gather(coefficients, own), own, coefficients.length);
  const image = plus(laplace.timesInformation(alone), laplace.penalty.multiply(alone));
  const explained = dot(image, laplace.factored(laplace.penalty, joinIntegers([held, own])).solve(image));
  return Math.max(dot(alone, image) - explained, 0) / scale;
}

/** Whether the pattern holds all the entries among a part's coefficients, and those are the ones reported. */
function isStored({ replacements }: Layout, { term, coefficients }: Part): boolean {
  return !replacements && coefficients[coefficients.length - 1] - coefficients[0] < transformedSize(term.transform);
}

/** The estimates of some of a part's coefficients, and their unscaled covariance. */
function estimatesOf(
  { laplace, layout, estimates }: Tested,
  hessian: Hessian,
  part: Part,
  own: Int32Array,
): [Float64Array, Matrix] {
  const functions = reportedFunctions(layout, own);
  const covariance = isStored(layout, part)
    ? laplace.pattern.block(hessian.inverse(), own)
    : solvedBlock(hessian, functions);
  return [functions.at(estimates), covariance];
}

/** The parts must leave out the coefficients that were dropped. */
export function parametricTests(tested: Tested, parts: readonly Part[]): Test[] {
  const { laplace, residualFreedom } = tested;
  const hessian = laplace.widened();
  const dense = parts.map((part) => {
    if (!isAffordable(laplace, part.coefficients, LARGEST_SMOOTH)) return undefined;
    const [estimates, covariance] = estimatesOf(tested, hessian, part, part.coefficients);
    const precision = invertPositiveDefinite(covariance)?.inverse;
    return precision && quadraticForm(precision, estimates) / laplace.data.scale;
  });
  return parts.map(({ coefficients }, k) => {
    const [statistic, df] = [dense[k] ?? sparseWald(tested, coefficients), coefficients.length];
    return { statistic, df, pValue: pValueOf(statistic, [ones(df)], residualFreedom) };
  });
}

/** X'WX of a part's columns, centred if the term is centred only after the fit. */
function gramOf({ laplace, layout }: Tested, part: Part, own: Int32Array): Matrix {
  const { pattern, data } = laplace;
  const { term, coefficients } = part;
  const timesInformation = (columns: Matrix): Matrix =>
    mapColumns(columns, (vector) => laplace.timesInformation(vector));
  const plain =
    isStored(layout, part) && !data.information.correction
      ? pattern.block(data.information.values, own)
      : blockOf(timesInformation, selection(own, pattern.size));
  const intercept = layout.terms.find((other) => isIntercept(other) && ownerOf(other) === ownerOf(term));
  if (!term.means || !intercept) return plain;
  const [constant] = coefficientsOf(layout, intercept);
  const withConstant = laplace.timesInformation(scatter([1], [constant], pattern.size));
  const [means, sums] = [scatter(term.means, coefficients, pattern.size), withConstant].map((all) => gather(all, own));
  return matrixOf(
    own.length,
    own.length,
    (i, j) => at(plain, i, j) - means[i] * sums[j] - sums[i] * means[j] + withConstant[constant] * means[i] * means[j],
  );
}

/**
 * The Wald statistic of the term's fitted values, in their `rank` directions of most variance. A fractional rank mixes
 * the last two, with a cross term whose sign is arbitrary, so both signs' p-values are averaged.
 */
function smoothTest(tested: Tested, part: Part, own: Int32Array, wantedRank: number): Test {
  const { laplace, residualFreedom } = tested;
  const [estimates, covariance] = estimatesOf(tested, laplace.factored(), part, own);
  const root = squareRoot(gramOf(tested, part, own));
  const { values, vectors } = symmetricEigen(congruence(covariance, root));
  const variances = values.reverse().filter((value) => value > NEGLIGIBLE_EIGENVALUE * values[0]);
  const along = applyTransposedTo(vectors, applyTransposedTo(root, estimates)).reverse();
  const z = variances.map((variance, k) => along[k] / Math.sqrt(variance * laplace.data.scale));

  const df = Math.min(Math.max(wantedRank, 1), z.length);
  const whole = Math.floor(df);
  const fraction = df - whole;
  const leading = z.subarray(0, whole);
  const [last, next] = [z[whole - 1] ?? 0, z[whole] ?? 0];
  const statistic = dot(leading, leading) + fraction * next ** 2;
  const cross = Math.sqrt(2 * fraction * (1 - fraction)) * last * next;
  const mixed = (1 + fraction + Math.sqrt(1 - fraction ** 2)) / 2;
  const parts = [ones(whole - 1), { weight: mixed, df: 1 }, { weight: 1 + fraction - mixed, df: 1 }];
  const pValues = [cross, -cross].map((added) => pValueOf(statistic + added, parts, residualFreedom));
  return { statistic, df, pValue: sum(pValues) / 2 };
}

/** Random intercepts and slopes. As in mgcv, random curves count among the smooths here. */
function isRandomEffect({ role, bases }: PlacedTerm): boolean {
  return role === "random" && bases.every(({ kind }) => kind !== "spline" && kind !== "radial");
}

/** The rest of the model's information, I₁₁ + S₁ + I₁₂ S₂⁻ I₂₁, where 2 stands for the other random effects. */
function informationGiven(laplace: Laplace, rest: Int32Array, isOther: (term: number) => boolean): Matrix {
  const others = laplace.penalty.blocks.filter(({ placed }) => isOther(placed.term ?? -1));
  const timesAll = (vector: Float64Array): Float64Array => {
    const image = laplace.timesInformation(vector);
    const spread = vector.slice();
    for (const { block, value } of others)
      block.addInto(spread, multiply(value.covariance?.() as Matrix, block.take(image)));
    return plus(laplace.timesInformation(spread), laplace.penalty.multiply(vector));
  };
  return blockOf((columns) => mapColumns(columns, timesAll), selection(rest, laplace.pattern.size));
}

/** β' Q β, against its distribution when the term is zero and the other random effects are drawn afresh. */
function randomTest({ laplace, layout, residualFreedom }: Tested, part: Part, own: Int32Array): Test | undefined {
  const { pattern, penalty, data } = laplace;
  const isOther = (term: PlacedTerm | undefined): boolean =>
    term !== undefined && term !== part.term && isRandomEffect(term);
  const others = coefficientsWhere(layout, isOther);
  const hessian = laplace.factored();
  const functions = selection(own, pattern.size);
  const covariance = solvedBlock(hessian, functions);
  const timesRestOfPenalty = (vector: Float64Array): Float64Array => {
    const product = penalty.multiply(vector);
    for (const coefficient of others) product[coefficient] = 0;
    return product;
  };
  const shrunk = blockOf(
    (columns) => hessian.solveAll(mapColumns(hessian.solveAll(columns), timesRestOfPenalty)),
    functions,
  );
  const underNull = { ...covariance, values: plus(covariance.values, shrunk.values, -1) };

  let weighing = covariance;
  if (others.length > 0 && pattern.size - others.length <= LARGEST_SMOOTH) {
    const rest = without(sequence(pattern.size), joinIntegers([others, data.held]));
    const inverse = invertPositiveDefinite(
      informationGiven(laplace, rest, (term) => isOther(layout.terms[term])),
    )?.inverse;
    const places = own.map((coefficient) => rest.indexOf(coefficient));
    if (inverse) weighing = submatrix(inverse, places, places);
  }
  const precision = invertPositiveDefinite(weighing)?.inverse;
  if (!precision) return undefined;
  const statistic = quadraticForm(precision, gather(data.coefficients, own)) / data.scale;
  const { values } = symmetricEigen(congruence(underNull, squareRoot(precision)));
  const weights = values.filter((value) => value > NEGLIGIBLE_EIGENVALUE * values[values.length - 1]);
  const parts = Array.from(weights, (weight) => ({ weight, df: 1 }));
  return { statistic, df: weights.length, pValue: pValueOf(statistic, parts, residualFreedom) };
}

/**
 * For a term of any size: β' V⁻¹ β, against the scaled chi-squared with the same two moments. Its weights are the
 * eigenvalues of the term's block F of 1 − V S. Their sum is the edf, and tr(F²) comes from seeded probes.
 */
function momentTest(tested: Tested, own: Int32Array, edf: number): Test {
  const { laplace, residualFreedom } = tested;
  const { pattern, penalty } = laplace;
  const hessian = laplace.factored();
  const smooth = (vectors: Matrix): Matrix => {
    const solved = hessian.solveAll(
      mapColumns(vectors, (vector) => penalty.multiply(scatter(vector, own, pattern.size)), pattern.size),
    );
    return mapColumns(vectors, (vector, k) => plus(vector, gather(column(solved, k), own), -1));
  };
  const probes = { rows: own.length, columns: PROBES, values: randomSigns(own.length * PROBES, 1) };
  const squares = dot(probes.values, smooth(smooth(probes)).values) / PROBES;
  const df = clamp(edf ** 2 / squares || 1, 1, own.length);
  const statistic = sparseWald(tested, own);
  return { statistic, df, pValue: pValueOf(statistic, [{ weight: edf / df, df }], residualFreedom) };
}

/** `degrees` are each coefficient's share of tr(F), and `upperDegrees` of tr(2F − F²). */
export function smoothTests(
  tested: Tested,
  parts: readonly Part[],
  degrees: Float64Array,
  upperDegrees: Float64Array,
): Test[] {
  const { laplace, layout } = tested;
  return parts.map((part) => {
    const isWeights = part.term.within !== undefined && part.term.bases[0]?.kind === "integrated";
    // Weights cannot vanish, so the test is that they are flat. Their constant comes last.
    const own = without(isWeights ? part.coefficients.subarray(0, -1) : part.coefficients, laplace.data.held);
    if (own.length === 0) return { statistic: 0, df: 0, pValue: 1 };
    const blocks = laplace.penalty.blocks.filter(
      ({ placed }) => layout.terms[placed.term ?? -1] === part.term && placed.level === part.level,
    );
    const canVanish = !part.term.map && sum(blocks.map(({ block }) => block.rank)) === part.coefficients.length;
    const isSmall =
      isStored(layout, part) && !canVanish
        ? own.length <= LARGEST_SMOOTH
        : isAffordable(laplace, own, canVanish ? LARGEST_RANDOM : LARGEST_SMOOTH);
    const exact = (): Test | undefined =>
      canVanish ? randomTest(tested, part, own) : smoothTest(tested, part, own, sum(gather(upperDegrees, own)));
    return (isSmall ? exact() : undefined) ?? momentTest(tested, own, sum(gather(degrees, own)));
  });
}
