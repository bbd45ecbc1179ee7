// Sets up method "svi", and draws from what it finds.

import { fitFailed } from "../../fitters/fitter.js";
import type { PriorValue } from "../../fitters/prior.js";
import type { Root } from "../../fitters/sampling/approximation.js";
import { GaussianFamily } from "../../fitters/sampling/gaussian-family.js";
import { type ClimbSettings, climb, type JointValue } from "../../fitters/sampling/svi.js";
import { type Density, RowDensity } from "../../likelihood/density.js";
import { predictorsFor, type RowObservations } from "../../likelihood/observations.js";
import { type Own, withResources } from "../../native/resource.js";
import { Cholesky, Pattern } from "../../native/sparse.js";
import { SmoothkitError } from "../../support/errors.js";
import { asColumn } from "../../support/matrix.js";
import { normals, seededUniform, shuffle } from "../../support/random.js";
import { dot, gather, join, plus, scaled, sequence, sum } from "../../support/vectors.js";
import { buildDesign } from "../../terms/design.js";
import type { Layout } from "../../terms/layout.js";
import { transformedSize } from "../../terms/term.js";
import { observeSome } from "../observe.js";
import type { Reporter } from "./chains.js";
import { type Chain, checkDrawsFit, Recorder } from "./recorder.js";
import type { Target } from "./target.js";

const USUAL: Omit<ClimbSettings, "steps"> = {
  samples: 8,
  rate: 0.03,
  schedule: "plateau",
  gradient: "path",
  clip: 1000,
};
const [USUAL_STEPS, USUAL_DRAWS, USUAL_PENALTY] = [5000, 4000, 1000];
/** In coefficients: of a full covariance by default, and of any one block. */
const [LARGEST_USUAL_BLOCK, LARGEST_BLOCK] = [300, 2000];
const MOST_BATCHES = 10_000;

/** The sizes of the runs of coefficients that are each one level of one term. */
function termWidths({ slabs, terms }: Layout): number[] {
  return slabs.flatMap(({ levels, width }, slab) => {
    const own = terms.filter((term) => term.slab === slab).map(({ transform }) => transformedSize(transform));
    return Array.from({ length: levels }, () => (own.length > 0 ? own : [width])).flat();
  });
}

/** From the blocks of H. Independent blocks that match those are the best of their kind for a normal posterior. */
function blockRoot(
  { engine: { hessian }, centre }: Target,
  widths: readonly number[],
  own: Own,
): Root & { logDeterminant: number } {
  const slabs = widths.map((width) => ({ levels: 1, width }));
  const [whole, pattern] = [hessian.cholesky.pattern, own(new Pattern(slabs, []))];
  const [rows, columns]: number[][] = [[], []];
  for (let block = 0, first = 0; block < widths.length; first += widths[block++]) {
    for (let j = first; j < first + widths[block]; j++) {
      for (let i = j; i < first + widths[block]; i++) [rows[rows.length], columns[columns.length]] = [i, j];
    }
  }
  const [from, positions] = [whole, pattern].map((layout) =>
    layout.positions(Int32Array.from(rows), Int32Array.from(columns)),
  );
  const precision = centre.information.values.slice();
  for (const [k, position] of centre.prior.entries.positions.entries())
    precision[position] += centre.prior.entries.values[k];
  const cholesky = own(new Cholesky(pattern, 1));
  const entries = { positions, values: from.map((position) => precision[position]) };
  const logDeterminant = cholesky.factorize(pattern.newMatrix(), entries, hessian.held);
  if (logDeterminant === undefined) throw fitFailed();
  return {
    logDeterminant,
    apply: (z) => cholesky.correlateInPlace(asColumn(z.slice())).values,
    transposed: (gradient) => cholesky.whitenInPlace(asColumn(gradient.slice())).values,
  };
}

/** The rows are shuffled once, and dealt out. */
function batchesOf({ prepared, engine: { layout }, density }: Target, own: Own): Density[] {
  const { frame: all, settings } = prepared;
  const batches = Math.ceil(all.rows / (settings.svi?.batch ?? all.rows));
  if (batches === 1) return [density];
  if (!(density instanceof RowDensity) || batches > MOST_BATCHES)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `svi: batch is ${settings.svi?.batch}; it needs a family whose rows are independent, in at most ${MOST_BATCHES} batches`,
    );
  const order = shuffle(sequence(all.rows), seededUniform(settings.seed, 1));
  return Array.from({ length: batches }, (_, k) => {
    const [first, end] = [k, k + 1].map((edge) => Math.floor((edge * all.rows) / batches));
    const frame = all.take(order.slice(first, end).sort());
    const observations = observeSome(prepared, frame) as RowObservations;
    return new RowDensity(
      observations,
      own(buildDesign(layout, predictorsFor(observations, frame, layout), 1)),
      layout,
    );
  });
}

/** The standardized coordinates u: those of the coefficients, and then those of the variances that are free. */
class Coordinates {
  readonly #target: Target;
  readonly #root: Root;
  /** The Jacobian, and the constant of the normal priors. */
  readonly #logConstant: number;

  constructor(target: Target, root: Root & { readonly logDeterminant: number }) {
    const { free, spreads } = target.approximation.variances;
    const normalCount = target.run.problem.prior.rank + target.engine.hessian.held.length;
    this.#target = target;
    this.#root = root;
    this.#logConstant =
      sum(gather(spreads, free).map(Math.log)) - (root.logDeterminant + normalCount * Math.log(2 * Math.PI)) / 2;
  }

  at(u: Float64Array): { coefficients: Float64Array; x: Float64Array; prior?: PriorValue } {
    const {
      centre,
      approximation: { variances },
      run,
    } = this.#target;
    const [size, x] = [centre.centre.length, centre.x.slice()];
    for (const [k, j] of variances.free.entries()) x[j] += variances.spreads[j] * u[size + k];
    const prior = variances.free.length > 0 ? run.problem.prior.at(variances.outerParameters(x)) : centre.prior;
    return { coefficients: plus(centre.centre, this.#root.apply(u.subarray(0, size))), x, prior };
  }

  /** The likelihood counts `weight` times. A coordinate that moves no coefficient is given a standard normal density. */
  joint(u: Float64Array, density: Density, weight: number): JointValue {
    const {
      approximation: { variances, hessian },
      prepared,
    } = this.#target;
    const { coefficients, x, prior } = this.at(u);
    const { supportPenalty: penalty = USUAL_PENALTY } = prepared.settings.svi ?? {};
    const slope = density.guardedSlope?.(coefficients, penalty) ?? { ...density.slope(coefficients), rowsOutside: 0 };
    const [pull, idle] = [prior?.multiply(coefficients) ?? coefficients, gather(u, hessian.held)];
    const ofCoefficients = this.#root.transposed(plus(scaled(slope.gradient, weight), pull, -1));
    for (const coefficient of hessian.held) ofCoefficients[coefficient] = -u[coefficient];
    const ofVariances = variances.gradient(x, coefficients).map((own, k) => own * variances.spreads[variances.free[k]]);
    const ofNormals = ((prior?.logDeterminant ?? Number.NaN) - dot(coefficients, pull) - dot(idle, idle)) / 2;
    return {
      logLikelihood: weight * slope.value,
      logPrior: ofNormals + variances.logPrior(x) + this.#logConstant,
      gradient: join([ofCoefficients, ofVariances]),
      rowsOutside: weight * slope.rowsOutside,
    };
  }

  /** The part of `logPrior` that belongs to the entropy of the model's own coordinates. */
  get logJacobian(): number {
    return this.#logConstant + (this.#target.run.problem.prior.rank * Math.log(2 * Math.PI)) / 2;
  }
}

/** A normal distribution gives some mass to impossible parameters. Such draws are left out, and counted. */
function drawFrom(
  family: GaussianFamily,
  coordinates: Coordinates,
  target: Target,
  draws: number,
  uniform: () => number,
): { chain: Chain; invalidShare: number } {
  const recorder = new Recorder(target, draws);
  let tries = 0;
  for (; recorder.count < draws; tries++) {
    if (tries - recorder.count > draws)
      throw new SmoothkitError(
        "FIT_FAILED",
        'the ELBO diverged, and most draws of the variational posterior are impossible; lower svi\'s rate, or use method "nuts"',
      );
    const { coefficients, x, prior } = coordinates.at(family.at(normals(family.size, uniform)));
    const logLikelihood = target.density.value(coefficients);
    if (prior && Number.isFinite(logLikelihood + target.approximation.variances.logPrior(x)))
      recorder.add(coefficients, prior, logLikelihood);
  }
  return { chain: recorder.chain, invalidShare: 1 - draws / tries };
}

export function runVariational(target: Target, report: Reporter): Chain {
  const { prepared, engine, centre, approximation } = target;
  const { svi = {}, sampling: { draws = USUAL_DRAWS } = {}, seed } = prepared.settings;
  const [{ size }, variances] = [engine.design, approximation.variances.free.length];
  const { covariance = size <= LARGEST_USUAL_BLOCK ? "full" : "block" } = svi;
  checkDrawsFit(target, draws);
  const widths =
    covariance === "full" ? [size] : covariance === "block" ? termWidths(engine.layout) : new Array(size).fill(1);
  if (widths.some((width) => width > LARGEST_BLOCK))
    throw new SmoothkitError(
      "MODEL_TOO_LARGE",
      `svi: the ${covariance} covariance has a block of over ${LARGEST_BLOCK} coefficients; use "${covariance === "full" ? "block" : "diagonal"}"`,
    );
  return withResources((own) => {
    const coordinates = new Coordinates(target, covariance === "full" ? centre : blockRoot(target, widths, own));
    const family = new GaussianFamily(
      covariance === "full" ? [size + variances] : [...widths, ...new Array(variances).fill(1)],
    );
    const [batches, uniform] = [batchesOf(target, own), seededUniform(seed)];
    const given = Object.entries(svi).filter(([, value]) => value !== undefined);
    const settings = {
      ...USUAL,
      ...Object.fromEntries(given),
      steps: svi.epochs ? svi.epochs * batches.length : USUAL_STEPS,
    };
    const joint = (u: Float64Array, step: number): JointValue =>
      coordinates.joint(u, batches[step % batches.length], batches.length);
    const found = climb(family, { joint, batches: batches.length }, settings, uniform, (step, elbo) =>
      report(step, -elbo, step / settings.steps),
    );
    const { chain, invalidShare } = drawFrom(family, coordinates, target, draws, uniform);
    const moved = (values: Float64Array, sign: number): Float64Array =>
      values.map((value) => value + sign * coordinates.logJacobian);
    const trace = { ...found.trace, prior: moved(found.trace.prior, -1), entropy: moved(found.trace.entropy, 1) };
    return { ...chain, climb: { ...found, trace, covariance, invalidShare } };
  });
}
