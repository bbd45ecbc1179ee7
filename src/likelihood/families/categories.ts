// Families for a response in categories. They have as many parameters as the data need.
import { REAL } from "../links.js";
import type { Family, ResponseShape } from "./family.js";
import { HALFWAY, positive } from "./parameters.js";

export function categories({
  levels = ["1", "2"],
  firstCategory = 1,
}: ResponseShape): Pick<Family, "levels" | "support"> {
  return { levels, support: { lowest: firstCategory, highest: firstCategory + levels.length - 1, isDiscrete: true } };
}

const numbered = (count: number): number[] => Array.from({ length: count }, (_, k) => k + 1);

/** mu plus a logistic error falls between two cut points. As in mgcv, the first is −1 (Wood, Pya and Säfken 2016, SA K). */
export function ordinal(shape: ResponseShape): Family {
  const { levels, support } = categories(shape);
  const gaps = numbered(support.highest - support.lowest - 1);
  const sumOfGaps = (condition: (k: number) => string): string =>
    ["0", ...gaps.map((k) => `(${condition(k)})*gap${k}`)].join(" + ");
  const cuts = numbered(gaps.length + 1).map((cut) => [
    `cut${cut}`,
    ["-1", ...numbered(cut - 1).map((k) => `gap${k}`)].join(" + "),
  ]);
  return {
    name: "ordinal",
    holdsConstants: true,
    levels,
    support,
    parameters: [
      { name: "mu", range: REAL, links: ["identity"], start: `${HALFWAY} - ${support.lowest} - 1.5` },
      ...gaps.map((k) => positive(`gap${k}`, "1")),
    ],
    where: {
      above: `y - ${support.lowest}`,
      isLast: `y == ${support.highest}`,
      cut: `${sumOfGaps((k) => `above >= ${k}`)} - 1`,
      gap: sumOfGaps((k) => `above == ${k}`),
    },
    logDensity:
      "ifelse(isLast, 0, logPlogis(cut - mu)) + ifelse(above > 0, logPlogis(mu - cut + gap) + ifelse(isLast, 0, log1mexp(-gap)), 0)",
    saturatedLogDensity: "0",
    logCdf: "logPlogis(cut - mu)",
    logSurvival: "logPlogis(mu - cut)",
    derived: Object.fromEntries(cuts),
  };
}

/** Each parameter is the odds of one category against the first. */
export function multinomial(shape: ResponseShape): Family {
  const { levels, support } = categories(shape);
  const others = numbered(support.highest - support.lowest);
  return {
    name: "multinomial",
    levels,
    support,
    isNominal: true,
    parameters: others.map((k) => ({
      ...positive(`mu${k}`, "1", `(total - mu${k})/(mu${k}*total^2)`),
      links: ["log"],
      copiesFirstFormula: true,
    })),
    where: { total: ["1", ...others.map((k) => `mu${k}`)].join(" + ") },
    logDensity: `${others.map((k) => `(y == ${support.lowest + k})*log(mu${k})`).join(" + ")} - log(total)`,
    saturatedLogDensity: "0",
  };
}
