import { MOST_PROBES, type QuasiNewtonOptions } from "../fitters/qefs/options.js";
import { type CustomLikelihood, isCustomLikelihood, outlineOf } from "../likelihood/coupled/custom.js";
import type { FamilyDeclaration } from "../likelihood/families/declaration.js";
import type { LinkChoice } from "../likelihood/families/registry.js";
import { SmoothkitError } from "../support/errors.js";
import {
  aBoolean,
  aCount,
  aCountBetween,
  aFunction,
  aPositiveNumber,
  aSeed,
  aString,
  checkOptions,
  checkPath,
  isRecord,
  oneOf,
  type Rule,
  rule,
} from "../support/options.js";
import type { Neighbours } from "../terms/region-graph.js";
import { checkLearningOptions, type LearningOptions } from "./learning/options.js";
import { givesDraws, isLearned, METHODS, type Method } from "./methods.js";
import { isProbability } from "./prediction.js";
import { checkRobustOptions, type RobustOptions } from "./robust/options.js";
import { checkPosteriorOptions, type PosteriorOptions } from "./sampling/options.js";
import type { FittedThreshold } from "./threshold.js";
import { checkTwoStageOptions, type TwoStageOptions } from "./two-stage/options.js";

export interface Ar1Options {
  /** The correlation of successive residuals. By default it is estimated. */
  readonly rho?: number | "estimate";
  /** The column that tells the series apart. By default all rows are one series. */
  readonly series?: string;
  /** The column that orders the rows of a series. By default they are in the order of the data. */
  readonly time?: string;
}

export interface CheckpointOptions {
  readonly path: string;
  /** The least time between two writes. The default is 60. A fit that is aborted also writes. */
  readonly seconds?: number;
  /** Whether to go on from the file, if there is one. */
  readonly resume?: boolean;
}

export interface Progress {
  /** Outer iterations so far. */
  readonly iteration: number;
  /** The criterion that is being minimized. Early iterations may report that of an approximation. */
  readonly score: number;
  readonly seconds: number;
  /** How much of a sampler's work is done, up to 1. */
  readonly share?: number;
}

export interface FitOptions extends PosteriorOptions, LearningOptions, TwoStageOptions {
  /**
   * "gaussian" by default; docs/families.md lists the others. It may name a link, as in "binomial(probit)", or be a
   * composition, as in "zero-inflated(poisson)". An object is your own family or likelihood (docs/own-models.md).
   */
  readonly family?: string | FamilyDeclaration | CustomLikelihood;
  /** The link of mu, or of any parameter as in { sigma: "identity" }. By default the family's usual ones. */
  readonly link?: LinkChoice;
  /** How smoothness is chosen. The default, "reml", finds the exact optimum of the Laplace approximation. */
  readonly method?: Method;
  /** With method "gcv": how many times each degree of freedom counts. The default is 1, and 1.4 is a common choice. */
  readonly gamma?: number;
  /** With method "gaic": the price of a degree of freedom. The default, 2, gives the AIC, and log(n) the BIC. */
  readonly penalty?: number;
  /** With method "cv": the number of folds. The default is 5. */
  readonly cv?: { readonly folds?: number };
  /** The dispersion, sigma², if it is known. With weights of 1 / variance, it is 1. */
  readonly scale?: number;
  /** For the generalized Pareto family: only rows above this are fitted. A number, a column, an expression or a quantile. */
  readonly threshold?: number | string | FittedThreshold;
  /** Whether to limit the pull of unlikely responses, and how. */
  readonly robust?: boolean | RobustOptions;
  /** For whatever a fit draws at random. The default is 1. */
  readonly seed?: number;
  /** Whether to penalize each smooth's unpenalized functions too, so that a whole term can shrink away. */
  readonly select?: boolean;
  /** The settings of method "qefs". */
  readonly qefs?: QuasiNewtonOptions;
  /** A column, an expression in columns, or one number for each row. docs/families.md says what they mean. */
  readonly weights?: string | ArrayLike<number>;
  /** A column or an expression. It is the same as offset() in the formula, so prediction needs it too. */
  readonly offset?: string;
  /** Knots for the smooths of each named covariate. Two knots give the ends of a range or a cycle. */
  readonly knots?: Readonly<Record<string, readonly number[]>>;
  /** For bs = "mrf": the neighbours of each region of each named covariate. A pair needs listing only once. */
  readonly neighbours?: Neighbours;
  /** AR(1) residuals within series, for a Gaussian model. A number or "estimate" is short for { rho }. */
  readonly ar1?: Ar1Options | number | "estimate";
  /** A model that would need more bytes than this is refused. By default, what the system can still give. */
  readonly maxMemory?: number;
  /** The most outer iterations. By default 200, or 2,000 for "efs". */
  readonly maxIterations?: number;
  /** By default, as many as the process is allowed. Results repeat exactly for a given number. */
  readonly threads?: number;
  /** Keeps the fit's latest position in a file. */
  readonly checkpoint?: CheckpointOptions;
  /** Ends the fit, which then fails with the signal's reason. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

/** The options that make a model what it is, as plain data. Weights that were an array must be given again. */
export type Settings = Omit<
  FitOptions,
  "family" | "weights" | "maxMemory" | "threads" | "checkpoint" | "signal" | "onProgress"
> & {
  readonly weights?: string;
};

export function settingsOf({
  family,
  weights,
  maxMemory,
  threads,
  checkpoint,
  signal,
  onProgress,
  ...plain
}: FitOptions): Settings {
  const knots = Object.entries(plain.knots ?? {}).map(([name, values]) => [name, Array.from(values)]);
  return structuredClone({
    ...plain,
    knots: Object.fromEntries(knots),
    weights: typeof weights === "string" ? weights : undefined,
  });
}

function isNumberList(value: unknown): boolean {
  return (
    (Array.isArray(value) || ArrayBuffer.isView(value)) &&
    Array.from(value as ArrayLike<unknown>).every(Number.isFinite)
  );
}

function isRecordOf(value: unknown, accepts: (entry: unknown) => boolean): boolean {
  return isRecord(value) && Object.values(value).every(accepts);
}

function isNeighbourList(value: unknown): boolean {
  return isRecordOf(
    value,
    (others) => Array.isArray(others) && others.every((other) => ["string", "number"].includes(typeof other)),
  );
}

export const aWeightList: Rule = rule(
  "one number for each row",
  (value) => Array.isArray(value) || ArrayBuffer.isView(value),
);

export const aSignal: Rule = rule("an AbortSignal", (value) => value instanceof AbortSignal);

/** Each has a design of its own. */
const MOST_FOLDS = 100;
/** A model keeps draws from each. */
const MOST_REFITS = 10_000;

export const QUASI_NEWTON_UPDATES = ["sr1", "bfgs"] as const;

const aCorrelation: Rule = rule(
  'between -1 and 1, or "estimate"',
  (value) => value === "estimate" || (typeof value === "number" && Math.abs(value) < 1),
);

export function ar1Of({ ar1 }: FitOptions): Ar1Options | undefined {
  return typeof ar1 === "object" || ar1 === undefined ? ar1 : { rho: ar1 };
}

/** `more` are the rules of the options that a function takes besides those of `fit`. */
export function checkFitOptions(
  options: FitOptions,
  owner: string = "fit",
  more: Readonly<Record<string, Rule>> = {},
): void {
  const onlyWith =
    (method: Method, own: Rule): Rule =>
    (value) =>
      options.method === method ? own(value) : `it goes with method "${method}"`;
  const ofDraws: Rule = (value) =>
    givesDraws(options)
      ? rule("an object", isRecord)(value)
      : 'it goes with method "mcmc", "nuts", "metropolis" or "svi"';
  checkOptions(owner, options, {
    ...more,
    robust: rule(
      "true, or an object as in { proportion: 0.9 }",
      (value) => typeof value === "boolean" || isRecord(value),
    ),
    boosting: onlyWith("boosting", rule("an object, as in { step: 0.05 }", isRecord)),
    batchwise: onlyWith("batchwise", rule("an object, as in { batch: 5000 }", isRecord)),
    online: onlyWith("online", rule("an object, as in { forget: 0.01 }", isRecord)),
    firstStage: rule('a formula, an object as in { formula: "d ~ z + x" }, or an array of those', (value) =>
      [value].flat().every((own) => typeof own === "string" || isRecord(own)),
    ),
    refits: (value) => (options.firstStage ? aCountBetween(0, MOST_REFITS)(value) : "it goes with firstStage"),
    sampling: ofDraws,
    priors: ofDraws,
    svi: onlyWith("svi", rule("an object, as in { batch: 500 }", isRecord)),
    threshold: rule(
      "a number, a column, or an object as in { quantile: 0.9 }",
      (value) => Number.isFinite(value) || typeof value === "string" || isRecord(value),
    ),
    family: rule(
      'a name such as "gamma", or an object that describes your own',
      (value) => typeof value === "string" || isRecord(value),
    ),
    link: rule(
      'a name, or an object of them as in { sigma: "log" }',
      (value) => typeof value === "string" || isRecordOf(value, (link) => typeof link === "string"),
    ),
    method: oneOf(Object.keys(METHODS)),
    gamma: onlyWith("gcv", aPositiveNumber),
    penalty: onlyWith("gaic", aPositiveNumber),
    cv: onlyWith("cv", rule("an object, as in { folds: 10 }", isRecord)),
    scale: aPositiveNumber,
    seed: aSeed,
    select: aBoolean,
    qefs: onlyWith(
      options.sampling?.start === "qefs" ? (options.method as Method) : "qefs",
      rule("an object, as in { pairs: 50 }", isRecord),
    ),
    weights: (value) => (typeof value === "string" ? undefined : aWeightList(value)),
    offset: aString,
    knots: rule("an object of arrays of numbers, as in { month: [0.5, 12.5] }", (value) =>
      isRecordOf(value, isNumberList),
    ),
    neighbours: rule('an object of neighbour lists, as in { region: { a: ["b", "c"] } }', (value) =>
      isRecordOf(value, isNeighbourList),
    ),
    ar1: (value) => (isRecord(value) ? undefined : aCorrelation(value)),
    maxMemory: rule("a number of bytes", (value) => typeof value === "number" && value > 0),
    maxIterations: aCount,
    threads: aCount,
    checkpoint:
      owner === "fit" && !givesDraws(options) && !isLearned(options) && !options.robust
        ? rule('an object, as in { path: "fit.checkpoint" }', isRecord)
        : () => "it goes with fit alone, and only with a penalized fit that is not robust",
    signal: aSignal,
    onProgress: aFunction,
  });
  checkOptions("ar1", ar1Of(options) ?? {}, { rho: aCorrelation, series: aString, time: aString });
  if (options.checkpoint)
    checkOptions(
      "checkpoint",
      { ...options.checkpoint, path: checkPath("checkpoint", options.checkpoint.path) },
      {
        path: aString,
        seconds: rule("a number, 0 or more", (value) => Number(value) >= 0),
        resume: aBoolean,
      },
    );
  checkPosteriorOptions(options.method, options);
  checkRobustOptions(options);
  checkLearningOptions(options);
  checkTwoStageOptions(options);
  if (typeof options.threshold === "object")
    checkOptions(
      "threshold",
      { ...options.threshold, quantile: options.threshold.quantile ?? null },
      {
        quantile: rule("between 0 and 1, such as 0.9", isProbability),
        formula: () => undefined,
        method: oneOf(Object.keys(METHODS)),
      },
    );
  checkOptions("cv", options.cv ?? {}, { folds: aCountBetween(2, MOST_FOLDS) });
  checkOptions("qefs", options.qefs ?? {}, {
    update: oneOf(QUASI_NEWTON_UPDATES),
    pairs: aCount,
    probes: aCountBetween(0, MOST_PROBES),
  });
  if (!isCustomLikelihood(options.family)) return;
  outlineOf(options.family);
  if (options.weights !== undefined)
    throw new SmoothkitError(
      "INVALID_OPTION",
      "your own likelihood must apply its weights itself; list them in its columns",
    );
}
