import { SmoothkitError } from "../../support/errors.js";
import { list, quote, suggest } from "../../support/wording.js";
import type { LinkName } from "../links.js";
import { binomial, gamma, gaussian, inverseGaussian, poisson } from "./exponential.js";
import { beta, negativeBinomial, scaledT } from "./extended.js";
import type { Family, Parameter, ParameterName } from "./family.js";

export const FAMILIES: readonly Family[] = [
  gaussian,
  binomial,
  poisson,
  gamma,
  inverseGaussian,
  negativeBinomial,
  scaledT,
  beta,
];

/** A name, or R's binomial(link = "probit") and its shorter forms. */
const FAMILY_WITH_LINK = /^([^(]*)\(\s*(?:link\s*=\s*)?["']?([^"')]*)["']?\s*\)$/;

export interface LinkedFamily {
  readonly family: Family;
  /** One for each parameter. */
  readonly links: readonly LinkName[];
}

/** The link of the first parameter, or those of any by name. */
export type LinkChoice<Name extends string = LinkName> = Name | Readonly<Partial<Record<ParameterName, Name>>>;

function familyNamed(name: string): Family {
  const spelled = name.trim().toLowerCase().replace(/[._ ]/g, "-");
  const family = FAMILIES.find((known) => [known.name, ...known.aliases].some((own) => own.toLowerCase() === spelled));
  if (family) return family;
  const names = FAMILIES.map((known) => known.name);
  throw new SmoothkitError("UNKNOWN_FAMILY", `there is no family ${quote(name)}; ${suggest(name, names)}`);
}

export function lacksParameter(family: Family, name: string): string {
  return `the ${family.name} family has no parameter ${name}; it has ${list(family.parameters.map((own) => own.name))}`;
}

function linkOf(family: Family, { name, links }: Parameter, given: readonly (string | undefined)[]): LinkName {
  const asked = given.flatMap((link) => (link === "1/mu^2" ? "inverse-squared" : link || []));
  if (new Set(asked).size > 1) {
    const found = `the family asks for the ${asked[0]} link, but link is ${quote(asked[1])}`;
    throw new SmoothkitError("INVALID_OPTION", `${found}; give only one`);
  }
  const link = links.find((known) => known === (asked[0] ?? known));
  if (link) return link;
  const found = `the ${family.name} family has no link ${quote(asked[0])} for ${name}`;
  throw new SmoothkitError("INVALID_OPTION", `${found}; ${suggest(asked[0], links)}`);
}

export function resolveFamily(given: string, choice: LinkChoice<string> = {}): LinkedFamily {
  const [, name = given, innerLink = ""] = FAMILY_WITH_LINK.exec(given.trim()) ?? [];
  const family = familyNamed(name);
  const chosen = typeof choice === "string" ? { [family.parameters[0].name]: choice } : choice;
  const stray = Object.keys(chosen).find((key) => !family.parameters.some((own) => own.name === key));
  if (stray !== undefined) throw new SmoothkitError("INVALID_OPTION", `link: ${lacksParameter(family, stray)}`);
  const links = family.parameters.map((parameter, k) =>
    linkOf(family, parameter, [k === 0 ? innerLink.trim() : undefined, chosen[parameter.name]]),
  );
  return { family, links };
}
