// Checkpoints, progress and batches, on one machine.

import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import Papa from "papaparse";
import { fit, fitSync, loadModelSync } from "smoothkit";
import { describe, expect, test } from "vitest";
import { expectClose, expectError } from "./support/close.js";
import { simulate } from "./support/random.js";
import { mapColumns } from "./support/reference.js";
import { node, root, scratchFolder, toCsv } from "./support/scratch.js";

const { file } = scratchFolder();
const smoothkit = (...args) => node(["dist/cli/main.js", ...args]);

/** Two fits that have each stopped within a thousandth of a standard error of the optimum. */
function expectSameAnswer(resumed, whole) {
  const estimatesOf = ({ parametric }) => parametric.map(({ estimate }) => estimate);
  expectClose(estimatesOf(resumed), estimatesOf(whole), { absolute: whole.parametric.map(({ se }) => 2e-3 * se) });
  expectClose([resumed.score, resumed.edf], [whole.score, whole.edf], { absolute: [1e-4, 0.01] });
  expect(resumed.converged).toBe(true);
}

describe("a checkpoint", () => {
  const data = simulate({ rows: 2000 });

  test.each([
    ["y ~ f + s(x) + (z | g)", { ar1: "estimate" }, fit],
    ["count ~ f + s(x) + s(z) + (1 | g)", { family: "nb", method: "efs" }, fit],
    [["y ~ f + s(x) + (1 | g)", "sigma ~ s(z)"], {}, async (...args) => fitSync(...args)],
  ])("lets an aborted fit of %s go on to the same answer", async (formula, options, run) => {
    const [controller, checkpoint, iterations] = [new AbortController(), { path: file("fit.checkpoint") }, []];
    const onProgress = ({ iteration }) => iteration === 2 && controller.abort();
    await expect(run(formula, data, { ...options, checkpoint, signal: controller.signal, onProgress })).rejects.toThrow(
      "aborted",
    );
    const resuming = { ...options, checkpoint: { ...checkpoint, resume: true } };
    const resumed = await run(formula, data, {
      ...resuming,
      onProgress: ({ iteration }) => iterations.push(iteration),
    });
    expect(iterations[0]).toBe(3);
    expectSameAnswer(resumed.summary(), fitSync(formula, data, options).summary());
    expectError(
      () => fitSync(formula, simulate({ rows: 2000, seed: 2 }), resuming),
      "INVALID_OPTION",
      "another model or other data",
    );
  });

  test("that is damaged, or cannot be written, is an error", () => {
    const attempt = (path) => () => fitSync("y ~ s(x)", data, { checkpoint: { path, resume: true } });
    expectError(
      attempt(file("cut.checkpoint", readFileSync(file("fit.checkpoint")).subarray(0, -9))),
      "MODEL_FILE",
      "remove it",
    );
    expectError(attempt(file("absent/fit.checkpoint")), "FILE_ACCESS");
    const path = file("notes.txt", "not to be lost");
    expectError(() => fitSync("y ~ s(x)", data, { checkpoint: { path } }), "MODEL_FILE", "not a smoothkit checkpoint");
    expect(readFileSync(path, "utf8")).toBe("not to be lost");
  });

  describe("on the command line", () => {
    const csv = file("large.csv", toCsv(simulate({ rows: 20_000, groups: 100 })));
    const args = [
      "fit",
      csv,
      "--formula",
      "hit ~ f + te(x, z, k=8) + s(x, g, bs='fs')",
      "--family",
      "binomial",
      "--method",
      "efs",
      "--json",
    ];
    const whole = JSON.parse(smoothkit(...args).stdout);

    test.each([
      ["SIGTERM", [], 4],
      ["SIGKILL", ["--checkpoint-every", "0"], null],
    ])("survives %s", async (signal, flags, status) => {
      const all = [...args, "--checkpoint", file(signal), "--resume", ...flags];
      const child = spawn(process.execPath, ["dist/cli/main.js", ...all], { cwd: root });
      await expect.poll(() => existsSync(file(signal)), { timeout: 60_000, interval: 5 }).toBe(true);
      child.kill(signal);
      expect((await once(child, "exit"))[0]).toBe(status);
      expectSameAnswer(JSON.parse(smoothkit(...all).stdout), whole);
    });
  });
});

test("progress is a bar on a terminal, and has no control codes in a log", () => {
  const args = [process.execPath, "dist/cli/main.js", "fit", "examples/data/mcycle.csv", "--formula", "accel~s(times)"];
  const onTerminal = spawnSync("script", ["-qec", args.map((word) => `'${word}'`).join(" "), "/dev/null"], {
    cwd: root,
    encoding: "utf8",
  });
  expect(onTerminal.stdout).toMatch(/\[#+-*\] iteration \d/);
  const { status, stderr } = node(args.slice(1));
  expect(status).toBe(0);
  expect(stderr).not.toMatch(/\p{Cc}(?<!\n)/u);
});

describe("a batch", () => {
  const HOSTILE = "=cmd|'/c calc'!A1; $(touch ../x) ../../y";
  const simulated = simulate();
  const data = { ...simulated, f: simulated.f.map((level) => (level === "c" ? HOSTILE : level)) };
  file("data.csv", toCsv(data));
  const run = (jobs, out) => {
    const result = smoothkit(
      "batch",
      file("jobs.json", JSON.stringify({ data: "data.csv", ...jobs })),
      "--out",
      file(out),
    );
    return { ...result, rows: Papa.parse(result.stdout.trim(), { header: true, dynamicTyping: true }).data };
  };
  const jobs = [
    { name: "each", by: "f" },
    { name: HOSTILE, formula: "y ~ s(w)" },
    { formula: "hit ~ x", options: { family: "binomial" } },
  ];

  test("fits every job although one fails, and collects one table in which names stay text", () => {
    const { status, stdout, rows } = run({ formula: "y ~ z + s(x)", jobs }, "out");
    expect([status, readFileSync(file("out/results.csv"), "utf8")]).toEqual([1, stdout]);
    expect(rows.map(({ name, level, status: own }) => [name, level, own])).toEqual([
      ["each", `'${HOSTILE}`, "done"],
      ["each", "a", "done"],
      ["each", "b", "done"],
      [`'${HOSTILE}`, null, "failed"],
      ["model 3", null, "done"],
    ]);
    const expected = fitSync(
      "y ~ z + s(x)",
      mapColumns(data, (values) => values.filter((_, row) => data.f[row] === "a")),
    );
    expectClose(
      [rows[1]["estimate z"], loadModelSync(file(`out/${rows[1].model}`)).coefficients().z],
      Array(2).fill(expected.coefficients().z),
      { relative: 1e-9 },
    );
    expect(rows[3].message).toMatch(/^UNKNOWN_COLUMN/);
    expect(readdirSync(file("out")).filter((name) => !/^[\w-]+\.(json|model|csv)$/.test(name))).toEqual([]);
  });

  test("runs again only what is unfinished or has changed", () => {
    const [kept, lost] = readdirSync(file("out")).filter((name) => /^each.*json$/.test(name));
    const written = statSync(file(`out/${kept}`)).mtimeMs;
    rmSync(file(`out/${lost}`));
    const { status, stderr } = run({ formula: "y ~ z + s(x)", jobs: jobs.with(1, { formula: "y ~ s(z)" }) }, "out");
    expect([status, stderr.split("\n")[0], statSync(file(`out/${kept}`)).mtimeMs]).toEqual([
      0,
      "5 jobs, of which 3 had finished",
      written,
    ]);
  });

  test.each([
    [undefined, "y ~ 1"],
    ["g", "y ~ (1 | g)"],
  ])("of bootstrap samples by %s has the spread of the standard error", (group, formula) => {
    const estimates = run({ formula, bootstrap: { samples: 100, group } }, `by-${group}`).rows.map(
      (row) => row["estimate (Intercept)"],
    );
    const [{ estimate, se }] = fitSync(formula, data).summary().parametric;
    expectClose(Math.sqrt(estimates.reduce((total, own) => total + (own - estimate) ** 2, 0) / 100), se, {
      relative: 0.25,
    });
  });

  test.each([
    [{ formla: "y ~ x" }, 'did you mean "formula"'],
    [{ jobs: [{}] }, "lacks a formula"],
    [{ formula: "y ~ x", by: "h" }, 'no column "h"'],
  ])("refuses the job file %j", (bad, fragment) =>
    expect(run(bad, "none")).toMatchObject({ status: 1, stderr: expect.stringContaining(fragment) }),
  );
});

test("info names the BLAS, and follows a job's allocation", () => {
  const { stdout } = node(["dist/cli/main.js", "info"], { env: { ...process.env, SLURM_CPUS_PER_TASK: "1" } });
  expect(stdout).toMatch(/\nOpenBLAS .*\nthreads allowed: 1\n$/);
});
