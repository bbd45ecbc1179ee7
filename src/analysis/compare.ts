// A ranked table of models that were fitted to the same responses.

import { type Family, isCoupled } from "../likelihood/families/family.js";
import { variablesOfResponse } from "../likelihood/response.js";
import { Model } from "../model/model.js";
import { familyOf } from "../model/parameters.js";
import type { CompleteState } from "../model/state.js";
import type { SummaryData } from "../model/summary.js";
import { oneLine } from "../model/summary-text.js";
import { collectWarnings, SmoothkitError, type Warn, type Warning } from "../support/errors.js";
import { aPositiveNumber, checkOptions, isRecord } from "../support/options.js";
import { formatPValue, significant, tableLines, warningLines, withText } from "../support/text-table.js";
import { sum } from "../support/vectors.js";
import { count, list, printable, quote } from "../support/wording.js";
import { errorOfScores, type LikelihoodRatio, likelihoodRatio } from "./likelihood-ratio.js";
import { type Additions, additions, differentGroundwork, totalOf, unsharedSmooths } from "./nesting.js";

export interface CompareOptions {
  /** The price of a degree of freedom in a GAIC, which is given only if this is. */
  readonly penalty?: number;
}

export interface ComparedModel extends Pick<SummaryData, "formulas" | "family" | "correction"> {
  readonly name: string;
  readonly logLikelihood: number;
  /** The corrected edf, with one for each constant. */
  readonly df: number;
  readonly caic: number;
  /** The cAIC less the best one, and the Akaike weight. */
  readonly delta: number;
  readonly weight: number;
  readonly bic: number;
  readonly gaic?: number;
  /** For a model that has draws. */
  readonly dic?: number;
  readonly waic?: number;
  /**
   * Against the largest model that is nested in this one. If no test is valid, or no model is nested in this one,
   * `reason` says why. Only a model that is alone, or is itself nested in another, may have nothing here.
   */
  readonly test?: { readonly against: string } & (LikelihoodRatio | { readonly reason: string });
}

export interface Comparison {
  /** The best comes first. */
  readonly models: readonly ComparedModel[];
  readonly warnings: readonly Warning[];
}

interface Entry {
  readonly name: string;
  readonly state: CompleteState;
}

/** −2 l + penalty × df, with the corrected degrees of freedom. */
export function informationCriterion({ summary, inference }: CompleteState, penalty: number): number {
  const misfit = -2 * (summary.robust?.objective ?? (summary.logLikelihood as number));
  return misfit + (penalty * ((inference.summary.caic as number) - misfit)) / 2;
}

function kindOfLikelihood({ state }: Entry): string {
  const { family } = familyOf(state);
  const kindOf = ({ support, hazard }: Family): string =>
    support.isDiscrete || hazard?.logBeforeEvent ? "probabilities" : "densities";
  if (!isCoupled(family)) return (family.pair?.margins ?? [{ family }]).map((own) => kindOf(own.family)).join(" with ");
  const strata = state.outcome.strata?.variables.map(({ label }) => ` within ${label}`) ?? [];
  return `a ${family.coupling} likelihood${strata.join("")}`;
}

function refuse(found: string, wayOut: string): SmoothkitError {
  return new SmoothkitError("INCOMPARABLE", `${found}; ${wayOut}`);
}

export function checkComparable(first: Entry, other: Entry): void {
  const [a, b] = [first, other].map(({ name }) => quote(name));
  const { summary, outcome } = other.state;
  if (outcome.margin) throw refuse(`${b} is a margin, and has no AIC of its own`, "compare the whole models");
  if (!other.state.laplace)
    throw refuse(
      `${b} was fitted by method "${summary.method}", and has no AIC`,
      "use score on other rows, or cross-validation",
    );
  if (summary.logLikelihood === null)
    throw refuse(`${b} is a ${summary.family} model, and has no likelihood`, "use cross-validation");
  if (summary.robust?.constant !== first.state.summary.robust?.constant)
    throw refuse(
      `${a} and ${b} are not robust fits with one constant`,
      "give both the same robust constant, or use cross-validation",
    );
  if (summary.n !== first.state.summary.n)
    throw refuse(
      `${a} was fitted to ${count(first.state.summary.n, "row")} and ${b} to ${summary.n}`,
      "leave out the rows that either lacks, and fit both again",
    );
  checkSameResponses(first, other);
}

export function checkSameResponses(first: Entry, other: Entry): void {
  const [a, b] = [first, other].map(({ name }) => quote(name));
  const { outcome, fingerprint } = other.state;
  const labels = [first.state.outcome, outcome].map(({ response }) =>
    variablesOfResponse(response)
      .map(({ label }) => label)
      .join(" and "),
  );
  if (fingerprint !== first.state.fingerprint)
    throw labels[0] === labels[1]
      ? refuse(
          `${a} and ${b} were fitted to different rows or weights of ${labels[0]}`,
          "fit both to the same rows, in the same order",
        )
      : refuse(
          `${a} is a model of ${labels[0]} and ${b} of ${labels[1]}`,
          "keep the response as it is, and change the family or link",
        );
  if (kindOfLikelihood(first) !== kindOfLikelihood(other))
    throw refuse(
      `${a} has ${kindOfLikelihood(first)} and ${b} has ${kindOfLikelihood(other)}`,
      "compare models of one kind",
    );
}

/** How a model stands to another: what it adds to that one, or why that one is not nested in it. */
type Relation = Additions | { readonly lacks: string } | { readonly differs: string };

function relationOf({ state: smaller }: Entry, { state: larger }: Entry): Relation {
  const differs = differentGroundwork(smaller, larger);
  return differs ? { differs } : additions(smaller, larger);
}

const isNesting = (relation: Relation | undefined): relation is Additions =>
  relation !== undefined && "fixed" in relation && totalOf(relation) > 0;

/** Why two models have no test, given how each stands to the other. */
function reasonFor(model: Entry, other: Entry, ofModel: Relation, ofOther: Relation): string {
  if ("differs" in ofModel) return `${ofModel.differs}; use the cAIC`;
  // A smooth may hold another model's terms, as s(x) holds x, so nothing is said of nesting here.
  const smooths = unsharedSmooths(model.state, other.state);
  if (smooths.length > 0) return `they differ in a smooth (${list(smooths)}); use the cAIC`;
  if ("lacks" in ofModel && "lacks" in ofOther)
    return `neither is nested in the other, since ${model.name} lacks ${ofModel.lacks} and ${other.name} lacks ${ofOther.lacks}; use the cAIC`;
  return "they estimate the same things, so there is nothing to test";
}

/** In units of log-likelihood. */
const LARGE_ERROR_OF_SCORES = 0.1;

function warnOfMonteCarloError(smaller: Entry, larger: Entry, warn: Warn): void {
  const error = errorOfScores(smaller.state, larger.state);
  if (error <= LARGE_ERROR_OF_SCORES) return;
  warn(
    "MONTE_CARLO_ERROR",
    `the likelihood ratio of ${larger.name} against ${smaller.name} has a Monte Carlo standard error of ${significant(2 * error, 2)}; raise the qefs option probes, or fit both by "reml"`,
  );
}

/** Each model's test. The entries are in order, with the best first. */
function testsOf(entries: readonly Entry[], warn: Warn): ComparedModel["test"][] {
  const relations = entries.map((larger) =>
    entries.map((smaller) => (smaller === larger ? undefined : relationOf(smaller, larger))),
  );
  return entries.map((entry, k) => {
    const nested = entries.flatMap((smaller, j) => {
      const added = relations[k][j];
      return isNesting(added) ? [{ smaller, added }] : [];
    });
    const [nearest] = nested.sort((a, b) => totalOf(a.added) - totalOf(b.added));
    if (nearest) {
      const test = likelihoodRatio(nearest.smaller.state, entry.state, nearest.added);
      if (typeof test !== "string") warnOfMonteCarloError(nearest.smaller, entry, warn);
      return { against: nearest.smaller.name, ...(typeof test === "string" ? { reason: test } : test) };
    }
    // A model that is nested in another is spoken for by that one's test.
    const j = k === 0 ? 1 : 0;
    if (j >= entries.length || relations.some((ofLarger) => isNesting(ofLarger[k]))) return undefined;
    return {
      against: entries[j].name,
      reason: reasonFor(entry, entries[j], relations[k][j] as Relation, relations[j][k] as Relation),
    };
  });
}

function linesOf({ models, warnings }: Comparison): string[] {
  const others = (["bic", "gaic", "dic", "waic"] as const).filter((name) =>
    models.some((own) => own[name] !== undefined),
  );
  const tests = models.flatMap(({ name, test }, k) => {
    if (!test) return [];
    // Two models that are not nested give the same reason, each against the other.
    const isRepeated =
      "reason" in test &&
      models.slice(0, k).some((other) => other.name === test.against && other.test?.against === name);
    if (isRepeated) return [];
    const result =
      "reason" in test
        ? `no test: ${test.reason}`
        : `likelihood ratio ${test.statistic.toFixed(2)} on ${test.df} df, p-value ${formatPValue(test.pValue)}`;
    return [printable(`${name} against ${test.against}: ${result}`)];
  });
  return [
    ...tableLines({
      header: [
        "Model",
        "log-likelihood",
        "df",
        "cAIC",
        "difference",
        "weight",
        ...others.map((name) => name.toUpperCase()),
      ],
      rows: models.map(({ name, logLikelihood, df, caic, delta, weight, ...own }) => [
        name,
        ...[logLikelihood, df, caic, delta].map((value) => value.toFixed(2)),
        weight.toFixed(3),
        ...others.map((criterion) => own[criterion]?.toFixed(2) ?? ""),
      ]),
    }),
    "",
    ...models.map(({ name, family, formulas }) =>
      printable(`${name}: ${formulas.map(oneLine).join("; ")} (${family})`),
    ),
    ...(tests.length > 0 ? ["", ...tests] : []),
    ...warningLines(warnings),
  ];
}

/** Ranks models by their corrected cAIC. Those in an array are named "1", "2" and so on. */
export function compare(
  models: readonly Model[] | Readonly<Record<string, Model>>,
  options: CompareOptions = {},
): Comparison {
  const given = Array.isArray(models)
    ? models.map((model, k) => [String(k + 1), model] as const)
    : isRecord(models)
      ? Object.entries(models)
      : [];
  if (given.length === 0)
    throw new SmoothkitError(
      "INVALID_OPTION",
      "compare needs models in an array or by name, as in compare([first, second])",
    );
  checkOptions("compare", options, { penalty: aPositiveNumber });
  const entries = given.map(([name, model]) => ({ name, state: Model.internals("compare", model).complete() }));
  for (const entry of entries) checkComparable(entries[0], entry);
  const caicOf = ({ state }: Entry): number => state.inference.summary.caic as number;
  entries.sort((a, b) => caicOf(a) - caicOf(b));
  const caics = entries.map(caicOf);
  const { warnings, warn } = collectWarnings();
  for (const { name, state } of entries)
    if (!state.summary.converged) warn("NOT_CONVERGED", `${name} did not converge, so its place may be wrong`);
  const tests = testsOf(entries, warn);
  const deltas = caics.map((caic) => caic - Math.min(...caics));
  const odds = deltas.map((delta) => Math.exp(-delta / 2));
  const rows = entries.map((entry, k): ComparedModel => {
    const { name, state } = entry;
    const { formulas, family, n, posterior } = state.summary;
    const logLikelihood = state.summary.robust?.objective ?? (state.summary.logLikelihood as number);
    return {
      name,
      formulas: [...formulas],
      family,
      logLikelihood,
      df: caics[k] / 2 + logLikelihood,
      correction: state.inference.summary.correction,
      caic: caics[k],
      delta: deltas[k],
      weight: odds[k] / sum(odds),
      bic: informationCriterion(state, Math.log(n)),
      gaic: options.penalty && informationCriterion(state, options.penalty),
      dic: posterior?.dic.value,
      waic: posterior?.waic?.value,
      test: tests[k],
    };
  });
  return withText({ models: rows, warnings }, linesOf);
}
