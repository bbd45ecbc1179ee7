// Which of a family's parameters each formula belongs to.
import { print } from "../formula/print.js";
import type { PredictorSpecification } from "../formula/specification.js";
import type { Expression } from "../formula/syntax.js";
import { type AnyFamily, isCoupled, isCox } from "../likelihood/families/family.js";
import { lacksParameter } from "../likelihood/families/registry.js";
import { SmoothkitError } from "../support/errors.js";
import type { PredictorPlan } from "../terms/build.js";
import type { BoundFormula } from "./formulas.js";

const INTERCEPT_ALONE: PredictorSpecification = {
  parametric: { hasIntercept: true, terms: [] },
  smooths: [],
  random: [],
  exposures: [],
  offsets: [],
  strata: [],
};

function summandsOf(expression: Expression): Expression[] {
  return expression.kind === "binary" && expression.operator === "+"
    ? [expression.left, expression.right].flatMap(summandsOf)
    : [expression];
}

/** Names, or as in mgcv their positions, joined by +. */
function parametersOn({ source }: BoundFormula, left: Expression, family: AnyFamily): string[] {
  const names = summandsOf(left).map((own) => {
    const parameter =
      own.kind === "number"
        ? family.parameters[own.value - 1]
        : family.parameters.find(({ name }) => name === print(own));
    if (!parameter) throw source.invalid(own, lacksParameter(family, print(own)));
    return parameter.name;
  });
  return [...new Set(names)];
}

export interface Predictors {
  /** The parameters that have a predictor, in the family's order. */
  readonly modelled: readonly string[];
  readonly plans: readonly PredictorPlan[];
  /** Those among them that would otherwise have been constants. */
  readonly promoted: readonly string[];
}

/** If it `promotesConstants`, every parameter gets at least an intercept. */
export function planPredictors(
  formulas: readonly BoundFormula[],
  family: AnyFamily,
  promotesConstants: boolean,
): Predictors {
  const plans: PredictorPlan[] = [];
  const add = (terms: PredictorSpecification, ...parameters: string[]): void => {
    plans.push({ ...terms, parameters, omitsIntercept: isCox(family) || parameters.length > 1 });
  };
  const isNamed = (name: string, among: readonly PredictorPlan[]): boolean =>
    among.some(({ parameters }) => parameters.includes(name));
  const hasOwn = (name: string): boolean =>
    isNamed(
      name,
      plans.filter(({ parameters }) => parameters.length === 1),
    );

  for (const formula of formulas) {
    const { source, left, terms } = formula;
    const parameters = left
      ? parametersOn(formula, left, family)
      : family.parameters
          .map(({ name }) => name)
          .filter((name) => !hasOwn(name))
          .slice(0, 1);
    if (parameters.length === 0)
      throw source.invalid({ at: 0 }, `the ${family.name} family has no parameter left for this formula; remove it`);
    if (parameters.length === 1 && hasOwn(parameters[0]))
      throw source.invalid(left ?? { at: 0 }, `${parameters[0]} has a formula already; join the two with +`);
    if (terms.strata.length > 0 && !isCox(family))
      throw new SmoothkitError(
        "FORMULA_INVALID",
        `strata() goes with the cox family, not ${family.name}; use a factor`,
      );
    add(terms, ...parameters);
  }
  for (const { name, copiesFirstFormula } of family.parameters.filter(({ name }) => !hasOwn(name))) {
    if (copiesFirstFormula) add(formulas[0].terms, name);
    else if (isCoupled(family) || family.pair || isNamed(name, plans)) add(INTERCEPT_ALONE, name);
  }
  const promoted = family.parameters.map(({ name }) => name).filter((name) => promotesConstants && !hasOwn(name));
  for (const name of promoted) add(INTERCEPT_ALONE, name);
  return { plans, promoted, modelled: family.parameters.map(({ name }) => name).filter(hasOwn) };
}
