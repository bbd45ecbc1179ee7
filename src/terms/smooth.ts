// Turns s(), te() and ti() into terms: their shape, then `by`, `sp` and `id`.

import { numeric } from "../data/column.js";
import { rejectStrayText } from "../data/convert.js";
import type { SmoothSpecification } from "../formula/smooth-call.js";
import type { Variable } from "../formula/variable.js";
import { SmoothkitError } from "../support/errors.js";
import { wholeExtent } from "../support/team.js";
import { join, scatter } from "../support/vectors.js";
import { count } from "../support/wording.js";
import type { Basis } from "./basis.js";
import type { TermContext } from "./context.js";
import { factorDifferenceShape } from "./factor-differences.js";
import { Frame } from "./frame.js";
import { fixedGrouping } from "./grouping.js";
import { markovFieldShape } from "./markov-field.js";
import { sumOf } from "./penalties/matrices.js";
import { factorSmoothShape, randomEffectShape } from "./random-smooth.js";
import { marginOf } from "./rows/margin.js";
import { matrixWidth, stackedFrame } from "./rows/stacked.js";
import { shapedSmooth } from "./shapes/shaped.js";
import { type SmoothShape, smoothShape } from "./smooth-shape.js";
import type { PenaltyUse, Term, TermDraft } from "./term.js";

/** Numbers that differ by less than this share are the same number. */
const ROUNDING = 1e-12;

function covariatesOf(smooth: SmoothSpecification): Variable[] {
  return smooth.margins.flatMap(({ variables }) => variables);
}

/** Smooths with the same id share λ, so they must share a basis too: the first one's, set up on all their covariates. */
function pooled(
  smooth: SmoothSpecification,
  linked: readonly SmoothSpecification[],
  context: TermContext,
): [SmoothSpecification, TermContext] {
  const [first] = linked;
  const dimensionsOf = ({ margins }: SmoothSpecification): string =>
    margins.map(({ variables }) => variables.length).join();
  if (dimensionsOf(smooth) !== dimensionsOf(first)) {
    throw new SmoothkitError(
      "FORMULA_INVALID",
      `${first.label} and ${smooth.label} share id ${smooth.id}, so they need equally many covariates`,
    );
  }
  const own = covariatesOf(smooth).map(({ expression }) => expression);
  const frame = new Frame(
    linked.length * context.frame.rows,
    ({ expression }) =>
      numeric(join(linked.map((other) => context.frame.numbers(covariatesOf(other)[own.indexOf(expression)])))),
    undefined,
    context.frame.team,
  );
  const margins = first.margins.map((margin, k) => ({ ...margin, variables: smooth.margins[k].variables }));
  return [
    { ...smooth, margins },
    { ...context, frame },
  ];
}

/** A smooth of matrix covariates: each row is Σ_j by_j f(x_j), over the matrices' columns j. */
function functionalShape(smooth: SmoothSpecification, context: TermContext, width: number): SmoothShape {
  const { frame } = context;
  if (smooth.shaping)
    throw new SmoothkitError(
      "FORMULA_INVALID",
      `${smooth.label} has matrix covariates, and so cannot have a shape; remove it`,
    );
  const stacked = stackedFrame(frame, width);
  const totals = new Float64Array(frame.rows);
  for (const [row, weight] of smooth.by ? stacked.numbers(smooth.by).entries() : []) totals[row % frame.rows] += weight;
  const shape = smoothShape(
    smooth,
    { ...context, frame: stacked },
    isVarying(wholeExtent(frame.team, totals)) ? "none" : "columns",
  );
  const summed: Basis = { kind: "summed", bases: shape.bases, weights: smooth.by };
  const { size, values } = marginOf(summed, frame);
  if (values.every((value, k) => value === values[k % size])) {
    throw new SmoothkitError(
      "FORMULA_INVALID",
      `${smooth.label} is the same in every row; give the signal that weights it, with by =`,
    );
  }
  return { ...shape, bases: [summed], axes: undefined };
}

/** A smooth times a varying number is not confounded with the intercept, and so is not centred. */
function isVarying([lowest, highest]: readonly [number, number]): boolean {
  return highest - lowest > ROUNDING * Math.max(-lowest, highest);
}

function shapeOf(
  smooth: SmoothSpecification,
  linked: readonly SmoothSpecification[],
  context: TermContext,
): SmoothShape {
  const { by, margins } = smooth;
  const basis = smooth.kind === "s" ? margins[0].basis : undefined;
  if (basis === "re") return randomEffectShape(smooth, context);
  if (basis === "fs") return factorSmoothShape(smooth, context);
  if (basis === "sz") return factorDifferenceShape(smooth, context);

  const isCentred = !by || context.frame.isCategorical(by) || !isVarying(context.frame.extent(by));
  if (smooth.shaping) return shapedSmooth(smooth, smooth.shaping, context, isCentred && smooth !== context.levelled);
  const mayCentreAfterwards = !by && context.hasIntercept;
  if (basis === "mrf" && margins[0].k[0] === undefined && (mayCentreAfterwards || !isCentred)) {
    return markovFieldShape(smooth, context, isCentred);
  }
  const centring = !isCentred ? "none" : mayCentreAfterwards && context.keepsColumns ? "afterwards" : "columns";
  return linked.length > 1
    ? smoothShape(...pooled(smooth, linked, context), centring)
    : smoothShape(smooth, context, centring);
}

/** Marra and Wood's (2011) double penalty. A term whose smoothness is given by its df is left as it is. */
function withNullSpacePenalty(smooth: SmoothSpecification, { penalties }: SmoothShape): SmoothShape["penalties"] {
  if (penalties.length === 0 || "kinds" in penalties[0] || smooth.df !== undefined) return penalties;
  const { size, unpenalized } = sumOf(penalties);
  if (unpenalized.length === 0) return penalties;
  return [
    ...penalties,
    scatter(
      unpenalized.map(() => 1),
      unpenalized,
      size,
    ),
  ];
}

/** Makes the penalty of each copy of a smooth. As in mgcv, sp = 0 removes a penalty. */
function penaltyMaker(
  smooth: SmoothSpecification,
  shape: SmoothShape,
  select: boolean,
): (label: string, level?: number) => PenaltyUse[] {
  const penalties = select ? withNullSpacePenalty(smooth, shape) : shape.penalties;
  const given = smooth.smoothingParameters ?? penalties.map(() => undefined);
  if (given.length !== penalties.length && given.length !== shape.penalties.length) {
    const found = `${smooth.label}: sp has ${count(given.length, "value")}`;
    throw new SmoothkitError(
      "FORMULA_INVALID",
      `${found} but the term has ${count(penalties.length, "smoothing parameter")}`,
    );
  }
  if (smooth.df !== undefined && penalties.length !== 1) {
    const found = `${smooth.label}: df can set one smoothing parameter, but the term has ${penalties.length}`;
    throw new SmoothkitError("FORMULA_INVALID", `${found}; use sp or k`);
  }
  const kept = penalties.map((_, j) => j).filter((j) => given[j] !== 0);
  if (kept.length === 0) return () => [];
  const penalty = sumOf(kept.map((j) => penalties[j]));
  return (label, level) => {
    const parameters = kept.map((j) => ({
      label: penalties.length > 1 ? `${label}${j + 1}` : label,
      shared: smooth.id === undefined ? undefined : `${smooth.id} ${j}`,
      fixed: given[j] === undefined ? undefined : Math.log(given[j]),
      df: smooth.df,
    }));
    return [{ penalty, level, parameters }];
  };
}

/** `all` are the formula's smooths, among which those with the same id are found. */
export function smoothTerms(
  smooth: SmoothSpecification,
  all: readonly SmoothSpecification[],
  context: TermContext,
): TermDraft[] {
  const { frame } = context;
  const linked = smooth.id === undefined ? [smooth] : all.filter(({ id }) => id === smooth.id);
  const width = matrixWidth([...covariatesOf(smooth), ...(smooth.by ? [smooth.by] : [])], frame);
  const shape = width > 1 ? functionalShape(smooth, context, width) : shapeOf(smooth, linked, context);
  const { grouping, penalties: _, spreads, cones, ...parts } = shape;
  const penaltiesFor = penaltyMaker(smooth, shape, context.select && !smooth.shaping);
  const draft = (label: string, multiplier?: Term["multiplier"]): TermDraft => ({
    term: {
      label,
      role: spreads ? "random" : "smooth",
      ...parts,
      multiplier,
    },
    grouping,
    cones,
    penalties: penaltiesFor(label),
    spreads: spreads?.map((spread) => ({ ...spread, label: label + spread.label })),
  });

  const { by } = smooth;
  if (!by) return [draft(smooth.label)];
  const label = `${smooth.label}:${by.label}`;
  if (width > 1) return [draft(label)];
  if (!frame.isCategorical(by)) return [draft(label, { variable: by })];

  rejectStrayText(frame.categories(by), by.label, frame.rowName);
  const levels = frame.levels(by);
  if (grouping || spreads) return levels.map((level) => draft(label + level, { variable: by, level }));
  const levelLabels = levels.map((level) => label + level);
  const penalties = levelLabels.flatMap((own, level) => penaltiesFor(own, level));
  return [{ ...draft(label), grouping: fixedGrouping(by, frame, false), penalties, levelLabels }];
}
