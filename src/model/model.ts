import { type Data, toTable } from "../data/input.js";
import { GaussianPosterior, type Posterior } from "../inference/posterior.js";
import { applyTransposedTo, outerProduct } from "../native/dense.js";
import { writeAtomically, writeAtomicallySync } from "../support/atomic-write.js";
import { SmoothkitError, type Warning } from "../support/errors.js";
import { allowedThreads } from "../support/machine.js";
import { submatrix, toRows } from "../support/matrix.js";
import { aBoolean, checkOptions, checkPath } from "../support/options.js";
import { withText } from "../support/text-table.js";
import { gather, indicesWhere, joinIntegers } from "../support/vectors.js";
import { count, quote, suggest } from "../support/wording.js";
import { reportedFunctions } from "../terms/functionals.js";
import { levelLabel } from "../terms/grouping.js";
import { coefficientsOf } from "../terms/layout.js";
import { qualified } from "../terms/term.js";
import { encodeFile, readFileOfKind, readFileOfKindSync } from "./file/disk.js";
import { MODEL_FILE } from "./file/model-file.js";
import { infer } from "./infer.js";
import { type UpdateOptions, updated } from "./learning/online.js";
import { marginState } from "./pairs/margin-state.js";
import { posteriorOf } from "./parameters.js";
import { predict } from "./predict.js";
import { checkPredictOptions, type Prediction, type PredictOptions, type TermPrediction } from "./prediction.js";
import { summarizedCoefficients } from "./promoted.js";
import { type ResidualOptions, residuals } from "./residuals.js";
import { type CompleteState, type Inference, laplaceOf, type ModelState, residualFreedomOf } from "./state.js";
import { rowName, type Summary } from "./summary.js";
import { summaryLines } from "./summary-text.js";
import {
  type BaselineHazard,
  baselineHazards,
  type SurvivalOptions,
  type SurvivalPrediction,
  survival,
} from "./survival.js";
import { withControls } from "./two-stage/controls.js";

/** The predicted random intercept or slope of each group. */
export interface RandomEffect {
  /** As among the summary's variance components. */
  readonly label: string;
  readonly groups: readonly string[];
  readonly estimate: Float64Array;
}

export interface Covariance {
  readonly labels: readonly string[];
  /** One row for each label. */
  readonly covariance: readonly (readonly number[])[];
}

export interface CovarianceOptions {
  /** Whether to allow for the smoothing parameters' uncertainty. By default, no. */
  readonly corrected?: boolean;
}

/** What the analyses of a model work from. */
export interface Internals {
  readonly state: ModelState;
  /** The state, with its inference worked out. */
  complete(): CompleteState;
  posterior(corrected?: boolean): Posterior;
}

/** A covariance matrix of more parametric coefficients than this is refused. */
const LARGEST_COVARIANCE = 5000;

/** A fitted model. It comes from `fit` or `loadModel`, and holds none of the rows that it was fitted to. Only `update` changes it. */
export class Model {
  #state: ModelState;
  readonly #threads: number | undefined;
  #posterior: Posterior;
  #inference: Inference | undefined;
  #corrected: Posterior | undefined;

  /** @internal */
  constructor(state: ModelState, threads?: number) {
    this.#state = state;
    this.#threads = threads;
    this.#inference = state.inference;
    this.#posterior = posteriorOf(state);
  }

  /** @internal `owner` is the public function that was given something for a model. */
  static internals(owner: string, model: Model): Internals {
    if (!(model instanceof Model))
      throw new SmoothkitError("INVALID_OPTION", `${owner} needs a model from fit or loadModel, not ${quote(model)}`);
    return {
      state: model.#state,
      complete: () => model.#complete(),
      posterior: (corrected) => model.#posteriorOf(corrected),
    };
  }

  #complete(): CompleteState {
    this.#inference ??= infer(this.#state, this.#threads ?? allowedThreads());
    return { ...this.#state, inference: this.#inference };
  }

  #posteriorOf(corrected: boolean = false): Posterior {
    const { laplace, layout, draws } = this.#state;
    if (!corrected || draws || !laplace) return this.#posterior;
    const { inference } = this.#complete();
    this.#corrected ??= new GaussianPosterior(laplace, layout, residualFreedomOf(this.#state), inference.uncertainty);
    return this.#corrected;
  }

  get converged(): boolean {
    return this.#state.summary.converged;
  }

  get warnings(): readonly Warning[] {
    return structuredClone(this.#state.summary.warnings);
  }

  summary(): Summary {
    const { summary, inference } = this.#complete();
    return withText(structuredClone({ ...summary, ...inference.summary }), summaryLines);
  }

  /** The parametric coefficients, by R's names for them. Those of a later formula start as in "sigma ~ ". */
  coefficients(): Record<string, number> {
    const { summary } = this.#state;
    return Object.fromEntries(
      summary.parametric.map(({ name, parameter, estimate }) => [rowName(summary, name, parameter), estimate]),
    );
  }

  /** The posterior covariance of the parametric coefficients. */
  covariance(options: CovarianceOptions = {}): Covariance {
    checkOptions("covariance", options, { corrected: aBoolean });
    laplaceOf(this.#state, "covariance");
    const { layout } = this.#state;
    const parts = summarizedCoefficients(this.#state);
    if (parts.length > LARGEST_COVARIANCE)
      throw new SmoothkitError(
        "MODEL_TOO_LARGE",
        `the model has ${count(parts.length, "parametric coefficient")}, and a covariance matrix at most ${LARGEST_COVARIANCE}; use the summary's standard errors`,
      );
    const functions = reportedFunctions(layout, joinIntegers(parts.map(({ coefficients }) => coefficients)));
    return {
      labels: parts.map(({ label, parameter }) => qualified(label, parameter)),
      covariance: toRows(this.#posteriorOf(options.corrected).covarianceOf(functions)),
    };
  }

  /** The covariance of the log smoothing parameters. Those that are given, or are at a limit, are left out. */
  smoothingCovariance(): Covariance {
    laplaceOf(this.#state, "covariance");
    const {
      labels,
      uncertainty: { root },
    } = this.#complete().inference;
    const rows = indicesWhere(labels.length, (j) => labels[j] !== null);
    return {
      labels: labels.filter((label) => label !== null),
      covariance: toRows(submatrix(outerProduct(root), rows, rows)),
    };
  }

  /** Random intercepts and slopes. Random curves come from `predict` with type "terms". */
  randomEffects(): RandomEffect[] {
    const { layout, records } = this.#state;
    return layout.terms.flatMap((term, k) => {
      const { grouping, levels } = layout.slabs[term.slab];
      const { spreads: effects } = records[k];
      if (!grouping || !effects?.every(({ contrast }) => contrast.columns === 1)) return [];
      const values = gather(this.#posterior.estimates, coefficientsOf(layout, term));
      const byLevel = { rows: values.length / levels, columns: levels, values };
      const groups = Array.from({ length: levels }, (_, level) => levelLabel(grouping, level));
      return effects.map(({ label, contrast }) => ({
        label,
        groups,
        estimate: applyTransposedTo(byLevel, contrast.values),
      }));
    });
  }

  /** Predicts for any table that has the covariates. The response is not needed. */
  predict(data: Data, options: PredictOptions & { readonly type: "terms" }): TermPrediction;
  predict(data: Data, options?: PredictOptions & { readonly type?: "response" | "link" }): Prediction;
  predict(data: Data, options?: PredictOptions): Prediction | TermPrediction;
  predict(data: Data, options: PredictOptions = {}): Prediction | TermPrediction {
    checkPredictOptions(options);
    return predict(
      this.#state,
      this.#posteriorOf(options.corrected),
      withControls(this.#state, toTable(data)),
      options,
    );
  }

  /** One for each row of a table that has the response too. NaN where a value is missing or the weight is 0. */
  residuals(data: Data, options: ResidualOptions = {}): Float64Array {
    return residuals(this.#state, this.#posterior, withControls(this.#state, toTable(data)), options);
  }

  /** The probability that each row survives beyond each of some times. */
  survival(data: Data, options: SurvivalOptions): SurvivalPrediction {
    return survival(this.#state, this.#posterior, withControls(this.#state, toTable(data)), options);
  }

  /** A Cox model's, for each stratum. */
  baselineHazard(): BaselineHazard[] {
    return baselineHazards(this.#state);
  }

  /** Response 1 or 2 of a copula model, as a model of its own. It has the joint fit's estimates and uncertainty. */
  margin(response: 1 | 2): Model {
    return new Model(marginState(this.#complete(), response), this.#threads);
  }

  /** The model of a treatment, by default the first. */
  firstStage(treatment?: string): Model {
    const { firstStages = [] } = this.#state;
    const stage = firstStages.find((own) => own.treatment === (treatment ?? own.treatment));
    if (stage) return new Model(stage.state, this.#threads);
    const wayOut =
      firstStages.length > 0
        ? suggest(
            String(treatment),
            firstStages.map((own) => own.treatment),
          )
        : "fit with the option firstStage";
    throw new SmoothkitError(
      "INVALID_OPTION",
      `the model has no first stage${treatment ? ` for ${quote(treatment)}` : ""}; ${wayOut}`,
    );
  }

  /** Takes further rows into a model of method "online", wholly or, if it throws, not at all. Returns the model. */
  update(data: Data, options: UpdateOptions = {}): this {
    const state = updated(this.#state, toTable(data), options);
    [this.#state, this.#posterior, this.#inference] = [state, posteriorOf(state), undefined];
    return this;
  }

  /** Writes the model. An earlier file of that name stays whole until the new one is. */
  async save(path: string): Promise<void> {
    await writeAtomically(checkPath("save", path), encodeFile(MODEL_FILE, this.#complete()));
  }

  saveSync(path: string): void {
    writeAtomicallySync(checkPath("saveSync", path), encodeFile(MODEL_FILE, this.#complete()));
  }
}

/** Reads a saved model, which predicts exactly as it did before. */
export async function loadModel(path: string): Promise<Model> {
  return new Model(await readFileOfKind(MODEL_FILE, checkPath("loadModel", path)));
}

export function loadModelSync(path: string): Model {
  return new Model(readFileOfKindSync(MODEL_FILE, checkPath("loadModelSync", path)));
}
