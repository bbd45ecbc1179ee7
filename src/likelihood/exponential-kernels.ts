// An exponential dispersion family with a predictor for its mean alone, so that the dispersion can be profiled out.
import { differentiate } from "./algebra/differentiate.js";
import { dependsOn, type Graph, type Node, type Operand } from "./algebra/graph.js";
import { Kernel } from "./algebra/kernel.js";
import { read } from "./algebra/read.js";
import { newGraph } from "./algebra/simplify.js";
import { type LinkedFamily, readInFamily } from "./families/family.js";
import { LINKS } from "./links.js";
import { type RowKernels, rowKernels, whereAllowed } from "./row-kernels.js";

/**
 * The inputs are y, trials, weight and offset; `linear`, which is Xβ; and where named, logDispersion.
 * l is a row's weighted log-density at unit dispersion, without the terms that are free of mu.
 */
export interface ExponentialKernels extends RowKernels {
  /**
   * Whether l is −½ weight (y − η)², so that least squares fits it. The inverse Gaussian's l is quadratic in 1 / mu too, but
   * with other weights, and only where that is positive.
   */
  readonly isQuadratic: boolean;
  /** Whether the saturated log-density falls as −½ log φ, so that φ has a closed-form estimate. */
  readonly hasGaussianDispersion: boolean;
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

function derive({ family, links: [link] }: LinkedFamily): ExponentialKernels {
  const graph = newGraph();
  const [mu, linear, weight, logDispersion] = ["mu", "linear", "weight", "logDispersion"].map((name) =>
    graph.input(name),
  );
  const eta = read(graph, "linear + offset");
  const fitted = read(graph, LINKS[link].inverse, { eta });
  const atRows = (node: Node): Node => graph.substitute(node, { mu: fitted });
  const inFamily = (text: string, bindings: Record<string, Operand> = { sigma: 1 }): Node =>
    readInFamily(graph, family, text, bindings);

  const inMu = graph.multiply(weight, partDependingOn(graph, inFamily(family.logDensity), mu));
  const value = atRows(inMu);
  const [mean, variance, bestMu] = [family.mean, family.variance, family.saturated].map((text) =>
    inFamily(text as string),
  );
  const derivatives = rowKernels(graph, {
    value,
    valid: whereAllowed(graph, value, { link, range: family.parameters[0].range, eta, fitted }),
    predictors: [linear],
    constants: [],
    isCanonical: link === family.canonicalLink,
    // The observed weight is linear in y, so its expectation is its value at the mean.
    expected: (_, __, observed) => graph.substitute(observed, { y: atRows(mean) }),
  });

  const sigma = read(graph, "exp(0.5 * (logDispersion - log(weight)))");
  const density = inFamily(family.logDensity, { mu: bestMu, sigma });
  const saturated = family.hasDispersion ? density : graph.multiply(weight, density);
  const slope = differentiate(graph, saturated, logDispersion);
  const closer = read(graph, LINKS[link].link, { mu: read(graph, "mu + share * (best - mu)", { best: bestMu }) });
  const residual = graph.subtract(graph.input("y"), mean);
  // The derivative is in the mean, which in a binomial family is mu times the trials.
  const varianceSlope = graph.divide(differentiate(graph, variance, mu), differentiate(graph, mean, mu));
  return {
    ...derivatives,
    isQuadratic: link === "identity" && !dependsOn(variance, mu),
    hasGaussianDispersion: slope.value === -0.5,
    start: new Kernel(graph, {
      linear: atRows(read(graph, "ifelse(abs(closer) < 1/0, closer - offset, linear)", { closer })),
    }),
    best: new Kernel(graph, { value: graph.substitute(inMu, { mu: bestMu }) }),
    saturated: new Kernel(graph, { value: saturated, slope, curvature: differentiate(graph, slope, logDispersion) }),
    pearson: new Kernel(graph, {
      squared: atRows(read(graph, "weight * residual^2 / variance", { residual, variance })),
      skew: atRows(graph.divide(graph.multiply(varianceSlope, residual), variance)),
    }),
  };
}

const derived: Map<string, ExponentialKernels> = new Map();

export function exponentialKernels(linked: LinkedFamily): ExponentialKernels {
  const key = `${linked.family.name} ${linked.links[0]}`;
  if (!derived.has(key)) derived.set(key, derive(linked));
  return derived.get(key) as ExponentialKernels;
}
