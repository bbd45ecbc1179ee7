// Reads the arguments that give a smooth a shape.

import { lookUp } from "../support/options.js";
import { quote } from "../support/wording.js";
import type { MarginSpecification, SmoothSpecification } from "./smooth-call.js";
import type { TermArguments } from "./term-arguments.js";
import type { Variable, VariableBinder } from "./variable.js";

/** By scam's names for them. */
const SHAPE_CODES = {
  mpi: "increasing",
  mpd: "decreasing",
  cx: "convex",
  cv: "concave",
  micx: "increasing-convex",
  micv: "increasing-concave",
  mdcx: "decreasing-convex",
  mdcv: "decreasing-concave",
} as const;

export type MappedShape = (typeof SHAPE_CODES)[keyof typeof SHAPE_CODES];
export type ShapeName = MappedShape | "peak" | "valley" | "free";

const SHAPES: readonly ShapeName[] = [...Object.values(SHAPE_CODES), "peak", "valley", "free"];
const MARGIN_SHAPES: readonly ShapeName[] = ["increasing", "decreasing", "free"];

const SURFACE_CODES: Readonly<Record<string, readonly ShapeName[]>> = {
  tedmi: ["increasing", "increasing"],
  tedmd: ["decreasing", "decreasing"],
  tesmi1: ["increasing", "free"],
  tesmd1: ["decreasing", "free"],
  tesmi2: ["free", "increasing"],
  tesmd2: ["free", "decreasing"],
};

const PENALTIES = ["difference", "derivative", "ridge"] as const;
export const TARGET_CURVES = ["emax", "exponential"] as const;

export interface Shaping {
  /** One for each margin. */
  readonly shapes: readonly ShapeName[];
  readonly penalty?: (typeof PENALTIES)[number];
  /** Where the peak or valley is, if that is known. */
  readonly peak?: number;
  /** The curve to shrink towards: one to fit, or an expression in the covariate. */
  readonly target?: (typeof TARGET_CURVES)[number] | Variable;
  /** If so, a last penalty holds the logarithms that the others leave free. */
  readonly hasSlopePrior?: boolean;
}

type Shaped = Pick<SmoothSpecification, "margins" | "shaping">;

/** scam writes a tensor product as s(x, z, bs = "tedmi"). */
function asSurface(
  args: TermArguments,
  [margin]: readonly MarginSpecification[],
  shapes: readonly ShapeName[],
): Shaped {
  if (args.call.callee !== "s" || margin.variables.length !== shapes.length)
    throw args.source.invalid(args.call, `write s(x, z, bs = "${margin.basis}"), or te(x, z, shape = ...)`);
  const [sizes, orders] = [args.perMargin("k", margin.k, shapes.length), args.perMargin("m", margin.m, shapes.length)];
  const margins = margin.variables.map((own, j) => ({
    ...margin,
    basis: "ps",
    variables: [own],
    k: [sizes[j]],
    m: [orders[j]],
  }));
  return { margins, shaping: { shapes } };
}

function readShapes(args: TermArguments, margins: readonly MarginSpecification[]): (ShapeName | undefined)[] {
  const allowed = margins.length > 1 ? MARGIN_SHAPES : SHAPES;
  const expected = `one of ${allowed.map(quote).join(", ")}`;
  const named = args.vector<ShapeName>("shape", expected, (value) => allowed.includes(value as ShapeName));
  return args.perMargin("shape", named, margins.length).map((shape, j) => {
    const { basis } = margins[j];
    const coded = lookUp(SHAPE_CODES, basis);
    if (coded && (shape || !allowed.includes(coded) || args.call.callee === "ti"))
      throw args.source.invalid(
        args.call,
        `bs = "${basis}" is a shape; give one shape, in s() or te(), and ${expected}`,
      );
    return shape ?? coded;
  });
}

export function readShaping(
  args: TermArguments,
  margins: readonly MarginSpecification[],
  binder: VariableBinder,
): Shaped {
  const surface = lookUp(SURFACE_CODES, margins[0].basis);
  if (surface) return asSurface(args, margins, surface);
  const shapes = readShapes(args, margins);
  const needsShape = ["penalty", "peak", "target"].find((name) => args.given(name));
  if (!shapes.some(Boolean)) {
    if (!needsShape) return { margins };
    throw args.source.invalid(args.call, `${needsShape} goes with a shape; add one, as in shape = "peak"`);
  }
  const splines = margins.map((margin) => {
    const isBernstein = margin.basis === "bernstein" && margins.length === 1;
    if (isBernstein || !args.given("bs") || margin.basis === "ps" || lookUp(SHAPE_CODES, margin.basis))
      return isBernstein ? margin : { ...margin, basis: "ps" };
    throw args.source.invalid(args.call, `a shape needs B-splines, and not bs = "${margin.basis}"; remove bs`);
  });
  const target = args.given("target");
  return {
    margins: splines,
    shaping: {
      shapes: shapes.map((shape) => shape ?? "free"),
      penalty: args.choice("penalty", PENALTIES),
      peak: args.single<number>("peak", "a value of the covariate", (value) => typeof value === "number"),
      target: target?.kind === "string" ? args.choice("target", TARGET_CURVES) : target && binder.bind(target),
    },
  };
}
