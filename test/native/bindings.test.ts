// A slip in the TypeScript must end in an exception, never in corrupt memory.

import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { expect, test } from "vitest";
import { addon } from "../../src/native/addon.js";
import { Design } from "../../src/native/design.js";
import { Cholesky, NO_ENTRIES, Pattern } from "../../src/native/sparse.js";
import { zeros } from "../../src/support/matrix.js";
import { expectError } from "../support/close.js";
import { root, runModule } from "../support/scratch.js";

const doubles = (count) => new Float64Array(count).fill(1);
const ints = (...values) => Int32Array.from(values);
const slabs = [{ levels: 2, width: 3 }];
const pattern = new Pattern(slabs, []);

function designWith({ margin, piece, whole }) {
  const margins = [{ size: 3, width: 2, index: ints(0, 1, 1, 0), starts: ints(0, 1), values: doubles(4), ...margin }];
  const pieces = [
    {
      predictor: 0,
      slab: 0,
      offset: 0,
      grouping: 0,
      margins,
      transform: { factors: [{ rows: 3, columns: 3 }] },
      ...piece,
    },
  ];
  return new Design({
    rows: 4,
    predictors: 1,
    threads: 1,
    slabs,
    groupings: [{ levels: 2, levelOfRow: ints(0, 1, -1, 1) }],
    pieces,
    ...whole,
  });
}

const design = designWith({});
const code = (operands, outputs = [1]) => ({
  operations: [{ name: "exp", order: 0 }],
  steps: ints(0),
  operands: ints(...operands),
  outputs: ints(...outputs),
});
const released = new Pattern(slabs, []);
released.release();

test.each([
  ["a row index", () => designWith({ margin: { index: ints(0, 2, 1, 0) } })],
  ["a start", () => designWith({ margin: { starts: ints(0, 2) } })],
  ["too few rows", () => designWith({ margin: { index: undefined } })],
  ["a level", () => designWith({ whole: { groupings: [{ levels: 2, levelOfRow: ints(0, 2, 0, 0) }] } })],
  ["overruns", () => designWith({ piece: { offset: 1 } })],
  ["a slab", () => designWith({ piece: { slab: 1 } })],
  ["a multiplier", () => designWith({ piece: { multiplier: doubles(3) } })],
  ["do not match the transform", () => designWith({ piece: { transform: { factors: [{ rows: 2, columns: 2 }] } } })],
  ["number of coefficients", () => design.multiply(doubles(5))],
  ["number of rows", () => design.crossProduct(doubles(3), pattern)],
  ["other units", () => design.crossProduct(doubles(4), new Pattern([{ levels: 3, width: 2 }], []))],
  ["Float64Array", () => design.multiply(new Float32Array(6))],
  ["a coefficient", () => design.dependence(ints(6))],
  ["a unit", () => new Pattern(slabs, [{ first: ints(2), second: ints(0) }])],
  ["outside the pattern", () => pattern.positions(ints(5), ints(0))],
  ["number of values", () => new Cholesky(pattern, 1).factorize(doubles(3), NO_ENTRIES, ints())],
  [
    "a position",
    () =>
      new Cholesky(pattern, 1).factorize(doubles(18), { positions: Float64Array.of(18), values: doubles(1) }, ints()),
  ],
  ["a held coefficient", () => new Cholesky(pattern, 1).factorize(doubles(18), NO_ENTRIES, ints(-1))],
  ["released", () => released.pairs()],
  ["another kind", () => addon().patternPairs(design.handle)],
  ["shapes", () => addon().denseMultiply(zeros(2, 3), false, zeros(2, 3), false, zeros(2, 3), 1)],
  ["not finite", () => addon().denseEigen({ rows: 1, columns: 1, values: Float64Array.of(Number.NaN) }, doubles(1))],
  ["not yet computed", () => addon().kernelRun(code([1]), 2, [doubles(2)], [undefined], 1)],
  ["an output", () => addon().kernelRun(code([0], [2]), 2, [doubles(2)], [undefined], 1)],
  ["input length", () => addon().kernelRun(code([0]), 3, [doubles(2)], [undefined], 1)],
])("refuses: %s", (fragment, call) => expectError(call, "INTERNAL", fragment));

test("no binding crashes on arbitrary arguments", () => {
  const plausible = [
    design.handle,
    pattern.handle,
    new Cholesky(pattern, 1).handle,
    doubles(6),
    doubles(18),
    doubles(0),
    ints(0, 1),
    zeros(6, 1),
    zeros(2, 2),
    NO_ENTRIES,
    1,
  ];
  const argument = fc.oneof({ arbitrary: fc.constantFrom(...plausible), weight: 5 }, fc.anything());
  const names = Object.keys(addon()).filter((name) => name !== "release" && typeof addon()[name] === "function");
  const survives = (name, args) => {
    try {
      addon()[name](...args);
    } catch (error) {
      expect(error.code).toBe("INTERNAL");
    }
  };
  fc.assert(fc.property(fc.constantFrom(...names), fc.array(argument, { maxLength: 6 }), survives), {
    seed: 1,
    numRuns: 20_000,
  });
  // One of those calls may have left a raised flag.
  addon().watchCancellation(ints(0));
});

test("the addon keeps the flag that it watches", () => {
  const { stdout } = runModule(
    `import { addon } from "${root}/dist/native/addon.js";
    const flag = new WeakRef(new Int32Array(1));
    addon().watchCancellation(flag.deref());
    await new Promise(setImmediate);
    gc();
    console.log(flag.deref() !== undefined);`,
    ["--expose-gc"],
  );
  expect(stdout.trim()).toBe("true");
});

test.runIf(process.platform === "linux")("the addon needs only Node-API and the C and C++ runtimes", () => {
  const folder = fileURLToPath(new URL(`../../prebuilds/linux-${process.arch}/`, import.meta.url));
  const file = folder + readdirSync(folder)[0];
  const symbols = (which) => execFileSync("nm", ["-DC", which, file], { encoding: "utf8" }).trim().split("\n");
  expect(symbols("--undefined-only").filter((line) => !/napi_|@(GLIBC|CXXABI|GCC)|^\s*w /.test(line))).toEqual([]);
  expect(symbols("--undefined-only").filter((line) => /external_(array)?buffer/.test(line))).toEqual([]);
  expect(symbols("--defined-only").filter((line) => /cholmod|gemm|blas|METIS|lgammafn/i.test(line))).toEqual([]);
});
