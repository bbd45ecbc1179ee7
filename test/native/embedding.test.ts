// What a host such as Electron, or another addon in the same process, needs of ours.

import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { describe, expect, test } from "vitest";
import { fitSync } from "../../src/index.js";
import { addon } from "../../src/native/addon.js";
import { longTest } from "../support/effort.js";
import { seededRandom, times } from "../support/random.js";
import { root, runModule } from "../support/scratch.js";

const folder = `${root}/prebuilds/${process.platform}-${process.arch}`;
const symbols = (flag) =>
  spawnSync("nm", ["-DC", flag, `${folder}/${readdirSync(folder)[0]}`], { encoding: "utf8" })
    .stdout.trim()
    .split("\n")
    .map((line) => line.replace(/^[\da-f ]+ [A-Za-z] /, ""));

describe.runIf(process.platform === "linux")("its symbols", () => {
  test("ask nothing of Node.js but Node-API, and no external buffers", () => {
    expect(symbols("--undefined-only")).toContain("napi_create_function");
    expect(
      symbols("--undefined-only").filter((name) =>
        /external_(array)?buffer|v8::|node::|^uv_|^_?dgemm|cholmod/.test(name),
      ),
    ).toEqual([]);
  });

  test("offer nothing but its entry points", () => {
    expect(symbols("--defined-only")).toEqual(["napi_register_module_v1", "node_api_module_get_api_version_v1"]);
  });
});

test.skipIf(process.env.SMOOTHKIT_ADDON)("large blocks are mapped from the operating system", () => {
  const { normal, integer } = seededRandom(1);
  const table = {
    y: times(40_000, normal),
    a: times(40_000, () => integer(4000)),
    b: times(40_000, () => integer(2100)),
  };
  const before = addon().mappedBlocks();
  fitSync("y ~ s(a, bs='re', sp=1) + s(b, bs='re', sp=1)", table);
  expect(addon().mappedBlocks()).toBeGreaterThan(before);
});

test("a raised flag ends a native call", async () => {
  const source = `
    const { parentPort } = require("node:worker_threads");
    Promise.all(["addon", "dense"].map((name) => import("${root}/dist/native/" + name + ".js"))).then(([{ setUpAddon }, { multiply }]) => {
      const cancellation = Int32Array.of(0);
      setUpAddon({ cancellation });
      const matrix = { rows: 50, columns: 50, values: new Float64Array(2500).fill(1) };
      const attempt = () => { try { return multiply(matrix, matrix).values[0]; } catch (error) { return error.message; } };
      parentPort.postMessage([attempt(), cancellation.fill(1) && attempt()]);
    });`;
  const results = await new Promise((resolve, reject) =>
    new Worker(source, { eval: true }).on("message", resolve).on("error", reject),
  );
  expect(results).toEqual([50, "denseMultiply: cancelled"]);
});

test("a large LU runs on the small stack of a worker that a user starts", () => {
  const inner = `import("${root}/dist/native/dense.js").then(({ solve }) => {
    const values = new Float64Array(1500 ** 2).map((_, k) => (k % 1501 === 0 ? 2000 : 1));
    console.log(solve({ rows: 1500, columns: 1500, values }, { rows: 1500, columns: 1, values: new Float64Array(1500).fill(3499) }).values[7].toFixed(9));
  })`;
  const { status, stdout } = runModule(
    `import { Worker } from "node:worker_threads"; new Worker(${JSON.stringify(inner)}, { eval: true, execArgv: [] });`,
  );
  expect([status, stdout]).toEqual([0, "1.000000000\n"]);
});

longTest("sparse orderings on several threads at once agree, and never reach METIS", () => {
  // A grid this large fills in enough for CHOLMOD to try METIS, if it were allowed. The stub for it fails.
  const { status, stdout } = runModule(`
    import { configure, fit } from "smoothkit";
    const side = 22;
    const cells = Array.from({ length: side ** 3 }, (_, k) => k);
    const lists = cells.map((k) => [k, [1, side, side ** 2].filter((step) => Math.floor(k / step) % side > 0).map((step) => k - step)]);
    configure({ threads: 4 });
    const options = { neighbours: { cell: Object.fromEntries(lists) }, threads: 1 };
    const models = await Promise.all([1, 2, 3, 4].map(() => fit("y ~ s(cell, bs='mrf', sp=1)", { cell: cells, y: cells.map(Math.sin) }, options)));
    console.log(new Set(models.map((model) => model.summary().score)).size);`);
  expect([status, stdout]).toEqual([0, "1\n"]);
});
