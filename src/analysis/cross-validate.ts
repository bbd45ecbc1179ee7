import { MISSING } from "../data/column.js";
import { toCategories } from "../data/convert.js";
import { type Data, toTable } from "../data/input.js";
import { rowsOf, type Table } from "../data/table.js";
import { fitState } from "../model/fit.js";
import type { Formula } from "../model/formulas.js";
import { observedRows } from "../model/observed-rows.js";
import { checkFitOptions, type FitOptions } from "../model/options.js";
import { posteriorOf } from "../model/parameters.js";
import { inestimableIn } from "../model/row-notes.js";
import { withControls } from "../model/two-stage/controls.js";
import { attempt, collectWarnings, SmoothkitError } from "../support/errors.js";
import { aCountBetween, aString } from "../support/options.js";
import { seededUniform, shuffle } from "../support/random.js";
import { significant, tableLines, warningLines, withText } from "../support/text-table.js";
import { indicesWhere, sampleVariance, sequence, sum } from "../support/vectors.js";
import { count } from "../support/wording.js";
import { FITTED_ROWS, weightsInTable } from "./fitted-rows.js";
import { type ByRule, mapRules, meanScores, SCORE_RULES, type ScoreChoice, type Scores, scoreRows } from "./scores.js";
import { batch, once, runSync, type Task, type Work } from "./work.js";

export interface CrossValidationOptions extends FitOptions, ScoreChoice {
  /** By default 10, or as many as there are groups if those are fewer. */
  readonly folds?: number;
  /** A column whose groups each stay within one fold. A held-out group is predicted as the average one. */
  readonly group?: string;
}

export interface CrossValidation extends Scores {
  readonly folds: number;
  /** The standard error of each mean, from how the folds' means vary. */
  readonly se: ByRule<number>;
  /** The fold of each row of the data, counted from 0. It is −1 for a row that cannot be fitted. */
  readonly fold: Int32Array;
}

const USUAL_FOLDS = 10;
const MOST_FOLDS = 1e5;

type FoldResult = ReturnType<typeof scoreRows> & { readonly converged: boolean; readonly inestimable: number };

const rowsWhere = (fold: Int32Array, test: (own: number) => boolean): Int32Array =>
  indicesWhere(fold.length, (row) => test(fold[row]));

export const FOLDS: Task<{ fold: Int32Array; choice: ScoreChoice }, number, FoldResult> = {
  name: "folds",
  perform: ({ formula, table, options, onIteration }, { fold, choice }, inputs) =>
    inputs.map((held) => {
      const result = attempt(() => {
        const state = fitState(
          formula,
          rowsOf(
            table,
            rowsWhere(fold, (own) => own !== held && own !== MISSING),
          ),
          options,
          onIteration,
        );
        const test = rowsOf(
          table,
          rowsWhere(fold, (own) => own === held),
        );
        const rows = observedRows(state, posteriorOf(state), withControls(state, test), {});
        const inestimable = inestimableIn(rows, () => {}).length;
        return { ...scoreRows(rows, test.rowCount, choice), converged: state.summary.converged, inestimable };
      });
      if (!(result instanceof SmoothkitError)) return result;
      throw new SmoothkitError(result.code, `with fold ${held + 1} held out, ${result.message}`, { cause: result });
    }),
};

/** The groups, or else the rows, are shuffled and dealt out in turn. */
function dealFolds(
  table: Table,
  usable: Int32Array,
  { folds: wanted, group, seed }: CrossValidationOptions,
): { fold: Int32Array; folds: number } {
  const codes = group === undefined ? sequence(table.rowCount) : toCategories(table.column(group), group).codes;
  const lacking = usable.find((row) => codes[row] === MISSING);
  if (lacking !== undefined)
    throw new SmoothkitError(
      "INVALID_DATA",
      `${group} is missing in row ${lacking + 1}; fill it in, or remove the row`,
    );
  const units = shuffle(Int32Array.from(new Set(usable.map((row) => codes[row]))), seededUniform(seed));
  const folds = wanted ?? Math.max(Math.min(USUAL_FOLDS, units.length), 2);
  if (folds > units.length)
    throw new SmoothkitError(
      "TOO_FEW_ROWS",
      `${count(units.length, group === undefined ? "row" : "group")} cannot fill ${folds} folds; ask for fewer`,
    );
  const foldOfUnit = new Map(Array.from(units, (unit, k) => [unit, k % folds]));
  const fold = new Int32Array(table.rowCount).fill(MISSING);
  for (const row of usable) fold[row] = foldOfUnit.get(codes[row]) as number;
  return { fold, folds };
}

function linesOf({ n, folds, mean, se, warnings }: CrossValidation): string[] {
  const rows = Object.values(
    mapRules(mean, (value, name) => [name, significant(value), significant(se[name] as number, 2)]),
  );
  return [
    ...tableLines({ header: [`${count(n, "row")} in ${folds} folds`, "mean", "se"], rows }),
    ...warningLines(warnings),
  ];
}

export function* crossValidationWork(
  formula: Formula,
  data: Data,
  given: CrossValidationOptions,
): Work<CrossValidation> {
  checkFitOptions(given, "crossValidate", { ...SCORE_RULES, folds: aCountBetween(2, MOST_FOLDS), group: aString });
  const { folds: _, group, rules, quantiles, interval, ...options } = given;
  const { seed } = options;
  const fitting = weightsInTable({ formula, table: toTable(data), options });
  const usable = yield* once(FITTED_ROWS, fitting, null);
  const { fold, folds } = dealFolds(fitting.table, usable, given);
  const results = yield* batch(FOLDS, fitting, { fold, choice: { rules, quantiles, interval, seed } }, [
    ...sequence(folds),
  ]);

  const together = (pick: (result: FoldResult) => Float64Array | undefined): Float64Array => {
    const taken = new Int32Array(folds);
    return Float64Array.from(fold, (own) =>
      own === MISSING ? Number.NaN : (pick(results[own]) as Float64Array)[taken[own]++],
    );
  };
  const { warnings, warn } = collectWarnings();
  const failures = results.filter(({ converged }) => !converged).length;
  if (failures > 0)
    warn("REFITS_FAILED", `${failures} of the ${folds} fits did not converge, and were scored where they stopped`);
  const inestimable = sum(results.map((result) => result.inestimable));
  if (inestimable > 0)
    warn(
      "NOT_ESTIMABLE",
      `the other folds do not determine the prediction for ${count(inestimable, "held-out row")}, as when a cell of an interaction lies within one fold, and such a score is arbitrary; merge rare levels, or leave out the interaction`,
    );
  const rows = mapRules(results[0].scores, (_, name) => together(({ scores }) => scores[name]));
  const mean = meanScores(
    rows,
    together(({ counts }) => counts),
    warn,
  );
  const ofFolds = results.map(({ scores, counts }) => meanScores(scores, counts, () => {}));
  const se = mapRules(mean, (_, name) =>
    Math.sqrt(sampleVariance(Float64Array.from(ofFolds, (own) => own[name] as number)) / folds),
  );
  return withText({ n: usable.length, folds, mean, se, rows, fold, warnings }, linesOf);
}

export function crossValidateSync(formula: Formula, data: Data, options: CrossValidationOptions = {}): CrossValidation {
  return runSync(crossValidationWork(formula, data, options));
}
