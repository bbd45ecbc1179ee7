import type { Graph, Node, Operand } from "../algebra/graph.js";
import { read } from "../algebra/read.js";
import type { Interval, LinkName } from "../links.js";

export type ParameterName = "mu" | "sigma" | "nu" | "tau";

export interface Parameter {
  readonly name: ParameterName;
  readonly range: Interval;
  /** The default comes first. */
  readonly links: readonly LinkName[];
  /** A value to start from, in `y` and the `average` and `spread` (standard deviation) of all the responses. */
  readonly start: string;
  /** Its Fisher information. Where that has no closed form, the squared score stands in. */
  readonly information?: string;
}

export interface Support {
  readonly description: string;
  readonly isDiscrete: boolean;
  contains(y: number): boolean;
}

/**
 * A response distribution. Its expressions are in the formula language, over the response `y`, its parameters, and
 * the number of `trials`. No derivative is written by hand.
 */
export interface Family {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly parameters: readonly Parameter[];
  /** Names for parts of the other expressions. Each may use those before it. */
  readonly where?: Readonly<Record<string, string>>;
  readonly logDensity: string;
  readonly mean: string;
  readonly variance: string;
  /** The mu that fits y best, if it has a closed form. */
  readonly saturated?: string;
  /** For an exponential dispersion family: the link under which the observed information is the expected one. */
  readonly canonicalLink?: LinkName;
  /**
   * Whether sigma² scales the variance of such a family. A row's weight then divides that variance. Otherwise it
   * multiplies the row's log-likelihood.
   */
  readonly hasDispersion?: boolean;
  /** Whether y counts successes in `trials`. */
  readonly hasTrials?: boolean;
  readonly support: Support;
}

export const NUMBERS: Support = { description: "finite numbers", isDiscrete: false, contains: Number.isFinite };
export const POSITIVE_NUMBERS: Support = { description: "numbers above 0", isDiscrete: false, contains: (y) => y > 0 };
export const SHARES: Support = {
  description: "numbers above 0 and below 1",
  isDiscrete: false,
  contains: (y) => y > 0 && y < 1,
};
export const COUNTS: Support = {
  description: "whole numbers, 0 or more",
  isDiscrete: true,
  contains: (y) => y >= 0 && Number.isInteger(y),
};

/** Reads one of a family's expressions. Parameters that are not among the `bindings` are inputs. */
export function readInFamily(
  graph: Graph,
  { where = {} }: Family,
  text: string,
  bindings: Readonly<Record<string, Operand>> = {},
): Node {
  const known = { ...bindings };
  for (const [name, part] of Object.entries(where)) known[name] = read(graph, part, known);
  return read(graph, text, known);
}
