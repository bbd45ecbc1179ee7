import { readFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { type Data, toTable } from "../data/input.js";
import { GaussianPosterior, type Posterior } from "../inference/posterior.js";
import { applyTransposedTo } from "../native/dense.js";
import { writeAtomically, writeAtomicallySync } from "../support/atomic-write.js";
import { fileError, type Warning } from "../support/errors.js";
import { checkPath } from "../support/options.js";
import { gather } from "../support/vectors.js";
import { levelLabel } from "../terms/grouping.js";
import { coefficientsOf } from "../terms/layout.js";
import { decodeModel, encodeModel } from "./file-format.js";
import { predict } from "./predict.js";
import { checkPredictOptions, type Prediction, type PredictOptions, type TermPrediction } from "./prediction.js";
import { type ResidualOptions, residuals } from "./residuals.js";
import type { ModelState } from "./state.js";
import { rowName, type Summary } from "./summary.js";
import { formatSummary } from "./summary-text.js";
import {
  type BaselineHazard,
  baselineHazards,
  type SurvivalOptions,
  type SurvivalPrediction,
  survival,
} from "./survival.js";

/** The predicted random intercept or slope of each group. */
export interface RandomEffect {
  /** As among the summary's variance components. */
  readonly label: string;
  readonly groups: readonly string[];
  readonly estimate: Float64Array;
}

/** A fitted model. It comes from `fit` or `loadModel`, never changes, and holds none of the rows that it was fitted to. */
export class Model {
  readonly #state: ModelState;
  readonly #posterior: Posterior;

  /** @internal */
  constructor(state: ModelState) {
    this.#state = state;
    this.#posterior = new GaussianPosterior(state.posterior, state.layout.slabs);
  }

  get converged(): boolean {
    return this.#state.summary.converged;
  }

  get warnings(): readonly Warning[] {
    return structuredClone(this.#state.summary.warnings);
  }

  summary(): Summary {
    const data = structuredClone(this.#state.summary);
    return Object.defineProperty(data, "toString", { value: () => formatSummary(data) });
  }

  /** The parametric coefficients, by R's names for them. Those of a later formula start as in "sigma ~ ". */
  coefficients(): Record<string, number> {
    const { summary } = this.#state;
    return Object.fromEntries(
      summary.parametric.map(({ name, parameter, estimate }) => [rowName(summary, name, parameter), estimate]),
    );
  }

  /** Random intercepts and slopes. Random curves come from `predict` with type "terms". */
  randomEffects(): RandomEffect[] {
    const { layout, records, coefficients } = this.#state;
    return layout.terms.flatMap((term, k) => {
      const { grouping, levels } = layout.slabs[term.slab];
      const { effects } = records[k];
      if (!grouping || !effects) return [];
      const values = gather(coefficients, coefficientsOf(layout, term));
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
    return predict(this.#state, this.#posterior, toTable(data), options);
  }

  /** One for each row of a table that has the response too. NaN where a value is missing or the weight is 0. */
  residuals(data: Data, options: ResidualOptions = {}): Float64Array {
    return residuals(this.#state, this.#posterior, toTable(data), options);
  }

  /** The probability that each row survives beyond each of some times. */
  survival(data: Data, options: SurvivalOptions): SurvivalPrediction {
    return survival(this.#state, this.#posterior, toTable(data), options);
  }

  /** A Cox model's, for each stratum. */
  baselineHazard(): BaselineHazard[] {
    return baselineHazards(this.#state);
  }

  /** Writes the model. An earlier file of that name stays whole until the new one is. */
  async save(path: string): Promise<void> {
    await writeAtomically(checkPath("save", path), encodeModel(this.#state));
  }

  saveSync(path: string): void {
    writeAtomicallySync(checkPath("saveSync", path), encodeModel(this.#state));
  }
}

/** Reads a saved model, which predicts exactly as it did before. */
export async function loadModel(path: string): Promise<Model> {
  const bytes = await readFile(checkPath("loadModel", path)).catch((cause) => {
    throw fileError("read", path, cause);
  });
  return new Model(decodeModel(bytes, path));
}

export function loadModelSync(path: string): Model {
  checkPath("loadModelSync", path);
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    throw fileError("read", path, cause);
  }
  return new Model(decodeModel(bytes, path));
}
