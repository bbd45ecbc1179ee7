import type { MarginSpecification, SmoothSpecification } from "../formula/smooth-call.js";
import type { Warn } from "../support/errors.js";
import { lookUp } from "../support/options.js";
import { BasisRequest } from "./bases/marginal.js";
import type { Frame } from "./frame.js";
import type { Neighbours } from "./region-graph.js";
import type { PlainResponse } from "./shapes/target.js";

/** What terms are built from, besides the formula. */
export interface TermContext {
  readonly frame: Frame;
  readonly warn: Warn;
  /** By the covariate's label. Knots in the formula come first. */
  readonly knots?: Readonly<Record<string, readonly number[]>>;
  readonly neighbours?: Neighbours;
  /** The bytes that the fit may use. */
  readonly memory: number;
  /** Whether the penalized columns of smooths should stay as they are, with centring done afterwards. */
  readonly keepsColumns: boolean;
  /** Whether a smooth's penalized coefficients must be orthogonal to its unpenalized ones, as they are in mgcv. */
  readonly separatesNullSpace: boolean;
  /** Whether the unpenalized functions of smooths get a penalty of their own. */
  readonly select: boolean;
  readonly hasIntercept: boolean;
  /** The smooth with a shape that gives the predictor its level, where no other term does. */
  readonly levelled?: SmoothSpecification;
  readonly response?: PlainResponse;
  /** The expressions of the variables that some term is sure to use as groups. */
  readonly knownGroups: ReadonlySet<string>;
}

/** The default size of a tensor product's margin, for each of its dimensions. */
const TENSOR_MARGIN_SIZE = 5;

export function requestFor(
  smooth: SmoothSpecification,
  margin: MarginSpecification,
  context: TermContext,
): BasisRequest {
  return new BasisRequest(smooth.label, margin, {
    ...context,
    knots: ({ label }) => smooth.knots.get(label) ?? lookUp(context.knots, label),
    usualSize:
      smooth.kind === "s" || margin.basis === "mrf" ? undefined : TENSOR_MARGIN_SIZE ** margin.variables.length,
  });
}
