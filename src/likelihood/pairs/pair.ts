// Two families and a copula, as one family.

import type { Family, ResponseShape } from "../families/family.js";
import { NUMBERS } from "../families/support.js";
import { cellParts } from "./cell.js";
import { type Copula, ROTATIONS } from "./copulas.js";
import { marginParts } from "./margin.js";

export interface Margin {
  readonly family: Family;
  /** As it was written. */
  readonly text: string;
}

export interface Pair {
  readonly copula: Copula;
  readonly rotation: number;
  /** Of a t copula. */
  readonly df?: number;
  readonly margins: readonly Margin[];
  /** For each margin, −1 if it enters by its survival function, as an event time does. */
  readonly orientations: readonly number[];
}

export const DEPENDENCE = "theta";

/** How the copula before its rotation sees each margin. */
export function signsOf({ rotation, orientations }: Pair): number[] {
  return orientations.map((own, j) => own * ROTATIONS[rotation][j]);
}

/** As the option `family` takes it. */
export function pairText({ copula, rotation, df, margins }: Omit<Pair, "orientations">): string {
  const settings = [...(rotation ? [`rotation = ${rotation}`] : []), ...(df ? [`df = ${df}`] : [])];
  return `copula(${[copula.name, ...margins.map(({ text }) => text), ...settings].join(", ")})`;
}

/** Each margin's first parameter comes first, so that the responses' formulas are theirs. */
export function pairFamily(given: Omit<Pair, "orientations">, shapes: readonly ResponseShape[] = [{}, {}]): Family {
  const pair = { ...given, orientations: shapes.map(({ survival }) => (survival ? -1 : 1)) };
  const { copula, margins } = pair;
  const parts = margins.map(({ family }, j) => marginParts(family, shapes[j], j + 1));
  const sides = signsOf(pair).map((sign, j) => ({ ...parts[j], sign }));
  return {
    name: pairText(pair),
    responses: 2,
    support: NUMBERS,
    parameters: [
      ...parts.map(({ parameters: [first] }) => first),
      ...parts.flatMap(({ parameters }) => parameters.slice(1)),
      ...(copula.theta ? [{ ...copula.theta, name: DEPENDENCE }] : []),
    ],
    where: { ...parts[0].where, ...parts[1].where, ...cellParts(copula, sides) },
    logDensity: "logDensity1 + logDensity2 + cell",
    stages: parts.flatMap(({ stages }) => stages),
    pair,
  };
}
