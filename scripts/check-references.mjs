// Fits the stored mgcv models and compares their REML scores, where the test runner cannot go: see check-arm64.sh.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fit, readTable } from "../dist/index.js";
import { fail, root } from "./shell.mjs";

/** That of test/mgcv.test.ts. */
const TOLERANCE = 1e-4;
const folder = join(root, "test", "reference", "results");
const cases = Object.entries(JSON.parse(readFileSync(join(folder, "mgcv.json"), "utf8")).cases);

for (const [name, { data, formula, family, link, weights, knots, neighbours, select, score }] of cases) {
  const options = { family, link: link ?? undefined, weights, knots, neighbours, select };
  const ours = (await fit(formula, await readTable(join(folder, `${data}.csv`)), options)).summary().score;
  if (!(Math.abs(ours - score) < TOLERANCE)) fail(`${name}: the score is ${ours}, and mgcv's ${score}`);
}
console.log(`${cases.length} models agree with mgcv on ${process.platform}-${process.arch}`);
