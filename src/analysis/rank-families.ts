// Fits one set of formulas in several families, and ranks those.

import { type Data, toTable } from "../data/input.js";
import { print } from "../formula/print.js";
import { pairIn } from "../likelihood/families/family.js";
import { familyFrom } from "../likelihood/families/registry.js";
import { COPULAS, isOneSided, ROTATIONS } from "../likelihood/pairs/copulas.js";
import { DEPENDENCE, pairText } from "../likelihood/pairs/pair.js";
import { type Formula, parseFormulas } from "../model/formulas.js";
import { AIC_PENALTY, isLearned } from "../model/methods.js";
import { Model } from "../model/model.js";
import { checkFitOptions, type FitOptions } from "../model/options.js";
import type { CompleteState } from "../model/state.js";
import { attempt, collectWarnings, SmoothkitError, type Warning } from "../support/errors.js";
import { oneOf, rule } from "../support/options.js";
import { tableLines, warningLines, withText } from "../support/text-table.js";
import { checkComparable, checkSameResponses, informationCriterion } from "./compare.js";
import { score } from "./scores.js";
import { batch, completeFit, runSync, type Task, type Work } from "./work.js";

export const RANKING_CRITERIA = ["caic", "bic"] as const;

export interface RankingOptions extends FitOptions {
  /** By default, every copula and rotation with the margins of `family`. */
  readonly candidates?: readonly string[];
  /** The default is "caic". */
  readonly criterion?: (typeof RANKING_CRITERIA)[number];
  /** Other rows. If they are given, their mean log score is the criterion. */
  readonly test?: Data;
}

export interface RankedFamily {
  readonly family: string;
  readonly criterion: number;
  /** That, less the best one's. */
  readonly delta: number;
  readonly model: Model;
}

export interface Ranking {
  /** The best comes first. */
  readonly families: readonly RankedFamily[];
  readonly warnings: readonly Warning[];
}

function everyCopula(family: FitOptions["family"]): string[] {
  const pair = typeof family === "string" ? pairIn(familyFrom(family).family) : undefined;
  if (!pair)
    throw new SmoothkitError(
      "INVALID_OPTION",
      "rankFamilies has nothing to rank; give the option candidates, or a copula as the family",
    );
  return COPULAS.flatMap((copula) =>
    (isOneSided(copula) ? Object.keys(ROTATIONS).map(Number) : [0]).map((rotation) =>
      pairText({ copula, rotation, margins: pair.margins, df: copula.name === pair.copula.name ? pair.df : undefined }),
    ),
  );
}

/** Independence has no use for a formula of the dependence. */
function formulasFor(formula: Formula, family: string): Formula {
  const pair = pairIn(familyFrom(family).family);
  if (!pair || pair.copula.theta) return formula;
  return parseFormulas(formula).flatMap(({ left, source }) =>
    left && print(left) === DEPENDENCE ? [] : [source.text],
  );
}

/** Each output is a fit, or why there is none. */
export const CANDIDATE_FAMILIES: Task<null, string, CompleteState | Pick<SmoothkitError, "code" | "message">> = {
  name: "families",
  perform: (fitting, _, families) =>
    families.map((family) => {
      const options = { ...fitting.options, family };
      const state = attempt(() => completeFit({ ...fitting, formula: formulasFor(fitting.formula, family), options }));
      return state instanceof SmoothkitError ? { code: state.code, message: state.message } : state;
    }),
};

export function* rankingWork(formula: Formula, data: Data, given: RankingOptions): Work<Ranking> {
  checkFitOptions(given, "rankFamilies", {
    candidates: rule(
      "an array of families",
      (value) => Array.isArray(value) && value.length > 0 && value.every((own) => typeof own === "string"),
    ),
    criterion: (value) => (given.test ? "it cannot go with test" : oneOf(RANKING_CRITERIA)(value)),
    test: () => undefined,
  });
  const { candidates: families = everyCopula(given.family), criterion = "caic", test, ...options } = given;
  if (isLearned(options) && !test)
    throw new SmoothkitError(
      "NO_STANDARD_ERRORS",
      `method "${options.method}" gives no ${criterion} to rank by; give the option test`,
    );
  for (const family of families) familyFrom(family);
  const results = yield* batch(CANDIDATE_FAMILIES, { formula, table: toTable(data), options }, null, families);
  const { warnings, warn } = collectWarnings();
  const fits = results.flatMap((state, k) => {
    if ("summary" in state && state.summary.converged) return [{ name: families[k], state }];
    warn("REFITS_FAILED", `passed over ${families[k]}: ${"summary" in state ? state.summary.reason : state.message}`);
    return [];
  });
  if (fits.length === 0)
    throw new SmoothkitError("code" in results[0] ? results[0].code : "FIT_FAILED", warnings[0].message);

  const rows = fits.map((fit) => {
    (test ? checkSameResponses : checkComparable)(fits[0], fit);
    const model = new Model(fit.state);
    const price = criterion === "bic" ? Math.log(fit.state.summary.n) : AIC_PENALTY;
    const value = test
      ? (score(model, test, { rules: ["log"] }).mean.log as number)
      : informationCriterion(fit.state, price);
    return { family: fit.name, criterion: Number.isNaN(value) ? Number.POSITIVE_INFINITY : value, model };
  });
  rows.sort((a, b) => a.criterion - b.criterion);
  const ranked = rows.map((row) => ({ ...row, delta: row.criterion - rows[0].criterion }));
  return withText({ families: ranked, warnings }, () => [
    ...tableLines({
      header: ["Family", test ? "log score" : criterion, "difference"],
      rows: ranked.map((row) => [
        row.family,
        ...[row.criterion, row.delta].map((value) => value.toFixed(test ? 4 : 2)),
      ]),
    }),
    ...warningLines(warnings),
  ]);
}

export function rankFamiliesSync(formula: Formula, data: Data, options: RankingOptions = {}): Ranking {
  return runSync(rankingWork(formula, data, options));
}
