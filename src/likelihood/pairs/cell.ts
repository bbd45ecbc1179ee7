// One likelihood for every pairing. Each margin j gives a point or an interval of the unit line, in log odds: from fromJ to toJ,
// where a point has no fromJ. A probability is taken within the smallest quadrant that holds it, so that little cancels.

import type { Copula } from "./copulas.js";

export interface Side {
  /** −1 if the copula sees the margin reversed. */
  readonly sign: number;
  /** An expression: whether the row has a point. */
  readonly isExact: string;
  /** Whether an interval can have two finite ends. */
  readonly hasTwoEnds: boolean;
}

/** In log odds, this stands for the end of an interval that is the whole line. */
const FAR = 40;
/** A part that is this small beside the whole, in logarithms, is left out. So is one that is NaN. */
const NEGLIGIBLE = -45;

/** The copula's own parts. `quadrant` and `conditional` are below za and zb where sa and sb are 1, and above where they are −1. */
function copulaParts({ where, logDensity, logConditional, logCdf, logBeside }: Copula): Record<string, string> {
  const shared = {
    lu: "logPlogis(za)",
    lv: "logPlogis(zb)",
    lu_: "logPlogis(-za)",
    lv_: "logPlogis(-zb)",
    ...where,
    density: logDensity,
  };
  if (logBeside === undefined)
    return {
      ...shared,
      conditional: `at(${logConditional}, zb = sb*zb, theta = sb*theta)`,
      quadrant: `at(${logCdf}, za = sa*za, zb = sb*zb, theta = sa*sb*theta)`,
    };
  return {
    ...shared,
    conditional: `ifelse(sb > 0, ${logConditional}, log1mexp(${logConditional}))`,
    beside: logBeside,
    mirrored: "at(beside, za = zb, zb = za)",
    beyond: "ifelse(za > zb, logDiffExp(lu_, mirrored), logDiffExp(lv_, beside))",
    quadrant: `ifelse(sa > 0, ifelse(sb > 0, ${logCdf}, beside), ifelse(sb > 0, mirrored, beyond))`,
  };
}

function intervalParts({ sign }: Side, j: number): Record<string, string> {
  return {
    [`low${j}`]: sign > 0 ? `from${j}` : `-to${j}`,
    [`high${j}`]: sign > 0 ? `to${j}` : `-from${j}`,
    [`top${j}`]: `ifelse(high${j} < Inf, high${j}, ${FAR})`,
    [`centre${j}`]: `ifelse(low${j} > -Inf, ifelse(high${j} < Inf, (low${j} + high${j})/2, low${j}), top${j})`,
  };
}

/** The outer end bounds the quadrant, and the inner one what is taken away from it. A point is its own outer end. */
function endParts({ hasTwoEnds }: Side, j: number): Record<string, string> {
  const nearerTail = hasTwoEnds
    ? `ifelse(at(conditional, za = centre${3 - j}, zb = centre${j}, sb = 1) < -log(2), 1, -1)`
    : "1";
  return {
    [`side${j}`]: `ifelse(low${j} > -Inf, ifelse(high${j} < Inf, ${nearerTail}, -1), 1)`,
    [`outer${j}`]: `ifelse(side${j} > 0, top${j}, low${j})`,
    [`inner${j}`]: `ifelse((low${j} > -Inf) & (high${j} < Inf), ifelse(side${j} > 0, low${j}, high${j}), NA)`,
  };
}

/** The logarithm of a whole, less some parts of it and plus others. */
function corrected(whole: string, parts: readonly (false | readonly [sign: string, log: string])[]): string {
  const shares = parts
    .filter((part) => part !== false)
    .map(([sign, log]) => `${sign} at(ifelse(x > ${NEGLIGIBLE}, exp(x), 0), x = ${log} - ${whole})`);
  return shares.length > 0 ? `${whole} + log1p(0 ${shares.join(" ")})` : whole;
}

/** The last, `cell`, is the log-likelihood without the margins' densities. */
export function cellParts(copula: Copula, sides: readonly Side[]): Record<string, string> {
  const [first, second] = sides;
  const corner = (a: string, b: string): string => `at(quadrant, za = ${a}1, zb = ${b}2, sa = side1, sb = side2)`;
  const rectangle = corrected(corner("outer", "outer"), [
    first.hasTwoEnds && ["-", corner("inner", "outer")],
    second.hasTwoEnds && ["-", corner("outer", "inner")],
    first.hasTwoEnds && second.hasTwoEnds && ["+", corner("inner", "inner")],
  ]);
  const stretch = (j: number): string => {
    const upTo = (end: string): string => `at(conditional, za = outer${3 - j}, zb = ${end}${j}, sb = side${j})`;
    return corrected(upTo("outer"), [sides[j - 1].hasTwoEnds && ["-", upTo("inner")]]);
  };
  const ofPoint = `ifelse(${second.isExact}, at(density, za = outer1, zb = outer2), ${stretch(2)})`;
  return {
    ...copulaParts(copula),
    ...{ ...intervalParts(first, 1), ...intervalParts(second, 2) },
    ...{ ...endParts(first, 1), ...endParts(second, 2) },
    cell: `ifelse(${first.isExact}, ${ofPoint}, ifelse(${second.isExact}, ${stretch(1)}, ${rectangle}))`,
  };
}
