// The built package, as a guest in someone else's process.

import { fit, fitSync, SmoothkitError } from "smoothkit";
import { expect, test } from "vitest";
import { allowedThreads } from "../src/support/machine.js";
import { longTest } from "./support/effort.js";
import { simulate } from "./support/random.js";
import { runModule } from "./support/scratch.js";

const data = simulate();
const FORMULA = "hit ~ f + s(x) + (z | g)";
const BINOMIAL = { family: "binomial", threads: 2 };
const slow = () => [
  "hit ~ te(x, z, k=12) + s(x, g, bs='fs')",
  simulate({ rows: 20_000, groups: 100 }),
  { ...BINOMIAL, method: "efs" },
];

test("the package exports little", async () => {
  const twins = ["fit", "loadModel", "conditionalAic", "crossValidate", "stepwise", "profile", "rankFamilies"];
  const others = [
    ...["SmoothkitError", "configure", "readTable", "expandEventTimes", "distribution", "compare", "check", "score"],
    ...["effects", "derivatives", "differences", "posteriorDraws", "simulate", "plots", "toSvg", "report"],
    ...["benchmarkDose", "peak", "rateRatios", "responseFunction"],
    ...["chainDraws", "posteriorSummary", "returnLevels", "waic", "wasserstein"],
    ...["robustWeights", "paths", "atIteration", "storeRows", "kupiecTest", "dieboldMarianoTest"],
    ...["dependence", "jointProbability", "eventScores", "treatmentEffects"],
  ];
  const expected = [...twins.flatMap((name) => [name, `${name}Sync`]), ...others];
  expect(Object.keys(await import("smoothkit")).sort()).toEqual(expected.sort());
});

test("fits in workers, several at once, equal the fit on this thread", async () => {
  const expected = fitSync(FORMULA, data, { ...BINOMIAL, weights: "1 + count" });
  const models = await Promise.all([1, 2, 3].map(() => fit([FORMULA], data, { ...BINOMIAL, weights: "1 + count" })));
  for (const model of models) {
    expect(model.summary()).toEqual(expected.summary());
    expect(model.predict(data, { se: true })).toEqual(expected.predict(data, { se: true }));
  }
});

test("progress arrives for each iteration, and timers run meanwhile", async () => {
  const events = [];
  const timer = setInterval(() => events.push("tick"), 1);
  const model = await fit(FORMULA, data, { ...BINOMIAL, onProgress: ({ iteration }) => events.push(iteration) });
  clearInterval(timer);
  expect(events[0]).toBe("tick");
  expect(events.filter(Number.isInteger)).toEqual(Array.from({ length: model.summary().iterations }, (_, k) => k + 1));
});

test.each([
  ["fit", fit],
  ["fitSync", async (...args) => fitSync(...args)],
])("a signal ends %s with its reason", async (_, run) => {
  const [formula, table, options] = slow();
  const controller = new AbortController();
  const reason = new Error("enough");
  let reports = 0;
  const onProgress = () => {
    reports++;
    controller.abort(reason);
  };
  await expect(run(formula, table, { ...options, signal: controller.signal, onProgress })).rejects.toBe(reason);
  expect(reports).toBe(1);
  await expect(run(FORMULA, data, { signal: AbortSignal.abort() })).rejects.toMatchObject({ name: "AbortError" });
});

test("errors cross from the worker with their class, code and suggestion", async () => {
  const error = await fit("y ~ s(tim)", data).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(SmoothkitError);
  expect(error).toMatchObject({ code: "UNKNOWN_COLUMN", message: expect.stringContaining('did you mean "time"?') });
  await expect(fit("y ~ s(", data)).rejects.toMatchObject({ code: "FORMULA_SYNTAX" });
  const fault = new Error("from the callback");
  await expect(
    fit(FORMULA, data, {
      ...BINOMIAL,
      onProgress: () => {
        throw fault;
      },
    }),
  ).rejects.toBe(fault);
});

const PRELUDE = `
  import { fit, fitSync } from "smoothkit";
  const x = Array.from({ length: 4000 }, (_, i) => Math.sin(i) ** 2);
  const data = { x, g: x.map((_, i) => "g" + (i % 200)), y: x.map((v, i) => Math.exp(v + Math.sin(i * i))) };
`;

test("the library prints nothing, and lets the process end, after a cancelled fit too", () => {
  const { status, stdout, stderr } = runModule(`${PRELUDE}
    await fit("y ~ x + I(2 * x) + (1 | g)", data, { family: "gamma" });
    await fit("y ~ s(x, k=200) + s(x, g, bs='fs')", data, { signal: AbortSignal.timeout(200) }).catch(() => {});
  `);
  expect({ status, stdout, stderr }).toEqual({ status: 0, stdout: "", stderr: "" });
});

longTest("memory stays flat over many fits in a loop that never yields", () => {
  const { stdout } = runModule(
    `${PRELUDE}
    const megabytesAfter = (fits) => {
      for (let k = 0; k < fits; k++) fitSync("y ~ x + I(2 * x) + s(x, g, bs='fs', xt='ps', sp=c(1, 1, 1))", data);
      gc();
      return process.memoryUsage().rss / 2 ** 20;
    };
    const before = megabytesAfter(100);
    console.log(megabytesAfter(400) - before);`,
    // V8's young generation and its compiler threads would grow by 40 MB of their own accord.
    ["--expose-gc", "--max-semi-space-size=1", "--single-threaded"],
  );
  expect(Number.parseFloat(stdout)).toBeLessThan(15); // keeping each fit's factor would take 100 MB
});

test("loading the addon starts no threads, and a child process can be spawned during a fit", () => {
  const { status, stdout } = runModule(`${PRELUDE}
    import { spawnSync } from "node:child_process";
    import { readdirSync } from "node:fs";
    const threads = () => readdirSync("/proc/self/task").length;
    const before = threads();
    fitSync("y ~ x", data);
    console.log(threads() - before);
    await fit("y ~ s(x, k=150) + (x | g)", data, { threads: 2, onProgress: () => spawnSync("true") });
  `);
  expect([status, stdout]).toEqual([0, "0\n"]);
});

test.each([
  ["Slurm", { SLURM_CPUS_PER_TASK: "1" }, {}],
  [
    "cgroup 2",
    {},
    {
      "/proc/self/cgroup": "0::/jobs/7\n",
      "/sys/fs/cgroup/jobs/7/cpu.max": "max 100000\n",
      "/sys/fs/cgroup/jobs/cpu.max": "150000 100000\n",
    },
  ],
  [
    "cgroup 1",
    {},
    {
      "/proc/self/cgroup": "3:cpu,cpuacct:/\n",
      "/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": "50000",
      "/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": "100000",
    },
  ],
])("the default number of threads follows an allocation by %s", (_, environment, files) => {
  expect(allowedThreads(environment, (path) => files[path])).toBe(1);
});

test("without an allocation, it is what the affinity mask allows", async () => {
  const { availableParallelism } = await import("node:os");
  expect(allowedThreads({}, () => undefined)).toBe(availableParallelism());
});
