// A family's curve is linear in its weights wherever it is read. So each place where a row reads it becomes one or
// more predictors, after those of the parameters, and the row's derivatives are made as for any other family.

import { dependsOn, type Graph, type Node, nodesOf } from "../algebra/graph.js";
import { Kernel } from "../algebra/kernel.js";
import { read } from "../algebra/read.js";
import { newGraph } from "../algebra/simplify.js";
import { CURVE_SLOPE, CURVE_VALUE, type LinkedFamily } from "../families/family.js";
import { ERROR_MOMENTS } from "../families/learned-errors.js";
import { parameterNodes } from "../parameter-nodes.js";
import { type RowKernels, rowKernels } from "../row-kernels.js";

/** A predictor that is the curve, or a derivative of it, at one of the places where the rows read it. */
export interface Reading {
  readonly predictor: number;
  readonly place: number;
  readonly derivative: number;
}

export interface CurveKernels extends RowKernels {
  /** Of the parameters, of any moments of the errors, and of the readings. */
  readonly predictors: number;
  readonly readings: readonly Reading[];
  /** A column for each place. */
  readonly places: Kernel<"place">;
  readonly placeCount: number;
}

/** The calls of the curve, and what stands for each. */
interface Replacement {
  readonly readings: readonly Reading[];
  replace(node: Node): Node | undefined;
}

/** A curve of the response is read at fixed places. Each of its values includes mu's terms, and the first takes mu's predictor. */
function atFixedPlaces(graph: Graph, calls: readonly Node[], places: readonly Node[], parameters: number): Replacement {
  const ordered = calls.toSorted((a, b) => Number(a.operation === CURVE_SLOPE) - Number(b.operation === CURVE_SLOPE));
  const readings = ordered.map(({ operation, operands }, k) => ({
    predictor: k === 0 ? 0 : parameters + k - 1,
    place: places.indexOf(operands[0]),
    derivative: Number(operation === CURVE_SLOPE),
  }));
  return {
    readings,
    replace(node) {
      if (node === graph.input("linear", 0)) return graph.node(0);
      return ordered.includes(node) ? graph.input("linear", readings[ordered.indexOf(node)].predictor) : undefined;
    },
  };
}

const TAYLOR_TERMS = 3;

/**
 * A curve of the error is read at places that move with the coefficients. Its Taylor series about where they now are
 * has the right first and second derivatives. The third derivative, `twist`, is an input, since no derivative of it counts.
 */
function atMovingPlaces(graph: Graph, calls: readonly Node[], places: readonly Node[], first: number): Replacement {
  const readings = places.flatMap((_, place) =>
    Array.from({ length: TAYLOR_TERMS }, (_, derivative) => ({
      predictor: first + TAYLOR_TERMS * place + derivative,
      place,
      derivative,
    })),
  );
  return {
    readings,
    replace(node) {
      if (!calls.includes(node)) return undefined;
      const place = places.indexOf(node.operands[0]);
      const own = readings
        .filter((reading) => reading.place === place)
        .map(({ predictor }) => graph.input("linear", predictor));
      const [value, slope, bend] = [...own, graph.input("twist", place)].slice(Number(node.operation === CURVE_SLOPE));
      return read(graph, "value + change*(slope + change*bend/2)", {
        value,
        slope,
        bend,
        change: graph.apply("change", places[place]),
      });
    },
  };
}

/** No row has a finite value of the `unused` inputs, so none reads the curve there. */
export function curveKernels(
  linked: LinkedFamily,
  modelled: readonly string[],
  unused: readonly string[],
): CurveKernels {
  const [graph, { family }] = [newGraph(), linked];
  const { frequency, weighted, whereValid } = parameterNodes(graph, linked, modelled);
  const moments = family.curve?.of === "error" ? ERROR_MOMENTS : [];
  const whole = weighted(
    family.logLikelihood ?? family.logDensity,
    Object.fromEntries(moments.map((name, k) => [name, graph.input("linear", modelled.length + k)])),
  );

  const isCall = ({ operation }: Node): boolean => operation === CURVE_VALUE || operation === CURVE_SLOPE;
  const calls = nodesOf([whole]).filter(
    (node) => isCall(node) && !unused.some((name) => dependsOn(node, graph.input(name))),
  );
  const places = [...new Set(calls.map(({ operands }) => operands[0]))];
  const { readings, replace } = (moments.length > 0 ? atMovingPlaces : atFixedPlaces)(
    graph,
    calls,
    places,
    modelled.length + moments.length,
  );
  const value = graph.rebuild(whole, (node) => replace(node) ?? (isCall(node) ? 0 : undefined));

  const count = Math.max(modelled.length, ...readings.map(({ predictor }) => predictor + 1));
  const predictors = Array.from({ length: count }, (_, k) => graph.input("linear", k));
  return {
    ...rowKernels(graph, {
      value,
      valid: whereValid(value),
      predictors,
      constants: [],
      isCanonical: false,
      expected: { frequency },
    }),
    // The information of a moving curve jumps as an error crosses a knot.
    ...(moments.length > 0 && { weightSlope: undefined }),
    predictors: count,
    readings,
    places: new Kernel(graph, { place: places }),
    placeCount: places.length,
  };
}
