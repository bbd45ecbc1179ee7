// What a copula model's summary says of its dependence.

import type { Table } from "../../data/table.js";
import { pairIn } from "../../likelihood/families/family.js";
import { isOneSided, ROTATIONS } from "../../likelihood/pairs/copulas.js";
import { Joint } from "../../likelihood/pairs/joint.js";
import type { Pair } from "../../likelihood/pairs/pair.js";
import type { Warning } from "../../support/errors.js";
import { dot, extent, mean, product } from "../../support/vectors.js";
import { withoutTests } from "../infer.js";
import { type ObservedRows, observedRows, type RowChoice } from "../observed-rows.js";
import { readRows } from "../outcome.js";
import { familyOf, parametersIn, posteriorOf } from "../parameters.js";
import { expectedScores } from "../quantile-residuals.js";
import type { ModelState } from "../state.js";
import { thetaOf } from "./joint-rows.js";
import { marginState } from "./margin-state.js";

/** In standard errors. */
const CLEAR = 2.5;

/** The same rows, as margin j sees them. */
export function marginRows(rows: ObservedRows, j: number): ObservedRows {
  const state = marginState({ ...rows.state, inference: withoutTests(rows.state) }, j);
  const linked = familyOf(state);
  return {
    ...rows,
    state,
    linked,
    terms: state.layout.terms,
    data: readRows(state.outcome, linked.family, rows.frame),
  };
}

/** The correlation of the margins' normal scores is no stronger than the copula's, so it shows what that cannot reach. */
function unreached(rows: ObservedRows, { copula, rotation, orientations }: Pair): Warning[] {
  if (!copula.reach) return [];
  const [first, second] = [1, 2].map((j) => expectedScores(marginRows(rows, j)));
  const correlation = (product(orientations) * dot(first, second)) / Math.sqrt(dot(first, first) * dot(second, second));
  const tau = (2 / Math.PI) * Math.asin(correlation);
  const seen = tau * product(ROTATIONS[rotation]);
  const margin = (CLEAR * 2) / Math.PI / Math.sqrt(first.length);
  if (!(seen < copula.reach[0] - margin || seen > copula.reach[1] + margin)) return [];
  const found = `the residuals have a Kendall's tau of about ${tau.toFixed(2)}, which this ${copula.name} copula cannot reach`;
  const wayOut = isOneSided(copula) ? `try rotation = ${tau < 0 ? "90 or 270" : "0 or 180"}` : "try frank or gaussian";
  return [{ code: "WRONG_COPULA", message: `${found}; ${wayOut}` }];
}

/** Any other model is returned as it is. */
export function withDependence(state: ModelState, table: Table, choice: RowChoice): ModelState {
  const pair = state.outcome.response.margins && pairIn(familyOf(state).family);
  if (!pair) return state;
  const rows = observedRows(state, posteriorOf(state), table, choice);
  const taus = new Joint(pair).tau(thetaOf(parametersIn(rows, rows.linked), rows.frame.rows));
  const [lowest, highest] = extent(taus);
  const warnings = [...unreached(rows, pair), ...state.summary.warnings];
  return { ...state, summary: { ...state.summary, dependence: { tau: mean(taus), lowest, highest }, warnings } };
}
