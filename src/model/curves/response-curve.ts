// Prepares a conditional transformation model, whose terms may read the response.

import { parse } from "../../formula/parse.js";
import { print, printName } from "../../formula/print.js";
import { RESPONSE, valuesInResponse } from "../../formula/response-variable.js";
import type { PredictorSpecification } from "../../formula/specification.js";
import { survivalColumns } from "../../formula/survival.js";
import type { Expression } from "../../formula/syntax.js";
import type { Variable } from "../../formula/variable.js";
import { domainOf, withResponse } from "../../likelihood/curves/along.js";
import { type AnyFamily, isCoupled } from "../../likelihood/families/family.js";
import type { ResponseType } from "../../likelihood/families/transformation.js";
import { type Response, readResponse } from "../../likelihood/response.js";
import { SmoothkitError } from "../../support/errors.js";
import type { PredictorPlan } from "../../terms/build.js";
import {
  baselineVariable,
  inCurve,
  thresholdTerm,
  variablesAlong,
  withBaseline,
  withRisingSmooths,
} from "../../terms/curves/response-terms.js";
import type { Frame } from "../../terms/frame.js";
import type { TermDraft } from "../../terms/term.js";

/** Survival times crowd towards 0, and counts too, so even knots suit their logarithms. */
function usualBaseline({ variable, survival }: Response, type: ResponseType, frame: Frame): Variable {
  const label = print(valuesInResponse(parse(variable.label)).at(survival?.hasEntry ? -1 : 0) as Expression);
  const through = (name: string): Variable => ({
    label: `${name}(${label})`,
    expression: `${name}(${printName(RESPONSE)})`,
  });
  if (type === "counts") return through("log1p");
  const column = frame.column(variable);
  const isPositive =
    survival && column.kind === "matrix" && survivalColumns(column.columns).end.every((time) => time > 0);
  return isPositive ? through("log") : { label, expression: printName(RESPONSE) };
}

function typeOf(family: AnyFamily): ResponseType | undefined {
  return !isCoupled(family) && family.curve?.of === "response" ? family.curve.type : undefined;
}

/** The response, with what the terms of the first formula say of it. */
export function describeAlong(
  response: Response,
  family: AnyFamily,
  terms: PredictorSpecification,
  frame: Frame,
): Response {
  const type = typeOf(family);
  if (!type) return response;
  const variable = baselineVariable(terms, frame) ?? usualBaseline(response, type, frame);
  return { ...response, along: { variable, domain: domainOf([variable, ...variablesAlong(terms)]) } };
}

function checkAlong(variables: readonly Variable[], frame: Frame): void {
  for (const variable of variables) {
    const values = frame.numbers(variable);
    const row = values.findIndex((value) => !Number.isFinite(value));
    if (row >= 0)
      throw new SmoothkitError(
        "INVALID_RESPONSE",
        `${variable.label} is ${values[row]} in ${frame.rowName(row)}; use another function, such as log1p()`,
      );
    if (frame.countDistinct(variable, 2) < 2)
      throw new SmoothkitError(
        "INVALID_RESPONSE",
        `${variable.label} is ${values[0]} in every row, so it has no distribution to estimate; check the response`,
      );
  }
}

/** The rows, in which terms can read the response if the model is a transformation of it. */
export function frameAlong(frame: Frame, response: Response, family: AnyFamily): Frame {
  return response.along ? withResponse(frame, readResponse(response, family, frame, 1).y) : frame;
}

/** Has `build` make the terms, with a baseline added if the formula has none. */
export function withCurveTerms(
  plans: readonly PredictorPlan[],
  { along, levels, firstCategory = 1 }: Response,
  family: AnyFamily,
  frame: Frame,
  build: (plans: readonly PredictorPlan[]) => TermDraft[],
): TermDraft[] {
  if (!along) return build(plans);
  const [asked, type] = [plans[0], typeOf(family)];
  checkAlong([along.variable, ...variablesAlong(asked)], frame);
  const lacksBaseline = baselineVariable(asked, frame) === undefined;
  const hasThresholds = lacksBaseline && levels !== undefined;
  const whole = lacksBaseline && !hasThresholds ? withBaseline(asked, along.variable) : asked;
  const plan = { ...withRisingSmooths(whole, type === "counts", frame), hasThresholds, omitsIntercept: hasThresholds };
  const thresholds = hasThresholds ? [thresholdTerm(along.variable.label, levels, firstCategory)] : [];
  return [...thresholds, ...build(plans.with(0, plan))].map(inCurve);
}
