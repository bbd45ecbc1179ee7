// How copula() and the hazard families are written.

import { POSITIVE } from "../links.js";
import { COPULAS, isOneSided, ROTATIONS, studentCopula, USUAL_COPULA_DF } from "../pairs/copulas.js";
import { pairFamily } from "../pairs/pair.js";
import type { Arguments, Maker } from "./expression.js";
import type { Family } from "./family.js";
import { type Division, discreteHazard, piecewiseExponential } from "./hazards.js";

/** Each interval is a predictor, and the Hessian has a weight for each pair of those in each row. */
const [USUAL_INTERVALS, MOST_INTERVALS] = [20, 50];

function divisionOf(args: Arguments): Division {
  const intervals = args.limit("intervals", USUAL_INTERVALS);
  if (!(Number.isInteger(intervals) && intervals >= 1 && intervals <= MOST_INTERVALS))
    throw args.invalid("intervals", `it must be a whole number from 1 to ${MOST_INTERVALS}`);
  const breaks = args.has("breaks") ? [...args.numbers("breaks")] : undefined;
  if (breaks && breaks.length >= MOST_INTERVALS) throw args.invalid("breaks", `give fewer than ${MOST_INTERVALS}`);
  return { intervals, breaks };
}

function copula(args: Arguments): Family {
  const margins = ["first", "second"].map((name, j) => args.margin(name, args.shape.margins?.[j] ?? {}));
  const name = args.choice(
    "copula",
    COPULAS.map((own) => own.name),
  );
  const df = name === "t" ? args.within("df", USUAL_COPULA_DF, POSITIVE) : undefined;
  const chosen = df ? studentCopula(df) : COPULAS.filter((own) => own.name === name)[0];
  if (!df && args.has("df")) throw args.invalid("df", "it goes with the t copula");
  const rotation = Number(args.choice("rotation", Object.keys(ROTATIONS)));
  if (rotation !== 0 && !isOneSided(chosen)) throw args.invalid("rotation", "it goes with clayton, gumbel and joe");
  return pairFamily({ copula: chosen, rotation, df, margins }, args.shape.margins);
}

export const PAIR_MAKERS: Readonly<Record<string, Maker>> = {
  copula: { takes: ["copula", "first", "second", "rotation", "df"], make: copula },
  "piecewise-exponential": {
    takes: ["intervals", "breaks", "events"],
    make: (args) =>
      piecewiseExponential(
        divisionOf(args),
        args.choice("events", ["exact", "approximate"]) !== "exact",
        args.shape.timeline,
      ),
  },
  "discrete-hazard": {
    takes: ["link", "intervals", "breaks"],
    make: (args) => discreteHazard(divisionOf(args), args.shape.timeline),
  },
};
