// method: "boosting". Each term becomes a base-learner.

import { toNumbers } from "../../data/convert.js";
import type { Frames } from "../../fitters/learning/base-learners.js";
import { type Boosted, type BoostingSettings, boost, joined, type Tracked } from "../../fitters/learning/boosting.js";
import { pathOf, walk } from "../../fitters/learning/path.js";
import type { Changes } from "../../fitters/learning/term-group.js";
import { printName } from "../../formula/print.js";
import { evaluateVariable } from "../../formula/variable.js";
import { isUnitFree } from "../../likelihood/links.js";
import { DEPENDENCE } from "../../likelihood/pairs/pair.js";
import { RowScores } from "../../likelihood/row-scores.js";
import { withResources } from "../../native/resource.js";
import { type Notes, SmoothkitError } from "../../support/errors.js";
import { seededUniform, shuffle } from "../../support/random.js";
import { clamp, indicesWhere, sequence } from "../../support/vectors.js";
import { count } from "../../support/wording.js";
import type { Frame } from "../../terms/frame.js";
import { coefficientsOf, layOut } from "../../terms/layout.js";
import { readRows } from "../outcome.js";
import type { Prepared } from "../prepared.js";
import type { ModelState } from "../state.js";
import { concludeLearned, keptTerms, selectedTerms } from "./conclude.js";
import type { Follower } from "./fit.js";
import { freedomOf, learnersOf } from "./learners.js";
import type { BoostingOptions } from "./options.js";
import { phasesOf } from "./phases.js";
import { linkOfPredictor, modelledOf, startingIntercepts, startingPredictors } from "./setup.js";

const USUAL_STEP = 0.1;
const USUAL_SHARE = 0.25;
const MOST_ITERATIONS = 10_000;
const UNVALIDATED_ITERATIONS = 100;

function heldOutRows({ frame, table, settings }: Prepared): Uint8Array {
  const { heldOut = USUAL_SHARE } = settings.boosting ?? {};
  if (typeof heldOut === "number") {
    const order = shuffle(sequence(frame.rows), seededUniform(settings.seed));
    return Uint8Array.from(order, (place) => Number(place < Math.round(heldOut * frame.rows)));
  }
  const flags = toNumbers(
    evaluateVariable(
      { label: heldOut, expression: table.names.includes(heldOut) ? printName(heldOut) : heldOut },
      table,
    ),
    heldOut,
  );
  return new Uint8Array(frame.rows).map((_, row) => {
    const flag = flags[frame.sourceRows?.[row] ?? row];
    if (flag === 0 || flag === 1) return flag;
    throw new SmoothkitError(
      "INVALID_DATA",
      `${heldOut} is ${flag} in ${frame.rowName(row)}; boosting's heldOut must be true or false in each row`,
    );
  });
}

function splitForBoosting(prepared: Prepared): Frames {
  const [isHeldOut, { frame }] = [heldOutRows(prepared), prepared];
  const [fitted, heldOut] = [0, 1].map((flag) =>
    frame.keep(indicesWhere(frame.rows, (row) => isHeldOut[row] === flag)),
  );
  if (fitted.rows < 2)
    throw new SmoothkitError(
      "TOO_FEW_ROWS",
      `boosting has ${count(fitted.rows, "row")} that it does not hold out; hold out fewer`,
    );
  return { fitted, heldOut: heldOut.rows > 0 ? heldOut : undefined };
}

function boostingSettings(
  { step = USUAL_STEP, scaling = "unit-free", iterations }: BoostingOptions,
  isValidated: boolean,
): BoostingSettings {
  const usual = isValidated ? MOST_ITERATIONS : UNVALIDATED_ITERATIONS;
  return { step, scaling, iterations: iterations ?? usual, isImpatient: iterations === undefined };
}

/** Far out, a copula's predictor has no gradient to bring it back. */
const FARTHEST_DEPENDENCE = 3;

function startOf(prepared: Prepared, frame: Frame, signal: AbortSignal | undefined): Changes {
  const isBounded = (k: number): boolean =>
    prepared.drafts[k].term.parameters?.[0] === DEPENDENCE && prepared.observations.linked.links.at(-1) !== "identity";
  const levels = [...startingIntercepts(prepared, frame, signal)];
  return new Map(
    levels.map(([k, intercept]) => [
      k,
      isBounded(k) ? intercept.map((level) => clamp(level, -FARTHEST_DEPENDENCE, FARTHEST_DEPENDENCE)) : intercept,
    ]),
  );
}

/** One run for each phase, with the settings that it is given. */
function boostOn(
  prepared: Prepared,
  frames: Frames,
  settingsFor: (phase: number) => BoostingSettings,
  { report, signal }: Follower,
): { start: Changes; runs: Boosted[] } {
  const { outcome, drafts, observations } = prepared;
  const [modelled, phases, start] = [modelledOf(outcome), phasesOf(prepared), startOf(prepared, frames.fitted, signal)];
  const sides = (frames.heldOut ? [frames.fitted, frames.heldOut] : [frames.fitted]).map((frame) => {
    const linear = startingPredictors(drafts, modelled, start, frame.rows);
    return { data: readRows(outcome, observations.linked.family, frame), linear };
  });
  const hasUnits = modelled.map((_, k) => !isUnitFree(linkOfPredictor(prepared, k)));
  let iteration = 0;
  return withResources((own) => {
    const learners = learnersOf(prepared, frames, new RowScores(phases[0].family, sides[0].data).frequency, own);
    const runs = phases.map(({ family, active }, k) => {
      const settings = settingsFor(k);
      const [fitted, heldOut] = sides.map(
        ({ data, linear }): Tracked => ({ scores: new RowScores(family, data, observations.share.threads), linear }),
      );
      const onIteration = (risk: number): void =>
        report(++iteration, risk, settings.isImpatient ? undefined : iteration / settings.iterations / phases.length);
      return boost({ fitted, heldOut, learners, active, hasUnits, onIteration }, settings);
    });
    return { start, runs };
  });
}

export function fitBoosted(prepared: Prepared, follower: Follower, notes: Notes): ModelState {
  const {
    drafts,
    outcome,
    settings: { boosting = {} },
  } = prepared;
  const frames = splitForBoosting(prepared);
  const settings = boostingSettings(boosting, frames.heldOut !== undefined);
  const validated = boostOn(prepared, frames, () => settings, follower);
  const isRefitted = boosting.refit && frames.heldOut;
  const asBefore = (phase: number): BoostingSettings => ({
    ...settings,
    iterations: validated.runs[phase].stop,
    isImpatient: false,
  });
  const { start, runs } = isRefitted ? boostOn(prepared, { fitted: prepared.frame }, asBefore, follower) : validated;
  const [first, journey] = [validated.runs.reduce(joined), { start, ...runs.reduce(joined) }];

  const kept = keptTerms(drafts, journey.steps);
  const [modelled, chosen] = [modelledOf(outcome), kept.map((k) => drafts[k])];
  const layout = layOut(chosen, modelled);
  const path = pathOf(journey, layout, kept);
  const heldOut = frames.heldOut && {
    rows: frames.heldOut.rows,
    risk: (first.heldOutRisks as number[])[first.stop] / frames.heldOut.rows,
  };
  const findings = {
    ...first.verdict,
    n: (isRefitted ? prepared.frame : frames.fitted).rows,
    iterations: journey.stop,
    score: journey.risks[journey.stop],
    logLikelihood: -journey.risks[journey.stop],
    learned: { weights: walk(path, journey.stop), path },
    learning: {
      candidates: drafts.length,
      selected: selectedTerms(
        journey.steps,
        drafts.map(({ term }) => term),
        modelled[0],
      ),
      heldOut,
    },
    freedomOf: (k: number): number =>
      Math.min(freedomOf(chosen[k], boosting), coefficientsOf(layout, layout.terms[k]).length),
  };
  return concludeLearned(prepared, chosen, layout, findings, notes);
}
