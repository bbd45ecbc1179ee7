// How the prior enters the derivatives of the REML score. S_j is the derivative of S in outer parameter j.
import type { OuterDerivatives } from "../likelihood/likelihood.js";
import type { Cholesky } from "../native/sparse.js";
import { addAt, at, column, type Matrix, zeros } from "../support/matrix.js";
import { dot, plus } from "../support/vectors.js";
import { FIXED, type PriorValue } from "./prior.js";

export interface PriorDerivatives {
  /** Column j is S_j β. */
  readonly pulls: Matrix;
  /** β' S_j β, the derivative of the penalized deviance. */
  readonly devianceSlopes: Float64Array;
  /** tr(S⁻ S_j), the share of the penalized coefficients that belongs to parameter j. */
  readonly shares: Float64Array;
  /** tr(H⁻¹ S_j) */
  readonly traces: Float64Array;
  /** tr(S⁻ S_j) − tr(H⁻¹ S_j), the degrees of freedom that it leaves them, and the rounding error of that. */
  readonly freedom: Float64Array;
  readonly rounding: Float64Array;
  /** β' S_j S⁻ S_k β */
  readonly pullProducts: Matrix;
}

/** The parameters of a block that are estimated: their number in the block, and in the outer vector. */
function estimated(links: readonly number[]): [own: number, outer: number][] {
  return [...links.entries()].filter(([, link]) => link !== FIXED);
}

export function priorDerivatives(
  prior: PriorValue,
  count: number,
  coefficients: Float64Array,
  inverse: Float64Array,
): PriorDerivatives {
  const pulls = zeros(coefficients.length, count);
  const pullProducts = zeros(count, count);
  const [devianceSlopes, shares, traces, rounding] = [0, 1, 2, 3].map(() => new Float64Array(count));
  for (const { block, links, value } of prior.blocks) {
    const parameters = estimated(links);
    if (parameters.length === 0) continue;
    const own = block.take(coefficients);
    const traceWeights = block.traceWeights(inverse);
    const relative = parameters.map(([j]) => value.relativeSlope(j, own).values);
    for (const [j, outer] of parameters) {
      const slope = value.slopes[j];
      shares[outer] += block.copies * value.logDeterminantSlopes[j];
      traces[outer] += dot(traceWeights, slope);
      rounding[outer] += Number.EPSILON * dot(traceWeights.map(Math.abs), slope.map(Math.abs));
      const pull = block.multiply(slope, own);
      devianceSlopes[outer] += dot(pull.values, own.values);
      block.addInto(column(pulls, outer), pull);
      for (const [k, [, other]] of parameters.entries())
        addAt(pullProducts, outer, other, dot(pull.values, relative[k]));
    }
  }
  return { pulls, devianceSlopes, shares, traces, freedom: plus(shares, traces, -1), rounding, pullProducts };
}

/** The likelihood's own parameters come last, and enter the score's derivatives in the same way as the prior's. */
export function addOuterDerivatives(all: PriorDerivatives, own: readonly OuterDerivatives[]): void {
  for (const [k, { pull, pullProduct = 0, devianceSlope, saturatedSlope, informationTrace }] of own.entries()) {
    const outer = all.freedom.length - own.length + k;
    column(all.pulls, outer).set(pull);
    addAt(all.pullProducts, outer, outer, pullProduct);
    all.devianceSlopes[outer] = devianceSlope;
    all.freedom[outer] = 2 * saturatedSlope - informationTrace;
  }
}

/** The traces cost the square of the penalties' non-zeros. They may cost this much, or a tenth of a factorization. */
const CHEAP_OPERATIONS = 2e7;

/**
 * tr(S⁻ S_j S⁻ S_k) − tr(H⁻¹ S_j H⁻¹ S_k), among the parameters marked `isKnown`. It takes entries of H⁻¹ beyond the
 * pattern, so it is known only for penalties that lie in a dense core.
 */
export function traceCurvature(
  prior: PriorValue,
  count: number,
  cholesky: Cholesky | undefined,
): { isKnown: boolean[]; traces: Matrix } {
  if (!cholesky) return { isKnown: new Array<boolean>(count).fill(false), traces: zeros(count, count) };
  const linked = new Set(prior.blocks.flatMap(({ links }) => links));
  const isKnown = Array.from({ length: count }, (_, outer) => cholesky.hasDenseCore && linked.has(outer));
  let nonZeros = 0;
  for (const { block, links } of prior.blocks) {
    const isLinear = block.penalty.kinds.every((kind) => kind === "precision");
    const isInCore = block.coefficients[0] >= cholesky.coreStart;
    for (const [, outer] of estimated(links)) isKnown[outer] &&= isLinear && isInCore;
    if (isLinear && isInCore) nonZeros += estimated(links).length * block.positions.length;
  }
  if (nonZeros ** 2 > CHEAP_OPERATIONS + cholesky.cost.operations / 10) isKnown.fill(false);

  const traces = zeros(count, count);
  const parts = prior.blocks.flatMap(({ block, links, value }) => {
    const known = estimated(links).filter(([, outer]) => isKnown[outer]);
    if (known.length === 0) return [];
    const products = value.traceProducts();
    for (const [j, outer] of known) {
      for (const [k, other] of known) addAt(traces, outer, other, block.copies * at(products, j, k));
    }
    return known.map(([j, outer]) => ({ outer, triplets: block.triplets(value.slopes[j]) }));
  });
  if (parts.length === 0) return { isKnown, traces };
  const products = cholesky.traceProducts(parts.map(({ triplets }) => triplets));
  for (const [j, { outer }] of parts.entries()) {
    for (const [k, other] of parts.entries()) addAt(traces, outer, other.outer, -at(products, j, k));
  }
  return { isKnown, traces };
}
