// Installs the packed tarball outside the checkout, and uses it as a user would. With --git, installs from the
// checkout's last commit instead, which builds the addon from source. --newer-nodes also uses it from Node.js 22 and 24.
import { cpSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { root, run } from "./shell.mjs";

const TYPED_PROGRAM = `
import { fitSync, type Model, type Summary, type Curve, type Prediction } from "smoothkit";
import { openModel, type PortableModel } from "smoothkit/predict";
export const portable: Promise<PortableModel> = openModel(new Uint8Array(0));
const model: Model = fitSync("y ~ x", [{ x: 1, y: 2 }], { link: "identity" });
export const summary: Summary = model.summary();
export const estimate: Float64Array = model.predict({ x: [1] }).mu.estimate;
// A program may build results itself, with only the fields that 0.1.0 had.
export const curve: Curve = { covariates: {}, estimate };
const notes = { extrapolatedRows: new Int32Array(0), newGroupRows: new Int32Array(0), warnings: [] };
export const prediction: Prediction = { mu: curve, parameters: {}, ...notes };
`;

const cwd = mkdtempSync(join(tmpdir(), "smoothkit-package-"));
process.on("exit", () => rmSync(cwd, { recursive: true }));

function packedTarball() {
  run("npm", ["pack", "--silent", "--pack-destination", cwd]);
  return `./${readdirSync(cwd).find((name) => name.endsWith(".tgz"))}`;
}

const source = process.argv.includes("--git") ? `git+${pathToFileURL(root)}` : packedTarball();
writeFileSync(join(cwd, "package.json"), '{ "type": "module" }');
writeFileSync(join(cwd, "typed.ts"), TYPED_PROGRAM);
cpSync(join(root, "examples"), cwd, { recursive: true });

run("npm", ["install", source], { cwd });
run("node", ["sleep.mjs"], { cwd });
run("node_modules/.bin/smoothkit", ["fit", "data/mcycle.csv", "--formula", "accel ~ s(times, k=20)"], { cwd });
run("tsc", ["--noEmit", "--strict", "--module", "nodenext", "typed.ts"], { cwd });

// Node-API makes one addon serve every later Node.js. Its binaries come from npm too.
for (const version of process.argv.includes("--newer-nodes") ? [22, 24] : []) {
  run("npm", ["install", "--no-save", `node-${version}@npm:node-${process.platform}-${process.arch}@${version}`], {
    cwd,
  });
  run(join(cwd, "node_modules", `node-${version}`, "bin", "node"), ["sleep.mjs"], { cwd });
}
