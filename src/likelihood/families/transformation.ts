// Conditional transformation models: P(Y ≤ y) = F(mu + h(y)) (Carlan, Kneib and Klein 2023).

import { REAL } from "../links.js";
import { categories } from "./categories.js";
import { discretized } from "./compositions.js";
import type { Family, ResponseShape } from "./family.js";
import { REFERENCES, type ReferenceName } from "./references.js";
import { COUNTS, DOMAINS } from "./support.js";

export const RESPONSE_TYPES = ["continuous", "counts", "ordinal"] as const;
export type ResponseType = (typeof RESPONSE_TYPES)[number];

/** mu holds the terms that only shift h, and the curve those that read the response. */
export function transformation(reference: ReferenceName, type: ResponseType, shape: ResponseShape): Family {
  const { logDensity, logCdf, logSurvival } = REFERENCES[reference];
  const { levels, support: ofCategories } = categories(shape);
  const domain = DOMAINS[shape.along?.domain ?? "numbers"];
  const support = { continuous: domain, counts: COUNTS, ordinal: ofCategories }[type];
  const continuous: Family = {
    name: `transformation(${reference}${type === "continuous" ? "" : `, type = ${type}`})`,
    parameters: [{ name: "mu", range: REAL, links: ["identity"], start: "0" }],
    support: domain,
    curve: { of: "response", type, support },
    where: { transformed: "mu + curve(y)" },
    logDensity: `${logDensity("transformed")} + log(curveSlope(y))`,
    logCdf: logCdf("transformed"),
    logSurvival: logSurvival("transformed"),
    saturated: "-curve(y)",
  };
  if (type === "continuous") return continuous;
  return { ...discretized(continuous, support), ...(type === "ordinal" && { levels }) };
}
