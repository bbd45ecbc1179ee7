// The responses' covariance is Σ θ_j V_j, with a known V_j for each variance or covariance θ_j. The data determine the
// θ_j only if the V_j are linearly independent, and if the unpenalized terms leave something of each.

import type { PriorValue } from "../../fitters/prior.js";
import { isCoupled } from "../../likelihood/families/family.js";
import type { Information } from "../../likelihood/likelihood.js";
import { valueAt } from "../../likelihood/observations.js";
import { timesInformation } from "../../likelihood/quadratic.js";
import { crossProduct, scaledEigen } from "../../native/dense.js";
import type { Warn } from "../../support/errors.js";
import { column, fromColumns } from "../../support/matrix.js";
import { normals, seededUniform } from "../../support/random.js";
import { holdsForAll, totalBefore } from "../../support/team.js";
import { dot, gather, join, scatter } from "../../support/vectors.js";
import { list } from "../../support/wording.js";
import { levelCount, levelsOfRows } from "../../terms/grouping.js";
import { coefficientsOf } from "../../terms/layout.js";
import { fullLabel, isInPredictor, type TermDraft, transformedSize } from "../../terms/term.js";
import type { Engine } from "../engine.js";
import type { Prepared } from "../prepared.js";

/** The V_j are compared by their products with random vectors, each folded to this length. Neither step hides a difference. */
const FOLDED_LENGTH = 4096;
/** An eigenvalue of a matrix with a unit diagonal, or a share of a sum of squares, that is rounding error. */
const NOTHING = 1e-10;
/** In a dependence, a part with a smaller weight has no share. */
const LEAST_WEIGHT = 1e-3;
const RESIDUAL = -1;

/** One V_j: the number of its term, or RESIDUAL, and its product with a row vector v, given X'v too. */
interface Component {
  readonly term: number;
  times(rows: Float64Array, projected: Float64Array): Float64Array;
}

/** The random effects whose variances are all estimated freely. */
function randomEffects({ drafts }: Prepared): number[] {
  return [...drafts.keys()].filter((k) => {
    const { term, grouping, spreads, penalties } = drafts[k];
    const isFree = penalties[0]?.parameters.every(({ fixed, shared, df }) => (fixed ?? shared ?? df) === undefined);
    return grouping?.isRandom && isFree && (term.role === "random" || spreads?.length === 1);
  });
}

/**
 * For each variance of a term, how much of it each of a level's effects has. An intercept or a slope has one to itself,
 * and the wiggly coefficients of a random curve share one.
 */
function variancesOf({ term, penalties }: TermDraft): Float64Array[] {
  const { recipe } = penalties[0].penalty;
  if (recipe.kind === "diagonal")
    return recipe.weights.map((precisions) => precisions.map((precision) => (precision > 0 ? 1 / precision : 0)));
  const size = transformedSize(term.transform);
  return Array.from({ length: size }, (_, effect) => scatter([1], [effect], size));
}

/** Z G Z' for the G of each variance, and for each G that has ones at the covariance of two effects. */
function componentsOfTerm({ drafts }: Prepared, { layout, design }: Engine, term: number): Component[] {
  const coefficients = coefficientsOf(layout, layout.terms[term]);
  const size = transformedSize(drafts[term].term.transform);
  const withEffects = (effectOf: (projected: Float64Array, k: number) => number): Component => ({
    term,
    times(_, projected) {
      const effects = new Float64Array(design.size);
      for (let k = 0; k < coefficients.length; k++) effects[coefficients[k]] = effectOf(projected, k);
      return design.multiply(effects);
    },
  });
  const ofVariance = (shares: Float64Array): Component =>
    withEffects((projected, k) => shares[k % size] * projected[coefficients[k]]);
  const ofCovariance = (first: number, second: number): Component =>
    withEffects((projected, k) => {
      const effect = k % size;
      if (effect !== first && effect !== second) return 0;
      return projected[coefficients[k - effect + (effect === first ? second : first)]];
    });
  const components = variancesOf(drafts[term]).map(ofVariance);
  if (!drafts[term].penalties[0].penalty.kinds.includes("angle")) return components;
  for (let second = 1; second < size; second++)
    for (let first = 0; first < second; first++) components.push(ofCovariance(first, second));
  return components;
}

/** Whether rows have a spread that the model estimates, or a latent one that is a mere convention, as binary rows do. */
function hasResidualVariance({ observations, outcome, correlation, frame }: Prepared): boolean {
  const { linked, data, dispersion } = observations;
  const { family } = linked;
  if (isCoupled(family) || correlation || outcome.response.margins || family.responses) return false;
  if (family.levels) return true;
  if (family.hasTrials)
    return holdsForAll(
      frame.team,
      data.y.every((_, row) => valueAt(data.trials, row) === 1),
    );
  if (family.canonicalLink && outcome.predictors.length === 1) return dispersion.isEstimated;
  return family.parameters.some(({ name }) => name === "sigma");
}

function residualComponent({ observations: { data, linked } }: Prepared, { design }: Engine): Component {
  const weight = !isCoupled(linked.family) && linked.family.hasDispersion ? data.weight : 1;
  return {
    term: RESIDUAL,
    times: (rows) => rows.map((value, row) => (row < design.rows ? value / valueAt(weight, row) : 0)),
  };
}

/** The sets of terms whose V_j are linearly dependent. */
function dependentTerms({ design }: Engine, components: readonly Component[], probeCount: number): number[][] {
  const { team, rows, predictors } = design;
  const before = totalBefore(team, rows);
  const uniform = seededUniform(undefined, before);
  const folded = Array.from({ length: probeCount }, () => {
    const probe = new Float64Array(rows * predictors);
    for (let k = 0; k < probe.length; k++) probe[k] = uniform() - 0.5;
    const projected = design.multiplyTransposed(probe);
    return components.map((component) => {
      const product = component.times(probe, projected);
      const sums = new Float64Array(FOLDED_LENGTH);
      for (let k = 0; k < product.length; k++) sums[(before + k) % FOLDED_LENGTH] += product[k] * probe[k];
      return team.sum(sums);
    });
  });
  const products = components.map((_, j) => join(folded.map((ofProbe) => ofProbe[j])));
  const { values, vectors } = scaledEigen(crossProduct(fromColumns(products[0].length, products)));
  const sets: number[][] = [];
  for (const k of values.keys()) {
    if (values[k] > NOTHING) continue;
    const terms = components.filter((_, j) => Math.abs(column(vectors, k)[j]) > LEAST_WEIGHT).map(({ term }) => term);
    const overlapping = sets.find((set) => set.some((term) => terms.includes(term)));
    if (overlapping) overlapping.push(...terms);
    else sets.push(terms);
  }
  return sets.map((set) => [...new Set(set)]);
}

function describeDependence(prepared: Prepared, set: readonly number[]): string {
  const { drafts, frame } = prepared;
  const terms = set.filter((term) => term !== RESIDUAL).sort((a, b) => a - b);
  const labels = terms.map((term) => fullLabel(drafts[term].term));
  const consequence = "so the estimates of those variances are arbitrary";
  if (terms.length > 1) {
    const others = set.includes(RESIDUAL) ? " and of the residuals" : "";
    // Two random curves of one grouping each have a level, and neither can do without it.
    if (!others && terms.every((term) => variancesOf(drafts[term]).length > 1))
      return `${list(labels)} share an effect, so only the sum of its variances is known; the fitted values are not affected, but report that sum and not its parts`;
    return `the data cannot tell apart the variances of ${list(labels)}${others}, ${consequence}; keep only one of those terms`;
  }
  const { term, grouping } = drafts[terms[0]];
  const size = transformedSize(term.transform);
  if (!set.includes(RESIDUAL))
    return `the effects of ${labels[0]} vary too little within its levels, ${consequence}; remove an effect that is constant within each level`;
  const found = `the data cannot tell the variances of ${labels[0]} from that of the residuals`;
  const isOneRowEach = grouping && levelsOfRows(grouping, frame).length > 0 && levelCount(grouping) === frame.totalRows;
  return isOneRowEach
    ? `${found}, since each level has one row, ${consequence}; remove the term`
    : `${found}, since no level has more distinct rows than its ${size} effects, ${consequence}; remove an effect`;
}

/**
 * The unpenalized terms that can take the place of one of a random term's effects. For coefficients u of that effect,
 * what the other terms cannot mimic of Zu has the sum of squares u' I H⁻¹ S u.
 */
function absorbingTerms(
  engine: Engine,
  information: Information,
  prior: PriorValue,
  term: number,
  variances: readonly Float64Array[],
): string[] | undefined {
  const { layout, hessian } = engine;
  const all = coefficientsOf(layout, layout.terms[term]);
  const size = transformedSize(layout.terms[term].transform);
  const timesData = (vector: Float64Array): Float64Array => timesInformation(hessian.pattern, information, vector);
  for (const shares of variances) {
    const coefficients = all.filter((_, k) => shares[k % size] > 0);
    const probe = scatter(normals(coefficients.length, seededUniform()), coefficients, hessian.pattern.size);
    const [ofData, ofPrior] = [timesData(probe), prior.multiply(probe)];
    const mimic = hessian.solve(ofData);
    // Under a partial likelihood, what is constant within strata has no information to begin with.
    const unexplained = dot(probe, ofData);
    const diagonal = dot(
      hessian.pattern.diagonal(information.values, coefficients),
      gather(probe, coefficients).map((u) => u * u),
    );
    if (unexplained > NOTHING * diagonal && dot(mimic, ofPrior) > NOTHING * Math.min(unexplained, dot(probe, ofPrior)))
      continue;
    const isInvolved = (indices: Int32Array): boolean => {
      const part = scatter(gather(mimic, indices), indices, mimic.length);
      return dot(part, timesData(part)) > LEAST_WEIGHT ** 2 * unexplained;
    };
    return layout.terms.filter((other, k) => k !== term && isInvolved(coefficientsOf(layout, other))).map(fullLabel);
  }
  return undefined;
}

/** The Hessian must be factored with the information and the prior. Returns the terms of which it warned. */
export function warnOfUnidentifiedVariances(
  prepared: Prepared,
  engine: Engine,
  information: Information,
  prior: PriorValue,
  warn: Warn,
): number[] {
  const { drafts, frame, outcome } = prepared;
  const { layout } = engine;
  const absorbed = randomEffects(prepared).filter((term) => {
    const others = absorbingTerms(engine, information, prior, term, variancesOf(drafts[term]));
    if (!others) return false;
    const culprit = others.length > 0 ? list(others) : outcome.strata ? "the strata" : "the likelihood itself";
    warn(
      "UNIDENTIFIED_VARIANCE",
      `the data say nothing of a variance of ${fullLabel(drafts[term].term)}, since its effects are absorbed by ${culprit}; ` +
        "make those effects either fixed or random, not both",
    );
    return true;
  });

  const terms = randomEffects(prepared).filter((term) => !absorbed.includes(term));
  const components = terms.flatMap((term) => componentsOfTerm(prepared, engine, term));
  const sizes = terms.map((term) => transformedSize(drafts[term].term.transform));
  const levels = terms.map((term) => levelCount(drafts[term].grouping));
  // The residuals' V has full rank, which a sum of the others can reach only with as many effects as rows.
  const effectsOnMean = terms.reduce(
    (effects, term, k) => effects + (isInPredictor(layout.terms[term], layout.modelled, 0) ? sizes[k] * levels[k] : 0),
    0,
  );
  if (effectsOnMean >= frame.totalRows && hasResidualVariance(prepared))
    components.push(residualComponent(prepared, engine));
  if (components.length < 2) return absorbed;
  // A probe shows each level's G in one direction, and it takes as many directions as there are effects.
  const probeCount = Math.max(...sizes.map((size, k) => Math.ceil((2 * size) / levels[k])));
  const sets = dependentTerms(engine, components, probeCount);
  for (const set of sets) warn("UNIDENTIFIED_VARIANCE", describeDependence(prepared, set));
  return [...absorbed, ...sets.flat().filter((term) => term !== RESIDUAL)];
}
