// The derivatives that fitting needs of any row-wise log-likelihood l, made mechanically.

import type { Interval } from "../support/vectors.js";
import { chainedDerivatives, plainDerivatives } from "./algebra/chain.js";
import { differentiate } from "./algebra/differentiate.js";
import type { Graph, Node, Operand } from "./algebra/graph.js";
import { Kernel } from "./algebra/kernel.js";
import { read } from "./algebra/read.js";
import { LINKS, type LinkName, REAL } from "./links.js";

/** What a fit does with a kernel, which something that is no single kernel can do too. */
export type RowPass<Output extends string> = Pick<Kernel<Output>, "over">;

/** Outputs have a column for each predictor k, or for each pair k ≥ l, in the order of `Design`. */
export interface RowKernels {
  /** Whether the observed information is the expected one. */
  readonly isCanonical: boolean;
  /** l, which is NaN where a parameter is out of range; ∂l/∂η_k; and the observed weights w_kl = −∂²l/∂η_k∂η_l. */
  readonly newton: RowPass<"value" | "score" | "observed">;
  /** Weights that are never indefinite. Between the predictors of different parameters they are usually zero. */
  readonly expected: RowPass<"expected">;
  /** For a rough density: the outer product of the scores. */
  readonly scores?: RowPass<"scores">;
  /** ∂t/∂η_k, where t = Σ_kl leverage_kl w_kl. Without it, the likelihood counts as rough. */
  weightSlope?(): Kernel<"slope">;
  /** For each constant θ: ∂l/∂θ, ∂t/∂θ, −∂²l/∂θ∂η_k, and −∂²l/∂θ∂θ' for each constant θ'. */
  readonly constants: readonly Kernel<"slope" | "trace" | "pull" | "curvature">[];
  /** Most fits never need these. */
  forSampling(): SamplingKernels;
}

/** No cusp is rounded off in these. */
export interface SamplingKernels {
  readonly value: Kernel<"value">;
  readonly slope: Kernel<"value" | "score">;
  readonly scoring: Kernel<"value" | "score" | "expected">;
  /** Where the parameters bound the support. A row `outside` it has the input `price` times its slack less ½ for l. */
  readonly guard?: Kernel<"value" | "score" | "outside">;
}

export interface RowExpressions {
  /** l, and the same where it is allowed and NaN elsewhere. */
  readonly value: Node;
  readonly valid: Node;
  /** The latter, if no cusp is rounded off; and what is above 0 just where a row is within the support. */
  readonly exact?: Node;
  readonly slack?: Node;
  /** The inputs that hold each predictor's Xβ, and each constant. */
  readonly predictors: readonly Node[];
  readonly constants: readonly Node[];
  /** If present, derivatives are chained through these parts of l, and none goes beyond the second. */
  readonly stages?: readonly Node[];
  readonly isCanonical: boolean;
  /** For a rough density: the weights that stand for the observed ones in t, and how often each row counts. */
  readonly rough?: { readonly weights: "expected" | "scores"; readonly frequency: Operand };
  /**
   * The expected w_kk, given predictor k's score and observed weight. Predictors that share coefficients cannot be
   * taken one at a time: they give how often each row counts, and get the outer product of the scores.
   */
  readonly expected: ((k: number, score: Node, observed: Node) => Node) | { readonly frequency: Operand };
}

/** `value` where x is within `allowed`, and NaN elsewhere. Limits that x cannot reach are not tested. */
function guarded(graph: Graph, value: Node, x: Node, allowed: Interval, reachable: Interval): Node {
  const unless = (isNeeded: boolean, condition: Node, inner: Node): Node =>
    isNeeded ? graph.apply("ifelse", condition, inner, Number.NaN) : inner;
  const aboveLowest = unless(reachable[0] < allowed[0], graph.apply("less", allowed[0], x), value);
  return unless(reachable[1] > allowed[1], graph.apply("less", x, allowed[1]), aboveLowest);
}

/** A parameter as a function of its predictor. */
export interface Linked {
  readonly link: LinkName;
  readonly range: Interval;
  readonly eta: Node;
  readonly fitted: Node;
}

/** `value` where the parameter and its predictor are allowed, and NaN elsewhere. */
export function whereAllowed(graph: Graph, value: Node, { link, range, eta, fitted }: Linked): Node {
  const { range: reachable, domain = REAL } = LINKS[link];
  return guarded(graph, guarded(graph, value, fitted, range, reachable), eta, domain, REAL);
}

function samplingKernels(graph: Graph, density: RowExpressions, weights: readonly Node[]): SamplingKernels {
  const { valid, exact: value = valid, slack, predictors } = density;
  const withScores = (value: Node): { value: Node; score: Node[] } => ({
    value,
    score: predictors.map((input) => differentiate(graph, value, input)),
  });
  return {
    value: new Kernel(graph, { value }),
    slope: new Kernel(graph, withScores(value)),
    scoring: new Kernel(graph, { ...withScores(value), expected: weights }),
    guard:
      slack &&
      new Kernel(graph, {
        ...withScores(read(graph, "ifelse(slack > 0, value, price*(slack - 0.5))", { slack, value })),
        outside: read(graph, "1 - (slack > 0)", { slack }),
      }),
  };
}

export function rowKernels(graph: Graph, density: RowExpressions): RowKernels {
  const { value, valid, predictors, constants, isCanonical, rough, stages } = density;
  const slopes = (node: Node, inputs: readonly Node[]): Node[] =>
    inputs.map((input) => differentiate(graph, node, input));
  const pairs = predictors.flatMap((_, k) => Array.from({ length: k + 1 }, (_, l) => ({ k, l })));
  const { first: score, second } = stages
    ? chainedDerivatives(graph, value, predictors, stages)
    : plainDerivatives(graph, value, predictors);
  const observed = pairs.map(({ k, l }) => graph.negate(second(k, l)));
  const productsOfScores = (frequency: Operand): Node[] =>
    pairs.map(({ k, l }) => graph.divide(graph.multiply(score[k], score[l]), frequency));
  const { expected: standIn } = density;
  const expected =
    typeof standIn === "function"
      ? pairs.map(({ k, l }, pair) => (k === l ? standIn(k, score[k], observed[pair]) : graph.node(0)))
      : productsOfScores(standIn.frequency);
  const scores = rough && productsOfScores(rough.frequency);
  const traced = rough?.weights === "expected" ? expected : observed;
  const traceOf = (): Node =>
    pairs
      .map(({ k, l }, pair) =>
        graph.multiply(k === l ? 1 : 2, graph.multiply(graph.input("leverage", pair), traced[pair])),
      )
      .reduce((total, next) => graph.add(total, next));
  let sampling: SamplingKernels | undefined;
  let weightSlope: Kernel<"slope"> | undefined;
  const slopeOfTrace = (): Kernel<"slope"> => {
    weightSlope ??= new Kernel(graph, { slope: slopes(traceOf(), predictors) });
    return weightSlope;
  };
  return {
    isCanonical,
    forSampling() {
      sampling ??= samplingKernels(graph, density, expected);
      return sampling;
    },
    newton: new Kernel(graph, { value: valid, score, observed }),
    expected: new Kernel(graph, { expected }),
    scores: scores && new Kernel(graph, { scores }),
    weightSlope: stages ? undefined : slopeOfTrace,
    constants: constants.map((constant) => {
      const slope = differentiate(graph, value, constant);
      if (rough?.weights !== "scores") {
        const [pull, curvature] = [predictors, constants].map((inputs) => slopes(graph.negate(slope), inputs));
        return new Kernel(graph, { slope, trace: differentiate(graph, traceOf(), constant), pull, curvature });
      }
      // Products of scores are too noisy to differentiate, so the constant goes without REML's correction.
      const timesScore = (node: Node): Node => graph.divide(graph.multiply(node, slope), rough.frequency);
      const [pull, curvature] = [score, slopes(value, constants)].map((own) => own.map(timesScore));
      return new Kernel(graph, { slope, trace: graph.node(0), pull, curvature });
    }),
  };
}
