// From the options `family` and `link` to a family with its links.

import { SmoothkitError } from "../../support/errors.js";
import { lookUp } from "../../support/options.js";
import { list } from "../../support/wording.js";
import type { LinkName } from "../links.js";
import { censored } from "./compositions.js";
import {
  declaredFamily,
  declaredParameters,
  type FamilyDeclaration,
  type ParameterDeclaration,
} from "./declaration.js";
import { readFamily } from "./expression.js";
import { type AnyFamily, isCoupled, type LinkedFamily, type Outline, type ResponseShape } from "./family.js";
import { linkOf } from "./parameters.js";

/** The link of the first parameter, or those of any by name. */
export type LinkChoice<Name extends string = LinkName> = Name | Readonly<Record<string, Name>>;

/** What is kept of a likelihood that was given as functions. */
export interface CustomOutline {
  readonly custom: string;
  readonly parameters: Readonly<Record<string, ParameterDeclaration>>;
}

/** Plain data from which a family can be made again. */
export type FamilyRecipe = string | FamilyDeclaration | CustomOutline;

export function lacksParameter(family: Outline, name: string): string {
  return `the ${family.name} family has no parameter ${name}; it has ${list(family.parameters.map((own) => own.name))}`;
}

/** A Surv() response makes any distribution a censored one. */
export function familyFrom(recipe: FamilyRecipe, shape: ResponseShape = {}): { family: AnyFamily; link?: string } {
  if (typeof recipe === "object" && "custom" in recipe)
    return { family: { name: recipe.custom, coupling: "custom", parameters: declaredParameters(recipe.parameters) } };
  const declared = typeof recipe === "string" ? undefined : declaredFamily(recipe);
  const { family, link } = readFamily(typeof recipe === "string" ? recipe : (recipe.within ?? "."), shape, declared);
  if (!shape.survival || isCoupled(family) || family.logLikelihood) return { family, link };
  return { family: censored(family, shape.survival.hasEntry), link };
}

export function resolveFamily(
  recipe: FamilyRecipe,
  choice: LinkChoice<string> = {},
  shape: ResponseShape = {},
): LinkedFamily<AnyFamily> {
  const { family, link } = familyFrom(recipe, shape);
  const chosen = typeof choice === "string" ? { [family.parameters[0].name]: choice } : choice;
  const stray = Object.keys(chosen).find((key) => !family.parameters.some((own) => own.name === key));
  if (stray !== undefined) throw new SmoothkitError("INVALID_OPTION", `link: ${lacksParameter(family, stray)}`);
  const links = family.parameters.map((parameter, k) =>
    linkOf(family, parameter, [k === 0 ? link : undefined, lookUp(chosen, parameter.name)]),
  );
  return { family, links };
}
