import type { Variable } from "../../formula/variable.js";
import type { Interval } from "../../support/vectors.js";
import type { ErrorCurveSettings } from "../../terms/curves/error-term.js";
import { differentiate } from "../algebra/differentiate.js";
import type { Graph, Node, Operand } from "../algebra/graph.js";
import { read } from "../algebra/read.js";
import type { LinkName } from "../links.js";
import type { Pair } from "../pairs/pair.js";
import type { Hazard, Timeline } from "./hazards.js";
import type { ReferenceName } from "./references.js";
import type { Domain, Support } from "./support.js";
import type { ResponseType } from "./transformation.js";

export interface Parameter {
  readonly name: string;
  readonly range: Interval;
  /** The default comes first. */
  readonly links: readonly LinkName[];
  /**
   * A value to start from, in `y`, the `average` and `spread` (standard deviation) of all the responses, and the
   * `logAverage` and `logSpread` of their logarithms. Without one, a start is searched for.
   */
  readonly start?: string;
  /** Its Fisher information, if that has a closed form. */
  readonly information?: string;
  /** Whether, with no formula of its own, it gets a copy of the first and is not a constant. */
  readonly copiesFirstFormula?: boolean;
}

/** How far a fit rounds off a cusp, in units of the distribution's scale. It moves an estimate by far less than its error. */
export const ROUNDING = 0.02;

/** What any model of a response has. */
export interface Outline {
  readonly name: string;
  readonly aliases?: readonly string[];
  readonly parameters: readonly Parameter[];
}

/**
 * A response distribution. Its expressions are in the formula language, over the response `y`, its parameters, and
 * the number of `trials`. No derivative is written by hand.
 */
export interface Family extends Outline {
  readonly support: Support;
  /** Names for parts of the other expressions. Each may use those before it. */
  readonly where?: Readonly<Record<string, string>>;
  readonly logDensity: string;
  /** What a row adds to the log-likelihood, where censoring makes that something else. */
  readonly logLikelihood?: string;
  /** Within the support. Either gives the other, and without both the density is summed or integrated. */
  readonly logCdf?: string;
  readonly logSurvival?: string;
  /** At the probability `p`. Without it, the tails are inverted numerically. */
  readonly quantile?: string;
  /** Where these are missing or NA, they are found numerically. */
  readonly mean?: string;
  readonly variance?: string;
  /** Where the parameters bound the support: what is above 0 just within it. */
  readonly slack?: string;
  /** The mu that fits y best, if an expression can give it. */
  readonly saturated?: string;
  /** In the place of that, the log-density that a deviance starts from. The null model then has no covariate in any parameter. */
  readonly saturatedLogDensity?: string;
  /** Whether sigma² divides the deviance, although the family lacks `hasDispersion` because its weights count rows. */
  readonly hasScaledDeviance?: boolean;
  /**
   * Whether tests and intervals use t when sigma is constant, although the family lacks `hasDispersion`. That is exact
   * where some function of y is normal, and is mgcv's rule for the Tweedie.
   */
  readonly isTestedByT?: boolean;
  /** Whether a larger mu makes the response smaller, as a hazard does. */
  readonly fallsWithMu?: boolean;
  /** Whether y / mu has a distribution that is free of mu. Rows that differ only in mu then share their integrals. */
  readonly isScaledByMu?: boolean;
  /** For an exponential dispersion family: the link under which the observed information is the expected one. */
  readonly canonicalLink?: LinkName;
  /**
   * Whether sigma² scales the variance of such a family. A row's weight then divides that variance. Otherwise it
   * multiplies the row's log-likelihood.
   */
  readonly hasDispersion?: boolean;
  /** Whether y counts successes in `trials`. */
  readonly hasTrials?: boolean;
  /** Whether `logDensity` is only a quasi-likelihood, with no distribution behind it. */
  readonly isQuasi?: boolean;
  /** Whether the density has a cusp. Fitting rounds it off, over the distance that the input `rounding` gives. */
  readonly isRough?: boolean;
  /** Where mu is a quantile: that distance, in sigmas. */
  readonly cornerWidth?: number;
  /** Whether standard errors take the constants as known. That is mgcv's convention, for the families that it has. */
  readonly holdsConstants?: boolean;
  /** The labels of the values of y, if those stand for categories; and whether their order means nothing. */
  readonly levels?: readonly string[];
  readonly isNominal?: boolean;
  /** How many responses there are, if they are y1, y2 and so on. */
  readonly responses?: number;
  /** Functions of the parameters to report, when those are constants. */
  readonly derived?: Readonly<Record<string, string>>;
  /** If present, the expressions may call curve() and its derivative curveSlope(). */
  readonly curve?: FamilyCurve;
  /** Names among `where` that derivatives are chained through. Such a family has no third derivatives. */
  readonly stages?: readonly string[];
  readonly hazard?: Hazard;
  /** For two responses that a copula joins. */
  readonly pair?: Pair;
}

/** The rising function that a transformation model estimates, and the distribution that it leads to. */
export type FamilyCurve = (
  | { readonly of: "response"; readonly type: ResponseType; readonly support: Support }
  | {
      readonly of: "error";
      readonly reference: ReferenceName;
      readonly settings: ErrorCurveSettings;
      readonly range: readonly [lower?: number, upper?: number];
    }
) & {
  /** In `y`, once it is known. */
  readonly expression?: string;
};

export const CURVE_VALUE = "curve";
export const CURVE_SLOPE = "curveSlope";

/** A likelihood that is not a sum over rows: Cox's partial likelihood, or one that a user has written. */
export interface CoupledFamily extends Outline {
  readonly coupling: "breslow" | "efron" | "custom";
}

export type AnyFamily = Family | CoupledFamily;

export interface LinkedFamily<Kind extends AnyFamily = Family> {
  readonly family: Kind;
  /** One for each parameter. */
  readonly links: readonly LinkName[];
}

export function isCoupled(family: AnyFamily): family is CoupledFamily {
  return "coupling" in family;
}

/** Whether a constant sigma² is reported as the scale, and is left out of the deviance and of Pearson's residuals. */
export function hasScale(family: AnyFamily): boolean {
  return !isCoupled(family) && Boolean(family.hasDispersion || family.hasScaledDeviance);
}

export function isCox(family: AnyFamily): boolean {
  return isCoupled(family) && family.coupling !== "custom";
}

/** What the curve that a family has yet to estimate is a function of. */
export function curveOf(family: AnyFamily): FamilyCurve["of"] | undefined {
  return isCoupled(family) || family.curve?.expression ? undefined : family.curve?.of;
}

/** For what holds whatever the order of a multinomial's categories, such as a random draw. */
export function inAnyOrder<Kind extends AnyFamily>(family: Kind): Kind {
  return isCoupled(family) || !(family as Family).isNominal ? family : { ...family, isNominal: false };
}

/** What the data say of the response, which some families depend on. */
export interface ResponseShape {
  /** For categories: their labels, and the number of the first. For a binary response in words: failure, success. */
  readonly levels?: readonly string[];
  readonly firstCategory?: number;
  readonly responses?: number;
  /** For Surv(): whether rows come under observation late, and whether any can lie between two finite ends. */
  readonly survival?: { readonly hasEntry: boolean; readonly hasIntervals?: boolean };
  readonly timeline?: Timeline;
  /** For a copula. */
  readonly margins?: readonly ResponseShape[];
  readonly hasThreshold?: boolean;
  /** For a transformation model: the function of the response that it starts from, and where all such are defined. */
  readonly along?: { readonly variable: Variable; readonly domain: Domain };
}

function withCurveExpanded(graph: Graph, root: Node, curve: Node): Node {
  const expansions: Record<string, Node> = {
    [CURVE_VALUE]: curve,
    [CURVE_SLOPE]: differentiate(graph, curve, graph.input("y")),
  };
  return graph.rebuild(root, ({ operation }, [y]) =>
    Object.hasOwn(expansions, operation) ? graph.substitute(expansions[operation], { y }) : undefined,
  );
}

/** Reads one of a family's expressions. Parameters that are not among the `bindings` are inputs. */
export function readInFamily(
  graph: Graph,
  { where = {}, curve }: Pick<Family, "where" | "curve">,
  text: string,
  bindings: Readonly<Record<string, Operand>> = {},
): Node {
  const opaque = curve ? [CURVE_VALUE, CURVE_SLOPE] : [];
  const parts: Record<string, Node> = {};
  for (const [name, part] of Object.entries(where)) parts[name] = read(graph, part, parts, opaque);
  const node = read(graph, text, parts, opaque);
  const whole = curve?.expression ? withCurveExpanded(graph, node, read(graph, curve.expression)) : node;
  return graph.substitute(whole, { rounding: 0, ...bindings });
}

/** log P(Y ≤ y) and log P(Y > y), if they have a closed form. */
export function tailsOf({ logCdf, logSurvival }: Family): { below: string; above: string } | undefined {
  if (logCdf === undefined && logSurvival === undefined) return undefined;
  return { below: logCdf ?? `log1mexp(${logSurvival})`, above: logSurvival ?? `log1mexp(${logCdf})` };
}

export function pairIn(family: AnyFamily): Pair | undefined {
  return isCoupled(family) ? undefined : family.pair;
}
