// method: "boosting". Each term becomes a base-learner.

import { toNumbers } from "../../data/convert.js";
import {
  type Frames,
  groupLearner,
  type Learners,
  type Slope,
  slopeLearners,
} from "../../fitters/learning/base-learners.js";
import { type Boosted, type BoostingSettings, boost, joined, type Tracked } from "../../fitters/learning/boosting.js";
import { pathOf, walk } from "../../fitters/learning/path.js";
import { type Changes, TermGroup } from "../../fitters/learning/term-group.js";
import { printName } from "../../formula/print.js";
import { evaluateVariable } from "../../formula/variable.js";
import type { Values } from "../../likelihood/algebra/kernel.js";
import { valueAt } from "../../likelihood/observations.js";
import { DEPENDENCE } from "../../likelihood/pairs/pair.js";
import { RowScores } from "../../likelihood/row-scores.js";
import { type Own, withResources } from "../../native/resource.js";
import { type Notes, SmoothkitError } from "../../support/errors.js";
import { seededUniform, shuffle } from "../../support/random.js";
import { clamp, indicesWhere, sequence } from "../../support/vectors.js";
import { count } from "../../support/wording.js";
import { variablesOfBasis } from "../../terms/basis.js";
import type { Frame } from "../../terms/frame.js";
import { isIntercept } from "../../terms/functionals.js";
import { levelCount } from "../../terms/grouping.js";
import { coefficientsOf, layOut } from "../../terms/layout.js";
import { diagonalPenalty } from "../../terms/penalties/diagonal.js";
import { type TermDraft, transformedSize } from "../../terms/term.js";
import { readRows } from "../outcome.js";
import type { Prepared } from "../prepared.js";
import type { ModelState } from "../state.js";
import { concludeLearned, keptTerms, selectedTerms } from "./conclude.js";
import type { Follower } from "./fit.js";
import type { BoostingOptions } from "./options.js";
import { phasesOf } from "./phases.js";
import { modelledOf, predictorOf, startingIntercepts } from "./setup.js";

const [USUAL_STEP, USUAL_SHARE, USUAL_FREEDOM, MORE_FOR_A_SURFACE] = [0.1, 0.25, 4, 2];
const [MOST_ITERATIONS, UNVALIDATED_ITERATIONS] = [10_000, 100];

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

function isSlope({ term: { role, bases }, grouping }: TermDraft): boolean {
  return (
    role === "parametric" && !grouping && bases.length === 1 && bases[0].kind === "linear" && bases[0].columns === 1
  );
}

/** A factor with many levels would win unfairly, so it is held to the others' degrees of freedom. */
function withMatchedFreedom(draft: TermDraft, freedom: number): TermDraft {
  const size = transformedSize(draft.term.transform);
  if (draft.term.role !== "parametric" || isIntercept(draft.term) || size * levelCount(draft.grouping) < freedom)
    return draft;
  return {
    ...draft,
    penalties: [
      { penalty: diagonalPenalty([new Float64Array(size).fill(1)]), parameters: [{ label: draft.term.label }] },
    ],
  };
}

/** A learner's df counts the constant, which it fits too unless its term is random or has a numeric `by`. */
function freedomOf({ term, penalties }: TermDraft, { df = USUAL_FREEDOM }: BoostingOptions): number {
  const isSurface = term.role === "smooth" && term.bases.flatMap(variablesOfBasis).length > 1;
  return penalties[0]?.parameters[0].df ?? df + (isSurface ? MORE_FOR_A_SURFACE : 0);
}

const withoutTargets = (draft: TermDraft): TermDraft => ({
  ...draft,
  penalties: draft.penalties.map((use) => ({
    ...use,
    parameters: use.parameters.map((own) => ({ ...own, df: undefined })),
  })),
});

function learnersOf(
  { drafts, outcome, settings: { boosting = {} }, observations }: Prepared,
  frames: Frames,
  frequency: Values,
  own: Own,
): Learners[] {
  const modelled = modelledOf(outcome);
  const weights = new Float64Array(frames.fitted.rows).map((_, row) => valueAt(frequency, row));
  const intercepts = new Map(
    drafts.flatMap(({ term }, k) => (isIntercept(term) ? [[predictorOf(term, modelled), k]] : [])),
  );
  const [slopes, learners]: [Slope[], Learners[]] = [[], []];
  for (const [k, draft] of drafts.entries()) {
    const { term } = draft;
    const predictor = predictorOf(term, modelled);
    const intercept = intercepts.get(predictor);
    if (isSlope(draft)) {
      slopes.push({ term: k, predictor, intercept, variable: variablesOfBasis(term.bases[0])[0] });
      continue;
    }
    const freedom = freedomOf(draft, boosting);
    const constant =
      intercept === undefined || intercept === k || term.role === "random" || term.multiplier ? [] : [intercept];
    const members = [...constant.map((j) => drafts[j]), withMatchedFreedom(withoutTargets(draft), freedom)];
    learners.push(
      groupLearner(new TermGroup([...constant, k], members, own), predictor, freedom, frames, weights, own),
    );
  }
  return slopes.length > 0
    ? [...learners, slopeLearners(slopes, frames, weights, observations.share.threads)]
    : learners;
}

function boostingSettings(
  { step = USUAL_STEP, scaling = "l2", iterations }: BoostingOptions,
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
    levels.map(([k, own]) => [
      k,
      isBounded(k) ? own.map((level) => clamp(level, -FARTHEST_DEPENDENCE, FARTHEST_DEPENDENCE)) : own,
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
    const linear = modelled.map(() => new Float64Array(frame.rows));
    for (const [k, [level]] of start) linear[predictorOf(drafts[k].term, modelled)].fill(level);
    return { data: readRows(outcome, observations.linked.family, frame), linear };
  });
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
      return boost({ fitted, heldOut, learners, active, onIteration }, settings);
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
