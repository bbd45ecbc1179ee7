// A normal vector that is positive in every element: the probability of that, and exact draws, both by minimax
// tilting (Botev 2017). With δ = mean + L z, each z_k in turn is drawn above its limit, from a normal with mean μ_k.

import { Kernel } from "../likelihood/algebra/kernel.js";
import { read } from "../likelihood/algebra/read.js";
import { newGraph } from "../likelihood/algebra/simplify.js";
import { applyTo, applyTransposedTo, multiply, outerProduct, solve } from "../native/dense.js";
import { SmoothkitError } from "../support/errors.js";
import {
  addAt,
  asColumn,
  at,
  column,
  identity,
  type Matrix,
  mapColumns,
  matrixOf,
  scaleColumns,
  sideBySide,
  times,
  transpose,
  zeros,
} from "../support/matrix.js";
import { shuffle } from "../support/random.js";
import { addTo, dot, join, logSumExp, plus, scaled, sum } from "../support/vectors.js";

const MOST_NEWTON_STEPS = 60;
const MOST_HALVINGS = 30;
const TOLERANCE = 1e-8;
/** Beyond this, tail probabilities lose their digits, and series take over. */
const FAR_TAIL = 30;
/** For each draw that is wanted: the first batch, and the most in all. */
const [FIRST_PROPOSALS, MOST_PROPOSALS] = [4, 5000];
const LARGEST_BATCH = 4096;

let tails: Record<"limits" | "draws", Kernel<string>> | undefined;

/** Of a standard normal above t: the log probability; and its upper u-quantile, which far out is a corrected Rayleigh one. */
function tailKernels(): NonNullable<typeof tails> {
  if (tails) return tails;
  const graph = newGraph();
  const logTail = read(graph, "logPnorm(-t)");
  const rayleigh = "sqrt(t^2 - 2*log(u))";
  const quantile = read(
    graph,
    `ifelse(t < ${FAR_TAIL}, -qnorm(u*exp(logPnorm(-t))), ${rayleigh} - log(${rayleigh}/t)/${rayleigh})`,
  );
  tails = { limits: new Kernel(graph, { logTail }), draws: new Kernel(graph, { logTail, quantile }) };
  return tails;
}

/** The mean of a standard normal above t, less t. */
function meanExcess(t: number, logTail: number): number {
  if (t > FAR_TAIL) return 1 / (t + 2 / (t + 3 / (t + 4 / t)));
  return Math.exp(-(t * t) / 2 - logTail) / Math.sqrt(2 * Math.PI) - t;
}

function lowerRoot(covariance: Matrix): Matrix {
  const root = zeros(covariance.rows, covariance.rows);
  for (let j = 0; j < root.rows; j++) {
    const own = column(covariance, j).slice();
    for (let k = 0; k < j; k++) addTo(own, column(root, k), -at(root, j, k));
    const pivot = Math.sqrt(Math.max(own[j], Number.EPSILON * at(covariance, j, j)));
    column(root, j).set(
      scaled(own, 1 / pivot)
        .fill(0, 0, j)
        .with(j, pivot),
    );
  }
  return root;
}

/** A point (x, μ) on the way to the saddle of ψ, the logarithm of the importance weight. */
interface Saddle {
  readonly place: Float64Array;
  readonly gradient: Float64Array;
  /** One less the variance of each truncated z_k. */
  readonly narrowing: Float64Array;
  readonly logWeight: number;
}

export class PositiveNormal {
  readonly #size: number;
  readonly #mean: Float64Array;
  readonly #root: Matrix;
  /** z_k must be above limits_k − (couplings z)_k. */
  readonly #limits: Float64Array;
  readonly #couplings: Matrix;
  readonly #saddle: Saddle;

  constructor(mean: Float64Array, covariance: Matrix) {
    const root = lowerRoot(covariance);
    this.#size = mean.length;
    this.#mean = mean;
    this.#root = root;
    this.#limits = mean.map((own, k) => -own / at(root, k, k));
    this.#couplings = matrixOf(root.rows, root.rows, (k, j) => (j < k ? at(root, k, j) / at(root, k, k) : 0));
    this.#saddle = this.#findSaddle();
  }

  #at(place: Float64Array): Saddle {
    const [x, mu] = [place.subarray(0, this.#size), place.subarray(this.#size)];
    const t = plus(plus(this.#limits, applyTo(this.#couplings, x), -1), mu, -1);
    const logTails = tailKernels().limits.column("logTail", t.length, { t });
    const excess = t.map((own, k) => meanExcess(own, logTails[k]));
    const means = plus(t, excess);
    return {
      place,
      gradient: join([plus(applyTransposedTo(this.#couplings, means), mu, -1), plus(plus(mu, x, -1), means)]),
      narrowing: means.map((own, k) => own * excess[k]),
      logWeight: sum(logTails) + dot(mu, mu) / 2 - dot(x, mu),
    };
  }

  #hessianAt({ narrowing }: Saddle): Matrix {
    const slopes = sideBySide(this.#couplings, identity(this.#size));
    const hessian = times(multiply(scaleColumns(transpose(slopes), narrowing), slopes), -1);
    for (let k = 0, tilt = this.#size; k < this.#size; k++, tilt++) {
      addAt(hessian, k, tilt, -1);
      addAt(hessian, tilt, k, -1);
      addAt(hessian, tilt, tilt, 1);
    }
    return hessian;
  }

  /** Newton's method, which halves each step until the gradient shrinks. */
  #findSaddle(): Saddle {
    const misfit = ({ gradient }: Saddle): number => dot(gradient, gradient);
    let saddle = this.#at(new Float64Array(2 * this.#size));
    for (let steps = 0; steps < MOST_NEWTON_STEPS && misfit(saddle) > TOLERANCE; steps++) {
      const step = solve(this.#hessianAt(saddle), asColumn(saddle.gradient))?.values;
      const from = saddle;
      for (let halvings = 0; step && halvings < MOST_HALVINGS && saddle === from; halvings++) {
        const next = this.#at(plus(from.place, step, -(2 ** -halvings)));
        if (misfit(next) < misfit(from)) saddle = next;
      }
      if (saddle === from) break;
    }
    return saddle;
  }

  /** One for each row of uniform numbers. */
  #propose(uniforms: Matrix): { z: Matrix; logWeights: Float64Array } {
    const { rows } = uniforms;
    const [z, logWeights, logTail] = [zeros(rows, this.#size), new Float64Array(rows), new Float64Array(rows)];
    for (const [k, mu] of this.#saddle.place.subarray(this.#size).entries()) {
      const [t, quantile] = [new Float64Array(rows).fill(this.#limits[k] - mu), column(z, k)];
      for (let j = 0; j < k; j++) addTo(t, column(z, j), -at(this.#couplings, k, j));
      tailKernels().draws.run(rows, { t, u: column(uniforms, k) }, 1, { logTail, quantile });
      for (let row = 0; row < rows; row++) {
        quantile[row] += mu;
        logWeights[row] += logTail[row] + mu * (mu / 2 - quantile[row]);
      }
    }
    return { z, logWeights };
  }

  /** It is smooth in the mean and the covariance, as long as the same points are used. */
  logProbability(points: Matrix): number {
    return logSumExp(this.#propose(points).logWeights) - Math.log(points.rows);
  }

  /** Independent draws, by rejection. */
  draw(count: number, uniform: () => number): Float64Array[] {
    const draws: Float64Array[] = [];
    for (let made = 0, rows = FIRST_PROPOSALS * count; draws.length < count; made += rows, rows *= 2) {
      if (made > MOST_PROPOSALS * Math.max(count, FIRST_PROPOSALS))
        throw new SmoothkitError("FIT_FAILED", "too few draws have the peak's shape; lower that term's k, or its sp");
      rows = Math.min(rows, LARGEST_BATCH);
      const { z, logWeights } = this.#propose(matrixOf(rows, this.#size, uniform));
      const proposals = outerProduct(this.#root, z);
      for (const [row, logWeight] of logWeights.entries()) {
        if (Math.log(uniform()) < logWeight - this.#saddle.logWeight)
          draws.push(plus(this.#mean, column(proposals, row)));
      }
    }
    return draws.slice(0, count);
  }
}

/** A Latin hypercube: each column has one point in each of `rows` equal parts of (0, 1). */
export function evenPoints(rows: number, columns: number, uniform: () => number): Matrix {
  return mapColumns(zeros(rows, columns), (own) =>
    shuffle(
      own.map((_, k) => (k + 0.5) / rows),
      uniform,
    ),
  );
}
