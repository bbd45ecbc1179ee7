// The curve of a fitted model, as an expression whose coefficients are inputs. A family can then be evaluated at any
// response, and so has all that other families have: quantiles, residuals, scores and draws.

import type { Values } from "../../likelihood/algebra/kernel.js";
import { expressionAlong } from "../../likelihood/curves/along.js";
import { ErrorMoments } from "../../likelihood/curves/error-moments.js";
import { type AnyFamily, type Family, isCoupled } from "../../likelihood/families/family.js";
import { ERROR_MOMENTS, type ErrorCurve, withErrorCurve } from "../../likelihood/families/learned-errors.js";
import { familyFrom } from "../../likelihood/families/registry.js";
import type { Own } from "../../native/resource.js";
import { SmoothkitError } from "../../support/errors.js";
import { dot, extent, gather } from "../../support/vectors.js";
import type { SplineBasis } from "../../terms/basis.js";
import { alongOf, repeatedRow, withRowsAlong } from "../../terms/curves/along.js";
import { breaksOf, type Summand, truncatedPowers } from "../../terms/curves/pieces.js";
import { buildDesign } from "../../terms/design.js";
import { coefficientsOf, type Layout, type PlacedTerm, variablesOfTerm } from "../../terms/layout.js";
import { rawWeights } from "../../terms/rows/weights.js";
import { isCurveTerm, type Term } from "../../terms/term.js";
import type { Scene } from "../scene.js";

interface TermSummand extends Summand {
  readonly term: PlacedTerm;
  /** That of the input which is its coefficient. */
  readonly name: string;
}

function summandsOf({ terms }: Layout): TermSummand[] {
  const all = terms.filter(isCurveTerm).flatMap((term) => {
    const { variable, spline } = alongOf(term);
    const x = expressionAlong(variable);
    const summands = spline ? truncatedPowers(spline, x) : [{ expression: x, row: Float64Array.of(1) }];
    return summands.map((summand) => ({ ...summand, term }));
  });
  return all.map((summand, k) => ({ ...summand, name: `curve${k + 1}` }));
}

/** Where an unconstrained term makes the curve fall, there is no distribution. */
function whereRising(family: Family, terms: readonly Term[]): Family {
  if (family.support.isDiscrete || terms.every(({ map, multiplier }) => map && !multiplier)) return family;
  const guarded = (tail: string | undefined): string => `ifelse(curveSlope(y) < 0, NA, ${tail})`;
  return { ...family, logCdf: guarded(family.logCdf), logSurvival: guarded(family.logSurvival) };
}

export function withFittedCurve(family: AnyFamily, layout: Layout): AnyFamily {
  if (isCoupled(family) || !family.curve || family.curve.expression) return family;
  const terms = layout.terms.filter(isCurveTerm);
  if (terms.length === 0)
    throw new SmoothkitError("MODEL_FILE", `the ${family.name} model lacks its curve; copy it again, or fit it again`);
  const expression = summandsOf(layout)
    .map(({ name, expression: own }) => `${name}*${own}`)
    .join(" + ");
  if (family.curve.of === "response") return whereRising({ ...family, curve: { ...family.curve, expression } }, terms);
  return withErrorCurve(family, extent(breaksOf(terms[0].bases[0] as SplineBasis)), { expression });
}

type InputsAt = (weights: Float64Array) => Record<string, Values>;

/** A term without covariates has the same coefficients in every row. */
function coefficientInputs(
  { state: { layout }, terms, frame }: Scene,
  summands: readonly TermSummand[],
  own: Own,
): InputsAt {
  const [{ term }] = summands;
  const named = (value: (k: number) => Values): Record<string, Values> =>
    Object.fromEntries(summands.map(({ name }, k) => [name, value(k)]));
  if (!terms.includes(term)) return () => named(() => 0);
  if (variablesOfTerm(layout, term).length === 0) {
    const places = coefficientsOf(layout, term);
    return (weights) => {
      const raw = rawWeights(term.transform, gather(weights, places));
      return named((k) => dot(summands[k].row, raw));
    };
  }
  const designs = summands.map(({ row }) => {
    const changes = new Map([[term, withRowsAlong(term, frame, repeatedRow(row, frame.rows))]]);
    return own(buildDesign(layout, [{ terms: [term], frame, changes }], 1));
  });
  return (weights) => named((k) => designs[k].multiply(weights));
}

function momentInputs(layout: Layout, term: PlacedTerm, { reference }: ErrorCurve): InputsAt {
  const [moments, places] = [new ErrorMoments(term.bases[0] as SplineBasis, reference), coefficientsOf(layout, term)];
  return (weights) => {
    const { values } = moments.at(rawWeights(term.transform, gather(weights, places)));
    return Object.fromEntries(ERROR_MOMENTS.map((name, k) => [name, values[k]]));
  };
}

/** What the curve's expression reads. */
export function curveInputs(scene: Scene, own: Own): InputsAt {
  const { layout, outcome } = scene.state;
  const [terms, summands] = [layout.terms.filter(isCurveTerm), summandsOf(layout)];
  const parts = terms.map((term) =>
    coefficientInputs(
      scene,
      summands.filter((summand) => summand.term === term),
      own,
    ),
  );
  const curve = terms.length > 0 ? (familyFrom(outcome.family, outcome.response).family as Family).curve : undefined;
  if (curve?.of === "error") parts.push(momentInputs(layout, terms[0], curve));
  return (weights) => Object.assign({}, ...parts.map((part) => part(weights)));
}
