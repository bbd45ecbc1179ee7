// The base-learner that method "boosting" makes of each term.

import {
  type Frames,
  groupLearner,
  type Learners,
  type Slope,
  type Smoother,
  slopeLearners,
} from "../../fitters/learning/base-learners.js";
import { type Changes, TermGroup } from "../../fitters/learning/term-group.js";
import { columnsOf } from "../../formula/variable.js";
import type { Values } from "../../likelihood/algebra/kernel.js";
import { valueAt } from "../../likelihood/observations.js";
import type { Own } from "../../native/resource.js";
import { variablesOfBasis } from "../../terms/basis.js";
import type { Frame } from "../../terms/frame.js";
import { isIntercept } from "../../terms/functionals.js";
import { type Grouping, levelCount } from "../../terms/grouping.js";
import { diagonalPenalty } from "../../terms/penalties/diagonal.js";
import { noTransform, type TermDraft, transformedSize } from "../../terms/term.js";
import type { Prepared } from "../prepared.js";
import type { BoostingOptions } from "./options.js";
import { modelledOf, predictorOf } from "./setup.js";

const USUAL_FREEDOM = 4;
const MORE_FOR_A_SURFACE = 2;

function isSlope({ term: { role, bases }, grouping }: TermDraft): boolean {
  return (
    role === "parametric" && !grouping && bases.length === 1 && bases[0].kind === "linear" && bases[0].columns === 1
  );
}

/** A learner's df counts the constant, which it fits too unless its term is random or has a numeric `by`. */
export function freedomOf({ term, penalties }: TermDraft, { df = USUAL_FREEDOM }: BoostingOptions): number {
  const isSurface = term.role === "smooth" && term.bases.flatMap(variablesOfBasis).length > 1;
  return penalties[0]?.parameters[0].df ?? df + (isSurface ? MORE_FOR_A_SURFACE : 0);
}

/** A factor with many levels would win unfairly, so it is held to the others' degrees of freedom. */
function needsShrinking({ term, grouping }: TermDraft, freedom: number): boolean {
  const size = transformedSize(term.transform) * levelCount(grouping);
  return term.role === "parametric" && !isIntercept(term) && size >= freedom;
}

function withRidge(draft: TermDraft): TermDraft {
  const { label, transform } = draft.term;
  const penalty = diagonalPenalty([new Float64Array(transformedSize(transform)).fill(1)]);
  return { ...draft, penalties: [{ penalty, parameters: [{ label }] }] };
}

function withoutTargets(draft: TermDraft): TermDraft {
  const penalties = draft.penalties.map((use) => ({
    ...use,
    parameters: use.parameters.map((parameter) => ({ ...parameter, df: undefined })),
  }));
  return { ...draft, penalties };
}

/** If the term is a factor by itself that lacks its first level: a grouping by all the levels. */
function withReferenceLevel({ term: { bases }, grouping }: TermDraft): Grouping | undefined {
  if (grouping?.reference !== undefined && bases.length === 0)
    return { variables: grouping.variables, labels: [[grouping.reference, ...grouping.labels[0]]], isRandom: false };
  const [basis] = bases;
  if (grouping || bases.length !== 1 || basis.kind !== "factor" || !basis.dropsFirst) return undefined;
  return { variables: [basis.variable], labels: [[...basis.levels]], isRandom: false };
}

/** From an effect for every level of term k, to contrasts with the first level, whose effect goes to the intercept. */
function asContrasts(changes: Changes, intercept: number, k: number): Changes {
  const effects = changes.get(k) as Float64Array;
  return new Map([
    [intercept, (changes.get(intercept) as Float64Array).map((level) => level + effects[0])],
    [k, effects.subarray(1).map((effect) => effect - effects[0])],
  ]);
}

function columnsIn({ term, grouping }: TermDraft): string[] {
  return [...term.bases.flatMap(variablesOfBasis), ...(grouping?.variables ?? [])].flatMap(columnsOf);
}

/** One predictor's terms, by their places in the model. */
class PredictorTerms {
  readonly intercept: number | undefined;
  readonly #predictor: number;
  readonly #drafts: readonly TermDraft[];
  /** The parametric terms that read each column before any other. */
  readonly #readers: Map<string, number[]> = new Map();

  constructor(predictor: number, places: readonly number[], drafts: readonly TermDraft[]) {
    this.#predictor = predictor;
    this.#drafts = drafts;
    this.intercept = places.find((k) => isIntercept(drafts[k].term));
    for (const k of places.filter((place) => drafts[place].term.role === "parametric")) {
      const [first] = columnsIn(drafts[k]);
      this.#readers.set(first, [...(this.#readers.get(first) ?? []), k]);
    }
  }

  /**
   * The earlier parametric terms that read no other columns than term k, as x does for x:z or I(x^2). Where x is far from
   * zero they explain nearly all of it, and so a learner of the term alone would never find what it adds.
   */
  marginsOf(k: number): number[] {
    const draft = this.#drafts[k];
    if (draft.term.role !== "parametric") return [];
    const columns = new Set(columnsIn(draft));
    const isMargin = (j: number): boolean => {
      const other = this.#drafts[j];
      const canJoin = !other.grouping || other.grouping === draft.grouping;
      return j < k && canJoin && columnsIn(other).every((name) => columns.has(name));
    };
    return [...columns].flatMap((name) => this.#readers.get(name)?.filter(isMargin) ?? []).sort((a, b) => a - b);
  }

  smootherOf(k: number, options: BoostingOptions, sample: Frame, own: Own): Smoother {
    const { intercept } = this;
    const draft = withoutTargets(this.#drafts[k]);
    const freedom = freedomOf(this.#drafts[k], options);
    const isShrunk = needsShrinking(draft, freedom);
    const fitsConstant =
      intercept !== undefined && intercept !== k && draft.term.role !== "random" && !draft.term.multiplier;
    const marginal = this.marginsOf(k);
    const others = fitsConstant ? [intercept, ...marginal] : marginal;
    const otherDrafts = others.map((j) => this.#drafts[j]);
    const groupWith = (last: TermDraft): TermGroup =>
      new TermGroup(
        [...others, k],
        [...otherDrafts, isShrunk ? withRidge(last) : last],
        own,
        marginal.length > 0 ? sample : undefined,
      );
    const predictor = this.#predictor;

    if (marginal.length > 0) {
      const margins = new TermGroup(others, otherDrafts, own, sample);
      return { group: groupWith(draft), predictor, freedom: freedom + margins.nullity - Number(fitsConstant), margins };
    }
    // A ridge on contrasts would shrink the levels towards whichever comes first.
    const grouping = isShrunk && fitsConstant && withReferenceLevel(draft);
    if (!grouping) return { group: groupWith(draft), predictor, freedom };
    const group = groupWith({ ...draft, term: { ...draft.term, bases: [], transform: noTransform([]) }, grouping });
    return { group, predictor, freedom, recode: (changes) => asContrasts(changes, intercept, k) };
  }
}

export function learnersOf(prepared: Prepared, frames: Frames, frequency: Values, own: Own): Learners[] {
  const { drafts, outcome, settings, observations } = prepared;
  const modelled = modelledOf(outcome);
  const weights = new Float64Array(frames.fitted.rows).map((_, row) => valueAt(frequency, row));
  const predictors = drafts.map(({ term }) => predictorOf(term, modelled));
  const terms = modelled.map((_, predictor) => {
    const places = [...drafts.keys()].filter((k) => predictors[k] === predictor);
    return new PredictorTerms(predictor, places, drafts);
  });
  const slopes: Slope[] = [];
  const learners: Learners[] = [];
  for (const [k, draft] of drafts.entries()) {
    const predictor = predictors[k];
    const siblings = terms[predictor];
    if (isSlope(draft) && siblings.marginsOf(k).length === 0) {
      const [variable] = variablesOfBasis(draft.term.bases[0]);
      slopes.push({ term: k, predictor, intercept: siblings.intercept, variable });
    } else {
      const smoother = siblings.smootherOf(k, settings.boosting ?? {}, frames.fitted, own);
      learners.push(groupLearner(smoother, frames, weights, own));
    }
  }
  return slopes.length > 0
    ? [...learners, slopeLearners(slopes, frames, weights, observations.share.threads)]
    : learners;
}
