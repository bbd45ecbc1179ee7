// Batchwise backfitting (Umlauf et al. 2024, Algorithm 1). Each term takes a scoring step on one batch of rows, at
// smoothing parameters that the next batch chooses.

import type { RowScores } from "../../likelihood/row-scores.js";
import type { Design } from "../../native/design.js";
import { addProducts, addTo, clamp, type Interval, join, plus, scaled } from "../../support/vectors.js";
import type { Frame } from "../../terms/frame.js";
import type { Step } from "./path.js";
import type { Pool } from "./pool.js";
import type { Changes, TermGroup } from "./term-group.js";

export interface StageSettings {
  /** In "boosting" only the best term moves. In "resampling" every step is taken, and smoothing parameters are drawn. */
  readonly variant: "basic" | "boosting" | "resampling";
  readonly batches: number;
  readonly step: number;
  /** What a step must gain in the next batch's log-likelihood. */
  readonly leastGain: number;
  /** Of a degree of freedom. */
  readonly price: number;
  readonly hasLasso: boolean;
}

/** Some terms of a predictor, and where they are. */
export interface Component {
  readonly group: TermGroup;
  readonly predictor: number;
  coefficients: Float64Array;
  /** The logarithms of its λs, and then of any lasso's. They are set on the first batch. */
  parameters?: Float64Array;
  origin?: Float64Array;
  /** In the latest batch. */
  freedom?: number;
  /** For terms of which one batch says too little. They move to the estimate of all the batches so far. */
  pool?: Pool;
}

/** Where some components are, term by term. */
export function coefficientsByTerm(components: readonly Component[]): Changes {
  return new Map(components.flatMap(({ group, coefficients }) => [...group.byTerm(coefficients)]));
}

export interface Stream {
  next(): { readonly frame: Frame; readonly scores: RowScores };
  readonly predictors: number;
  readonly uniform: () => number;
  onBatch(risk: number): void;
}

/** In log λ: in one batch, and in all. */
const [REACH, FARTHEST] = [Math.LN10, 12];
/** Beyond a term's unpenalized functions, at the start. */
const STARTING_FREEDOM = 3;
/** In the next batch's log-likelihood. A pool's first estimates can be wild, and would throw the other predictors off. */
const LARGEST_POOLED_LOSS = 10;
const LASSO_ROUNDING = 1e-5;
const [MOST_SHRINKS, MOST_HALVINGS] = [20, 10];

class Batch {
  readonly frame: Frame;
  readonly scores: RowScores;
  readonly designs: ReadonlyMap<Component, Design>;
  readonly linear: Float64Array[];

  constructor(stream: Stream, components: readonly Component[]) {
    const { frame, scores } = stream.next();
    this.frame = frame;
    this.scores = scores;
    this.designs = new Map(components.map((component) => [component, component.group.designOn(frame)]));
    this.linear = Array.from({ length: stream.predictors }, () => new Float64Array(frame.rows));
    for (const component of components) this.move(component, component.coefficients);
  }

  /** Of the component's predictor, for a change of its coefficients. */
  shift(component: Component, change: Float64Array): Float64Array {
    return (this.designs.get(component) as Design).multiply(change);
  }

  move(component: Component, change: Float64Array): void {
    addTo(this.linear[component.predictor], this.shift(component, change));
  }

  valueAfter(component: Component, change: Float64Array): number {
    const { predictor } = component;
    return this.scores.value(this.linear.with(predictor, plus(this.linear[predictor], this.shift(component, change))));
  }

  release(): void {
    for (const design of this.designs.values()) design.release();
  }
}

interface Trial {
  readonly parameters: Float64Array;
  readonly change?: Float64Array;
  readonly freedom?: number;
  readonly criterion: number;
}

type TrialAt = (logLambda: number) => Trial;

/** The best of three points, and of the vertex of the parabola through them. */
function minimized(current: Trial, here: number, [lowest, highest]: Interval, trialAt: TrialAt): Trial {
  const [below, above] = [Math.max(here - REACH, lowest), Math.min(here + REACH, highest)].map(trialAt);
  const bend = below.criterion - 2 * current.criterion + above.criterion;
  const offset = (REACH * (below.criterion - above.criterion)) / (2 * bend);
  const vertex = bend > 0 && Math.abs(offset) < REACH ? [trialAt(clamp(here + offset, lowest, highest))] : [];
  return [below, above, ...vertex].reduce((best, next) => (next.criterion < best.criterion ? next : best), current);
}

/** One draw of Neal's (2003) slice sampler, from exp(−criterion / 2). */
function sliced(
  current: Trial,
  here: number,
  [lowest, highest]: Interval,
  trialAt: TrialAt,
  uniform: () => number,
): Trial {
  const ceiling = current.criterion - 2 * Math.log(uniform());
  let left = here - 2 * REACH * uniform();
  let right = left + 2 * REACH;
  for (let shrinks = 0; shrinks < MOST_SHRINKS; shrinks++) {
    const point = left + (right - left) * uniform();
    const trial = point >= lowest && point <= highest ? trialAt(point) : undefined;
    if (trial && trial.criterion < ceiling) return trial;
    if (point < here) left = point;
    else right = point;
  }
  return current;
}

class Stage {
  readonly #settings: StageSettings;
  readonly #uniform: () => number;
  readonly #components: readonly Component[];

  constructor(components: readonly Component[], settings: StageSettings, uniform: () => number) {
    this.#components = components;
    this.#settings = settings;
    this.#uniform = uniform;
  }

  /** The whole scoring step of a component, whose smoothing parameters it moves. */
  #scoringStep(
    component: Component,
    fitted: Batch,
    { scores, weights }: ReturnType<RowScores["weighted"]>,
    next: Batch,
  ): Float64Array | undefined {
    const { group, predictor, coefficients } = component;
    const { price, variant, hasLasso } = this.#settings;
    const design = fitted.designs.get(component) as Design;
    const [information, pull] = [
      group.informationOf(design, weights[predictor]),
      design.multiplyTransposed(scores[predictor]),
    ];
    const count = group.prior.parameters.length;
    const lassos = Number(hasLasso && group.prior.rank > 0);
    component.origin ??= join([
      group.parametersFor(information, group.nullity + STARTING_FREEDOM),
      new Float64Array(lassos),
    ]);

    const trialOf = (parameters: Float64Array): Trial => {
      const ridge = lassos
        ? coefficients.map((own) => Math.exp(parameters[count]) / Math.sqrt(own ** 2 + LASSO_ROUNDING))
        : undefined;
      const prior = group.factorize(information, parameters.subarray(0, count), ridge);
      if (!prior) return { parameters, criterion: Number.POSITIVE_INFINITY };
      const gradient = plus(pull, prior.multiply(coefficients), -1);
      if (ridge) addProducts(gradient, ridge, scaled(coefficients, -1));
      const change = group.solve(gradient);
      const freedom = group.freedom(information);
      const criterion = parameters.length > 0 ? price * freedom - 2 * next.valueAfter(component, change) : 0;
      return { parameters, change, freedom, criterion };
    };
    let best = trialOf(component.parameters ?? component.origin);
    for (const [j, origin] of component.origin.entries()) {
      if (j < count && group.prior.parameters[j].kind !== "precision") continue;
      const { parameters } = best;
      const search = variant === "resampling" ? sliced : minimized;
      best = search(
        best,
        parameters[j],
        [origin - FARTHEST, origin + FARTHEST],
        (own) => trialOf(parameters.with(j, own)),
        this.#uniform,
      );
    }
    component.parameters = best.parameters;
    component.freedom = best.freedom;
    return best.change;
  }

  /** The way to the estimate of a component's pool, once that has taken in the batch. */
  #pooledStep(
    { group, predictor, coefficients }: Component,
    pool: Pool,
    { frame }: Batch,
    { scores, weights }: ReturnType<RowScores["weighted"]>,
  ): Float64Array | undefined {
    const estimate = pool.absorb(frame, scores[predictor], weights[predictor], coefficientsByTerm(this.#components));
    return estimate && plus(group.fromTerms(estimate), coefficients, -1);
  }

  /** A step to where either batch is impossible is halved, even if every step is to be taken. */
  propose(
    component: Component,
    fitted: Batch,
    scored: ReturnType<RowScores["weighted"]>,
    next: Batch,
    before: number,
  ): Proposal | undefined {
    const { pool } = component;
    const whole = pool
      ? this.#pooledStep(component, pool, fitted, scored)
      : this.#scoringStep(component, fitted, scored, next);
    // A pool's estimate is an average already.
    const step = pool ? 1 : this.#settings.step;
    for (let halvings = 0; whole && halvings < MOST_HALVINGS; halvings++) {
      const change = scaled(whole, step / 2 ** halvings);
      const after = next.valueAfter(component, change);
      const isSafe = pool ? after > before - LARGEST_POOLED_LOSS : Number.isFinite(after);
      if (isSafe && Number.isFinite(fitted.valueAfter(component, change)))
        return { component, change, gain: after - before };
    }
    return undefined;
  }
}

interface Proposal {
  readonly component: Component;
  readonly change: Float64Array;
  readonly gain: number;
}

/** In each turn of a batch, the component that gains most moves. A pool has its turn alone, since it needs every batch. */
function turnsOf(components: readonly Component[], { variant }: StageSettings): Component[][] {
  const isAlone = ({ pool }: Component): boolean => variant !== "boosting" || pool !== undefined;
  const rivals = components.filter((component) => !isAlone(component));
  return [...(rivals.length > 0 ? [rivals] : []), ...components.filter(isAlone).map((component) => [component])];
}

/** It moves the components. Its risks are those of each next batch before it has had any say, for each row. */
export function backfit(
  components: readonly Component[],
  stream: Stream,
  settings: StageSettings,
  firstIteration: number,
): { steps: Step[]; risks: number[] } {
  const stage = new Stage(components, settings, stream.uniform);
  const steps: Step[] = [];
  const risks: number[] = [];
  const together = turnsOf(components, settings);
  let fitted = new Batch(stream, components);
  for (let iteration = firstIteration; iteration < firstIteration + settings.batches; iteration++) {
    const next = new Batch(stream, components);
    let value = next.scores.value(next.linear);
    risks.push(-value / next.scores.rows);
    for (const rivals of together) {
      const scored = fitted.scores.weighted(fitted.linear);
      const proposals = rivals.flatMap((rival) => stage.propose(rival, fitted, scored, next, value) ?? []);
      const [best] = proposals.sort((a, b) => b.gain - a.gain);
      if (!best || !(best.gain > settings.leastGain)) continue;
      const { component, change, gain } = best;
      component.coefficients = plus(component.coefficients, change);
      for (const batch of [fitted, next]) batch.move(component, change);
      value = next.scores.value(next.linear);
      steps.push({ iteration, term: component.group.members[0], gain, changes: component.group.byTerm(change) });
    }
    fitted.release();
    fitted = next;
    stream.onBatch(risks[risks.length - 1]);
  }
  fitted.release();
  return { steps, risks };
}
