import { formatPValue, significant, type TextTable, tableLines, warningLines } from "../support/text-table.js";
import { count, printable } from "../support/wording.js";
import { describeLearning, learningTables } from "./learning/summary-text.js";
import { type Limits, type PosteriorSummary, type RobustSummary, rowName, type SummaryData } from "./summary.js";

function interval({ lower, upper }: Limits): string {
  return lower === null || upper === null ? "" : `${significant(lower, 3)} to ${significant(upper, 3)}`;
}

export function describeModel({ family, parameters, n, method, levels, exceedanceRate }: SummaryData): string[] {
  const modelled = parameters.filter(({ constant }) => constant === undefined);
  const links = modelled.map(({ name, link }) => (modelled.length > 1 ? `${link} link for ${name}` : `${link} link`));
  return [
    `Family ${family}, ${links.join(", ")}; ${count(n, "row")}; method ${method}`,
    ...(exceedanceRate ? [`Those are the ${significant(100 * exceedanceRate, 3)}% of rows above the threshold`] : []),
    ...(levels ? [`Categories ${levels.join(", ")}`] : []),
  ];
}

function describeDraws({ draws, dic, waic, chains, variational }: PosteriorSummary): string[] {
  const criteria = Object.entries({ DIC: dic, WAIC: waic }).flatMap(([name, own]) =>
    own ? [`${name} ${own.value.toFixed(2)} with ${own.edf.toFixed(2)} effective parameters`] : [],
  );
  const source = variational
    ? `a variational posterior with ${variational.covariance} covariance and an ELBO of ${variational.elbo.toFixed(2)}. It understates spreads, above all those of variances`
    : `${count(chains?.count ?? 1, "chain")}, with ${count(chains?.divergences ?? 0, "divergence")}`;
  return [criteria.join(", "), `${count(draws, "draw")} from ${source}.`];
}

function describeRobustness({ constant, proportion, objective, bic, covariance }: RobustSummary): string {
  const tuning = `Robust with c = ${significant(constant, 4)}, which keeps a mean weight of ${proportion.toFixed(3)}`;
  return `${tuning}; the AICs are from the objective ${objective.toFixed(2)}; BIC ${bic.toFixed(2)}; ${covariance} covariance`;
}

function describeDependence({ dependence }: SummaryData): string[] {
  if (!dependence) return [];
  const [tau, lowest, highest] = [dependence.tau, dependence.lowest, dependence.highest].map((own) => own.toFixed(3));
  return [`Kendall's tau ${tau}${lowest === highest ? "" : ` on average, from ${lowest} to ${highest}`}`];
}

function describeStages({ firstStages = [], refits, learning }: SummaryData): string[] {
  const stages = firstStages.map(({ formulas, family, strength, endogeneity }) => {
    const tests = Object.entries({ instruments: strength, control: endogeneity }).flatMap(([name, test]) =>
      test
        ? [
            `; ${name} F ${significant(test.statistic, 4)} on ${significant(test.df, 3)} df, p-value ${formatPValue(test.pValue)}`,
          ]
        : [],
    );
    return `First stage ${formulas.map(oneLine).join(", ")} (${family})${tests.join("")}`;
  });
  if (stages.length === 0 || learning) return stages;
  const errors = refits
    ? `Standard errors and intervals carry the first stage's uncertainty, by ${count(refits, "refit")}. Tests of whole terms ignore it.`
    : "Standard errors, intervals and tests IGNORE the first stage's uncertainty.";
  return [...stages, errors];
}

function posteriorTables({ quantities, chains }: PosteriorSummary): TextTable[] {
  return [
    {
      header: ["Posterior", "mean", "sd", "95% interval", ...(chains ? ["R-hat", "bulk ESS", "tail ESS"] : [])],
      rows: quantities.map((row) => [
        row.label,
        significant(row.mean),
        significant(row.sd, 4),
        interval(row),
        ...[row.rhat?.toFixed(3), row.bulkEss?.toFixed(0), row.tailEss?.toFixed(0)].filter(
          (cell) => cell !== undefined,
        ),
      ]),
    },
    {
      header: ["Moves", "accepted"],
      rows: chains?.acceptance.map(({ label, rate }) => [label, rate.toFixed(2)]) ?? [],
    },
  ];
}

function describeVerdict({ converged, iterations, reason }: SummaryData): string {
  return `${converged ? "Converged" : "NOT CONVERGED"} after ${count(iterations, "iteration")}: ${reason}.`;
}

export function describeFit(summary: SummaryData): string[] {
  const { scale, edf, edfCorrected, correction, devianceExplained, logLikelihood, aic, caic, score, ar1 } = summary;
  const shared = [...describeDependence(summary), ...describeStages(summary)];
  if (summary.learning) return [...shared, ...describeLearning(summary, summary.learning), describeVerdict(summary)];
  if (correction === "none") return [`One margin of a joint fit, with edf ${edf.toFixed(2)}`, describeVerdict(summary)];
  const explained = devianceExplained === null ? "" : `, deviance explained ${(100 * devianceExplained).toFixed(1)}%`;
  const likelihood =
    logLikelihood === null
      ? "No likelihood"
      : `Log-likelihood ${logLikelihood.toFixed(2)}, AIC ${aic?.toFixed(2)}, corrected cAIC ${caic?.toFixed(2)}`;
  return [
    ...shared,
    ...(ar1 ? [`AR(1) correlation ${significant(ar1.rho, 4)} (${ar1.isEstimated ? "estimated" : "given"})`] : []),
    `Scale ${significant(scale)}, edf ${edf.toFixed(2)} (${edfCorrected.toFixed(2)} with the ${correction} correction)${explained}`,
    `${likelihood}, score ${significant(score, 6)}`,
    ...(summary.robust ? [describeRobustness(summary.robust)] : []),
    ...(summary.posterior ? describeDraws(summary.posterior) : []),
    ...(summary.method === "qefs" ? [describeQuasiNewton(summary)] : []),
    describeVerdict(summary),
  ];
}

function describeQuasiNewton({ monteCarlo }: SummaryData): string {
  if (!monteCarlo) return "Standard errors and degrees of freedom come from a quasi-Newton approximation.";
  const { probes, errorOfSd, errorOfSe } = monteCarlo;
  if (errorOfSd + errorOfSe === 0) return "No Monte Carlo error: the traces are exact.";
  const percent = (share: number): string => `${significant(100 * share, 2)}%`;
  const ofSe = errorOfSe > 0 ? `, and ${percent(errorOfSe)} of a random effect's standard error` : "";
  return `Monte Carlo error from ${probes} probes: at most ${percent(errorOfSd)} of a standard deviation${ofSe}`;
}

export function summaryTables(summary: SummaryData): TextTable[] {
  const nameOf = ({ label, parameter }: { label: string; parameter: string }): string =>
    rowName(summary, label, parameter);
  const smooths = {
    header: ["Smooth and random terms", "edf", "of", "p-value"],
    rows: summary.smooths.map((row) => [
      nameOf(row),
      row.edf.toFixed(2),
      String(row.maxEdf),
      formatPValue(row.pValue ?? 1),
    ]),
  };
  if (summary.posterior) return [smooths, ...posteriorTables(summary.posterior)];
  const values = [
    ...summary.parameters.map(({ name, constant }) => [name, constant] as const),
    ...Object.entries(summary.derived ?? {}),
  ];
  const constants = {
    header: ["Constants", "estimate"],
    rows: values.flatMap(([name, value]) => (value === undefined ? [] : [[name, significant(value)]])),
  };
  if (summary.learning) return [...learningTables(summary, summary.learning), constants];
  return [
    {
      header: ["Parametric terms", "estimate", "se", "p-value"],
      rows: summary.parametric.map(({ name, parameter, estimate, se, pValue }) => [
        rowName(summary, name, parameter),
        significant(estimate),
        significant(se ?? 0, 4),
        formatPValue(pValue ?? 1),
      ]),
    },
    {
      header: ["Terms of several coefficients", "df", "p-value"],
      rows: summary.parametricTerms
        .filter(({ df }) => df > 1)
        .map((row) => [nameOf(row), String(row.df), formatPValue(row.pValue)]),
    },
    smooths,
    {
      header: ["Random effects", "sd", "95% interval"],
      rows: summary.varianceComponents.map((row) => [row.label, significant(row.sd), interval(row)]),
    },
    {
      header: ["Correlations", "r", "95% interval"],
      rows: summary.correlations.map((row) => [
        `${row.first} with ${row.second}`,
        row.correlation.toFixed(3),
        interval(row),
      ]),
    },
    constants,
  ];
}

function describeMissingLimits({ varianceComponents, method }: SummaryData): string[] {
  const canProfile = method === "reml" || method === "ml";
  const isMissing = varianceComponents.some(({ lower }) => lower === null);
  return canProfile && isMissing ? ["", "A variance at a limit has no interval here; profile gives one."] : [];
}

export function oneLine(formula: string): string {
  return formula.replace(/\s+/g, " ").trim();
}

export function summaryLines(summary: SummaryData): string[] {
  return [
    ...[...summary.formulas.map(oneLine), ...describeModel(summary)].map(printable),
    ...summaryTables(summary).flatMap(tableLines),
    ...describeMissingLimits(summary),
    "",
    ...describeFit(summary).map(printable),
    ...warningLines(summary.warnings.filter(({ code }) => code !== "NOT_CONVERGED")),
  ];
}
