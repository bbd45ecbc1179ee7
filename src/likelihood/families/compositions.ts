// Families made from others. Each is new expressions around the old ones, so all that works for a family works for it.

import { SmoothkitError } from "../../support/errors.js";
import { poisson } from "./exponential.js";
import { type Family, type Parameter, tailsOf } from "./family.js";
import { positive, real, share } from "./parameters.js";
import { rootOf } from "./roots.js";
import { describeSupport, isBelow, type Support } from "./support.js";

function unsuitable(composition: string, { name }: Family, lack: string): SmoothkitError {
  return new SmoothkitError("INVALID_FAMILY", `${composition}() cannot take the ${name} family, ${lack}`);
}

/** What a composition keeps of its family. The information and the meaning of a dispersion do not carry over. */
function skeleton(composition: string, family: Family): Family {
  if (family.isQuasi || family.levels || family.responses || family.logLikelihood) {
    const why = family.logLikelihood
      ? "which is censored; put censored() outermost"
      : "which is no distribution of one number";
    throw unsuitable(composition, family, why);
  }
  if (family.hazard && composition !== "censored")
    throw unsuitable(composition, family, "which is a model of a hazard");
  const { support, where, logDensity, hasTrials, isRough, curve, hazard, stages, fallsWithMu } = family;
  const parameters = family.parameters.map((parameter) => ({ ...parameter, information: undefined }));
  return {
    name: `${composition}(${family.name})`,
    parameters,
    support,
    where,
    logDensity,
    hasTrials,
    isRough,
    curve,
    hazard,
    stages,
    fallsWithMu,
  };
}

/** Makes log P(a < Y ≤ b), from whichever tails are the smaller. An end that is left out is infinite. */
function intervalsOf(composition: string, family: Family): (a?: string, b?: string) => string {
  const tails = tailsOf(family);
  if (!tails)
    throw unsuitable(composition, family, "whose cdf has no closed form; choose another, or give it a logCdf");
  const below = (y?: string): string => `at(${tails.below}, y = ${y})`;
  const above = (y?: string): string => `at(${tails.above}, y = ${y})`;
  return (a, b) => {
    if (a === undefined || b === undefined) return a === undefined ? below(b) : above(a);
    return `ifelse(${below(a)} < -log(2), logDiffExp(${below(b)}, ${below(a)}), logDiffExp(${above(a)}, ${above(b)}))`;
  };
}

/** The rows' inputs `lower` and `upper` hold a censored response between them, and are NaN for an exact one. */
export function censored(family: Family, hasEntry: boolean): Family {
  const own = skeleton("censored", family);
  if (family.hasTrials) throw unsuitable("censored", family, "which needs a number of trials");
  const within = intervalsOf("censored", family);
  const unbounded = `ifelse(lower > -Inf, ${within("lower")}, 0)`;
  const bounded = `ifelse(lower > -Inf, ${within("lower", "upper")}, ${within(undefined, "upper")})`;
  const observed = `ifelse(lower < upper, ifelse(upper < Inf, ${bounded}, ${unbounded}), ${family.logDensity})`;
  const { logCdf, logSurvival, quantile, mean, variance } = family;
  const logLikelihood = hasEntry ? `${observed} - ifelse(entry > -Inf, ${within("entry")}, 0)` : observed;
  return { ...own, logLikelihood, logCdf, logSurvival, quantile, mean, variance };
}

/** A continuous variable, rounded up. The first whole number takes all below it, and any last one all above. */
export function discretized(family: Family, support: Support): Family {
  const { lowest, highest } = support;
  const within = intervalsOf("discretized", family);
  const notLast = `ifelse(y == ${lowest}, ${within(undefined, "y")}, ${within("y - 1", "y")})`;
  return {
    ...skeleton("discretized", family),
    name: family.name,
    support,
    logDensity: Number.isFinite(highest) ? `ifelse(y == ${highest}, ${within("y - 1")}, ${notLast})` : notLast,
    logCdf: family.logCdf,
    logSurvival: family.logSurvival,
  };
}

/** Some positive parameters become their excesses over given floors, as a t's nu over 2 does to keep its variance finite. */
export function shifted(family: Family, floors: Readonly<Record<string, number>>): Family {
  const own = skeleton("shifted", family);
  const entries = Object.entries(floors);
  const stray = entries.find(
    ([name]) => !family.parameters.some((known) => known.name === name && known.range[0] === 0 && known.range[1] > 1),
  );
  if (stray || entries.length === 0)
    throw unsuitable(
      "shifted",
      family,
      `with ${stray?.[0] ?? "no floor"}; name a positive parameter, as in shifted(t, nu = 2)`,
    );
  const changes = entries.map(([name, floor]) => `${name} = ${name} + ${floor}`).join(", ");
  const moved = (text: string | undefined): string | undefined => text && `at(${text}, ${changes})`;
  const parameters = family.parameters.map(({ start, information, ...parameter }) => ({
    ...parameter,
    start:
      start && Object.hasOwn(floors, parameter.name)
        ? `pmax(${start} - ${floors[parameter.name]}, (${start})/2)`
        : start,
    information: moved(information),
  }));
  const expressions = (["logDensity", "logCdf", "logSurvival", "quantile", "mean", "variance"] as const).map(
    (field) => [field, moved(family[field])],
  );
  return {
    ...own,
    ...Object.fromEntries(expressions),
    parameters,
    name: `shifted(${family.name}, ${entries.map((entry) => entry.join(" = ")).join(", ")})`,
  };
}

/** A count given that it is above its least value. That needs no cdf. */
function withoutLowest(own: Family, family: Family): Family {
  const { lowest } = family.support;
  const logMass = `log1mexp(at(${family.logDensity}, y = ${lowest}))`;
  const tails = tailsOf(family);
  const mean = `(${family.mean})*exp(-${logMass})`;
  const hasMoments = lowest === 0 && family.mean !== undefined && family.variance !== undefined;
  return {
    ...own,
    support: { ...family.support, lowest: lowest + 1 },
    logDensity: `${family.logDensity} - ${logMass}`,
    logSurvival: tails && `pmin(${tails.above} - ${logMass}, 0)`,
    mean: hasMoments ? mean : undefined,
    variance: hasMoments ? `(${family.variance} + (${family.mean})^2)*exp(-${logMass}) - (${mean})^2` : undefined,
  };
}

/** The distribution given lower < y ≤ upper. */
export function truncated(family: Family, lower: number, upper: number): Family {
  const { support } = family;
  const [from, to] = [lower, upper].map((limit) => (support.isDiscrete ? Math.floor(limit) : limit));
  const [cutsBelow, cutsAbove] = [!isBelow(support, from), to < support.highest];
  const limits = `${cutsBelow ? `, lower = ${from}` : ""}${cutsAbove ? `, upper = ${to}` : ""}`;
  const own = { ...skeleton("truncated", family), name: `truncated(${family.name}${limits})` };
  if (!(from < to && from < support.highest) || isBelow(support, to) || !(cutsBelow || cutsAbove)) {
    const found = `from ${lower} to ${upper}: it takes ${describeSupport(support)}`;
    throw unsuitable(
      "truncated",
      family,
      `${found}; give a lower or an upper limit among those, as in truncated(poisson, lower = 0)`,
    );
  }
  if (support.isDiscrete && from === support.lowest && !cutsAbove) return withoutLowest(own, family);

  const within = intervalsOf("truncated", family);
  const [a, b] = [cutsBelow ? `(${from})` : undefined, cutsAbove ? `(${to})` : undefined];
  const relative = (logProbability: string): string => `${logProbability} - (${within(a, b)})`;
  return {
    ...own,
    support: {
      lowest: cutsBelow ? from + Number(support.isDiscrete) : support.lowest,
      highest: Math.min(to, support.highest),
      isDiscrete: support.isDiscrete,
      isClosed: true,
      atoms: support.atoms?.filter((atom) => atom > from && atom <= to),
    },
    logDensity: relative(family.logDensity),
    logCdf: relative(within(a, "y")),
    logSurvival: relative(within("y", b)),
  };
}

/** A zero with the probability `zero`, and otherwise a draw from `family`, which may be a zero too. */
function withZeros(own: Family, family: Family, added: readonly Parameter[], zero: string, other: string): Family {
  const { support, logDensity, mean, variance } = family;
  const [logZero, logOther] = [`log(${zero})`, `log(${other})`];
  const hasOwnZeros = !isBelow(support, 0);
  const tails = tailsOf(family);
  const atZero = hasOwnZeros ? `logSumExp(${logZero}, ${logOther} + (${logDensity}))` : logZero;
  const beyondZero = (tail: string, otherwise: string): string =>
    hasOwnZeros ? `(${tail})` : `ifelse(y > 0, ${tail}, ${otherwise})`;
  return {
    ...own,
    parameters: [...own.parameters, ...added],
    support: {
      ...support,
      lowest: 0,
      atoms: support.isDiscrete ? undefined : [...new Set([0, ...(support.atoms ?? [])])],
    },
    logDensity: `ifelse(y == 0, ${atZero}, ${logOther} + (${logDensity}))`,
    logCdf: tails && `logSumExp(${logZero}, ${logOther} + ${beyondZero(tails.below, "-Inf")})`,
    logSurvival: tails && `${logOther} + ${beyondZero(tails.above, "0")}`,
    mean: mean && `(${other})*(${mean})`,
    variance: mean && variance && `(${other})*(${variance} + (${zero})*(${mean})^2)`,
  };
}

/** The probability of a zero takes the next name that is free. */
function withZeroParameter(composition: string, family: Family, nonZero: (own: Family) => Family): Family {
  const own = skeleton(composition, family);
  const { lowest, isDiscrete } = family.support;
  if (lowest !== 0 && !(isDiscrete && lowest === 1)) {
    throw unsuitable(
      composition,
      family,
      `which takes ${describeSupport(family.support)}; choose one that starts at 0`,
    );
  }
  const taken = family.parameters.map(({ name }) => name);
  const name =
    ["sigma", "nu", "tau"].find((candidate) => !taken.includes(candidate)) ??
    `zero${taken.includes("zero") ? taken.length : ""}`;
  return withZeros(own, nonZero(own), [share(name, "0.2")], name, `1 - ${name}`);
}

export function zeroInflated(family: Family): Family {
  return withZeroParameter("zero-inflated", family, () => family);
}

/** All the zeros are the new parameter's. */
export function zeroAdjusted(family: Family): Family {
  return withZeroParameter("zero-adjusted", family, (own) => {
    if (isBelow(family.support, 0)) return family;
    if (family.support.isDiscrete) return withoutLowest(own, family);
    throw unsuitable("zero-adjusted", family, "which has zeros of its own; use zero-inflated()");
  });
}

/** The score of a Poisson count that is above 0, in the logarithm t of its mu. */
const POSITIVE_COUNT_SCORE = "y + exp(t)/expm1(-exp(t))";

function hurdle(name: string, alias: string, added: readonly Parameter[], presence: string): Family {
  const own = { ...skeleton(name, poisson), name, aliases: [alias] };
  return withZeros(own, withoutLowest(own, poisson), added, `1 - ${presence}`, presence);
}

/** mu's information is that of the presence, and that of the count, whose variance is m (1 + mu − m) if its mean is m. */
function simpleHurdle(): Family {
  const [hazard, m] = ["exp(nu + sigma*log(mu))", "mu/-expm1(-mu)"];
  const presence = `(-expm1(-${hazard}))`;
  const family = hurdle("simple-hurdle-poisson", "ziP", [positive("sigma", "1"), real("nu", "0")], presence);
  const score = `${POSITIVE_COUNT_SCORE} + sigma/exprel(exp(nu + sigma*t))`;
  const information = `((sigma*${hazard})^2/expm1(${hazard}) + ${presence}*${m}*(1 + mu - ${m}))/mu^2`;
  return {
    ...family,
    holdsConstants: true,
    saturated: `ifelse(y > 0, exp(${rootOf(score, "log(y)", 8)}), 1e-300)`,
    parameters: family.parameters.with(0, { ...family.parameters[0], information }),
  };
}

/** With both parameters free, a count of 0 or 1 can be made certain. */
function twoPartHurdle(): Family {
  const presence: Parameter = { ...share("sigma", "0.6"), links: ["cloglog", "logit", "probit"] };
  const ofCount = "y*t - exp(t) - log1mexp(-exp(t)) - lgamma(y + 1)";
  return {
    ...hurdle("hurdle-poisson", "ziplss", [presence], "sigma"),
    saturatedLogDensity: `ifelse(y > 1, at(${ofCount}, t = ${rootOf(POSITIVE_COUNT_SCORE, "log(y)", 3)}), 0)`,
  };
}

/** Wood, Pya and Säfken (2016, SA I). In the first, sigma is P(y > 0). In the second, that follows from mu. */
export const HURDLE_FAMILIES: readonly Family[] = [twoPartHurdle(), simpleHurdle()];
