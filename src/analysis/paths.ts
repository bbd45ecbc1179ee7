// The way that boosting or batchwise backfitting took.

import { cutAt, type Path, walk } from "../fitters/learning/path.js";
import { selectedTerms, withFindings } from "../model/learning/conclude.js";
import { Model } from "../model/model.js";
import type { ModelState } from "../model/state.js";
import { SmoothkitError } from "../support/errors.js";
import { aBoolean, aCountBetween, checkOptions } from "../support/options.js";
import { sum } from "../support/vectors.js";
import { count } from "../support/wording.js";
import { reportedFunctions } from "../terms/functionals.js";
import { coefficientsOf } from "../terms/layout.js";
import { coefficientParts, smoothParts } from "../terms/parts.js";
import { fullLabel, qualified } from "../terms/term.js";

export interface PathOptions {
  /** Whether to add the weights of the columns of smooth and random terms, as in "s(x)[1]". */
  readonly all?: boolean;
}

export interface Paths {
  /** By name: a value at the start, and after each iteration. */
  readonly coefficients: Readonly<Record<string, Float64Array>>;
  /** Likewise, what each term has gained in log-likelihood so far. */
  readonly contributions: Readonly<Record<string, Float64Array>>;
  /**
   * Minus the log-likelihood. Boosting's are at the start and after each iteration, and go on beyond where it stopped.
   * Those of method "batchwise" are each next batch's, for each row.
   */
  readonly risks: Float64Array;
  readonly heldOutRisks?: Float64Array;
}

const MOST_VALUES = 1e8;

function pathIn(owner: string, { learned, summary }: ModelState): Path {
  if (learned?.path) return learned.path;
  throw new SmoothkitError(
    "INVALID_OPTION",
    `${owner} needs a path, which method "${summary.method}" does not take; fit by "boosting" or "batchwise"`,
  );
}

export function pathsOf(state: ModelState, all: boolean): Paths {
  const {
    layout,
    records,
    summary: { iterations },
  } = state;
  const path = pathIn("paths", state);
  const ofSmooths = layout.terms
    .filter(({ role }) => all && role !== "parametric")
    .flatMap((term) =>
      Array.from(
        coefficientsOf(layout, term),
        (coefficient, k) => [`${fullLabel(term)}[${k + 1}]`, coefficient] as const,
      ),
    );
  const named = [
    ...coefficientParts(layout, records).map(
      ({ label, parameter, coefficients }) => [qualified(label, parameter), coefficients[0]] as const,
    ),
    ...ofSmooths,
  ];
  if ((named.length + layout.terms.length) * iterations > MOST_VALUES)
    throw new SmoothkitError(
      "MODEL_TOO_LARGE",
      `${count(named.length, "path")} of ${count(iterations, "iteration")} are too many; use atIteration`,
    );
  const functions = reportedFunctions(
    layout,
    Int32Array.from(named, ([, coefficient]) => coefficient),
  );
  const values = named.map(() => new Float64Array(iterations + 1));
  walk(path, iterations, (weights, iteration) => {
    for (const [k, value] of functions.at(weights).entries()) values[k][iteration] = value;
  });
  const gains = new Map(Array.from(new Set(path.terms), (term) => [term, new Float64Array(iterations + 1)]));
  for (const [step, term] of path.terms.entries())
    (gains.get(term) as Float64Array)[path.iterations[step]] += path.gains[step];
  for (const own of gains.values()) for (let k = 1; k <= iterations; k++) own[k] += own[k - 1];
  return {
    coefficients: Object.fromEntries(named.map(([name], k) => [name, values[k]])),
    contributions: Object.fromEntries([...gains].map(([term, own]) => [fullLabel(layout.terms[term]), own])),
    risks: path.risks.slice(),
    heldOutRisks: path.heldOutRisks?.slice(),
  };
}

export function paths(model: Model, options: PathOptions = {}): Paths {
  const { state } = Model.internals("paths", model);
  checkOptions("paths", options, { all: aBoolean });
  return pathsOf(state, options.all ?? false);
}

/** The model as it was after an earlier iteration. */
export function atIteration(model: Model, iteration: number): Model {
  const { state } = Model.internals("atIteration", model);
  const { summary, layout } = state;
  const whole = pathIn("atIteration", state);
  checkOptions("atIteration", { iteration: iteration ?? null }, { iteration: aCountBetween(0, summary.iterations) });
  const path = cutAt(whole, iteration);
  const steps = Array.from(path.terms, (term, step) => ({ term, gain: path.gains[step] }));
  const isBoosted = summary.method === "boosting";
  const score = path.risks[isBoosted ? iteration : Math.max(iteration - 1, 0)];
  const { heldOut, candidates = layout.terms.length } = summary.learning ?? {};
  const learning = {
    candidates,
    selected: selectedTerms(steps, layout.terms, layout.modelled[0]),
    heldOut: heldOut && path.heldOutRisks && { rows: heldOut.rows, risk: path.heldOutRisks[iteration] / heldOut.rows },
  };
  const parts = smoothParts(layout, state.records);
  const freedomOf = (term: number): number =>
    path.terms.includes(term)
      ? sum(summary.smooths.filter((_, k) => parts[k].term === layout.terms[term]).map(({ edf }) => edf))
      : 0;
  const findings = {
    converged: true,
    reason: "it was cut there",
    n: summary.n,
    iterations: iteration,
    score,
    logLikelihood: isBoosted ? -score : null,
  };
  return new Model(
    withFindings(state, { ...findings, learned: { weights: walk(path, iteration), path }, learning, freedomOf }),
  );
}
