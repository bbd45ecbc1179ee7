import { count, printable } from "../support/wording.js";
import { rowName, type SummaryData } from "./summary.js";

const MOST_ROWS = 60;
const SMALLEST_P_VALUE = 1e-16;

function significant(value: number, digits: number = 5): string {
  const rounded = Number(value.toPrecision(digits));
  const magnitude = Math.abs(rounded);
  return magnitude !== 0 && (magnitude < 1e-4 || magnitude >= 1e9) ? rounded.toExponential() : String(rounded);
}

/** Names on the left, numbers on the right. An empty table is left out. */
function table(header: readonly string[], rows: readonly (readonly string[])[]): string[] {
  if (rows.length === 0) return [];
  const shown = [header, ...rows.slice(0, MOST_ROWS).map((row) => row.map(printable))];
  const widths = header.map((_, j) => Math.max(...shown.map((row) => row[j].length)));
  const lines = shown.map((row) =>
    row.map((cell, j) => (j === 0 ? cell.padEnd(widths[j]) : cell.padStart(widths[j]))).join("  "),
  );
  return ["", ...lines, ...(rows.length > MOST_ROWS ? [`… and ${rows.length - MOST_ROWS} more`] : [])];
}

function fitLine({ scale, edf, devianceExplained, logLikelihood, aic, score, ar1, method }: SummaryData): string[] {
  const explained = devianceExplained === null ? "" : `, deviance explained ${(100 * devianceExplained).toFixed(1)}%`;
  return [
    ...(ar1 ? [`AR(1) correlation ${significant(ar1.rho, 4)} (${ar1.isEstimated ? "estimated" : "given"})`] : []),
    `Scale ${significant(scale)}, edf ${edf.toFixed(2)}${explained}`,
    `${logLikelihood === null ? "No likelihood" : `Log-likelihood ${logLikelihood.toFixed(2)}, AIC ${aic?.toFixed(2)}`}, score ${score.toFixed(2)}`,
    ...(method === "qefs" ? ["Standard errors and degrees of freedom come from a quasi-Newton approximation."] : []),
  ];
}

function describeLinks({ parameters }: SummaryData): string {
  const modelled = parameters.filter(({ constant }) => constant === undefined);
  return modelled
    .map(({ name, link }) => (modelled.length > 1 ? `${link} link for ${name}` : `${link} link`))
    .join(", ");
}

export function formatSummary(summary: SummaryData): string {
  const pValue = (p: number): string => (p < SMALLEST_P_VALUE ? `<${SMALLEST_P_VALUE}` : significant(p, 2));
  const outcome = summary.converged ? "Converged" : "NOT CONVERGED";
  return [
    ...summary.formulas.map((formula) => printable(formula.replace(/\s+/g, " ").trim())),
    `Family ${printable(summary.family)}, ${describeLinks(summary)}; ${count(summary.n, "row")}; method ${summary.method}`,
    ...(summary.levels ? [`Categories ${printable(summary.levels.join(", "))}`] : []),
    ...table(
      ["Parametric terms", "estimate", "se", "p-value"],
      summary.parametric.map((row) => [
        rowName(summary, row.name, row.parameter),
        significant(row.estimate),
        significant(row.se, 4),
        pValue(row.pValue),
      ]),
    ),
    ...table(
      ["Smooth and random terms", "edf", "of"],
      summary.smooths.map(({ label, parameter, edf, maxEdf }) => [
        rowName(summary, label, parameter),
        edf.toFixed(2),
        String(maxEdf),
      ]),
    ),
    ...table(
      ["Random effects", "sd"],
      summary.varianceComponents.map(({ label, sd }) => [label, significant(sd)]),
    ),
    ...table(
      ["Correlations", "r"],
      summary.correlations.map(({ first, second, correlation }) => [`${first} with ${second}`, correlation.toFixed(3)]),
    ),
    ...table(
      ["Constants", "estimate"],
      [
        ...summary.parameters.map(({ name, constant }) => [name, constant] as const),
        ...Object.entries(summary.derived ?? {}),
      ].flatMap(([name, value]) => (value === undefined ? [] : [[name, significant(value)]])),
    ),
    "",
    ...fitLine(summary),
    `${outcome} after ${count(summary.iterations, "iteration")}: ${printable(summary.reason)}.`,
    ...summary.warnings
      .filter(({ code }) => code !== "NOT_CONVERGED")
      .map(({ message }) => `Warning: ${printable(message)}.`),
  ].join("\n");
}
