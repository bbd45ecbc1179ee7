// A picture of each term's effect, on the scale of its link.

import type { Bands } from "../analysis/bands.js";
import { type EffectOptions, heldInEffect, inestimablePoints, shapeOf, termGrid } from "../analysis/effects.js";
import type { GridValues } from "../analysis/grid.js";
import { responseCurve } from "../analysis/response-function.js";
import { termBands, usualBands } from "../analysis/term-bands.js";
import type { Variable } from "../formula/variable.js";
import { criticalValue } from "../inference/intervals.js";
import { evaluateRows } from "../likelihood/algebra/evaluate.js";
import { linearPredictor } from "../model/linear-predictor.js";
import type { Internals } from "../model/model.js";
import { type ModelState, residualFreedomOf } from "../model/state.js";
import { significant } from "../support/text-table.js";
import {
  extent,
  gather,
  largestMagnitude,
  plus,
  product,
  quantileOfSorted,
  sequence,
  spaced,
} from "../support/vectors.js";
import { count, list } from "../support/wording.js";
import type { Frame } from "../terms/frame.js";
import { isIntercept } from "../terms/functionals.js";
import { levelLabel } from "../terms/grouping.js";
import { isLinkTerm, isOfColumns } from "../terms/indexes.js";
import type { PlacedTerm } from "../terms/layout.js";
import { fullLabel, isCurveTerm } from "../terms/term.js";
import { category, dataOf, GREY, INK, type Plot, plotOf, quantity, referenceLine, type Specification } from "./plot.js";

/** How many of each are drawn. */
const MOST_COLOURS = 10;
const MOST_RANDOM_CURVES = 30;
const MOST_NAMED_LEVELS = 25;
const MOST_RANKED_LEVELS = 200;
const MOST_SURFACES = 6;
const MOST_MARKS = 400;
const RANDOM_CURVE_POINTS = 50;
/** Along each axis, for a term of two covariates and for one of more. */
const SURFACE_POINTS = [31, 21];
/** The shares of the way along each further covariate, where there is one of those, two, and more. */
const SLICES = [[0.25, 0.5, 0.75], [0.25, 0.75], [0.75]];
const CONFIDENCE = 0.95;

interface Drawing {
  readonly internals: Internals;
  readonly term: PlacedTerm;
  /** The data's rows, for a rug. */
  readonly frame?: Frame;
}

interface Values {
  readonly covariates: Readonly<Record<string, GridValues>>;
  readonly estimate: Float64Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** Each row's levels, joined, and the columns that they are of. */
  readonly group?: readonly string[];
  readonly groupTitle: string;
  /** The rows that the data do not determine. */
  readonly inestimable: Int32Array;
}

function valuesOf(
  { internals: { state, posterior }, term }: Drawing,
  options: EffectOptions,
  needsErrors: boolean = true,
): Values {
  const grid = termGrid(state, term, options);
  const { estimate, se = estimate.map(() => 0) } = linearPredictor(state, posterior(), [grid.term], grid.frame, {
    se: needsErrors && !posterior().isPoint,
  });
  const critical = criticalValue(CONFIDENCE, residualFreedomOf(state));
  const factors = Object.entries(grid.covariates).filter(([, values]) => !(values instanceof Float64Array));
  return {
    covariates: grid.covariates,
    estimate,
    lower: plus(estimate, se, -critical),
    upper: plus(estimate, se, critical),
    group:
      factors.length > 0
        ? Array.from(estimate, (_, row) => factors.map(([, values]) => values[row]).join(":"))
        : undefined,
    groupTitle: factors.map(([name]) => name).join(":"),
    inestimable: inestimablePoints(state, grid),
  };
}

/** At most `most` of a term's groups, and a sentence that says so. */
function someGroups({ internals: { state }, term }: Drawing, most: number): { groups?: string[]; note: string } {
  const { grouping, levels } = state.layout.slabs[term.slab];
  if (!grouping || levels <= most) return { note: "" };
  return {
    groups: Array.from(spaced(levels, most), (level) => levelLabel(grouping, level)),
    note: ` A sample of ${most} among ${count(levels, "group")}.`,
  };
}

function effectTitle({ internals: { state }, term }: Drawing): string {
  if (term.within) return term.bases[0]?.kind === "integrated" ? "weight" : "effect on the index";
  const name = term.parameters?.[0] ?? state.layout.modelled[0];
  if (isLinkTerm(term) || isCurveTerm(term)) return name;
  const link = state.summary.parameters.find((own) => own.name === name)?.link;
  return `effect on ${link === "identity" ? name : `${link}(${name})`}`;
}

function observed({ frame, term }: Drawing, variable: Variable): Float64Array | undefined {
  if (!frame || !isOfColumns(term) || frame.column(variable).kind === "matrix") return undefined;
  return gather(frame.numbers(variable), spaced(frame.rows, MOST_MARKS));
}

/** For a term whose curve is not its estimate with so many standard errors. */
function ownBands({ internals, term }: Drawing): Partial<Bands> {
  if (isLinkTerm(term)) return responseCurve(internals, term, {});
  if (usualBands(internals.state, term) === "delta") return {};
  const { term: shown, frame } = termGrid(internals.state, term, {});
  return termBands(internals, [shown], { frame }, { bands: "draws" });
}

function describeBand({ learned, draws }: ModelState): string {
  if (!learned) return "The estimate, with a pointwise 95% band.";
  return draws
    ? "The estimate, and 95% of the batches' own. That is no confidence band."
    : "The estimate. The method gives no band.";
}

/** For a curve or a surface that is drawn all the same. */
function overlapNote({ inestimable }: Pick<Values, "inestimable">): string {
  return inestimable.length > 0 ? " It overlaps another term, so the data do not determine all of it." : "";
}

function curvePlot(drawing: Drawing, variable: Variable): Plot {
  const { groups, note } = someGroups(drawing, MOST_COLOURS);
  const { covariates, estimate, lower, upper, group, groupTitle, inestimable } = {
    ...valuesOf(drawing, { groups }),
    ...ownBands(drawing),
  };
  const data = dataOf({ x: covariates[variable.label], estimate, lower, upper, group });
  const [x, color] = [quantity("x", variable.label), group ? category("group", groupTitle) : { value: INK }];
  const rug = observed(drawing, variable);
  return plotOf(
    "curve",
    fullLabel(drawing.term),
    `${describeBand(drawing.internals.state)}${overlapNote({ inestimable })}${note}`,
    [
      referenceLine("y"),
      {
        data,
        mark: { type: "area", opacity: 0.16 },
        encoding: { x, y: quantity("lower", effectTitle(drawing)), y2: { field: "upper" }, color },
      },
      { data, mark: { type: "line", strokeWidth: 2 }, encoding: { x, y: quantity("estimate"), color } },
      ...(rug
        ? [
            {
              data: dataOf({ x: rug }),
              mark: { type: "tick", orient: "vertical", size: 7, color: GREY, opacity: 0.5, y: { expr: "height - 4" } },
              encoding: { x },
            },
          ]
        : []),
    ],
    heldInEffect(drawing.internals.state, drawing.term),
  );
}

function randomCurvesPlot(drawing: Drawing, variable: Variable): Plot {
  const { groups, note } = someGroups(drawing, MOST_RANDOM_CURVES);
  const { covariates, estimate, group } = valuesOf(drawing, { groups, points: RANDOM_CURVE_POINTS }, false);
  const encoding = {
    x: quantity("x", variable.label),
    y: quantity("estimate", effectTitle(drawing)),
    detail: { field: "group" },
  };
  return plotOf(
    "random-curves",
    fullLabel(drawing.term),
    `How each group departs from the average.${note}`,
    [
      referenceLine("y"),
      {
        data: dataOf({ x: covariates[variable.label], estimate, group }),
        mark: { type: "line", color: INK, opacity: 0.45, strokeWidth: 1.2 },
        encoding,
      },
    ],
    heldInEffect(drawing.internals.state, drawing.term),
  );
}

/** The edges of the cell around each of some evenly spaced values. */
function cellEdges(values: Float64Array): [Float64Array, Float64Array] {
  const [lowest, highest] = extent(values);
  const half = (highest - lowest) / (new Set(values).size - 1) / 2 || 0.5;
  return [values.map((own) => own - half), values.map((own) => own + half)];
}

/** Where the covariates after the second are held: at their quartiles in the data, or else in their ranges. */
function slicesOf(drawing: Drawing, variables: readonly Variable[]): Record<string, number[]> {
  const { numbers } = shapeOf(drawing.internals.state, drawing.term);
  const shares = SLICES[Math.min(variables.length, SLICES.length) - 1];
  const slices = variables.map((variable) => {
    const range = numbers.find((entry) => entry.variable.label === variable.label)?.range as readonly [number, number];
    const sorted = observed(drawing, variable)?.sort() ?? Float64Array.from(range);
    return [variable.label, [...new Set(shares.map((share) => quantileOfSorted(sorted, share)))]];
  });
  return Object.fromEntries(slices);
}

/**
 * One for each of the first few groups and each slice, in the same colours. No slice would do alone: a pure interaction
 * is 0 near the middle of each covariate.
 */
function surfacePlots(drawing: Drawing, variables: readonly Variable[]): Plot[] {
  const { groups, note } = someGroups(drawing, MOST_SURFACES);
  const at = slicesOf(drawing, variables.slice(2));
  const points = SURFACE_POINTS[Math.min(variables.length - 2, SURFACE_POINTS.length - 1)];
  const values = valuesOf(drawing, { groups, points, at }, false);
  const { covariates, estimate, group } = values;
  const [[x, x2], [y, y2]] = variables.slice(0, 2).map(({ label }) => cellEdges(covariates[label] as Float64Array));
  const marks = { x: observed(drawing, variables[0]), y: observed(drawing, variables[1]) };
  const axes = Object.fromEntries(
    ["x", "y"].map((field, k) => [
      field,
      { ...quantity(field, variables[k].label), scale: { zero: false, nice: false }, axis: { grid: false } },
    ]),
  );
  const domain = variables.length > 2 ? { domain: [-1, 1].map((sign) => sign * largestMagnitude(estimate)) } : {};
  const scale = { scheme: "blueorange", domainMid: 0, ...domain };
  const color = { field: "estimate", type: "quantitative", title: null, scale };
  const dots =
    marks.x && marks.y
      ? [{ data: dataOf(marks), mark: { type: "circle", size: 5, color: "#1f2933", opacity: 0.4 }, encoding: axes }]
      : [];
  const caption = `The ${effectTitle(drawing)}.${marks.x ? " Dots are data." : ""}${overlapNote(values)}${note}`;
  // The first two covariates vary fastest, so each picture is a run of rows.
  const cells = points ** 2;
  const slices = product(Object.values(at).map(({ length }) => length));
  const pictures = Math.min(estimate.length / cells, Math.max(MOST_SURFACES, slices));
  return Array.from({ length: pictures }, (_, picture) => {
    const first = picture * cells;
    const slice = Object.fromEntries(Object.keys(at).map((label) => [label, covariates[label][first]]));
    const where = Object.entries(slice).map(([label, value]) => `, ${label} = ${significant(value as number, 3)}`);
    const shown = estimate.map((value, row) => (row >= first && row < first + cells ? value : Number.NaN));
    const surface = {
      data: dataOf({ x, x2, y, y2, estimate: shown }),
      mark: { type: "rect", strokeWidth: 0.6 },
      encoding: { ...axes, x2: { field: "x2" }, y2: { field: "y2" }, fill: color, stroke: color },
    };
    const title = fullLabel(drawing.term) + (group ? ` ${group[first]}` : "") + where.join("");
    const held = { ...heldInEffect(drawing.internals.state, drawing.term), ...slice };
    return plotOf("surface", title, caption, [surface, ...dots], held);
  });
}

function intervalLayers(data: Specification, place: Specification, value: "x" | "y", title: string): Specification[] {
  return [
    referenceLine(value),
    {
      data,
      mark: { type: "rule", color: INK, opacity: 0.45 },
      encoding: { ...place, [value]: quantity("lower", title), [`${value}2`]: { field: "upper" } },
    },
    {
      data,
      mark: { type: "circle", color: INK, opacity: 1, size: value === "x" ? 45 : 16 },
      encoding: { ...place, [value]: quantity("estimate") },
    },
  ];
}

/** A few levels by name, and many by rank. */
function levelsPlot(drawing: Drawing): Plot {
  const { estimate, lower, upper, group = [], groupTitle, inestimable } = valuesOf(drawing, {});
  for (const row of inestimable) lower[row] = Number.NaN; // which leaves the row out
  const names = list(Array.from(inestimable, (row) => group[row]));
  const omitted = inestimable.length > 0 ? ` Not estimable, and left out: ${names}.` : "";
  const isRandom = drawing.term.role === "random";
  const isNamed = estimate.length <= MOST_NAMED_LEVELS;
  const order =
    isNamed && !isRandom
      ? sequence(estimate.length)
      : sequence(estimate.length).sort((a, b) => estimate[a] - estimate[b]);
  const ranks = spaced(order.length, MOST_RANKED_LEVELS);
  const rows = ranks.map((rank) => order[rank]);
  const data = dataOf({
    score: evaluateRows("qnorm((rank + 0.5) / levels)", ranks.length, {
      rank: Float64Array.from(ranks),
      levels: order.length,
    }),
    group: Array.from(rows, (row) => group[row] ?? ""),
    estimate: gather(estimate, rows),
    lower: gather(lower, rows),
    upper: gather(upper, rows),
  });
  const sampled =
    rows.length < order.length ? ` A sample of ${rows.length} among ${count(order.length, "level")}.` : "";
  const kind = drawing.internals.state.learned
    ? describeBand(drawing.internals.state)
    : "Estimates with 95% intervals.";
  const caption = `${kind}${isNamed ? "" : " Normal effects lie along a line."}${sampled}${omitted}`;
  const layers = isNamed
    ? intervalLayers(data, { y: category("group", groupTitle) }, "x", effectTitle(drawing))
    : intervalLayers(data, { x: quantity("score", `normal quantile of ${groupTitle}`) }, "y", effectTitle(drawing));
  return plotOf(
    isRandom ? "random-effects" : "levels",
    fullLabel(drawing.term),
    caption,
    layers,
    heldInEffect(drawing.internals.state, drawing.term),
  );
}

/** Nothing for the intercept, for thresholds, or for a term of a covariate with several columns. */
export function termPlots(internals: Internals, term: PlacedTerm, frame?: Frame): Plot[] {
  const { numbers } = shapeOf(internals.state, term);
  const hasSteps = term.role === "parametric" && term.bases[0]?.kind === "spline" && term.bases[0].degree === 0;
  if (isIntercept(term) || hasSteps || numbers.some(({ range }) => !range)) return [];
  const drawing = { internals, term, frame };
  const variables = numbers.map(({ variable }) => variable);
  if (variables.length === 0) return [levelsPlot(drawing)];
  if (variables.length > 1) return surfacePlots(drawing, variables);
  return [(term.role === "random" ? randomCurvesPlot : curvePlot)(drawing, variables[0])];
}
