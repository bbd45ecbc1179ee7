// A user's own family, from a log-density.
import { SmoothkitError } from "../../support/errors.js";
import { aBoolean, aString, checkOptions, isRecord, lookUp, oneOf, rule } from "../../support/options.js";
import { list } from "../../support/wording.js";
import { nodesOf } from "../algebra/graph.js";
import { newGraph } from "../algebra/simplify.js";
import { LINKS, type LinkName } from "../links.js";
import { type Family, type Parameter, readInFamily } from "./family.js";

export interface ParameterDeclaration {
  /** By default "log" for sigma and tau, and otherwise "identity". */
  readonly link?: LinkName;
  /** A number, or an expression in `y` and its `average` and `spread`. By default a start is searched for. */
  readonly start?: number | string;
}

/** Plain data, so it can be JSON, cross to a worker, and be saved with the model. */
export interface FamilyDeclaration {
  /** An expression in the response `y` and the parameters. */
  readonly logDensity: string;
  readonly name?: string;
  /** The first is the response's formula's. By default, those of mu, sigma, nu and tau that the density uses. */
  readonly parameters?: Readonly<Record<string, ParameterDeclaration>>;
  /** By default, all numbers. */
  readonly support?: { readonly lowest?: number; readonly highest?: number; readonly discrete?: boolean };
  /** Names for parts of the other expressions. Each may use those before it. */
  readonly where?: Readonly<Record<string, string>>;
  /** These are found numerically if they are left out. Censoring and truncation need one of the first two. */
  readonly logCdf?: string;
  readonly logSurvival?: string;
  readonly mean?: string;
  readonly variance?: string;
  /** A composition around this family, which "." stands for, as in "zero-inflated(.)". */
  readonly within?: string;
}

const USUAL_LINKS: Readonly<Record<string, LinkName>> = { mu: "identity", sigma: "log", nu: "identity", tau: "log" };
const IN_STARTS = ["y", "average", "spread", "logAverage", "logSpread"];
const RESERVED = [...IN_STARTS, "pi", "trials", "lower", "upper", "entry", "rounding"];
const MOST_PARAMETERS = 12;
/** Third derivatives of more than this would overflow the stack, or take minutes to write. */
const MOST_OPERATIONS = 500;

function invalid(message: string): SmoothkitError {
  return new SmoothkitError("INVALID_FAMILY", `family: ${message}`);
}

/** Checks the parameters of a user's family or likelihood. */
export function declaredParameters(declared: Readonly<Record<string, ParameterDeclaration>>): Parameter[] {
  const entries = Object.entries(declared);
  if (entries.length === 0 || entries.length > MOST_PARAMETERS)
    throw invalid(`it has ${entries.length} parameters; give from 1 to ${MOST_PARAMETERS}, such as mu and sigma`);
  return entries.map(([name, own]) => {
    if (!/^[A-Za-z]\w*$/.test(name) || RESERVED.includes(name))
      throw invalid(
        `a parameter cannot be named ${JSON.stringify(name)}; use letters and digits, but none of ${list(RESERVED)}`,
      );
    checkOptions(`the parameter ${name}`, own, {
      link: oneOf(Object.keys(LINKS)),
      start: rule("a number or an expression", (value) => Number.isFinite(value) || typeof value === "string"),
    });
    const link = own.link ?? lookUp(USUAL_LINKS, name) ?? "identity";
    const others = (Object.keys(LINKS) as LinkName[]).filter((other) => other !== link);
    return { name, range: LINKS[link].range, links: [link, ...others], start: own.start?.toString() };
  });
}

function checkFields(declaration: FamilyDeclaration): void {
  const aNumber = rule("a number", Number.isFinite);
  checkOptions("family", declaration, {
    logDensity: aString,
    name: aString,
    parameters: rule('an object, as in { mu: { link: "log" } }', isRecord),
    support: rule("an object, as in { lowest: 0, discrete: true }", isRecord),
    where: rule(
      "an object of expressions",
      (value) => isRecord(value) && Object.values(value).every((own) => !aString(own)),
    ),
    logCdf: aString,
    logSurvival: aString,
    mean: aString,
    variance: aString,
    within: aString,
  });
  checkOptions("family.support", declaration.support ?? {}, { lowest: aNumber, highest: aNumber, discrete: aBoolean });
  if (declaration.logDensity === undefined)
    throw invalid('it needs a logDensity, such as "y*log(mu) - mu - lgamma(y + 1)"');
}

export function declaredFamily(declaration: FamilyDeclaration): Family {
  checkFields(declaration);
  const { name = "custom", where, logDensity, logCdf, logSurvival, mean, variance } = declaration;
  const inputsOf = (field: string, text: string): string[] => {
    const nodes = nodesOf([readInFamily(newGraph(), declaration, text)]);
    if (nodes.length > MOST_OPERATIONS)
      throw invalid(`${field} has ${nodes.length} operations; keep it within ${MOST_OPERATIONS}`);
    return nodes.flatMap((node) => node.name ?? []);
  };
  const checkInputs = (field: string, text: string | undefined, allowed: readonly string[]): void => {
    const stray = text === undefined ? undefined : inputsOf(field, text).find((input) => !allowed.includes(input));
    if (stray)
      throw invalid(`${field} uses ${stray}, but may use only ${list(allowed)}; correct it, or list it in parameters`);
  };

  const used = inputsOf("logDensity", logDensity);
  const usual = Object.keys(USUAL_LINKS).filter((own) => used.includes(own));
  const names = Object.keys(declaration.parameters ?? Object.fromEntries(usual.map((own) => [own, {}])));
  for (const [field, text] of Object.entries({ logDensity, logCdf, logSurvival }))
    checkInputs(field, text, ["y", ...names]);
  for (const [field, text] of Object.entries({ mean, variance })) checkInputs(field, text, names);
  const parameters = declaredParameters(declaration.parameters ?? Object.fromEntries(names.map((own) => [own, {}])));
  for (const own of parameters) checkInputs(`the start of ${own.name}`, own.start, IN_STARTS);
  const idle = ["y", ...names].find((own) => !used.includes(own));
  if (idle) throw invalid(`logDensity does not use ${idle}; a density needs y, and each of its parameters`);

  const {
    discrete = false,
    lowest = discrete ? 0 : Number.NEGATIVE_INFINITY,
    highest = Number.POSITIVE_INFINITY,
  } = declaration.support ?? {};
  if (!(lowest < highest) || (discrete && !Number.isInteger(lowest)))
    throw invalid(
      `its support runs from ${lowest} to ${highest}; give the lowest first, and a whole number if it is discrete`,
    );
  const support = { lowest, highest, isDiscrete: discrete, isClosed: true };
  return { name, parameters, support, where, logDensity, logCdf, logSurvival, mean, variance };
}
