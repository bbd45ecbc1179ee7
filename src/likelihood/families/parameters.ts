// What the parameters of many families have in common.
import { POSITIVE, REAL, UNIT } from "../links.js";
import type { Parameter } from "./family.js";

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
