// The options of the methods "boosting", "batchwise" and "online".

import { SCALINGS } from "../../fitters/learning/boosting.js";
import { CRITERIA } from "../../fitters/online/estimator.js";
import {
  aBoolean,
  aCountBetween,
  aPositiveNumber,
  checkOptions,
  isRecord,
  oneOf,
  oneOrEach,
  type Rule,
  rule,
} from "../../support/options.js";
import { isProbability } from "../prediction.js";

export const BOOSTING_SCHEDULES = ["joint", "margins-first", "terminal-first"] as const;

export interface BoostingOptions {
  /** The share of the rows that choose where to stop, or a column or an expression that is true for those. The default is 0.25. */
  readonly heldOut?: number | string;
  /** By default it goes on until their risk stops falling, for at most 10,000. Without such rows, the default is 100. */
  readonly iterations?: number;
  /** The default is 0.1. */
  readonly step?: number;
  /** Of the gradients. The default, "unit-free", is "l2" but for a predictor that has the units of the response. */
  readonly scaling?: (typeof SCALINGS)[number];
  /** The degrees of freedom of each term's learner. The default is 4, and a surface has 2 more. */
  readonly df?: number;
  /** Whether then to boost all the rows, for as many iterations. */
  readonly refit?: boolean;
  /** For a copula: "joint" (the default); each margin and then the dependence; or the second margin and then the rest. */
  readonly schedule?: (typeof BOOSTING_SCHEDULES)[number];
}

export const BATCHWISE_VARIANTS = ["two-stage", "basic", "boosting", "resampling"] as const;
export const PATH_ESTIMATES = ["mean", "median"] as const;
const BATCH_CRITERIA = ["aic", "bic", "likelihood"] as const;

export interface BatchwiseOptions {
  /** The default, "two-stage", selects terms by "boosting", and then estimates them by "resampling". */
  readonly variant?: (typeof BATCHWISE_VARIANTS)[number];
  /** The rows in a batch: by default 10,000, or 63% of all if that is less. Or the rows of each batch, counted from 0. */
  readonly batch?: number | readonly (readonly number[])[];
  /** The batches in each stage, which are drawn at random. The default is 400. */
  readonly iterations?: number;
  /** In place of that: how often to go through a partition of the rows. */
  readonly epochs?: number;
  /** The default is 0.1, and 1 for "resampling". */
  readonly step?: number;
  /** What a step must gain in the next batch's log-likelihood. By default 10 times the step in "boosting", and 0 in "basic". */
  readonly tolerance?: number;
  /** By which the next batch chooses smoothing parameters. The default is "aic". */
  readonly criterion?: (typeof BATCH_CRITERIA)[number];
  /** Whether each smooth has a further penalty, which can take it to zero. */
  readonly lasso?: boolean;
  /** The batches that "resampling" leaves out, by default a quarter; and what it takes of the others, by default their mean. */
  readonly warmup?: number;
  readonly estimate?: (typeof PATH_ESTIMATES)[number];
}

/** For all the parameters, or for each by its name. */
export type ByParameter<Value> = Value | Readonly<Record<string, Value>>;

export const ESTIMATORS = ["least-squares", "lasso", "ridge", "elastic-net"] as const;
export const SELECTIONS = ["local", "global"] as const;

export interface OnlineOptions {
  /** Of the parametric terms. The default is "least-squares". */
  readonly estimator?: ByParameter<(typeof ESTIMATORS)[number]>;
  /** The elastic net's share of lasso. The default is 0.5. */
  readonly mix?: ByParameter<number>;
  /** By default each update chooses it. */
  readonly lambda?: ByParameter<number>;
  /** For that choice: a name, or the price of a coefficient. The default is "aic". */
  readonly criterion?: ByParameter<(typeof CRITERIA)[number] | number>;
  /** Whether the criterion is of the working sum of squares, which is the default, or of the log-likelihood. */
  readonly selection?: (typeof SELECTIONS)[number];
  /** The share of its weight that a row loses with each later one. The default is 0. */
  readonly forget?: ByParameter<number>;
  /** The least and greatest value of some coefficients, by their names in `coefficients()`. */
  readonly bounds?: Readonly<Record<string, readonly [number, number]>>;
  /** The parameters to update first. */
  readonly order?: readonly string[];
}

export interface LearningOptions {
  readonly boosting?: BoostingOptions;
  readonly batchwise?: BatchwiseOptions;
  readonly online?: OnlineOptions;
}

const MOST_ITERATIONS = 1e7;
const aStep: Rule = rule("above 0, and at most 1", (value) => typeof value === "number" && value > 0 && value <= 1);
const aShare: Rule = rule("0 or more, and below 1", (value) => value === 0 || isProbability(value));
const anIterationCount: Rule = aCountBetween(1, MOST_ITERATIONS);

function isRowList(value: unknown): boolean {
  return Array.isArray(value) && value.length > 0 && value.every((row) => Number.isInteger(row) && row >= 0);
}

function isRange(value: unknown): boolean {
  return (
    Array.isArray(value) && value.length === 2 && value.every((end) => typeof end === "number") && value[0] <= value[1]
  );
}

export function checkLearningOptions({ boosting = {}, batchwise = {}, online = {} }: LearningOptions): void {
  checkOptions("boosting", boosting, {
    heldOut: (value) => (typeof value === "string" ? undefined : aShare(value)),
    iterations: anIterationCount,
    step: aStep,
    scaling: oneOf(SCALINGS),
    df: aPositiveNumber,
    refit: aBoolean,
    schedule: oneOf(BOOSTING_SCHEDULES),
  });
  checkOptions("batchwise", batchwise, {
    variant: oneOf(BATCHWISE_VARIANTS),
    batch: (value) =>
      Array.isArray(value) && value.length > 0 && value.every(isRowList)
        ? undefined
        : aCountBetween(2, Number.MAX_SAFE_INTEGER)(value),
    iterations: (value) => (batchwise.epochs === undefined ? anIterationCount(value) : "it cannot go with epochs"),
    epochs: anIterationCount,
    step: aStep,
    tolerance: rule("a number", (value) => typeof value === "number" && !Number.isNaN(value)),
    criterion: oneOf(BATCH_CRITERIA),
    lasso: aBoolean,
    warmup: aCountBetween(0, MOST_ITERATIONS),
    estimate: oneOf(PATH_ESTIMATES),
  });
  checkOptions("online", online, {
    estimator: oneOrEach(oneOf(ESTIMATORS)),
    mix: oneOrEach(aStep),
    lambda: oneOrEach(rule("a number, 0 or more", (value) => Number.isFinite(value) && Number(value) >= 0)),
    criterion: oneOrEach((value) => (typeof value === "number" ? aPositiveNumber(value) : oneOf(CRITERIA)(value))),
    selection: oneOf(SELECTIONS),
    forget: oneOrEach(aShare),
    bounds: rule(
      "an object of ranges, as in { price: [0, Infinity] }",
      (value) => isRecord(value) && Object.values(value).every(isRange),
    ),
    order: rule(
      "an array of parameters' names",
      (value) => Array.isArray(value) && value.every((name) => typeof name === "string"),
    ),
  });
}
