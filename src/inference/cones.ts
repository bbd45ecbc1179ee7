// Which cone a unimodal spline lies in, and with what λ (Köllmann, Bornkamp and Ickstadt 2014, §3). All of it is in
// the term's own coefficients θ, with the rest of the model integrated out.

import { fitFailed } from "../fitters/fitter.js";
import { multipliers } from "../fitters/inequalities.js";
import {
  applyTo,
  applyTransposedTo,
  crossProduct,
  invertPositiveDefinite,
  multiply,
  quadraticForm,
  solve,
} from "../native/dense.js";
import {
  asColumn,
  at,
  column,
  columnRange,
  diagonalMatrix,
  fromColumns,
  type Matrix,
  scaleColumns,
  transpose,
  zeros,
} from "../support/matrix.js";
import { NaturalSpline } from "../support/natural-spline.js";
import { categoryCounts, normals, seededUniform, shuffle } from "../support/random.js";
import {
  addTo,
  dot,
  evenlySpaced,
  extent,
  indicesWhere,
  join,
  logSumExp,
  plus,
  scaled,
  scatter,
  sequence,
  sum,
  summit,
} from "../support/vectors.js";
import type { Cones } from "../terms/shapes/unimodal.js";
import { evenPoints, PositiveNormal } from "./truncated-normal.js";

/** The log-likelihood is −½ θ' precision θ + pull · θ, and the prior's precision is λ × penalty, plus `vague`. */
export interface ConeProblem {
  readonly cones: Cones;
  readonly precision: Matrix;
  readonly pull: Float64Array;
  /** Its diagonal. */
  readonly penalty: Float64Array;
  readonly vague: Matrix;
}

interface Normal {
  readonly mean: Float64Array;
  readonly covariance: Matrix;
  /** log ∫ exp(−½ θ' P θ + pull · θ) dθ, but for a constant. */
  readonly logIntegral: number;
}

/** The paper's range of log λ, for a response from −1 to 1. */
export const LOG_LAMBDAS = [-3, 10] as const;
/** Cones' probabilities are smooth in log λ, and are interpolated from the coarse grid to the fine one. */
const [COARSE_GRID, FINE_GRID] = [14, 53];
const POINTS = 256;
/** In deviance. */
const TIE = 1e-9;

/** +1 for each difference that rises in a cone, and −1 for the others. */
export function signsOf({ offsets }: Cones, cone: number): Float64Array {
  return offsets.map((_, j) => (j < cone ? 1 : -1));
}

function normalOf(parts: readonly Matrix[], pull: Float64Array): Normal {
  const total = zeros(pull.length, pull.length);
  for (const { values } of parts) addTo(total.values, values);
  const inverted = invertPositiveDefinite(total);
  if (!inverted) throw fitFailed();
  const mean = applyTo(inverted.inverse, pull);
  return { mean, covariance: inverted.inverse, logIntegral: (dot(mean, pull) - inverted.logDeterminant) / 2 };
}

export class ConePosterior {
  readonly #problem: ConeProblem;
  readonly #points: Matrix;
  /** Those that the prior allows. */
  readonly #cones: Int32Array;

  constructor(problem: ConeProblem) {
    const { prior, offsets } = problem.cones;
    this.#problem = problem;
    this.#points = evenPoints(POINTS, offsets.length, seededUniform());
    this.#cones = indicesWhere(prior.length, (cone) => prior[cone] > 0);
  }

  #penalty(logLambda: number): Matrix {
    return diagonalMatrix(scaled(this.#problem.penalty, Math.exp(logLambda)));
  }

  #prior(logLambda: number): Normal {
    return normalOf([this.#penalty(logLambda), this.#problem.vague], scaled(this.#problem.pull, 0));
  }

  /** REML leaves the unpenalized functions without a prior. */
  #posterior(logLambda: number, isProper: boolean): Normal {
    const { precision, pull, vague } = this.#problem;
    return normalOf([precision, this.#penalty(logLambda), ...(isProper ? [vague] : [])], pull);
  }

  /** The differences that are positive in a cone: their means and covariance, and their covariance with θ. */
  #differences({ mean, covariance }: Normal, cone: number): { means: Float64Array; gram: Matrix; responses: Matrix } {
    const { cones } = this.#problem;
    const signs = signsOf(cones, cone);
    const normals = scaleColumns(transpose(cones.differences), signs);
    const responses = multiply(covariance, normals);
    const means = plus(applyTo(cones.differences, mean), cones.offsets).map((own, j) => signs[j] * own);
    return { means, gram: crossProduct(normals, responses), responses };
  }

  /** log c_post − log c_prior (eq. 2). */
  #logRatio(logLambda: number, cone: number, isProper: boolean): number {
    const [after, before] = [this.#posterior(logLambda, isProper), this.#prior(logLambda)].map((normal) => {
      const { means, gram } = this.#differences(normal, cone);
      return new PositiveNormal(means, gram).logProbability(this.#points);
    });
    return after - before;
  }

  /** The log marginal likelihood of each cone, at each value of a grid. */
  #logMarginals(grid: Float64Array, isProper: boolean): Float64Array[] {
    const rank = this.#problem.penalty.filter((own) => own > 0).length;
    const free = grid.map(
      (own) =>
        this.#posterior(own, isProper).logIntegral + (isProper ? -this.#prior(own).logIntegral : (rank * own) / 2),
    );
    const coarse = grid.length > 1 ? evenlySpaced(...LOG_LAMBDAS, COARSE_GRID) : grid;
    return Array.from(this.#cones, (cone) => {
      const ratios = new NaturalSpline(
        coarse,
        coarse.map((own) => this.#logRatio(own, cone, isProper)),
      );
      return free.map((own, k) => own + ratios.at(grid[k]));
    });
  }

  /** The misfit, without the penalty, of the best θ in a cone. */
  #misfit(logLambda: number, cone: number): number {
    const { precision, pull } = this.#problem;
    const posterior = this.#posterior(logLambda, false);
    const { means, gram, responses } = this.#differences(posterior, cone);
    const theta = plus(posterior.mean, applyTo(responses, multipliers(gram, means)));
    return quadraticForm(precision, theta) - 2 * dot(pull, theta);
  }

  /** The cone that fits best, and the first of any that tie. Without a λ, each has its own by exact REML. */
  best(given?: number): { cone: number; logLambda: number } {
    const grid = evenlySpaced(...LOG_LAMBDAS, FINE_GRID);
    const logLambdas = given === undefined ? this.#logMarginals(grid, false).map((own) => summit(grid, own)) : [];
    const misfits = Float64Array.from(this.#cones, (cone, k) => this.#misfit(given ?? logLambdas[k], cone));
    const k = misfits.findIndex((own) => own <= extent(misfits)[0] + TIE);
    return { cone: this.#cones[k], logLambda: given ?? logLambdas[k] };
  }

  /** Independent draws of θ, over the cones and, unless it is given, over λ (§3.5). */
  sample(uniform: () => number, given?: number): { draws: Matrix; probabilities: Float64Array; logLambda: number } {
    const { cones, pull } = this.#problem;
    const grid = given === undefined ? evenlySpaced(...LOG_LAMBDAS, FINE_GRID) : Float64Array.of(given);
    const logTrapezoid = (k: number): number => (k === 0 || k === grid.length - 1 ? -Math.LN2 : 0);
    const logWeights = join(
      this.#logMarginals(grid, true).map((own, c) =>
        own.map((value, k) => value + logTrapezoid(k) + Math.log(cones.prior[this.#cones[c]])),
      ),
    );
    const total = logSumExp(logWeights);
    const shares = {
      rows: grid.length,
      columns: this.#cones.length,
      values: logWeights.map((own) => Math.exp(own - total)),
    };
    const draws = Array.from(categoryCounts(cones.draws, shares.values, uniform)).flatMap((count, cell) =>
      count > 0
        ? this.#draw(grid[cell % grid.length], this.#cones[Math.floor(cell / grid.length)], count, uniform)
        : [],
    );
    return {
      draws: fromColumns(
        pull.length,
        Array.from(shuffle(sequence(draws.length), uniform), (k) => draws[k]),
      ),
      probabilities: scatter(
        applyTransposedTo(
          shares,
          grid.map(() => 1),
        ),
        this.#cones,
        cones.prior.length,
      ),
      logLambda: sum(applyTransposedTo(shares, grid)),
    };
  }

  /** The differences determine θ, but for any level. */
  #draw(logLambda: number, cone: number, count: number, uniform: () => number): Float64Array[] {
    const { cones } = this.#problem;
    const posterior = this.#posterior(logLambda, true);
    const { means, gram } = this.#differences(posterior, cone);
    const [signs, size] = [signsOf(cones, cone), means.length];
    // A term that has the model's level has one more coefficient, the last, which moves no difference.
    const [shaped, level] = [columnRange(cones.differences, 0, size), sequence(posterior.mean.length).subarray(size)];
    const precision = invertPositiveDefinite(posterior.covariance)?.inverse as Matrix;
    return new PositiveNormal(means, gram).draw(count, uniform).map((differences) => {
      const wanted = differences.map((own, j) => signs[j] * own - cones.offsets[j]);
      const theta = posterior.mean.slice();
      theta.set((solve(shaped, asColumn(wanted)) as Matrix).values);
      for (const j of level) {
        const own = at(precision, j, j);
        theta[j] +=
          normals(1, uniform)[0] / Math.sqrt(own) - dot(column(precision, j), plus(theta, posterior.mean, -1)) / own;
      }
      return theta;
    });
  }
}
