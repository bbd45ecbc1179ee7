// One model on several ranks, under Open MPI on this machine. `npm run test:cluster` runs it.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { compare, fitSync, loadModelSync } from "smoothkit";
import { expect, test } from "vitest";
import { expectClose } from "../support/close.js";
import { simulate } from "../support/random.js";
import { mapColumns } from "../support/reference.js";
import { node, root, scratchFolder, toCsv } from "../support/scratch.js";

const { file } = scratchFolder();
const env = { ...process.env, SMOOTHKIT_MPI_ADDON: file("mpi.node") };
const built = node(["dist/cli/main.js", "build-mpi"], { env });
const LOCAL =
  "--allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo".split(
    " ",
  );
const command = (ranks, args, flags = []) => [
  ...LOCAL,
  "-H",
  `localhost:${ranks}`,
  "-n",
  ranks,
  process.execPath,
  ...flags,
  "dist/cli/main.js",
  "fit",
  ...args,
  "--threads",
  "1",
  "--mpi",
];
const onRanks = (...parts) =>
  spawnSync("mpirun", command(...parts), { cwd: root, env, encoding: "utf8", timeout: 100_000 });

/** Sorted by x, with a gap, a level and a group that only the last rank sees, so that no share is like the whole. */
function lopsided(rows, groups) {
  const data = simulate({ rows, groups });
  const order = data.x.map((_, row) => row).sort((a, b) => data.x[a] - data.x[b]);
  const sorted = mapColumns(data, (values) => order.map((row) => values[row]));
  const atEnd = (values, value) => values.map((own, row) => (row > 0.9 * rows && row % 3 === 0 ? value : own));
  return {
    ...sorted,
    f: atEnd(sorted.f, "aa"),
    g: atEnd(
      sorted.g.map((own) => own.slice(1)),
      "new",
    ),
    z: sorted.z.with(-5, null),
    k: atEnd(
      sorted.count.map((own) => own % 3),
      -1,
    ),
  };
}

function expectSame(ranks, data, formulas, options = {}) {
  const flags = [
    ...formulas.flatMap((formula) => ["--formula", formula]),
    ...Object.entries(options).flatMap(([name, value]) => [`--${name}`, value]),
  ];
  const { status, stderr, stdout } = onRanks(ranks, [
    file("data.csv", toCsv(data)),
    ...flags,
    "--out",
    file("ranks.model"),
    "--json",
  ]);
  expect(status, stderr).toBe(0);
  const models = [loadModelSync(file("ranks.model")), fitSync(formulas, data, { ...options, threads: 1 })];
  const rows = mapColumns(data, (values) => values.filter((_, row) => row % Math.ceil(data.y.length / 50) === 0));
  const [ours, expected] = models.map((model) => {
    const { n, score, edf, logLikelihood, deviance, scale } = model.summary();
    const predictions = Object.values(model.predict(rows, { se: true, type: "link" }).parameters);
    return [
      n,
      score,
      edf,
      logLikelihood,
      deviance,
      scale,
      ...predictions.flatMap(({ estimate, se }) => [...estimate, ...se]),
    ];
  });
  expectClose(ours, expected, { relative: 1e-8, absolute: 1e-8 });
  expect(JSON.parse(stdout).warnings).toEqual(models[1].warnings);
  expect(compare(models).models.length).toBe(2);
}

test("the addon builds without a warning", () =>
  expect(built).toMatchObject({ status: 0, stdout: `${file("mpi.node")}\n` }));

test.each([
  [2, ["y ~ f + s(x) + s(z, bs='cr', by=f) + (z | g)"], {}],
  [2, ["hit ~ poly(x, 2) + factor(k) + scale(z) + s(x, g, bs='fs', k=4)"], { family: "binomial" }],
  [3, ["time ~ te(x, z) + s(g, bs='re') + (1 | g:f)"], { family: "gamma", weights: "I(1 + count)", method: "efs" }],
  [2, ["count ~ s(x, z, k=12) + offset(log(time))"], { family: "nb" }],
  [2, ["y ~ s(x, bs='ps') + (1 | g)", "sigma ~ s(z, bs='cc', knots=c(0, 1))"], {}],
  [2, ["Surv(time, hit) ~ s(x) + f"], { family: "weibull", method: "ml" }],
  [2, ["I(k + 1) ~ s(z)"], { family: "ordinal" }],
])("%d ranks give the answer of one process: %s %o", (ranks, formulas, options) =>
  expectSame(ranks, lopsided(3000, 40), formulas, options),
);

test("so they do where no rank holds all of a covariate's values, and the fit starts from a sample", () =>
  expectSame(2, lopsided(240_000, 5), ["hit ~ s(x) + s(z, bs='cr')"], { family: "binomial" }));

test("each of two ranks needs about half the memory for rows", () => {
  const reporter = file(
    "report.mjs",
    'process.on("exit", () => console.error("peak", process.resourceUsage().maxRSS));',
  );
  const peaks = (ranks, rows) => {
    const lines = Array.from(
      { length: rows },
      (_, row) => `${(row * 0.618034) % 1},${(row * 0.754878) % 1},${Number(Math.sin(row * row) > 0)}`,
    );
    const args = [
      file("long.csv", `x,z,hit\n${lines.join("\n")}`),
      "--formula",
      "hit ~ s(x, bs='ps') + s(z, bs='ps')",
      "--family",
      "binomial",
    ];
    return [...onRanks(ranks, args, ["--import", reporter]).stderr.matchAll(/peak (\d+)/g)].map(([, peak]) =>
      Number(peak),
    );
  };
  const [[base], [alone], shares] = [peaks(1, 1000), peaks(1, 3e6), peaks(2, 3e6)];
  expectClose(
    shares.map((peak) => (peak - base) / (alone - base)),
    [0.5, 0.5],
    { absolute: 0.12 },
  );
});

test.each([
  [
    "a bad cell in its share",
    { count: (values) => values.with(-3, -1) },
    ["count ~ s(x)", "--family", "poisson"],
    "rank 1 of 2 failed",
  ],
  ["a model that links rows", {}, ["Surv(time, hit) ~ x", "--family", "cox"], "cannot be divided"],
  ["collinear terms", {}, ["y ~ x + I(2 * x)"], "collinear"],
])("a rank that meets %s ends the job with a message", (_, changes, args, fragment) => {
  const data = simulate();
  for (const [name, change] of Object.entries(changes)) data[name] = change(data[name]);
  const { status, stderr } = onRanks(2, [file("bad.csv", toCsv(data)), "--formula", ...args]);
  expect([status, stderr]).toEqual([1, expect.stringContaining(fragment)]);
});

test("a rank that is killed ends the job, which then resumes", async () => {
  const args = [
    file("slow.csv", toCsv(simulate({ rows: 20_000, groups: 100 }))),
    "--formula",
    "hit ~ te(x, z, k=8) + s(x, g, bs='fs')",
    "--family",
    "binomial",
    "--method",
    "efs",
  ];
  const all = [...args, "--json", "--checkpoint", file("checkpoint"), "--checkpoint-every", "0", "--resume"];
  const job = spawn("mpirun", command(2, all), { cwd: root, env });
  await expect.poll(() => existsSync(file("checkpoint")), { timeout: 60_000, interval: 5 }).toBe(true);
  const ranks = readFileSync(`/proc/${job.pid}/task/${job.pid}/children`, "utf8").trim().split(" ");
  process.kill(Number(ranks.at(-1)), "SIGKILL");
  expect((await once(job, "exit"))[0]).toBeGreaterThan(0);
  const [resumed, whole] = [onRanks(2, all), node(["dist/cli/main.js", "fit", ...args, "--json"])].map(
    ({ stdout }) => JSON.parse(stdout).score,
  );
  expectClose(resumed, whole, { absolute: 1e-4 });
});
