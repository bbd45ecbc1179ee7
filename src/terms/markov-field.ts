// bs = "mrf": an intrinsic Markov random field (Besag 1974), with a sparse penalty across the levels of a grouping.
import type { SmoothSpecification } from "../formula/smooth-call.js";
import { largestMagnitude, scaled } from "../support/vectors.js";
import { requestFor, type TermContext } from "./context.js";
import { laplacianPenalty } from "./penalties/sparse.js";
import { laplacian, regionGraph } from "./region-graph.js";
import type { SmoothShape } from "./smooth-shape.js";
import { noTransform } from "./term.js";

/** Centring would link every region to every other. So the first is held at zero, and the term is centred afterwards. */
export function markovFieldShape(smooth: SmoothSpecification, context: TermContext, isCentred: boolean): SmoothShape {
  const request = requestFor(smooth, smooth.margins[0], context);
  request.allowExtras("nb");
  const { frame } = context;
  const graph = regionGraph(smooth.label, request.variable, frame, context.neighbours);
  const first = Number(isCentred);
  const regions = graph.regions.slice(first);
  const floating = graph.components.slice(first).map((component) => component.map((region) => region - first));
  const { rows, columns, values } = laplacian(graph, first);
  const oneNorm = 2 * largestMagnitude(laplacian(graph).values); // mgcv's scale for λ
  return {
    bases: [],
    transform: noTransform([]),
    grouping: {
      variables: [request.variable],
      labels: [regions],
      isRandom: false,
      reference: isCentred ? graph.regions[0] : undefined,
    },
    penalties: smooth.margins[0].isUnpenalized
      ? []
      : [laplacianPenalty(regions.length, { rows, columns, values: scaled(values, 1 / oneNorm) }, floating)],
    means: isCentred ? scaled(graph.counts.subarray(1), 1 / frame.totalRows) : undefined,
  };
}
