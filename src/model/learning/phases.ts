// The order in which boosting takes a copula model's parameters (Briseño Sanchez 2025, App. D, §2.4).

import type { LinkedFamily } from "../../likelihood/families/family.js";
import { INDEPENDENCE } from "../../likelihood/pairs/copulas.js";
import { DEPENDENCE, pairFamily } from "../../likelihood/pairs/pair.js";
import { type RowFamily, rowFamilyOf } from "../../likelihood/row-scores.js";
import { SmoothkitError } from "../../support/errors.js";
import { nameInMargin } from "../pairs/joint-rows.js";
import type { Prepared } from "../prepared.js";
import { familyOfRows, modelledOf } from "./setup.js";

/** It has a stopping point of its own. */
export interface Phase {
  readonly family: RowFamily;
  /** The predictors that move. */
  readonly active: readonly number[];
}

/** Under independence, a margin's own likelihood is all that its parameters can change. */
export function phasesOf(prepared: Prepared): Phase[] {
  const { outcome, observations, settings } = prepared;
  const { schedule = "joint" } = settings.boosting ?? {};
  const [modelled, joint, { family, links }] = [
    modelledOf(outcome),
    familyOfRows(prepared),
    observations.linked as LinkedFamily,
  ];
  if (schedule === "joint") return [{ family: joint, active: [...modelled.keys()] }];
  if (!family.pair)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `boosting: the schedule "${schedule}" goes with a copula, and the family is ${family.name}; remove it`,
    );
  const copula = { ...INDEPENDENCE, theta: family.pair.copula.theta };
  const apart = rowFamilyOf(
    { family: pairFamily({ ...family.pair, copula }, outcome.response.margins), links },
    modelled,
  );
  const [first, second] = [1, 2].map((j) => [...modelled.keys()].filter((k) => nameInMargin(modelled[k], j)));
  const ofDependence = [...modelled.keys()].filter((k) => modelled[k] === DEPENDENCE);
  const terminal = { family: apart, active: second };
  return schedule === "terminal-first"
    ? [terminal, { family: joint, active: [...first, ...ofDependence] }]
    : [{ family: apart, active: first }, terminal, { family: joint, active: ofDependence }];
}
