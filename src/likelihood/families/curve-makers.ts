// Reads the arguments of the families that estimate a transformation.

import type { Interval } from "../../support/vectors.js";
import type { ErrorCurveSettings } from "../../terms/curves/error-term.js";
import { drawnShape, withGivenShape } from "../curves/given-errors.js";
import { POSITIVE } from "../links.js";
import type { Arguments, Maker } from "./expression.js";
import type { Family } from "./family.js";
import { learnedErrors } from "./learned-errors.js";
import { REFERENCES, type ReferenceName } from "./references.js";
import { RESPONSE_TYPES, transformation } from "./transformation.js";

const REFERENCE_NAMES = Object.keys(REFERENCES) as ReferenceName[];
const [FEWEST_SPLINES, USUAL_SPLINES, MOST_SPLINES] = [5, 31, 100];

/** In standard deviations of the error. */
const FARTHEST_END = 100;

function wholeNumber(args: Arguments, name: string, otherwise: number, [lowest, highest]: Interval): number {
  const value = args.limit(name, otherwise);
  if (Number.isInteger(value) && value >= lowest && value <= highest) return value;
  throw args.invalid(name, `it must be a whole number from ${lowest} to ${highest}`);
}

function givenShape(args: Arguments, settings: ErrorCurveSettings): Float64Array | undefined {
  if (args.has("draw")) return drawnShape(settings, wholeNumber(args, "draw", 0, [0, Number.MAX_SAFE_INTEGER]));
  if (!args.has("shape")) return undefined;
  const shape = args.numbers("shape");
  if (shape.length >= FEWEST_SPLINES - 1 && shape.length < MOST_SPLINES && shape.every(Number.isFinite)) return shape;
  throw args.invalid("shape", `give ${FEWEST_SPLINES - 1} to ${MOST_SPLINES - 1} finite numbers`);
}

function makeLearnedErrors(args: Arguments): Family {
  const optional = (name: string, range: Interval): number | undefined =>
    args.has(name) ? args.within(name, 0, range) : undefined;
  const settings = {
    size: wholeNumber(args, "k", USUAL_SPLINES, [FEWEST_SPLINES, MOST_SPLINES]),
    sp: optional("sp", POSITIVE),
    penalty: args.choice("penalty", ["difference", "ridge"]),
    slope: optional("slope", POSITIVE),
  };
  const range = [optional("lower", [-FARTHEST_END, 0]), optional("upper", [0, FARTHEST_END])] as const;
  const curve = { of: "error", reference: args.choice("reference", REFERENCE_NAMES), settings, range } as const;
  const family = learnedErrors(curve, args.choice("type", ["continuous", "counts"]));
  const shape = givenShape(args, settings);
  return shape ? withGivenShape(family, shape) : family;
}

export const CURVE_MAKERS: Readonly<Record<string, Maker>> = {
  transformation: {
    aliases: ["ctm"],
    takes: ["reference", "type"],
    make: (args) =>
      transformation(args.choice("reference", REFERENCE_NAMES), args.choice("type", RESPONSE_TYPES), args.shape),
  },
  "learned-errors": {
    aliases: ["ptm"],
    takes: ["reference", "type", "k", "sp", "penalty", "slope", "lower", "upper", "shape", "draw", "link"],
    make: makeLearnedErrors,
  },
};
