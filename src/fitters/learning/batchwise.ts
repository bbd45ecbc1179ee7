// Batchwise backfitting (Umlauf et al. 2024, Algorithm 1). Each term takes a scoring step on one batch of rows, at
// smoothing parameters that the next batch chooses.

import type { RowScores } from "../../likelihood/row-scores.js";
import type { Design } from "../../native/design.js";
import { addProducts, addTo, clamp, type Interval, join, plus, scaled } from "../../support/vectors.js";
import type { Frame } from "../../terms/frame.js";
import type { Step } from "./path.js";
import type { TermGroup } from "./term-group.js";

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
const LASSO_ROUNDING = 1e-5;
const [MOST_SHRINKS, MOST_HALVINGS] = [20, 10];

class Batch {
  readonly scores: RowScores;
  readonly designs: ReadonlyMap<Component, Design>;
  readonly linear: Float64Array[];

  constructor(stream: Stream, components: readonly Component[]) {
    const { frame, scores } = stream.next();
    this.scores = scores;
    this.designs = new Map(components.map((own) => [own, own.group.designOn(frame)]));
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

  constructor(settings: StageSettings, uniform: () => number) {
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
      group.parametersFor(information, group.size - group.prior.rank + STARTING_FREEDOM),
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

  /** A step to where either batch is impossible is halved, even if every step is to be taken. */
  propose(
    component: Component,
    fitted: Batch,
    scored: ReturnType<RowScores["weighted"]>,
    next: Batch,
    before: number,
  ): Proposal | undefined {
    const whole = this.#scoringStep(component, fitted, scored, next);
    for (let halvings = 0; whole && halvings < MOST_HALVINGS; halvings++) {
      const change = scaled(whole, this.#settings.step / 2 ** halvings);
      const after = next.valueAfter(component, change);
      if (Number.isFinite(after) && Number.isFinite(fitted.valueAfter(component, change)))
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

/** It moves the components. Its risks are those of each next batch before it has had any say, for each row. */
export function backfit(
  components: readonly Component[],
  stream: Stream,
  settings: StageSettings,
  firstIteration: number,
): { steps: Step[]; risks: number[] } {
  const [stage, steps, risks] = [new Stage(settings, stream.uniform), [] as Step[], [] as number[]];
  const together = settings.variant === "boosting" ? [components] : components.map((own) => [own]);
  let fitted = new Batch(stream, components);
  for (let iteration = firstIteration; iteration < firstIteration + settings.batches; iteration++) {
    const next = new Batch(stream, components);
    let value = next.scores.value(next.linear);
    risks.push(-value / next.scores.rows);
    for (const rivals of together) {
      const scored = fitted.scores.weighted(fitted.linear);
      const proposals = rivals.flatMap((own) => stage.propose(own, fitted, scored, next, value) ?? []);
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
