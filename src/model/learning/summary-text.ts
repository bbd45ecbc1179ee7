import { significant, type TextTable } from "../../support/text-table.js";
import { count } from "../../support/wording.js";
import { type LearningSummary, rowName, type SummaryData } from "../summary.js";

export function learningTables(summary: SummaryData, { selected = [], memories = [] }: LearningSummary): TextTable[] {
  return [
    {
      header: ["Parametric terms", "estimate"],
      rows: summary.parametric.map(({ name, parameter, estimate }) => [
        rowName(summary, name, parameter),
        significant(estimate),
      ]),
    },
    {
      header: ["Smooth and random terms", "edf", "of"],
      rows: summary.smooths.map(({ label, parameter, edf, maxEdf }) => [
        rowName(summary, label, parameter),
        edf.toFixed(2),
        String(maxEdf),
      ]),
    },
    {
      header: ["Selected terms", "updates", "gain"],
      rows: selected.map(({ label, parameter, updates, gain }) => [
        rowName(summary, label, parameter),
        String(updates),
        significant(gain, 4),
      ]),
    },
    {
      header: ["Memory", "rows", "lambda"],
      rows: memories.map(({ parameter, rows, lambda }) => [parameter, rows.toFixed(1), significant(lambda, 4)]),
    },
  ];
}

export function describeLearning(
  { method, logLikelihood, score }: SummaryData,
  { candidates, selected, heldOut }: LearningSummary,
): string[] {
  return [
    ...(selected ? [`Selected ${selected.length} of ${count(candidates ?? 0, "term")}`] : []),
    logLikelihood === null
      ? `Mean risk of the latest rows ${significant(score)}`
      : `Log-likelihood ${logLikelihood.toFixed(2)}`,
    ...(heldOut ? [`Mean risk ${significant(heldOut.risk)} in ${count(heldOut.rows, "held-out row")}`] : []),
    `Method ${method} gives no standard errors.`,
  ];
}
