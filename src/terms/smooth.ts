// Turns s(), te() and ti() into terms: their shape, then `by`, `sp` and `id`.
import { numeric } from "../data/column.js";
import { rejectStrayText, sortedLevels } from "../data/convert.js";
import type { SmoothSpecification } from "../formula/smooth-call.js";
import type { Variable } from "../formula/variable.js";
import { SmoothkitError } from "../support/errors.js";
import { extent, join } from "../support/vectors.js";
import { count } from "../support/wording.js";
import type { TermContext } from "./context.js";
import { Frame } from "./frame.js";
import { fixedGrouping } from "./grouping.js";
import { densePenalty } from "./penalties/dense.js";
import { diagonalPenalty } from "./penalties/diagonal.js";
import type { Penalty } from "./penalties/penalty.js";
import { factorSmoothShape, randomEffectShape } from "./random-smooth.js";
import { type PenaltyMatrix, type SmoothShape, smoothShape, toMatrix } from "./smooth-shape.js";
import type { PenaltyUse, Term, TermDraft } from "./term.js";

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
  const shapeOf = ({ margins }: SmoothSpecification): string => margins.map(({ variables }) => variables.length).join();
  if (shapeOf(smooth) !== shapeOf(first)) {
    throw new SmoothkitError(
      "FORMULA_INVALID",
      `${first.label} and ${smooth.label} share id ${smooth.id}, so they need equally many covariates`,
    );
  }
  const own = covariatesOf(smooth).map(({ expression }) => expression);
  const frame = new Frame(linked.length * context.frame.rows, ({ expression }) =>
    numeric(join(linked.map((other) => context.frame.numbers(covariatesOf(other)[own.indexOf(expression)])))),
  );
  const margins = first.margins.map((margin, k) => ({ ...margin, variables: smooth.margins[k].variables }));
  return [
    { ...smooth, margins },
    { ...context, frame },
  ];
}

function shapeOf(
  smooth: SmoothSpecification,
  linked: readonly SmoothSpecification[],
  context: TermContext,
): SmoothShape {
  const basis = smooth.kind === "s" ? smooth.margins[0].basis : undefined;
  if (basis === "re") return randomEffectShape(smooth, context);
  if (basis === "fs") return factorSmoothShape(smooth, context);
  // A smooth times a varying number is not confounded with the intercept.
  const isVarying = (by: Variable): boolean => new Set(extent(context.frame.numbers(by))).size > 1;
  const mayCentre = !smooth.by || context.frame.isCategorical(smooth.by) || !isVarying(smooth.by);
  return linked.length > 1
    ? smoothShape(...pooled(smooth, linked, context), mayCentre)
    : smoothShape(smooth, context, mayCentre);
}

function toPenalty(matrices: readonly PenaltyMatrix[]): Penalty {
  return matrices.every((matrix) => matrix instanceof Float64Array)
    ? diagonalPenalty(matrices)
    : densePenalty(matrices.map(toMatrix));
}

/** Makes the penalty of each copy of a smooth. As in mgcv, sp = 0 removes a penalty. */
function penaltyMaker(
  smooth: SmoothSpecification,
  { penalties }: SmoothShape,
): (label: string, level?: number) => PenaltyUse[] {
  const given = smooth.smoothingParameters ?? penalties.map(() => undefined);
  if (given.length !== penalties.length) {
    const found = `${smooth.label}: sp has ${count(given.length, "value")}`;
    throw new SmoothkitError(
      "FORMULA_INVALID",
      `${found} but the term has ${count(penalties.length, "smoothing parameter")}`,
    );
  }
  const kept = penalties.map((_, j) => j).filter((j) => given[j] !== 0);
  if (kept.length === 0) return () => [];
  const penalty = toPenalty(kept.map((j) => penalties[j]));
  return (label, level) => {
    const parameters = kept.map((j) => ({
      label: penalties.length > 1 ? `${label}${j + 1}` : label,
      shared: smooth.id === undefined ? undefined : `${smooth.id} ${j}`,
      fixed: given[j] === undefined ? undefined : Math.log(given[j]),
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
  const shape = shapeOf(smooth, linked, context);
  const penaltiesFor = penaltyMaker(smooth, shape);
  const draft = (label: string, multiplier?: Term["multiplier"]): TermDraft => ({
    term: {
      label,
      role: shape.spreads ? "random" : "smooth",
      bases: shape.bases,
      transform: shape.transform,
      multiplier,
    },
    grouping: shape.grouping,
    penalties: penaltiesFor(label),
    spreads: shape.spreads?.map((spread) => ({ ...spread, label: label + spread.label })),
  });

  const { by } = smooth;
  if (!by) return [draft(smooth.label)];
  const label = `${smooth.label}:${by.label}`;
  if (!frame.isCategorical(by)) return [draft(label, { variable: by })];

  rejectStrayText(frame.categories(by), by.label, frame.rowName);
  const levels = sortedLevels(frame.categories(by));
  if (shape.grouping || shape.spreads) return levels.map((level) => draft(label + level, { variable: by, level }));
  const levelLabels = levels.map((level) => label + level);
  const penalties = levelLabels.flatMap((own, level) => penaltiesFor(own, level));
  return [{ ...draft(label), grouping: fixedGrouping(by, frame, false), penalties, levelLabels }];
}
