// One HTML page with a model's summary, plots and checks. It has no scripts, and loads nothing.
import { BASIS_NOTE, type CheckOptions, checkTables } from "../analysis/check.js";
import type { Data } from "../data/input.js";
import type { Model } from "../model/model.js";
import { rowName, type SummaryData } from "../model/summary.js";
import { describeFit, describeModel, oneLine, summaryTables } from "../model/summary-text.js";
import type { Warning } from "../support/errors.js";
import { shortened, type TextTable } from "../support/text-table.js";
import { printable } from "../support/wording.js";
import type { Plot } from "./plot.js";
import { galleryOf } from "./plots.js";
import { STYLE_SHEET } from "./style-sheet.js";
import { toSvg } from "./svg.js";

const MOST_FIGURES = 40;

function escaped(text: string): string {
  return printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** An element that holds text. */
function element(tag: string, text: string, className?: string): string {
  return `<${tag}${className ? ` class="${className}"` : ""}>${escaped(text)}</${tag}>`;
}

/** An element that holds others. It is left out if there are none. */
function container(tag: string, parts: readonly string[], className?: string): string {
  const inner = parts.filter(Boolean).join("\n");
  return inner && `<${tag}${className ? ` class="${className}"` : ""}>${inner}</${tag}>`;
}

function section(heading: string, parts: readonly string[]): string {
  return parts.some(Boolean) ? container("section", [element("h2", heading), ...parts]) : "";
}

function tableOf(table: TextTable): string {
  if (table.rows.length === 0) return "";
  const { shown, rest } = shortened(table);
  const rowOf = (cells: readonly string[], tag: string): string =>
    container(
      "tr",
      cells.map((cell) => element(tag, cell)),
    );
  const rows = [
    container("thead", [rowOf(table.header, "th")]),
    container(
      "tbody",
      shown.map((cells) => rowOf(cells, "td")),
    ),
  ];
  return container("div", [container("table", rows), ...rest.map((line) => element("p", line, "note"))]);
}

async function figuresOf(plots: readonly Plot[]): Promise<string> {
  const figures: string[] = [];
  for (const plot of plots.slice(0, MOST_FIGURES))
    figures.push(container("figure", [await toSvg(plot), element("figcaption", plot.caption)]));
  const rest = plots.length > MOST_FIGURES ? element("p", `… and ${plots.length - MOST_FIGURES} more`, "note") : "";
  return container("div", figures, "grid") + rest;
}

function warningList(warnings: readonly Warning[]): string {
  return container(
    "ul",
    warnings.map(({ message }) => element("li", `${message}.`)),
    "warnings",
  );
}

function headlines({ n, edf, devianceExplained, caic, converged }: SummaryData): string {
  const figures = {
    Rows: n.toLocaleString("en-US"),
    "Effective df": edf.toFixed(1),
    "Deviance explained": devianceExplained === null ? undefined : `${(100 * devianceExplained).toFixed(1)}%`,
    "Corrected cAIC": caic?.toFixed(1),
    Converged: converged ? "yes" : "NO",
  };
  return container(
    "dl",
    Object.entries(figures).map(([name, value]) =>
      value ? container("div", [element("dt", name), element("dd", value)]) : "",
    ),
  );
}

/** The text of a self-contained page. Without the data it has no checks. */
export async function report(model: Model, data?: Data, options: CheckOptions = {}): Promise<string> {
  const { effects, response, draws, residuals, check } = galleryOf("report", model, data, options);
  const summary = model.summary();
  const title = `Model of ${oneLine(summary.formulas[0].split("~")[0])}`;
  // The autocorrelations have a plot.
  const checks = check
    ? checkTables({ ...check, autocorrelation: [] }, ({ label, parameter }) => rowName(summary, label, parameter))
    : [];
  const body = [
    container("header", [
      element("h1", title),
      ...summary.formulas.map((formula) => element("code", oneLine(formula))),
      ...describeModel(summary).map((line) => element("p", line, "note")),
      headlines(summary),
      warningList(summary.warnings),
    ]),
    section("Estimates", [
      container("div", summaryTables(summary).map(tableOf), "grid"),
      ...describeFit(summary).map((line) => element("p", line, "note")),
    ]),
    section("Effects", [await figuresOf(effects)]),
    section("The response", [await figuresOf(response)]),
    section("The draws", [await figuresOf(draws)]),
    section("Checks", [
      warningList(check?.warnings ?? []),
      await figuresOf(residuals),
      container("div", checks.map(tableOf), "grid"),
      check?.basis.length ? element("p", BASIS_NOTE, "note") : "",
    ]),
    element("footer", "Made by smoothkit"),
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
${element("title", title)}
<style>${STYLE_SHEET}</style>
</head>
${container("body", body)}
</html>
`;
}
