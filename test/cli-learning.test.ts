// The commands of robust fits, boosting, stores and online models give what the library gives.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, watch } from "node:fs";
import { atIteration, fitSync, loadModelSync, paths, robustWeights } from "smoothkit";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.js";
import { simulate } from "./support/random.js";
import { node, root, scratchFolder, toCsv } from "./support/scratch.js";

const { file } = scratchFolder();
const data = simulate({ rows: 200 });
const csv = file("data.csv", toCsv(data));
const smoothkit = (...args) => node(["dist/cli/main.js", ...args]);
const columnOf = ({ stdout }, index) =>
  stdout
    .trim()
    .split("\n")
    .slice(1)
    .map((line) => Number(line.split(",")[index]));

function fitted(source, formula, flags, out = file("fitted.model")) {
  expect(smoothkit("fit", source, "--formula", formula, ...flags.split(" "), "--out", out)).toMatchObject({
    status: 0,
  });
  return out;
}

test("--robust, and robust-weights", () => {
  const expected = robustWeights(fitSync("y ~ x", data, { robust: { proportion: 0.9 } }), data);
  const saved = fitted(csv, "y ~ x", "--robust --robust-proportion 0.9");
  expectClose(columnOf(smoothkit("robust-weights", saved, csv), 0), expected, { absolute: 1e-9 });
});

test("boosting, paths and at-iteration", () => {
  const own = fitSync("y ~ x + f", data, {
    method: "boosting",
    boosting: { heldOut: 0, iterations: 20, scaling: "mad" },
  });
  const saved = fitted(csv, "y ~ x + f", "--method boosting --held-out 0 --iterations 20 --scaling mad");
  expectClose(columnOf(smoothkit("paths", saved), 1), paths(own).risks, { relative: 1e-12 });
  smoothkit("at-iteration", saved, "5", "--out", file("early.model"));
  expect(loadModelSync(file("early.model")).coefficients()).toEqual(atIteration(own, 5).coefficients());
});

test("batchwise, from a store", () => {
  smoothkit("store", csv, "--out", file("rows.store"));
  const own = fitSync("y ~ x + f", data, {
    method: "batchwise",
    batchwise: { variant: "basic", batch: 50, epochs: 3 },
  });
  const saved = fitted(file("rows.store"), "y ~ x + f", "--method batchwise --variant basic --batch 50 --epochs 3");
  expect(loadModelSync(saved).coefficients()).toEqual(own.coefficients());
});

test("a flag of another method is bad usage", () => {
  expect(smoothkit("fit", csv, "--formula", "y ~ x", "--forget", "0.1")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--forget"),
  });
});

describe("update", () => {
  const online = { estimator: { mu: "lasso" }, forget: 0.001, bounds: { x: [-1, Number.POSITIVE_INFINITY] } };
  const first = readFileSync(
    fitted(csv, "y ~ x + f", "--method online --estimator mu=lasso --forget 0.001 --bound x=-1,"),
  );
  const more = simulate({ rows: 50, seed: 2 });
  const later = file("later.csv", toCsv(more));

  test("it rewrites the model's file", () => {
    expect(smoothkit("update", file("online.model", first), later).status).toBe(0);
    const own = fitSync("y ~ x + f", data, { method: "online", online }).update(more);
    expect(loadModelSync(file("online.model")).coefficients()).toEqual(own.coefficients());
  });

  test("a new level in a late batch leaves the file as it was", () => {
    const bad = file("bad.csv", toCsv({ ...more, f: more.f.with(45, "z") }));
    const { status, stderr } = smoothkit("update", file("online.model", first), bad, "--batch", "10");
    expect([status, readFileSync(file("online.model")).equals(first)]).toEqual([1, true]);
    expect(stderr).toMatch(/UNKNOWN_LEVEL.*"z"/);
  });

  const { folder: watched, file: inWatched } = scratchFolder();

  test("SIGKILL as it starts to write leaves a whole model", async () => {
    const path = inWatched("online.model", first);
    const child = spawn(process.execPath, ["dist/cli/main.js", "update", path, later], { cwd: root, stdio: "ignore" });
    const watcher = watch(watched, () => child.kill("SIGKILL"));
    await once(child, "exit");
    watcher.close();
    expect([200, 250]).toContain(loadModelSync(path).summary().n);
  });
});

test("--criterion reaches an online fit", () => {
  const saved = fitted(csv, "y ~ x + f", "--method online --estimator lasso --criterion 1e6");
  // At that price no slope is worth keeping.
  expect(loadModelSync(saved).coefficients().x).toBe(0);
});

test("rank-families does not write over its test rows", () => {
  const rows = file("test-rows.csv", readFileSync(csv));
  const flags = ["--formula", "y ~ x", "--candidate", "gaussian", "--test", rows, "--out", rows];
  const { status, stderr } = smoothkit("rank-families", csv, ...flags);
  expect([status, readFileSync(rows).equals(readFileSync(csv))]).toEqual([1, true]);
  expect(stderr).toContain("is the test file");
});
