// The energy score, E‖X − y‖ − ½ E‖X − X′‖, which is the CRPS of several responses (Gneiting and Raftery 2007).

import type { Family } from "../likelihood/families/family.js";
import type { ObservedRows } from "../model/observed-rows.js";
import { jointSampler } from "../model/pairs/joint-rows.js";
import { parametersIn } from "../model/parameters.js";
import { SmoothkitError } from "../support/errors.js";
import { addProducts, addTo, plus } from "../support/vectors.js";

const DRAWS = 400;

type Responses = Readonly<Record<string, Float64Array>>;

function distances(first: Responses, second: Responses): Float64Array {
  const squares = new Float64Array(first.y1.length);
  for (const [name, values] of Object.entries(first)) {
    const gaps = plus(values, second[name], -1);
    addProducts(squares, gaps, gaps);
  }
  return squares.map(Math.sqrt);
}

/** Each draw is compared with the response, and with the draw before it. That has no bias. */
export function energyScores(rows: ObservedRows, family: Family, uniform: () => number): Float64Array {
  const { more = {} } = rows.data;
  if (!family.responses || more.lower1 || more.lower2)
    throw new SmoothkitError(
      "INVALID_OPTION",
      'the energy score needs several responses, none of them censored; use "crps" or "log"',
    );
  const [sample, inputs] = [jointSampler(family, rows.frame.rows, uniform), parametersIn(rows, rows.linked)];
  const scores = new Float64Array(rows.frame.rows);
  for (let k = 0, before = sample(inputs); k < DRAWS; k++) {
    const draw = sample(inputs);
    addTo(scores, distances(draw, more), 1 / DRAWS);
    addTo(scores, distances(draw, before), -0.5 / DRAWS);
    before = draw;
  }
  return scores;
}
