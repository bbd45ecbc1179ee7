import { type Data, toTable } from "../data/input.js";
import { rowsOf } from "../data/table.js";
import type { Formula } from "../model/formulas.js";
import { AIC_PENALTY, givesDraws } from "../model/methods.js";
import { Model } from "../model/model.js";
import { checkFitOptions, type FitOptions } from "../model/options.js";
import { lacksErrors } from "../model/state.js";
import { attempt, collectWarnings, SmoothkitError, type Warning } from "../support/errors.js";
import { aPositiveNumber, oneOf, rule } from "../support/options.js";
import { tableLines, warningLines, withText } from "../support/text-table.js";
import { count } from "../support/wording.js";
import { informationCriterion } from "./compare.js";
import { FITTED_ROWS, weightsInTable } from "./fitted-rows.js";
import { type Candidate, dependsOn, scopeOf, withFormula } from "./term-scope.js";
import { batch, completeFit, fitWork, once, runSync, type Task, type Work } from "./work.js";

export const DIRECTIONS = ["both", "backward", "forward"] as const;
export const CRITERIA = ["caic", "bic", "dic", "waic"] as const;

export interface StepwiseOptions extends FitOptions {
  /** "both" (the default) and "backward" start from the whole formula, and "forward" from the terms to keep. */
  readonly direction?: (typeof DIRECTIONS)[number];
  /** "caic" (the default), "bic", or the price of a corrected degree of freedom. A sampler also has "dic" and "waic". */
  readonly criterion?: (typeof CRITERIA)[number] | number;
  /** Terms that stay, as they are written in the formula. Offsets and strata always do. */
  readonly keep?: readonly string[];
}

export interface Step {
  /** "start", or a term after "+" or "-". */
  readonly change: string;
  readonly formulas: readonly string[];
  readonly criterion: number;
}

export interface Stepwise {
  /** The last step's. Its p-values do not allow for the search. */
  readonly model: Model;
  readonly steps: readonly Step[];
  readonly warnings: readonly Warning[];
}

/** A term that has shrunk away changes the criterion by less than this, and is dropped. */
const TIE = 1e-3;

/** Each input is a model's formulas. Its output is the criterion, or why it has none. */
export const CANDIDATES: Task<number | "dic" | "waic", readonly string[], number | string> = {
  name: "candidates",
  perform: (fitting, criterion, inputs) =>
    inputs.map((formula) => {
      const state = attempt(() => completeFit(withFormula(fitting, formula)));
      if (state instanceof SmoothkitError) return state.message;
      if (state.learned) throw lacksErrors(state, "criterion to search by");
      if (state.summary.logLikelihood === null)
        throw new SmoothkitError(
          "INCOMPARABLE",
          `the ${state.summary.family} family has no likelihood to search by; use select`,
        );
      const { converged, reason, posterior } = state.summary;
      if (!converged) return reason;
      if (typeof criterion === "number") return informationCriterion(state, criterion);
      return posterior?.[criterion]?.value ?? `it has no ${criterion}`;
    }),
};

interface Move {
  readonly change: string;
  readonly chosen: readonly Candidate[];
  readonly handicap: number;
}

function movesFrom(
  chosen: readonly Candidate[],
  all: readonly Candidate[],
  direction: StepwiseOptions["direction"],
): Move[] {
  const drops = chosen.filter((term) => !term.isKept && !chosen.some((other) => dependsOn(other, term)));
  const adds = all.filter(
    (term) => !chosen.includes(term) && all.every((other) => chosen.includes(other) || !dependsOn(term, other)),
  );
  return [
    ...(direction === "forward" ? [] : drops).map((term) => ({
      change: `- ${term.label}`,
      chosen: chosen.filter((other) => other !== term),
      handicap: -TIE,
    })),
    ...(direction === "backward" ? [] : adds).map((term) => ({
      change: `+ ${term.label}`,
      chosen: [...chosen, term],
      handicap: 2 * TIE,
    })),
  ];
}

function linesOf({ steps, model, warnings }: Stepwise): string[] {
  const rows = steps.map(({ change, criterion }) => [change, criterion.toFixed(2)]);
  return [
    ...tableLines({ header: ["Step", "criterion"], rows }),
    ...warningLines(warnings),
    "",
    String(model.summary()),
  ];
}

/** Every model is fitted to the rows that the whole formula can use. */
export function* stepwiseWork(formula: Formula, data: Data, given: StepwiseOptions): Work<Stepwise> {
  checkFitOptions(given, "stepwise", {
    direction: oneOf(DIRECTIONS),
    criterion: (value) =>
      (typeof value === "number" ? aPositiveNumber : oneOf(givesDraws(given) ? CRITERIA : ["caic", "bic"]))(value),
    keep: rule("an array of terms", (value) => Array.isArray(value) && value.every((term) => typeof term === "string")),
  });
  const { direction, criterion = "caic", keep = [], ...options } = given;
  const whole = weightsInTable({ formula, table: toTable(data), options });
  const rows = yield* once(FITTED_ROWS, whole, null);
  const fitting = { ...whole, table: rowsOf(whole.table, rows) };
  const { terms, formulasOf } = scopeOf(whole, keep);
  const measure = criterion === "caic" ? AIC_PENALTY : criterion === "bic" ? Math.log(rows.length) : criterion;
  const { warnings, warn } = collectWarnings();
  if (rows.length < whole.table.rowCount)
    warn(
      "ROWS_DROPPED",
      `left ${count(whole.table.rowCount - rows.length, "row")} out of every model, since the largest cannot use them`,
    );

  const known = new Map<string, number>();
  const keyOf = ({ chosen }: Move): string => formulasOf(chosen).join("; ");
  const steps: Step[] = [];
  let moves: Move[] = [
    { change: "start", chosen: terms.filter(({ isKept }) => isKept || direction !== "forward"), handicap: 0 },
  ];
  while (moves.length > 0) {
    const fresh = moves.filter((move) => !known.has(keyOf(move)));
    const results = yield* batch(
      CANDIDATES,
      fitting,
      measure,
      fresh.map(({ chosen }) => formulasOf(chosen)),
    );
    for (const [k, result] of results.entries()) {
      if (typeof result === "string") warn("REFITS_FAILED", `passed over ${keyOf(fresh[k])}: ${result}`);
      known.set(keyOf(fresh[k]), typeof result === "string" ? Number.POSITIVE_INFINITY : result);
    }
    const merit = (move: Move): number => (known.get(keyOf(move)) as number) + move.handicap;
    const best = moves.reduce((winner, move) => (merit(move) < merit(winner) ? move : winner));
    if (steps.length > 0 && !(merit(best) < steps[steps.length - 1].criterion)) break;
    steps.push({ change: best.change, formulas: formulasOf(best.chosen), criterion: known.get(keyOf(best)) as number });
    moves = movesFrom(best.chosen, terms, direction);
  }
  const state = yield* fitWork(withFormula(fitting, steps[steps.length - 1].formulas));
  return withText({ model: new Model(state), steps, warnings }, linesOf);
}

export function stepwiseSync(formula: Formula, data: Data, options: StepwiseOptions = {}): Stepwise {
  return runSync(stepwiseWork(formula, data, options));
}
