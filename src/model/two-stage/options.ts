import type { LinkChoice } from "../../likelihood/families/registry.js";
import { SmoothkitError } from "../../support/errors.js";
import { aString, checkOptions, oneOf } from "../../support/options.js";
import type { Formula } from "../formulas.js";
import { givesDraws, isLearned } from "../methods.js";
import type { FitOptions } from "../options.js";

export const CONTROL_FORMS = ["smooth", "linear"] as const;
export const CONTROL_RESIDUALS = ["response", "generalized"] as const;

/** The model of one treatment. */
export interface FirstStageOptions {
  /** The treatment on its instruments and the other covariates, and then any formulas for further parameters. */
  readonly formula: Formula;
  /** The default is "gaussian". */
  readonly family?: string;
  readonly link?: LinkChoice;
  /** How its residual joins each formula of the second stage, unless those name it. The default is "smooth". */
  readonly control?: (typeof CONTROL_FORMS)[number];
  /** "response" (the default) is the treatment less its mean, and "generalized" its expected normal score. */
  readonly residual?: (typeof CONTROL_RESIDUALS)[number];
}

type FirstStageChoice = string | FirstStageOptions;

export interface TwoStageOptions {
  /** For instrumental variables: a model of each treatment. A formula alone is short for { formula }. */
  readonly firstStage?: FirstStageChoice | readonly FirstStageChoice[];
  /** Of the second stage, each at a draw of the first. The default is 100. With 0, errors ignore the first stage. */
  readonly refits?: number;
}

export function firstStagesOf({ firstStage = [] }: TwoStageOptions): FirstStageOptions[] {
  return [firstStage].flat().map((own) => (typeof own === "string" ? { formula: own } : own));
}

export function checkTwoStageOptions(options: FitOptions): void {
  const stages = firstStagesOf(options);
  for (const stage of stages) {
    const anything = (): undefined => undefined;
    checkOptions("firstStage", stage, {
      formula: anything,
      family: aString,
      link: anything,
      control: oneOf(CONTROL_FORMS),
      residual: oneOf(CONTROL_RESIDUALS),
    });
  }
  const lacking = [
    (givesDraws(options) || (isLearned(options) && options.method !== "boosting")) && `method "${options.method}"`,
    options.threshold !== undefined && "a threshold",
    options.checkpoint && "a checkpoint",
  ].find(Boolean);
  if (stages.length > 0 && lacking)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `a fit in two stages cannot take ${lacking}; remove that, or use a copula of the treatment and the response`,
    );
}
