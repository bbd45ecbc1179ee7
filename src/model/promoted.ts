// A parameter with no formula may have been given an intercept, so that a fitter could treat all alike. It is reported
// as the constant that it is.

import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import { isCoupled } from "../likelihood/families/family.js";
import { LINKS, type LinkName } from "../likelihood/links.js";
import { familyOf, parameterRowsAt } from "./parameters.js";
import type { ModelState } from "./state.js";
import type { SummaryData } from "./summary.js";
import { estimatedCoefficients } from "./term-tables.js";

export function isPromoted({ parameters }: Pick<SummaryData, "parameters">, name: string | undefined): boolean {
  return parameters.some((own) => own.name === name && own.constant !== undefined);
}

/** One for each of the summary's parametric rows. */
export function summarizedCoefficients(state: ModelState): ReturnType<typeof estimatedCoefficients> {
  const { layout, records, aliased, summary } = state;
  return estimatedCoefficients(layout, records, aliased).filter(({ parameter }) => !isPromoted(summary, parameter));
}

/** `values` are in the parameters' own units. `scale` is the mean of sigma², if it is not the square of that value. */
export function withConstantValues<State extends ModelState>(
  state: State,
  values: Readonly<Record<string, number>>,
  scale?: number,
): State {
  const { summary } = state;
  const linked = familyOf(state);
  const names = Object.keys(values);
  const isDispersion = names.includes("sigma") && !isCoupled(linked.family) && linked.family.hasDispersion;
  const changes = {
    ...parameterRowsAt(linked, values),
    scale: isDispersion ? (scale ?? values.sigma ** 2) : summary.scale,
    edf: summary.edf - names.length,
    parametric: summary.parametric.filter(({ parameter }) => !names.includes(parameter)),
  };
  return { ...state, summary: { ...summary, ...changes } };
}

/** From the summary's intercepts. */
export function withPromotedConstants<State extends ModelState>(state: State, names: readonly string[]): State {
  if (names.length === 0) return state;
  const { parametric, parameters } = state.summary;
  const values = parameters
    .filter(({ name }) => names.includes(name))
    .map(({ name, link }) => {
      const eta = parametric.find(({ parameter }) => parameter === name)?.estimate as number;
      return [name, evaluateNumber(LINKS[link as LinkName].inverse, { eta })];
    });
  return withConstantValues(state, Object.fromEntries(values));
}
