// Reads a family as it is written: gamma, binomial(probit), zero-inflated(poisson), truncated(t, lower = 0).

import { constantNumbers, constantVector } from "../../formula/constants.js";
import { parse } from "../../formula/parse.js";
import { print } from "../../formula/print.js";
import { Source } from "../../formula/source.js";
import type { Argument, Expression } from "../../formula/syntax.js";
import { SmoothkitError } from "../../support/errors.js";
import { lookUp } from "../../support/options.js";
import type { Interval } from "../../support/vectors.js";
import { quote, suggest } from "../../support/wording.js";
import { POSITIVE, UNIT } from "../links.js";
import type { Margin } from "../pairs/pair.js";
import { cox, FAMILIES } from "./catalogue.js";
import { multinomial, ordinal } from "./categories.js";
import { censored, shifted, truncated, zeroAdjusted, zeroInflated } from "./compositions.js";
import { CURVE_MAKERS } from "./curve-makers.js";
import { asymmetricLaplace, GENERALIZED_PARETO, generalizedPareto } from "./extremes.js";
import { type AnyFamily, type Family, isCoupled, type ResponseShape, ROUNDING } from "./family.js";
import { multivariateNormal } from "./multivariate.js";
import { PAIR_MAKERS } from "./pair-makers.js";
import { linkOf } from "./parameters.js";
import { QUASI_FAMILIES } from "./quasi.js";

/** Hyphens would be minus signs to the parser, so within names they are dots while it reads them. */
const JOINER = /(?<=[A-Za-z])[-_. ](?=[A-Za-z])/g;
const hyphenated = (name: string): string => name.replace(JOINER, "-");

/** The arguments of one call, by name. */
export interface Arguments {
  readonly shape: ResponseShape;
  family(): Family;
  /** A family with a response and a link of its own. */
  margin(name: string, shape: ResponseShape): Margin;
  has(name: string): boolean;
  numbers(name: string): Float64Array;
  invalid(name: string, wayOut: string): SmoothkitError;
  limit(name: string, otherwise: number): number;
  within(name: string, otherwise: number, range: Interval): number;
  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice;
}

export interface Maker {
  readonly aliases?: readonly string[];
  /** In the order in which they may be given without their names. */
  readonly takes: readonly string[];
  make(args: Arguments): AnyFamily;
}

const USUAL_PARAMETERS = ["mu", "sigma", "nu", "tau"];

const MAKERS: Readonly<Record<string, Maker>> = {
  ordinal: { aliases: ["ocat"], takes: ["link"], make: ({ shape }) => ordinal(shape) },
  multinomial: { aliases: ["multinom"], takes: ["link"], make: ({ shape }) => multinomial(shape) },
  "multivariate-normal": { aliases: ["mvn"], takes: ["link"], make: ({ shape }) => multivariateNormal(shape) },
  quasi: {
    takes: ["link", "variance"],
    make: (args) => QUASI_FAMILIES[args.choice("variance", Object.keys(QUASI_FAMILIES))],
  },
  [GENERALIZED_PARETO]: {
    aliases: ["gpd"],
    takes: ["link"],
    make: ({ shape }) => generalizedPareto(shape.hasThreshold),
  },
  "asymmetric-laplace": {
    aliases: ["ald"],
    takes: ["quantile", "rounding", "link"],
    make: (args) =>
      asymmetricLaplace(args.within("quantile", 0.5, UNIT), args.within("rounding", ROUNDING, UNIT) / ROUNDING),
  },
  ...CURVE_MAKERS,
  ...PAIR_MAKERS,
  cox: { aliases: ["cox-ph"], takes: ["ties"], make: (args) => cox(args.choice("ties", ["breslow", "efron"])) },
  censored: { takes: ["family"], make: (args) => censored(args.family(), args.shape.survival?.hasEntry ?? false) },
  truncated: {
    takes: ["family", "lower", "upper"],
    make: (args) =>
      truncated(
        args.family(),
        args.limit("lower", Number.NEGATIVE_INFINITY),
        args.limit("upper", Number.POSITIVE_INFINITY),
      ),
  },
  shifted: {
    takes: ["family", ...USUAL_PARAMETERS],
    make: (args) =>
      shifted(
        args.family(),
        Object.fromEntries(USUAL_PARAMETERS.filter(args.has).map((name) => [name, args.within(name, 0, POSITIVE)])),
      ),
  },
  "zero-inflated": { takes: ["family"], make: (args) => zeroInflated(args.family()) },
  "zero-adjusted": { takes: ["family"], make: (args) => zeroAdjusted(args.family()) },
};

/** Case matters only where it tells two names apart: mgcv's ziP is not GAMLSS's ZIP. */
function makerNamed(written: string): Maker {
  const all: (readonly [string, Maker])[] = [
    ...FAMILIES.map(
      (family) => [family.name, { aliases: family.aliases, takes: ["link"], make: () => family }] as const,
    ),
    ...Object.entries(MAKERS),
  ];
  const name = hyphenated(written);
  for (const spell of [hyphenated, (own: string): string => hyphenated(own).toLowerCase()]) {
    const found = all.find(([own, { aliases = [] }]) => [own, ...aliases].map(spell).includes(spell(name)));
    if (found) return found[1];
  }
  const known = all.flatMap(([own, { aliases = [] }]) => [own, ...aliases]);
  throw new SmoothkitError("UNKNOWN_FAMILY", `there is no family ${quote(name)}; ${suggest(name, known)}`);
}

class FamilyReader {
  /** The link that the innermost family asks for. */
  link: string | undefined;
  readonly #source: Source;
  readonly #shape: ResponseShape;
  readonly #declared: Family | undefined;

  constructor(source: Source, shape: ResponseShape, declared: Family | undefined) {
    this.#source = source;
    this.#shape = shape;
    this.#declared = declared;
  }

  #invalid(place: Expression, message: string): SmoothkitError {
    return this.#source.error("INVALID_FAMILY", place.at, message);
  }

  #byName(args: readonly Argument[], takes: readonly string[]): Record<string, Expression> {
    const unnamed = takes.filter((name) => !args.some((arg) => arg.name === name));
    const entries = args.map(({ name = unnamed.shift(), value }) => {
      if (name !== undefined && takes.includes(name)) return [name, value];
      throw this.#invalid(value, `this family takes only ${takes.join(" and ")}; its parameters are always estimated`);
    });
    return Object.fromEntries(entries);
  }

  /** The link that it asks for becomes its usual one. */
  #margin(written: Expression | undefined, whole: Expression, shape: ResponseShape): Margin {
    const reader = new FamilyReader(this.#source, shape, this.#declared);
    const family = written && reader.read(written);
    if (!family || isCoupled(family))
      throw this.#invalid(whole, "this needs a copula and two distributions, as in copula(clayton, gaussian, gamma)");
    const [first] = family.parameters;
    const link = linkOf(family, first, [reader.link]);
    const parameters = family.parameters.with(0, { ...first, links: [...new Set([link, ...first.links])] });
    return { family: { ...family, parameters }, text: hyphenated(print(written)) };
  }

  read(expression: Expression): AnyFamily {
    if (expression.kind === "name" && expression.name === "." && this.#declared) return this.#declared;
    if (expression.kind !== "name" && expression.kind !== "call")
      throw this.#source.error(
        "UNKNOWN_FAMILY",
        expression.at,
        'a family is a name such as "gamma", or as in "censored(weibull)"',
      );
    const maker = makerNamed(expression.kind === "name" ? expression.name : expression.callee);
    const given = this.#byName(expression.kind === "call" ? expression.args : [], maker.takes);
    const word = (name: string): string | undefined => {
      const value = lookUp(given, name);
      return value && hyphenated(value.kind === "string" ? value.value : print(value)).replaceAll(" ", "");
    };
    const limit = (name: string, otherwise: number): number => {
      const [value, ...more] = given[name] ? constantVector(given[name], this.#source) : [otherwise];
      if (typeof value === "number" && more.length === 0) return value;
      throw this.#invalid(given[name], `${name} must be one number`);
    };
    this.link ??= word("link");
    return maker.make({
      shape: this.#shape,
      family: () => {
        const inner = given.family && this.read(given.family);
        if (inner && !isCoupled(inner)) return inner;
        throw this.#invalid(expression, "this needs a distribution, as in censored(weibull) or zero-inflated(poisson)");
      },
      margin: (name, shape) => this.#margin(given[name], expression, shape),
      has: (name) => Object.hasOwn(given, name),
      numbers: (name) => Float64Array.from(constantNumbers(given[name], this.#source)),
      invalid: (name, wayOut) => this.#invalid(given[name], `${name} is ${print(given[name])}; ${wayOut}`),
      limit,
      within: (name, otherwise, [lowest, highest]) => {
        const value = limit(name, otherwise);
        if (value > lowest && value < highest) return value;
        throw this.#invalid(given[name], `${name} is ${value}; it must be above ${lowest} and below ${highest}`);
      },
      choice: (name, choices) => {
        const chosen = choices.find((choice) => choice === (word(name) ?? choices[0]));
        if (chosen) return chosen;
        throw this.#invalid(given[name], `${name} is ${quote(word(name))}; ${suggest(word(name) ?? "", choices)}`);
      },
    });
  }
}

/** A lone "." stands for the `declared` family. */
export function readFamily(
  text: string,
  shape: ResponseShape,
  declared?: Family,
): { family: AnyFamily; link?: string } {
  const reader = new FamilyReader(new Source(text), shape, declared);
  return { family: reader.read(parse(text.replace(JOINER, "."))), link: reader.link };
}
