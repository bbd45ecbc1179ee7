// The criterion from gradients alone. The mode comes from L-BFGS. The information there is a sparse stand-in B₀ with a
// quasi-Newton correction (MSSM paper, Alg. 6), and that in turn is the preconditioner of an iterative solver.
import type { Information, InformationKind } from "../../likelihood/likelihood.js";
import { compactForm } from "../../native/dense.js";
import type { CompactForm } from "../../native/types.js";
import { largestMagnitude, plus, sum } from "../../support/vectors.js";
import { type Evaluation, evaluateAtMode, setParameters } from "../criterion.js";
import { fellnerSchallCriterion } from "../efs.js";
import type { Problem } from "../fitter.js";
import type { Hessian } from "../hessian.js";
import { factorizeSafely, type Mode } from "../newton.js";
import type { PriorValue } from "../prior.js";
import type { Operator } from "../solvers/conjugate-gradients.js";
import { IterativeSolver } from "../solvers/iterative.js";
import { setsToProbe } from "../solvers/probes.js";
import type { Solver } from "../solvers/solver.js";
import { curvaturePairs, withPositiveCurvature } from "./curvature-pairs.js";
import { findModeByGradients } from "./limited-memory.js";
import { USUAL_PAIRS } from "./options.js";
import { informationProducts } from "./products.js";

/** In log λ. Over a shorter move the preconditioner keeps its pairs, so that the Monte Carlo error changes smoothly. */
const LIFE_OF_PAIRS = 0.5;

/** The mode at some outer parameters, with what is known of the information there. */
export interface Expanded {
  readonly parameters: Float64Array;
  readonly prior: PriorValue;
  readonly mode: Omit<Mode, "information" | "logDeterminant">;
  readonly standIn: Information;
  readonly timesInformation: Operator;
}

export interface Probed {
  readonly point: Evaluation;
  readonly expanded: Expanded;
  /** Nothing if the Hessian was not positive definite, so that the preconditioner had to stand in for it. */
  readonly solver?: IterativeSolver;
}

/** Eq. 24: how far the updates are from balance. */
function imbalance(point: Evaluation | undefined): number {
  return point ? sum(point.gradient.map(Math.abs)) : Number.POSITIVE_INFINITY;
}

export class GradientCriterion {
  /** Whether "efs" itself uses the stand-in, as it does the expected information of an exponential family. */
  readonly isStandInExact: boolean;
  readonly #problem: Problem;
  readonly #kind: InformationKind;
  /** The latest quasi-Newton correction, and the outer parameters at which it was made. */
  #correction: CompactForm | undefined;
  #correctedAt: Float64Array | undefined;

  constructor(problem: Problem) {
    const { usualInformation = "expected" } = problem.likelihood;
    this.isStandInExact = usualInformation !== "observed";
    this.#problem = problem;
    this.#kind = this.isStandInExact ? usualInformation : "expected";
  }

  /** Nothing if the parameters are too extreme to compute with. */
  expand(parameters: Float64Array, from: Float64Array): Expanded | undefined {
    const { likelihood, hessian, quasiNewton: { pairs = USUAL_PAIRS } = {} } = this.#problem;
    const prior = setParameters(this.#problem, parameters);
    const approximate = (): Information => ({ ...likelihood.information(this.#kind), correction: this.#correction });
    const mode = prior && findModeByGradients(this.#problem, approximate, pairs, prior, from);
    if (!prior || !mode) return undefined;
    // A likelihood reuses its storage.
    const shared = likelihood.information(this.#kind);
    const standIn = { ...shared, values: shared.values.slice() };
    const timesInformation = informationProducts({
      likelihood,
      coefficients: mode.coefficients,
      pattern: hessian.pattern,
      standIn: standIn.values,
      dispersion: likelihood.dispersion.roughly(mode.penalizedDeviance),
    });
    return { parameters, prior, mode, standIn, timesInformation };
  }

  /** Puts the likelihood back where it was, after a search has tried other places. */
  returnTo({ parameters, mode }: Expanded): void {
    setParameters(this.#problem, parameters);
    this.#problem.likelihood.moveTo(mode.coefficients);
  }

  /** What the quasi-Newton update adds to the stand-in, among the coefficients that `hessian` does not hold. */
  correctionAt({ standIn, prior, timesInformation }: Expanded, hessian: Hessian): CompactForm | undefined {
    const { likelihood, quasiNewton: { update = "sr1", pairs: count = USUAL_PAIRS } = {} } = this.#problem;
    if (likelihood.isRough && this.isStandInExact) return undefined;
    if (hessian.factorize(standIn, prior) === undefined) return undefined;
    const all = curvaturePairs({ hessian, standIn, prior, timesInformation }, count);
    const pairs = all && update === "bfgs" ? withPositiveCurvature(all) : all;
    return pairs && compactForm(update, pairs);
  }

  /** With `solver` in the place of the factorization. By default, that of the stand-in and its correction. */
  evaluate(
    { parameters, prior, mode, standIn }: Expanded,
    correction?: CompactForm,
    solver: Solver = this.#problem.hessian,
  ): Evaluation | undefined {
    const information = { ...standIn, correction };
    const logDeterminant = solver.factorize(information, prior);
    if (logDeterminant === undefined) return undefined;
    const criterion = { ...this.#problem, information: this.#kind, hessian: solver, integrated: solver };
    return evaluateAtMode(criterion, parameters, prior, { ...mode, logDeterminant, information });
  }

  /** With the whole observed information, in as many passes over the rows as that takes. */
  evaluateExactly({ parameters, prior, mode }: Expanded): Evaluation | undefined {
    const criterion = fellnerSchallCriterion(this.#problem);
    criterion.likelihood.moveTo(mode.coefficients);
    const factored = factorizeSafely(criterion, prior);
    return factored && evaluateAtMode(criterion, parameters, prior, { ...mode, ...factored });
  }

  /** The paper's update. Its last matrix stays while it is the closer to balance, which keeps it from wandering. */
  evaluateByPairs(expanded: Expanded): Evaluation | undefined {
    const latest = this.correctionAt(expanded, this.#problem.hessian);
    const kept = this.#correction && this.evaluate(expanded, this.#correction);
    const fresh = this.evaluate(expanded, latest);
    if (imbalance(kept) < imbalance(fresh)) return kept;
    this.#correction = latest;
    return fresh;
  }

  /** The iterative solver for the coefficients that `preconditioner` does not hold. */
  solverFor({ timesInformation }: Expanded, preconditioner: Hessian, probes: number): IterativeSolver {
    const { prior, seed } = this.#problem;
    const sets = setsToProbe(prior, preconditioner.pattern.size, preconditioner.held);
    return new IterativeSolver(preconditioner, timesInformation, { sets, count: probes, seed });
  }

  evaluateByProbes(expanded: Expanded, probes: number): Probed | undefined {
    const { hessian } = this.#problem;
    if (!this.#correctedAt || largestMagnitude(plus(expanded.parameters, this.#correctedAt, -1)) > LIFE_OF_PAIRS) {
      this.#correction = this.correctionAt(expanded, hessian);
      this.#correctedAt = expanded.parameters;
    }
    const solver = this.solverFor(expanded, hessian, probes);
    const point = this.evaluate(expanded, this.#correction, solver);
    if (point) return { point, expanded, solver };
    const damped = this.evaluate(expanded, this.#correction);
    return damped && { point: { ...damped, mode: { ...damped.mode, isDamped: true } }, expanded };
  }
}
