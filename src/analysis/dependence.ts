// What a copula model says of its two responses together, row by row.

import { type Data, toTable } from "../data/input.js";
import { intervalOf, sortedRows } from "../inference/intervals.js";
import type { Values } from "../likelihood/algebra/kernel.js";
import { pairIn } from "../likelihood/families/family.js";
import { REAL } from "../likelihood/links.js";
import { type Ends, Joint } from "../likelihood/pairs/joint.js";
import type { Pair } from "../likelihood/pairs/pair.js";
import { drawParameters } from "../model/drawn-parameters.js";
import { withAnyTimes } from "../model/hazards.js";
import { Model } from "../model/model.js";
import { estimatesInAllRows, inAllRows } from "../model/new-rows.js";
import { logOddsAt, thetaOf } from "../model/pairs/joint-rows.js";
import { familyOf, inOwnUnits, parametersIn } from "../model/parameters.js";
import { type Estimates, type PredictionNotes, type PredictOptions, ROW_RULES } from "../model/prediction.js";
import { SmoothkitError } from "../support/errors.js";
import { fromColumns } from "../support/matrix.js";
import { checkOptions, type Rule, rule } from "../support/options.js";
import { seededUniform } from "../support/random.js";
import { join, mean } from "../support/vectors.js";
import { DRAW_RULES, type DrawOptions, sceneFor } from "./draws.js";
import { aDrawCount, USUAL_DRAWS } from "./term-bands.js";

/** With `confidence` there are intervals, from 1,000 `draws` by default. */
export interface JointOptions extends DrawOptions, Pick<PredictOptions, "confidence"> {}

export interface DependenceOptions extends JointOptions {
  /** A value of each response, at which to take the cross-ratio. */
  readonly at?: readonly [number, number];
}

/** An event time enters by its survival function, so a positive τ ties a large other response to early events. */
export interface Dependence extends PredictionNotes {
  readonly tau: Estimates;
  readonly meanTau: { readonly estimate: number; readonly lower?: number; readonly upper?: number };
  readonly spearman: Float64Array;
  readonly lowerTail: Float64Array;
  readonly upperTail: Float64Array;
  readonly crossRatio?: Float64Array;
}

export interface JointProbabilityOptions extends JointOptions {
  /** For each response: that it is above the first number, and at most the second. By default it may be anything. */
  readonly first?: readonly [number, number];
  readonly second?: readonly [number, number];
}

export interface JointProbability extends Estimates, PredictionNotes {}

type Measure = (inputs: Readonly<Record<string, Values>>) => Float64Array;

const isTwoNumbers = (value: unknown): value is number[] =>
  Array.isArray(value) && value.length === 2 && value.every((own) => typeof own === "number" && !Number.isNaN(own));

const aRange: Rule = rule(
  "two rising numbers, as in [5, Infinity]",
  (value) => isTwoNumbers(value) && value[0] < value[1],
);

/** Some rows of a copula model. */
class JointRows {
  readonly pair: Pair;
  readonly joint: Joint;
  readonly scene: ReturnType<typeof sceneFor>;
  readonly rowCount: number;
  readonly inputs: Readonly<Record<string, Values>>;
  readonly #options: JointOptions;

  constructor(owner: string, model: Model, data: Data, options: JointOptions, more: Readonly<Record<string, Rule>>) {
    const internals = Model.internals(owner, model);
    checkOptions(owner, options, { ...DRAW_RULES, draws: aDrawCount, confidence: ROW_RULES.confidence, ...more });
    const linked = familyOf(internals.state);
    const pair = pairIn(linked.family);
    if (!pair)
      throw new SmoothkitError(
        "INVALID_OPTION",
        `${owner} needs a copula, and the family is ${linked.family.name}; fit one such as "copula(frank, gaussian, gamma)"`,
      );
    const table = withAnyTimes(internals.state, toTable(data));
    [this.pair, this.joint, this.rowCount, this.#options] = [pair, new Joint(pair), table.rowCount, options];
    this.scene = sceneFor(internals, table, {
      ...options,
      draws: options.confidence ? (options.draws ?? USUAL_DRAWS) : 1,
    });
    this.inputs = parametersIn(this.scene, linked);
  }

  theta(inputs: JointRows["inputs"] = this.inputs): Float64Array {
    return thetaOf(inputs, this.scene.frame.rows);
  }

  logOdds(j: number, y: number, inputs: JointRows["inputs"] = this.inputs): Float64Array {
    return logOddsAt(this.pair, j, inputs, new Float64Array(this.scene.frame.rows).fill(y));
  }

  estimates(measure: Measure): Estimates {
    const { confidence, draws = this.scene.posterior.stored ?? USUAL_DRAWS, seed } = this.#options;
    const estimate = measure(this.inputs);
    if (confidence === undefined) return { estimate };
    const [linked, drawn] = [familyOf(this.scene.state), [] as Float64Array[]];
    drawParameters(this.scene, draws, seededUniform(seed), ({ predictors, more }) =>
      drawn.push(measure({ ...inOwnUnits(linked, predictors), ...more })),
    );
    const intervals = sortedRows(fromColumns(estimate.length, drawn)).map((sorted) => intervalOf(sorted, confidence));
    const [lower, upper] = [0, 1].map((end) => Float64Array.from(intervals, (own) => own[end]));
    return { estimate, lower, upper };
  }
}

/** Kendall's τ, Spearman's ρ and the tail coefficients of each row's copula. */
export function dependence(model: Model, data: Data, options: DependenceOptions = {}): Dependence {
  const rows = new JointRows("dependence", model, data, options, {
    at: rule("a value of each response, as in [2, 5]", isTwoNumbers),
  });
  const { joint, scene, rowCount } = rows;
  const withMean = rows.estimates((inputs) => {
    const taus = joint.tau(rows.theta(inputs));
    return join([taus, Float64Array.of(mean(taus))]);
  });
  const partOf = <Part>(take: (values: Float64Array) => Part): { estimate: Part } =>
    Object.fromEntries(Object.entries(withMean).map(([name, values]) => [name, take(values)])) as { estimate: Part };
  const spread = (values: Float64Array): Float64Array => inAllRows(values, scene.frame, rowCount);
  const [lowerTail, upperTail] = joint.tails(rows.theta()).map(spread);
  const odds = options.at?.map((y, k) => rows.logOdds(k + 1, y));
  return {
    tau: partOf((values) => spread(values.slice(0, -1))),
    meanTau: partOf((values) => values[values.length - 1]),
    spearman: spread(joint.spearman(rows.theta())),
    lowerTail,
    upperTail,
    ...(odds && { crossRatio: spread(joint.crossRatio(rows.theta(), odds)) }),
    ...scene.notes,
  };
}

/** That both responses lie in given ranges. With [t, Infinity] for each, it is the joint survival. */
export function jointProbability(model: Model, data: Data, options: JointProbabilityOptions = {}): JointProbability {
  const rows = new JointRows("jointProbability", model, data, options, { first: aRange, second: aRange });
  const estimates = rows.estimates((inputs) => {
    const ends = [options.first, options.second].map(
      ([from, to] = REAL, k): Ends => [rows.logOdds(k + 1, from, inputs), rows.logOdds(k + 1, to, inputs)],
    );
    return rows.joint.probability(rows.theta(inputs), ends);
  });
  return { ...estimatesInAllRows(estimates, rows.scene.frame, rows.rowCount), ...rows.scene.notes };
}
