// What the parameters of many families have in common.

import { SmoothkitError } from "../../support/errors.js";
import { quote, suggest } from "../../support/wording.js";
import { type LinkName, POSITIVE, REAL, UNIT } from "../links.js";
import type { Outline, Parameter } from "./family.js";

/** A start for a mean that follows the responses, but stays off the edge of their support. */
export const HALFWAY = "(y + average)/2";

export function real(name: string, start: string, information?: string): Parameter {
  return { name, range: REAL, links: ["identity", "log", "inverse"], start, information };
}

export function positive(name: string, start: string, information?: string): Parameter {
  return { name, range: POSITIVE, links: ["log", "identity", "sqrt", "inverse", "softplus"], start, information };
}

export function share(name: string, start: string, information?: string): Parameter {
  return { name, range: UNIT, links: ["logit", "probit", "cloglog", "cauchit", "log"], start, information };
}

/** The mean and variance, from E Yᵏ and the condition for it to be finite. */
export function fromMoments(
  moment: (k: number) => string,
  exists: (k: number) => string = () => "TRUE",
): { mean: string; variance: string } {
  return {
    mean: `ifelse(${exists(1)}, ${moment(1)}, Inf)`,
    variance: `ifelse(${exists(2)}, ${moment(2)} - (${moment(1)})^2, Inf)`,
  };
}

/** The one that is `given`, wherever that may be, or else the usual one. */
export function linkOf(family: Outline, { name, links }: Parameter, given: readonly (string | undefined)[]): LinkName {
  const asked = given.flatMap((link) => (link === "1/mu^2" ? "inverse-squared" : link || []));
  if (new Set(asked).size > 1) {
    const found = `the family asks for the ${asked[0]} link, but link is ${quote(asked[1])}`;
    throw new SmoothkitError("INVALID_OPTION", `${found}; give only one`);
  }
  const link = links.find((known) => known === (asked[0] ?? known));
  if (link) return link;
  const found = `the ${family.name} family has no link ${quote(asked[0])} for ${name}`;
  throw new SmoothkitError("INVALID_OPTION", `${found}; ${suggest(asked[0], links)}`);
}
