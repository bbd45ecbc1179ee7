// How often do we find the optimum that mgcv or lme4 finds, on random models and data?
//   node bench/agreement.mjs [RUNS]
// REML scores can have several local minima, so where two fits differ, the lower score says which is right.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { fitSync } from "../dist/index.js";

/** In mgcv's standard errors, or lme4's residual standard deviations. */
const SAME_FIT = { mgcv: 0.03, lme4: 0.002 };

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const runs = process.argv[2] ?? "800";
const answers = here(`.cache/agreement-${runs}.jsonl`);
mkdirSync(here(".cache"), { recursive: true });
if (!existsSync(answers)) execFileSync("Rscript", [here("agreement.R"), runs, answers], { stdio: "inherit" });

const tally = {};
for (const line of readFileSync(answers, "utf8").trim().split("\n")) {
  const { run, peer, formula, family, data, score, eta, unit } = JSON.parse(line);
  const model = fitSync(formula, data, { family });
  const summary = model.summary();
  const { estimate } = model.predict(data, { type: "link" }).mu;
  const distance = Math.max(...eta.map((value, row) => Math.abs(estimate[row] - value) / unit[row]));
  const outcome = distance <= SAME_FIT[peer] ? "same" : summary.score < score ? "ours lower" : "theirs lower";
  tally[peer] ??= { same: 0, "ours lower": 0, "theirs lower": 0, "not converged": 0, iterations: 0 };
  tally[peer][outcome]++;
  tally[peer]["not converged"] += Number(!summary.converged);
  tally[peer].iterations += summary.iterations;
  if (outcome === "theirs lower" || !summary.converged) {
    console.log(`run ${run}: score ${(summary.score - score).toPrecision(2)} above ${peer}'s; ${family}, ${formula}`);
  }
}
console.table(tally);
