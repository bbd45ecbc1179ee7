// One margin of a copula model, as a model of its own. It keeps all the coefficients, and so their joint uncertainty.

import { pairIn } from "../../likelihood/families/family.js";
import type { FamilyRecipe } from "../../likelihood/families/registry.js";
import { SmoothkitError } from "../../support/errors.js";
import { aCountBetween, checkOptions } from "../../support/options.js";
import { sum } from "../../support/vectors.js";
import { familyOf } from "../parameters.js";
import type { CompleteState } from "../state.js";
import { nameInMargin } from "./joint-rows.js";

/** A lone "." stands for a declared family. */
function recipeOf(whole: FamilyRecipe, text: string): FamilyRecipe {
  return typeof whole === "object" && /(^|\()\.($|[,)])/.test(text) ? { ...whole, within: text } : text;
}

export function marginState(state: CompleteState, j: number): CompleteState {
  const { layout, outcome, summary, inference, learned } = state;
  const pair = pairIn(familyOf(state).family);
  if (!pair)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `only a copula model has margins, and this one is ${summary.family}; use the model itself`,
    );
  checkOptions("margin", { margin: j ?? null }, { margin: aCountBetween(1, 2) });
  const within = (names: readonly string[]): string[] => names.flatMap((name) => nameInMargin(name, j) ?? []);
  const ownRows = <Row extends { readonly parameter: string }>(rows: readonly Row[]): Row[] =>
    rows
      .map((row) => ({ ...row, parameter: within(row.parameter.split(" + ")).join(" + ") }))
      .filter(({ parameter }) => parameter);

  const modelled = within(layout.modelled);
  const owners = layout.terms.map(({ parameters = [layout.modelled[0]] }) => within(parameters));
  const isKept = (_: unknown, k: number): boolean => owners[k].length > 0;
  const terms = layout.terms.map((term, k) => ({
    ...term,
    parameters: owners[k].join() === modelled[0] ? undefined : owners[k],
  }));
  const records = state.records.filter(isKept);
  const spreads = records.flatMap((record) => record.spreads ?? []).map(({ label }) => label);
  const random = <Row extends Pick<CompleteState["summary"], "varianceComponents" | "correlations">>({
    varianceComponents,
    correlations,
  }: Row): Pick<Row, "varianceComponents" | "correlations"> => ({
    varianceComponents: varianceComponents.filter(({ label }) => spreads.includes(label)),
    correlations: correlations.filter(({ first }) => spreads.includes(first)),
  });
  const [parametric, smooths] = [ownRows(summary.parametric), ownRows(summary.smooths)];
  const edf = parametric.length + sum(smooths.map((row) => row.edf));
  return {
    ...state,
    layout: { ...layout, modelled, terms: terms.filter(isKept) },
    records,
    learned: learned && { weights: learned.weights },
    outcome: {
      family: recipeOf(outcome.family, pair.margins[j - 1].text),
      response: outcome.response.margins?.[j - 1] ?? outcome.response,
      predictors: ownRows(outcome.predictors),
      margin: j,
    },
    summary: {
      ...summary,
      ...random(summary),
      ...{ parametric, smooths, edf, logLikelihood: null, aic: null, deviance: null, dependence: undefined },
      family: pair.margins[j - 1].family.name,
      parameters: summary.parameters.flatMap((row) => within([row.name]).map((name) => ({ ...row, name }))),
    },
    inference: {
      ...inference,
      summary: {
        ...random(inference.summary),
        ...{ caic: null, edfCorrected: edf, correction: "none" },
        smooths: ownRows(inference.summary.smooths),
        parametricTerms: ownRows(inference.summary.parametricTerms),
      },
    },
  };
}
