import { SmoothkitError } from "../../support/errors.js";
import { quote, suggest } from "../../support/wording.js";
import type { LinkName } from "../links.js";
import { binomial, gamma, gaussian, inverseGaussian, poisson } from "./exponential.js";
import type { Family } from "./family.js";

export const FAMILIES: readonly Family[] = [gaussian, binomial, poisson, gamma, inverseGaussian];

/** A name, or R's binomial(link = "probit") and its shorter forms. */
const FAMILY_WITH_LINK = /^([^(]*)\(\s*(?:link\s*=\s*)?["']?([^"')]*)["']?\s*\)$/;

export interface LinkedFamily {
  readonly family: Family;
  readonly link: LinkName;
}

export function resolveFamily(given: string, givenLink?: string): LinkedFamily {
  const [, name = given, innerLink = ""] = FAMILY_WITH_LINK.exec(given.trim()) ?? [];
  const spelled = name.trim().toLowerCase().replace(/[._ ]/g, "-");
  const family = FAMILIES.find((known) => known.name === (spelled === "normal" ? "gaussian" : spelled));
  if (!family) {
    throw new SmoothkitError(
      "UNKNOWN_FAMILY",
      `there is no family ${quote(name)}; ${suggest(
        name,
        FAMILIES.map((known) => known.name),
      )}`,
    );
  }
  const asked = [innerLink.trim(), givenLink ?? ""]
    .filter(Boolean)
    .map((link) => (link === "1/mu^2" ? "inverse-squared" : link));
  if (new Set(asked).size > 1) {
    throw new SmoothkitError(
      "INVALID_OPTION",
      `the family asks for the ${asked[0]} link, but link is ${quote(asked[1])}; give only one`,
    );
  }
  const link = family.links.find((known) => known === (asked[0] ?? known));
  if (link) return { family, link };
  throw new SmoothkitError(
    "INVALID_OPTION",
    `the ${family.name} family has no link ${quote(asked[0])}; ${suggest(asked[0], family.links)}`,
  );
}
