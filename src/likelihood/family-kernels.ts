// Everything that fitting needs from a family, derived from its one log-density.
import { differentiate } from "./algebra/differentiate.js";
import { dependsOn, type Graph, type Node } from "./algebra/graph.js";
import { Kernel } from "./algebra/kernel.js";
import { read } from "./algebra/read.js";
import { newGraph } from "./algebra/simplify.js";
import type { LinkedFamily } from "./families/registry.js";
import { type Interval, LINKS } from "./links.js";

/**
 * The inputs are y, trials, weight and offset; `linear`, which is Xβ; and where named, leverage and logDispersion.
 * l is a row's weighted log-density at unit dispersion, without the terms that are free of mu.
 */
export interface FamilyKernels {
  /** Whether l is quadratic in η, and whether its observed information is the expected one. */
  readonly isQuadratic: boolean;
  readonly isCanonical: boolean;
  /** Whether the saturated log-density falls as −½ log φ, so that φ has a closed-form estimate. */
  readonly hasGaussianDispersion: boolean;
  /** l, which is NaN where mu is out of range; ∂l/∂η; and the observed weight w = −∂²l/∂η². */
  readonly newton: Kernel<"value" | "score" | "observed">;
  readonly expected: Kernel<"expected">;
  /** leverage · ∂w/∂η */
  readonly weightSlope: Kernel<"slope">;
  /** The Xβ whose mu has gone the input `share` of the way to the best for its row. */
  readonly start: Kernel<"linear">;
  /** l at the mu that fits best. */
  readonly best: Kernel<"value">;
  /** The whole log-density at that mu, with two derivatives in logDispersion. */
  readonly saturated: Kernel<"value" | "slope" | "curvature">;
  /** The squared Pearson residual, and V'(mu) (y − mu) / V(mu) for Fletcher's (2012) correction. */
  readonly pearson: Kernel<"squared" | "skew">;
}

/** Leaves out the summands that do not depend on `input`: they would cost time and accuracy in every pass. */
function partDependingOn(graph: Graph, node: Node, input: Node): Node {
  if (!dependsOn(node, input)) return graph.node(0);
  if (!["add", "subtract", "negate"].includes(node.operation)) return node;
  return graph.apply(node.operation, ...node.operands.map((operand) => partDependingOn(graph, operand, input)));
}

/** `value` where x is within `allowed`, and NaN elsewhere. Limits that x cannot reach are not tested. */
function guarded(graph: Graph, value: Node, x: Node, allowed: Interval, reachable: Interval): Node {
  const unless = (isNeeded: boolean, condition: Node, inner: Node): Node =>
    isNeeded ? graph.apply("ifelse", condition, inner, Number.NaN) : inner;
  const aboveLowest = unless(reachable[0] < allowed[0], graph.apply("less", allowed[0], x), value);
  return unless(reachable[1] > allowed[1], graph.apply("less", x, allowed[1]), aboveLowest);
}

function derive({ family, link: linkName }: LinkedFamily): FamilyKernels {
  const graph = newGraph();
  const link = LINKS[linkName];
  const [y, mu, eta, weight, logDispersion] = ["y", "mu", "eta", "weight", "logDispersion"].map((name) =>
    graph.input(name),
  );
  const fitted = read(graph, link.inverse);
  const slopeOf = (node: Node): Node => differentiate(graph, node, eta);
  const kernel = <Output extends string>(outputs: Record<Output, Node>): Kernel<Output> => {
    const atRows = (node: Node): Node =>
      graph.substitute(graph.substitute(node, { mu: fitted }), { eta: read(graph, "linear + offset") });
    const entries = Object.entries<Node>(outputs).map(([name, node]) => [name, atRows(node)]);
    return new Kernel(graph, Object.fromEntries(entries) as Record<Output, Node>);
  };

  const inMu = graph.multiply(weight, partDependingOn(graph, read(graph, family.logDensity, { sigma: 1 }), mu));
  const value = graph.substitute(inMu, { mu: fitted });
  const score = slopeOf(value);
  const observed = graph.negate(slopeOf(score));
  const inRange = guarded(graph, value, mu, family.muRange, link.range);
  const valid = link.domain ? guarded(graph, inRange, eta, link.domain, LINKS.identity.range) : inRange;

  const mean = read(graph, family.mean);
  const variance = read(graph, family.variance);
  const bestMu = read(graph, family.saturated);
  const sigma = read(graph, "exp(0.5 * (logDispersion - log(weight)))");
  const density = read(graph, family.logDensity, { mu: bestMu, sigma });
  const saturated = family.hasDispersion ? density : graph.multiply(weight, density);
  const saturatedSlope = differentiate(graph, saturated, logDispersion);
  const closer = read(graph, link.link, { mu: read(graph, "mu + share * (best - mu)", { best: bestMu }) });
  const residual = graph.subtract(y, mean);
  return {
    isQuadratic: !dependsOn(observed, eta),
    isCanonical: linkName === family.canonicalLink,
    hasGaussianDispersion: saturatedSlope.value === -0.5,
    newton: kernel({ value: valid, score, observed }),
    // The observed weight is linear in y, so its expectation is its value at the mean.
    expected: kernel({ expected: graph.substitute(observed, { y: mean }) }),
    weightSlope: kernel({ slope: graph.multiply(graph.input("leverage"), slopeOf(observed)) }),
    start: kernel({
      linear: read(graph, "ifelse(abs(closer) < infinity, closer - offset, linear)", {
        closer,
        infinity: Number.POSITIVE_INFINITY,
      }),
    }),
    best: kernel({ value: graph.substitute(inMu, { mu: bestMu }) }),
    saturated: kernel({
      value: saturated,
      slope: saturatedSlope,
      curvature: differentiate(graph, saturatedSlope, logDispersion),
    }),
    pearson: kernel({
      squared: read(graph, "weight * residual^2 / variance", { residual, variance }),
      skew: graph.divide(graph.multiply(differentiate(graph, variance, mu), residual), variance),
    }),
  };
}

const derived: Map<string, FamilyKernels> = new Map();

export function kernelsOf(linked: LinkedFamily): FamilyKernels {
  const key = `${linked.family.name} ${linked.link}`;
  if (!derived.has(key)) derived.set(key, derive(linked));
  return derived.get(key) as FamilyKernels;
}
