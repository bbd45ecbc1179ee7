// What a family says as one margin of a copula: its expressions under new names, and where each response lies on the unit line.

import { SmoothkitError } from "../../support/errors.js";
import { SERIES } from "../algebra/functions.js";
import { type Family, type Parameter, type ResponseShape, tailsOf } from "../families/family.js";
import type { Side } from "./cell.js";

export interface MarginParts extends Omit<Side, "sign"> {
  readonly parameters: readonly Parameter[];
  /** They end in fromJ, toJ and logDensityJ. */
  readonly where: Readonly<Record<string, string>>;
  readonly stages: readonly string[];
}

const OF_THE_RESPONSE = ["y", "average", "spread", "logAverage", "logSpread"];

/** mu becomes mu1, a hazard's mu_3 becomes mu1_3, and a part z becomes z_of1. */
function renamer({ parameters, where = {} }: Family, j: number): (text: string) => string {
  const numbered = [...OF_THE_RESPONSE, ...parameters.map(({ name }) => name)];
  return (text) =>
    text.replace(/\b[A-Za-z]\w*\b(?!\s*\()/g, (word) => {
      const [, stem, copy = ""] = /^(.*?)(_\d+)?$/.exec(word) as RegExpExecArray;
      if (Object.hasOwn(where, word)) return `${word}_of${j}`;
      return numbered.includes(stem) ? `${stem}${j}${copy}` : word;
    });
}

function checkMargin(family: Family): void {
  const { lowest, atoms = [] } = family.support;
  const lack = [
    (family.isQuasi || family.levels || family.responses || family.curve) &&
      "which is no given distribution of one number",
    family.logLikelihood && "which is censored; a Surv() response is enough for that",
    !tailsOf(family) && "whose cdf has no closed form",
    atoms.some((atom) => atom !== lowest) && "which has a probability at its upper end",
  ].find(Boolean);
  if (lack) throw new SmoothkitError("INVALID_FAMILY", `copula() cannot take the ${family.name} family, ${lack}`);
}

/** Expressions for lower < Y ≤ upper, given that Y is y. An exact value has no lower limit, and is its own upper one. */
function limitsOf({ support, hasTrials }: Family, y: string): [lower: string, upper: string] {
  const highest = hasTrials ? 1 : support.highest;
  if (support.isDiscrete)
    return [
      `ifelse(${y} > ${support.lowest}, ${y} - 1, -Inf)`,
      Number.isFinite(highest) ? `ifelse(${y} < ${highest}, ${y}, Inf)` : y,
    ];
  return [support.atoms?.length ? `ifelse(${y} == ${support.lowest}, -Inf, NA)` : "NA", y];
}

/** A binary margin has one boundary. A series is costly, and keeps the digits of both tails, so it is summed only once. */
function logOddsOf(family: Family): string {
  if (family.name === "binomial") return "log(1 - mu) - log(mu)";
  const isSeries = Object.keys(SERIES).some((name) => family.logSurvival?.startsWith(`${name}(`));
  const { below, above } = tailsOf(isSeries ? { ...family, logCdf: undefined } : family) as NonNullable<
    ReturnType<typeof tailsOf>
  >;
  return `(${below}) - (${above})`;
}

/** With one finite end, a single `edge` serves for both. */
function endParts(j: number, hasTwoEnds: boolean, beforeEvent: string | undefined): Record<string, string> {
  const oddsAt = (limit: string): string => `at(odds${j}, y${j} = ${limit})`;
  const [hasBelow, hasAbove] = [`below${j} > -Inf`, `above${j} < Inf`];
  if (hasTwoEnds) {
    const ofEvent = beforeEvent && `ifelse(${beforeEvent} < 0, log1mexp(${beforeEvent}) - (${beforeEvent}), -Inf)`;
    return {
      [`from${j}`]: `ifelse(${hasBelow}, ${oddsAt(`below${j}`)}, ${ofEvent ? `ifelse(${hasAbove}, ${ofEvent}, -Inf)` : "-Inf"})`,
      [`to${j}`]: `ifelse(${hasAbove}, ${oddsAt(`above${j}`)}, Inf)`,
    };
  }
  return {
    [`edge${j}`]: `ifelse((${hasBelow}) | (${hasAbove}), ${oddsAt(`ifelse(${hasAbove}, above${j}, below${j})`)}, 0)`,
    [`from${j}`]: `ifelse(${hasBelow}, edge${j}, -Inf)`,
    [`to${j}`]: `ifelse(${hasAbove}, edge${j}, Inf)`,
  };
}

/** A censored response also has the inputs lowerJ and upperJ, which are NaN in a row that is not censored. */
export function marginParts(family: Family, { survival }: ResponseShape, j: number): MarginParts {
  checkMargin(family);
  const { support, hazard, hasTrials } = family;
  const renamed = renamer(family, j);
  const [below, above] = limitsOf(family, `y${j}`).map((own, end) =>
    survival ? `ifelse(lower${j} < upper${j}, ${["lower", "upper"][end]}${j}, ${own})` : own,
  );
  const lacksPoints = support.isDiscrete || hazard?.isDiscrete || hazard?.logBeforeEvent !== undefined;
  const hasTwoEnds = Boolean(survival?.hasIntervals || (lacksPoints && !hasTrials));
  const isExact = lacksPoints ? "0" : survival || support.atoms?.length ? `1 - (below${j} < above${j})` : "1";
  const ends = endParts(j, hasTwoEnds, hazard?.logBeforeEvent && renamed(hazard.logBeforeEvent));
  return {
    isExact,
    hasTwoEnds,
    parameters: family.parameters.map(({ name, start, information, ...parameter }) => ({
      ...parameter,
      name: `${name}${j}`,
      start: start && renamed(start),
      information: information && !survival ? renamed(information) : undefined,
    })),
    where: {
      ...Object.fromEntries(Object.entries(family.where ?? {}).map((entry) => entry.map(renamed))),
      [`odds${j}`]: renamed(logOddsOf(family)),
      [`below${j}`]: below,
      [`above${j}`]: above,
      ...ends,
      [`logDensity${j}`]: `ifelse(${isExact}, ${renamed(family.logDensity)}, 0)`,
    },
    stages: [...(hasTwoEnds ? [`from${j}`, `to${j}`] : [`edge${j}`]), `logDensity${j}`],
  };
}
