// Reads the arguments of cumulative() and link().

import type { Interval } from "../support/vectors.js";
import { constantNumbers, type Scalar } from "./constants.js";
import { LAG_OPTIONS, type LagWindow, wholeLags, windowOf } from "./history/window.js";
import { print } from "./print.js";
import type { Source } from "./source.js";
import { type Call, less, literal, positional } from "./syntax.js";
import { TermArguments } from "./term-arguments.js";
import type { Variable, VariableBinder } from "./variable.js";

const EXPOSURE_FORMS = ["index", "linear", "surface"] as const;
const LINK_FORMS = ["indirect", "direct"] as const;

export interface ExposureSpecification {
  readonly label: string;
  /** "fixed" is a smooth of a given weighting of the lags. */
  readonly form: (typeof EXPOSURE_FORMS)[number] | "fixed";
  /** Its columns are integrals against the B-splines of the lag, or whole lags for a surface, or else their weighted sum. */
  readonly history: Variable;
  readonly window: LagWindow;
  /** What is subtracted from each reading. */
  readonly origin: number;
  /** For a surface: the lag of each of those columns. */
  readonly lags?: Variable;
  /** The numbers of B-splines. */
  readonly responseSize: number;
  readonly lagSize: number;
  /** The response's, and then the lag's, of those that the form has. */
  readonly smoothingParameters?: readonly (number | undefined)[];
  /** The ends of the response's knots. */
  readonly bounds?: readonly number[];
  /** Weights at evenly spaced lags, to start from. */
  readonly start?: readonly number[];
}

export interface LinkSpecification {
  readonly form: (typeof LINK_FORMS)[number];
  readonly isMonotone: boolean;
  /** The B-splines over the range that the index has at the start. */
  readonly size: number;
  readonly smoothingParameter?: number;
  readonly scale: "variance" | "effects";
  /** Whether the ordinary model that it starts from has an intercept. */
  readonly startsWithIntercept: boolean;
}

const USUAL_SIZE = 20;
const USUAL_SURFACE_SIZE = 8;
const [SMALLEST_SIZE, LARGEST_SIZE] = [4, 200];
/** In widths of the readings' range. */
const FARTHEST_FROM_ORIGIN = 0.25;
const HISTORY_OPTIONS = LAG_OPTIONS.filter((name) => name !== "k");

function readSizes(args: TermArguments, splines: number, usual: number): number[] {
  const isSize = (value: Scalar): boolean =>
    Number.isInteger(value) && Number(value) >= SMALLEST_SIZE && Number(value) <= LARGEST_SIZE;
  const given = args.vector<number>("k", `whole numbers from ${SMALLEST_SIZE} to ${LARGEST_SIZE}`, isSize);
  return args.perMargin("k", given, splines).map((size) => size ?? usual);
}

function readForm(args: TermArguments): ExposureSpecification["form"] {
  const given = args.choice("form", EXPOSURE_FORMS);
  if (given && args.given("weights"))
    throw args.source.invalid(args.call, "weights fix how the lags are combined, so they cannot go with form");
  const form = args.given("weights") ? "fixed" : (given ?? "index");
  const stray = ["start", "knots", "origin"].find((name) => args.given(name) && form !== "index");
  if (stray) throw args.source.invalid(args.call, `${stray} goes with weights that are estimated, in form = "index"`);
  return form;
}

/**
 * Where readings are far from 0, a small change of the weights would carry the whole index past several knots. They are
 * then taken from a round number among them.
 */
function usualOrigin([lowest, highest]: Interval): number {
  const width = highest - lowest;
  if (!(width > 0 && Math.max(lowest, -highest) > FARTHEST_FROM_ORIGIN * width)) return 0;
  const middle = (lowest + highest) / 2;
  const digits = Math.floor(Math.log10(Math.abs(middle))) - Math.floor(Math.log10(width / 2)) + 1;
  return Number(middle.toPrecision(digits));
}

export function readExposure(call: Call, binder: VariableBinder): ExposureSpecification {
  const { source } = binder;
  const args = new TermArguments(call, source, [...HISTORY_OPTIONS, "form", "k", "sp", "knots", "start", "origin"]);
  const operands = positional(call);
  if (operands.length !== 1)
    throw source.invalid(call, "cumulative() takes one exposure, as in cumulative(pm25, lag = 15, time = day)");
  const form = readForm(args);
  const splines = form === "index" || form === "surface" ? 2 : 1;
  const sizes = readSizes(args, splines, form === "surface" ? USUAL_SURFACE_SIZE : USUAL_SIZE);
  const [responseSize, lagSize = responseSize] = sizes;
  const [readings] = operands;
  const origin =
    args.single<number>("origin", "a number", Number.isFinite) ??
    (form === "index" ? usualOrigin(binder.extentOf(readings)) : 0);
  const kept = [
    { value: origin === 0 ? readings : less(readings, literal(origin, call)) },
    ...call.args.filter(({ name }) => name !== undefined && HISTORY_OPTIONS.includes(name)),
  ];
  const integrated = { name: "k", value: { kind: "number", value: lagSize, at: call.at } } as const;
  const isIntegrated = form === "index" || form === "linear";
  const label = print(readings);
  const history = binder.bind({ ...call, callee: "lags", args: isIntegrated ? [...kept, integrated] : kept }, label);
  const window = windowOf(history);
  if (form === "surface" && wholeLags(window) < SMALLEST_SIZE)
    throw source.invalid(call, `a surface needs at least ${SMALLEST_SIZE} whole lags; raise lag, or give weights`);
  const lags = Array.from({ length: wholeLags(window) }, (_, lag) => lag * window.step);
  const [bounds, start] = ["knots", "start"]
    .map((name) => args.given(name))
    .map((own) => own && constantNumbers(own, source));
  if (bounds && !(bounds.length === 2 && bounds[0] < bounds[1]))
    throw source.invalid(call, "knots are the lowest and the highest value of the index, as in knots = c(0, 80)");
  if (start?.every((weight) => weight === 0)) throw source.invalid(call, "start is all zeros; give other weights");
  const sp = args.smoothingParameters();
  return {
    label,
    form,
    history,
    window,
    origin,
    lags: form === "surface" ? { ...binder.bindOption(`cbind(${lags.join(", ")})`), label: "lag" } : undefined,
    responseSize,
    lagSize,
    smoothingParameters: sp && args.perMargin("sp", sp, splines),
    bounds,
    start,
  };
}

export function readLink(call: Call, source: Source): LinkSpecification {
  const args = new TermArguments(call, source, ["form", "shape", "k", "sp", "scale", "intercept"]);
  if (positional(call).length > 0)
    throw source.invalid(
      call,
      "link() acts on all the other terms, and takes only options, as in y ~ s(x) + z + link()",
    );
  return {
    form: args.choice("form", LINK_FORMS) ?? "indirect",
    isMonotone: args.choice("shape", ["increasing", "free"]) !== "free",
    size: readSizes(args, 1, USUAL_SIZE)[0],
    smoothingParameter: args.perMargin("sp", args.smoothingParameters() ?? [], 1)[0],
    scale: args.choice("scale", ["variance", "effects"]) ?? "variance",
    startsWithIntercept: args.perMargin("intercept", args.flags("intercept"), 1)[0] ?? true,
  };
}
