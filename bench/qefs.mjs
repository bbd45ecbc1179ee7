// node bench/qefs.mjs [SEEDS] [MANY_GROUPS]
// Sets `qefs` beside exact `efs` on models of 200 groups, and beside the truth on models too large for `efs`. It exits
// with 1 if a standard deviation differs from that of `efs` by more than 2%.
import { fitSync } from "../dist/index.js";
import { QEFS_MODELS } from "./qefs-models.mjs";

const FEW_GROUPS = 200;
const LARGEST_DIFFERENCE = 0.02;
const seeds = Number(process.argv[2] ?? 10);
const manyGroups = Number(process.argv[3] ?? 20_000);

const percent = (share) => `${(100 * share).toFixed(2)}%`;
const largestDifference = (values, exact) => Math.max(...values.map((value, k) => Math.abs(value / exact[k] - 1)));
const warningCodes = ({ warnings }) => [...new Set(warnings.map(({ code }) => code))].join(", ");

function fitted({ formula, rows, family }, options) {
  const startedAt = performance.now();
  const model = fitSync(formula, rows, { family, ...options });
  const seconds = (performance.now() - startedAt) / 1000;
  const summary = model.summary();
  return {
    summary,
    seconds,
    sds: summary.varianceComponents.map(({ sd }) => sd),
    errors: summary.parametric.map(({ se }) => se),
  };
}

function besideEfs(simulate) {
  const runs = Array.from({ length: seeds }, (_, k) => {
    const model = simulate(FEW_GROUPS, k + 1);
    return {
      exact: fitted(model, { method: "efs" }),
      probed: fitted(model, { method: "qefs" }),
      pure: fitted(model, { method: "qefs", qefs: { probes: 0 } }),
    };
  });
  const worst = (difference) => Math.max(...runs.map(difference));
  const inSd = worst(({ probed, exact }) => largestDifference(probed.sds, exact.sds));
  if (!(inSd <= LARGEST_DIFFERENCE)) process.exitCode = 1;
  return {
    sd: percent(inSd),
    "reported error": percent(worst(({ probed }) => probed.summary.monteCarlo.errorOfSd)),
    se: percent(worst(({ probed, exact }) => largestDifference(probed.errors, exact.errors))),
    edf: percent(worst(({ probed, exact }) => largestDifference([probed.summary.edf], [exact.summary.edf]))),
    "sd, pure update": percent(worst(({ pure, exact }) => largestDifference(pure.sds, exact.sds))),
    "pure fits that warn": runs.filter(({ pure }) => warningCodes(pure.summary).includes("POOR_APPROXIMATION")).length,
  };
}

function besideTruth(simulate) {
  const model = simulate(manyGroups, 1);
  const { summary, seconds, sds } = fitted(model, { method: "qefs" });
  return {
    rows: model.rows.length,
    "true sd": model.sd,
    sd: sds.map((sd) => sd.toFixed(3)).join(", "),
    probes: summary.monteCarlo.probes,
    "reported error": percent(summary.monteCarlo.errorOfSd),
    seconds: seconds.toFixed(1),
    warnings: warningCodes(summary),
  };
}

const forEachModel = (measure) =>
  Object.fromEntries(Object.entries(QEFS_MODELS).map(([name, simulate]) => [name, measure(simulate)]));

if (seeds > 0) {
  console.log(`The largest difference from efs, over ${seeds} data sets of ${FEW_GROUPS} groups`);
  console.table(forEachModel(besideEfs));
}
if (manyGroups > 0) {
  console.log(`With ${manyGroups} groups`);
  console.table(forEachModel(besideTruth));
}
