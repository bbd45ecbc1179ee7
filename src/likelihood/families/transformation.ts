// Conditional transformation models: P(Y ≤ y) = F(mu + h(y)) (Carlan, Kneib and Klein 2023).

import { REAL } from "../links.js";
import { categories } from "./categories.js";
import { discretized } from "./compositions.js";
import type { Family, ResponseShape } from "./family.js";
import type { ReferenceName } from "./references.js";
import { REFERENCES } from "./references.js";
import { COUNTS, DOMAINS } from "./support.js";

export const RESPONSE_TYPES = ["continuous", "counts", "ordinal"] as const;
export type ResponseType = (typeof RESPONSE_TYPES)[number];

/** mu holds the terms that only shift h, and the curve those that read the response. */
export function transformation(reference: ReferenceName, type: ResponseType, shape: ResponseShape): Family {
  const { logDensity, logCdf, logSurvival } = REFERENCES[reference];
  const continuous: Family = {
    name: `transformation(${reference}${type === "continuous" ? "" : `, type = ${type}`})`,
    parameters: [{ name: "mu", range: REAL, links: ["identity"], start: "0" }],
    support: DOMAINS[shape.along?.domain ?? "numbers"],
    curve: { of: "response", type },
    where: { transformed: "mu + curve(y)" },
    logDensity: `${logDensity("transformed")} + log(curveSlope(y))`,
    logCdf: logCdf("transformed"),
    logSurvival: logSurvival("transformed"),
  };
  if (type === "continuous") return continuous;
  if (type === "counts") return discretized(continuous, COUNTS);
  const { levels, support } = categories(shape);
  return { ...discretized(continuous, support), levels };
}
