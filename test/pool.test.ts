// The worker pool: its queue, its promises to the event loop, and what happens when things go wrong.

import { cpSync, readdirSync } from "node:fs";
import { configure, fit, fitSync } from "smoothkit";
import { afterEach, expect, test } from "vitest";
import { longTest } from "./support/effort.js";
import { simulate } from "./support/random.js";
import { root, runModule, scratchFolder } from "./support/scratch.js";

const { file } = scratchFolder();
const data = simulate();
const FORMULA = "hit ~ s(x) + (1 | g)";
const BINOMIAL = { family: "binomial", threads: 1 };
const numbersFrom = ({ stdout, stderr }) => {
  expect(stderr).toBe("");
  return JSON.parse(stdout);
};

afterEach(() => configure({ threads: undefined, threadsPerFit: undefined, queue: undefined, workerPath: undefined }));

longTest("eight fits at once equal the serial ones", async () => {
  configure({ threads: 8 });
  const tables = Array.from({ length: 8 }, (_, seed) => simulate({ seed, rows: 2000, groups: 30 }));
  const formula = "hit ~ s(x, bs='ps', k=40) + s(z, g, bs='fs', xt='ps', k=5) + (1 | f)";
  const models = await Promise.all(tables.map((table) => fit(formula, table, BINOMIAL)));
  expect(models.map((model) => model.summary())).toEqual(
    tables.map((table) => fitSync(formula, table, BINOMIAL).summary()),
  );
});

test("fits share one budget of threads, and start in the order that they came", async () => {
  configure({ threads: 2 });
  const events = [];
  const follow = (name, threads) =>
    fit(FORMULA, data, { ...BINOMIAL, threads, onProgress: () => events.push(name) }).then(() =>
      events.push(`${name} done`),
    );
  await Promise.all([follow("first", 1), follow("wide", 2), follow("last", 1)]);
  expect([...new Set(events)]).toEqual(["first", "first done", "wide", "wide done", "last", "last done"]);
});

test("a full queue refuses, and a fit that is cancelled leaves it", async () => {
  configure({ threads: 1, queue: 1 });
  await fit(FORMULA, data, BINOMIAL);
  const controller = new AbortController();
  const running = fit(FORMULA, data, BINOMIAL);
  const waiting = fit(FORMULA, data, { ...BINOMIAL, signal: controller.signal });
  await expect(fit(FORMULA, data, BINOMIAL)).rejects.toMatchObject({ code: "QUEUE_FULL" });
  controller.abort();
  await expect(waiting).rejects.toMatchObject({ name: "AbortError" });
  expect((await Promise.all([running, fit(FORMULA, data, BINOMIAL)])).map(({ converged }) => converged)).toEqual([
    true,
    true,
  ]);
});

test("a worker that dies rejects its own fit only", async () => {
  file(
    "trap.mjs",
    `import { parentPort } from "node:worker_threads";
    parentPort.on("message", ({ parcel }) => parcel.value.formula.includes("time") && process.exit(1));`,
  );
  const source = `import "./trap.mjs"; import "${root}dist/runtime/worker.js";`;
  configure({ threads: 3, workerPath: file("mortal.mjs", source) });
  const results = await Promise.allSettled(
    [FORMULA, "hit ~ time", FORMULA, FORMULA].map((formula) => fit(formula, data, BINOMIAL)),
  );
  expect(results.map(({ value, reason }) => value?.converged ?? reason.code)).toEqual([
    true,
    "WORKER_FAILED",
    true,
    true,
  ]);
  configure({ workerPath: file("absent.mjs") });
  await expect(fit(FORMULA, data)).rejects.toMatchObject({
    code: "WORKER_FAILED",
    message: expect.stringContaining("workerPath"),
  });
});

test("long columns of every kind cross to a worker and back whole, and stay the caller's", async () => {
  const long = simulate({ rows: 40_000, groups: 30_000 });
  const columns = {
    ...long,
    x: Float64Array.from(long.x),
    count: Int32Array.from(long.count),
    z: long.z.map((z) => new Date(1e9 * z)),
  };
  const rows = long.y.map((y, row) => ({
    y,
    x: long.x[row],
    count: long.count[row],
    z: columns.z[row],
    g: long.g[row],
  }));
  const [formula, options] = ["y ~ x + count + z + (1 | g)", { weights: Float64Array.from(long.time), threads: 1 }];
  const expected = fitSync(formula, columns, options);
  for (const table of [columns, rows])
    expect((await fit(formula, table, options)).randomEffects()).toEqual(expected.randomEffects());
  expect([columns.x.length, options.weights.length]).toEqual([40_000, 40_000]);
  const circular = {};
  circular.itself = circular;
  for (const odd of [() => 3, circular])
    await expect(fit("y ~ x", { y: [1, 2, 3], x: [1, 2, odd] })).rejects.toMatchObject({ code: "INVALID_DATA" });
});

longTest("the addon can be anywhere, and its absence is explained", () => {
  const folder = `${root}/prebuilds/${process.platform}-${process.arch}`;
  cpSync(`${folder}/${readdirSync(folder)[0]}`, file("moved.node"));
  const loadedBy = (path) =>
    runModule(`
      import { readFileSync } from "node:fs";
      import { configure, fit } from "smoothkit";
      configure({ addonPath: ${JSON.stringify(path)} });
      const error = await fit("y ~ x", { y: [1, 3, 2], x: [1, 2, 3] }).then(() => "", ({ code, message }) => code + message);
      console.log(error || readFileSync("/proc/self/maps", "utf8"));`).stdout;
  expect(loadedBy(file("moved.node")).match(/[^/]*\.node$/gm)).toSatisfy(
    (names) => new Set(names).size === 1 && names[0] === "moved.node",
  );
  expect(loadedBy(file("absent.node"))).toMatch(/^ADDON_MISSING.*linux-.*addonPath/);
});

const PRELUDE = `
  import { fit } from "smoothkit";
  const column = (rows, value) => Float64Array.from({ length: rows }, (_, row) => value(row));
  const noise = (row) => Math.sin(row * row) ** 2;
  const megabytes = () => process.memoryUsage.rss() / 2 ** 20;
`;

longTest("the event loop turns all through the hand-over of a large table", () => {
  // In one piece, the hand-over would let it turn once. The benchmark measures the longest wait.
  const turns = numbersFrom(
    runModule(`${PRELUDE}
      const rows = Array.from({ length: 200_000 }, (_, row) => ({ y: noise(row), g: "g" + (row >> 2) }));
      let [turn, reads] = [0, new Set()];
      for (let row = 0; row < rows.length; row += 500) Object.defineProperty(rows[row], "y", { enumerable: true, get() {
        for (const end = performance.now() + 0.5; performance.now() < end; );
        return reads.add(turn).size;
      } });
      const count = () => setImmediate(() => count(turn++)).unref();
      count();
      await fit("y ~ (1 | g)", rows);
      console.log(reads.size);`),
  );
  expect(turns).toBeGreaterThan(20);
});

longTest("a timeout stops a fit in the middle of native code, and frees its memory and threads", () => {
  const { before, during, after, reason } = numbersFrom(
    runModule(`${PRELUDE}
      const small = () => fit("y ~ x", { y: [1, 3, 2], x: [1, 2, 3] });
      const rows = 300_000;
      const [y, reader, book] = [noise, (row) => row % 20_000, (row) => Math.floor(1e9 * noise(row)) % 9000].map((value) => column(rows, value));
      await small();
      const before = megabytes();
      const controller = new AbortController();
      let during;
      const watch = setInterval(() => (during = megabytes()) > before + 500 && controller.abort("timeout"), 20);
      const reason = await fit("y ~ (1 | reader) + (1 | book)", { y, reader, book }, { signal: controller.signal }).catch((own) => own);
      clearInterval(watch);
      await small();
      console.log(JSON.stringify({ before, during, after: megabytes(), reason }));`),
  );
  expect(reason).toBe("timeout");
  expect(after - before).toBeLessThan((during - before) / 3);
});

longTest("memory is flat over 1,000 fits, and an idle pool lets the process exit", () => {
  const growth = numbersFrom(
    runModule(
      `${PRELUDE}
      const data = { x: column(3000, noise), y: column(3000, Math.cos), g: column(3000, (row) => row % 20) };
      const megabytesAfter = async (fits) => {
        for (let k = 0; k < fits; k++) await fit("y ~ x + (1 | g)", data);
        gc();
        return megabytes();
      };
      const before = await megabytesAfter(200);
      console.log((await megabytesAfter(1000)) - before);
      setTimeout(() => console.error("the pool is keeping the process alive"), 3000).unref();`,
      // A small heap is collected often, so that garbage does not pass for a leak.
      ["--expose-gc", "--max-semi-space-size=1", "--max-old-space-size=32"],
    ),
  );
  expect(growth).toBeLessThan(30); // keeping each fit's data would take 70 MB
});
