// What the parameters of many families have in common.
import { POSITIVE } from "../links.js";
import type { Parameter, ParameterName } from "./family.js";

/** A start for a mean that follows the responses, but stays off the edge of their support. */
export const HALFWAY = "(y + average)/2";

export function scale(name: ParameterName, start: string, information?: string): Parameter {
  return { name, range: POSITIVE, links: ["log", "identity", "sqrt", "inverse"], start, information };
}
