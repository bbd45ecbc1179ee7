import { type Held, heldLines } from "../analysis/held.js";

/** A Vega-Lite specification, with its data inside it. */
export type Specification = Readonly<Record<string, unknown>>;

export interface Plot {
  readonly kind:
    | "curve"
    | "surface"
    | "levels"
    | "random-effects"
    | "random-curves"
    | "centiles"
    | "survival"
    | "qq"
    | "worm"
    | "residuals"
    | "autocorrelation"
    | "trace"
    | "density"
    | "elbo"
    | "weights"
    | "path"
    | "pit"
    | "normal-scores";
  /** For a term's plot, its label. */
  readonly title: string;
  /** How to read it. */
  readonly caption: string;
  /** The other covariates that it depends on, and where each was held. The caption says so too. */
  readonly held?: Held;
  readonly spec: Specification;
}

export const INK = "#1d4e89";
export const ACCENT = "#c8553d";
export const GREY = "#7b8794";
const DIGITS = 7;

/** Without a canvas Vega takes text to be about 1.6 times as wide as it is, which the limits allow for. */
const STYLE = {
  font: "Helvetica, Arial, sans-serif",
  view: { stroke: null },
  // The caption describes a plot; a label on each mark would treble its size.
  mark: { aria: false },
  axis: {
    gridColor: "#edf0f3",
    domainColor: "#b6bfc8",
    tickColor: "#b6bfc8",
    labelColor: "#3e4c59",
    titleColor: "#1f2933",
    titleFontWeight: "normal",
    titleFontSize: 12,
    tickCount: 6,
    labelLimit: 200,
    titleLimit: 520,
  },
  legend: { titleFontWeight: "normal", symbolOpacity: 1, gradientThickness: 10, labelLimit: 140, titleLimit: 140 },
  title: { anchor: "start", fontSize: 14, color: "#1f2933", limit: 660 },
  range: { category: [INK, ACCENT, "#2a9d8f", "#d9a21b", "#7d5ba6", "#5aa9e6", "#8c6d46", "#d1608f", "#5c8001", GREY] },
};

/**
 * Vega's parser takes the text "if", or the name of anything that every object has, for an identifier even within
 * quotes. A space after it is not drawn.
 */
function literalText(text: string): string {
  return text === "if" || text in Object.prototype ? `${text} ` : text;
}

export function plotOf(
  kind: Plot["kind"],
  title: string,
  description: string,
  layers: readonly Specification[],
  held: Held = {},
): Plot {
  const caption = [description, ...heldLines(held)].join(" ");
  const spec = {
    $schema: "https://vega.github.io/schema/vega-lite/v6.json",
    title: literalText(title),
    description: caption,
    background: "white",
    width: 460,
    height: 310,
    autosize: { type: "fit", contains: "padding" },
    layer: layers,
    config: STYLE,
  };
  return { kind, title, caption, held, spec };
}

type Field = ArrayLike<number> | readonly string[];

/** Rows from columns. Those with a value that is not finite are left out. */
export function dataOf(fields: Readonly<Record<string, Field | undefined>>): {
  values: Record<string, number | string>[];
} {
  const present = Object.entries(fields).filter((entry): entry is [string, Field] => entry[1] !== undefined);
  // A covariate keeps all its digits, since it may be a timestamp.
  const shown = (name: string, value: number | string): number | string =>
    typeof value === "string" || /^[xy]2?$/.test(name) ? value : Number(value.toPrecision(DIGITS));
  const rows = Array.from({ length: present[0][1].length }, (_, row) =>
    Object.fromEntries(present.map(([name, values]) => [name, shown(name, values[row])])),
  );
  return {
    values: rows.filter((row) =>
      Object.values(row).every((value) => typeof value === "string" || Number.isFinite(value)),
    ),
  };
}

export function quantity(field: string, title?: string): Specification {
  return {
    field,
    type: "quantitative",
    ...(title !== undefined && { title: literalText(title), scale: { zero: false, nice: field !== "x" } }),
  };
}

/** In the order of the data. */
export function category(field: string, title: string | null): Specification {
  return { field, type: "nominal", title: title && literalText(title), sort: null };
}

export function referenceLine(channel: "x" | "y"): Specification {
  return {
    data: { values: [{}] },
    mark: { type: "rule", color: GREY, strokeDash: [3, 3] },
    encoding: { [channel]: { datum: 0 } },
  };
}
