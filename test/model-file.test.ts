import { createHash } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fitSync, loadModel, loadModelSync } from "../src/index.js";
import { encodeFile, readFileOfKindSync } from "../src/model/file/disk.js";
import { expectClose, expectError } from "./support/close.js";
import { simulate } from "./support/random.js";
import { root, scratchFolder } from "./support/scratch.js";

const { file, folder } = scratchFolder();
const data = simulate();
const small = fitSync("y ~ s(x, bs='ps') + (1 | g)", data);
small.saveSync(file("small.model"));
const bytes = readFileSync(file("small.model"));

function withChecksum(body) {
  return Buffer.concat([body, createHash("sha256").update(body).digest()]);
}

test.each([
  ["y ~ f*z + poly(x, 2) + s(x, z, k=12) + (z | g)", {}],
  ["hit ~ f + s(x, by=f) + te(x, z, k=4) + s(z, g, bs='fs', k=4)", { family: "binomial(probit)" }],
  [
    "y ~ s(f, bs='mrf') + s(x, z, bs='gp', k=8) + s(cbind(x, z), by=cbind(z, time), k=4)",
    { ar1: "estimate", neighbours: { f: { a: ["b", "c"] } } },
  ],
  ["count ~ I(1e9 + z) + x + s(x, bs='cr') + (1 | g:f) + offset(log(time))", { family: "poisson" }],
  ["y ~ s(x, shape='peak', xt=list(method='bayes')) + s(z, by=f, shape='convex') + (1 | g)", {}],
  ["count ~ s(x) + z + link(form='direct')", { family: "poisson" }],
])("a loaded model predicts exactly as before: %s", async (formula, options) => {
  const model = fitSync(formula, data, options);
  await model.save(file("any.model"));
  const other = simulate({ groups: 14, seed: 2 });
  for (const loaded of [await loadModel(file("any.model")), loadModelSync(file("any.model"))]) {
    expect(loaded.summary()).toEqual(model.summary());
    expect(loaded.randomEffects()).toEqual(model.randomEffects());
    for (const type of ["response", "terms"]) {
      const settings = { type, se: true, newGroups: "random" };
      expect(loaded.predict(other, settings)).toEqual(model.predict(other, settings));
    }
  }
});

test("the file holds no training rows: it does not grow with them", () => {
  fitSync("y ~ s(x, bs='ps') + (1 | g)", simulate({ rows: 30_000 })).saveSync(file("large.model"));
  expectClose(readFileSync(file("large.model")).length, bytes.length, { absolute: 200 });
});

test("any changed byte, and any truncation, is noticed", () => {
  for (let position = 0; position < bytes.length; position += 37) {
    const flipped = Buffer.from(bytes);
    flipped[position] ^= 1;
    for (const damaged of [flipped, bytes.subarray(0, position)])
      expectError(() => loadModelSync(file("bad.model", damaged)), "MODEL_FILE", "bad.model");
  }
});

test("a newer format, and a file of another kind, are refused plainly", () => {
  const newer = Buffer.from(bytes.subarray(0, -32));
  newer.writeUInt32LE(99, 16);
  expectError(() => loadModelSync(file("newer.model", withChecksum(newer))), "MODEL_FILE", "version 99", "upgrade");
  expectError(() => loadModelSync(file("data.csv", "x,y\n1,2\n")), "MODEL_FILE", "not a smoothkit model");
  expectError(() => loadModelSync(file("absent.model")), "FILE_ACCESS", "absent.model");
});

test("numbers that are not finite survive", () => {
  const kind = { noun: "sample", signature: "smoothkit sample", version: 1, shape: () => undefined };
  const value = { limits: [Number.NEGATIVE_INFINITY, Number.NaN, null], values: Float64Array.of(Number.NaN) };
  expect(readFileOfKindSync(kind, file("sample", Buffer.concat(encodeFile(kind, value))))).toEqual(value);
});

test("a failed save leaves nothing behind", async () => {
  mkdirSync(file("taken"));
  const before = readdirSync(folder);
  await expect(small.save(file("taken"))).rejects.toMatchObject({ code: "FILE_ACCESS" });
  expectError(() => small.saveSync(file("taken")), "FILE_ACCESS", "taken");
  expectError(() => small.saveSync(file("absent/a.model")), "FILE_ACCESS", "folder does not exist");
  expect(readdirSync(folder)).toEqual(before);
});

const fixtures = join(root, "test/fixtures");

test.each(readdirSync(fixtures).filter((name) => name.endsWith(".model")))(
  "%s still opens, and predicts what it did",
  (name) => {
    const model = loadModelSync(join(fixtures, name));
    const { rows, summary, estimate, se, survival, medians } = JSON.parse(
      readFileSync(join(fixtures, name.replace(".model", ".json")), "utf8"),
    );
    const { mu } = model.predict(rows, { se: se !== undefined, newGroups: "random" });
    expect(model.summary()).toMatchObject(summary);
    expectClose([...mu.estimate, ...(mu.se ?? [])], [...estimate, ...(se ?? [])], { relative: 1e-9 }); // BLAS kernels round differently
    if (medians) expectClose(model.predict(rows, { quantiles: [0.5] }).quantiles[0], medians, { absolute: 1e-8 });
    if (!survival) return;
    const [curve] = model.survival(rows, { times: [2], se: true }).survival;
    expectClose([...curve.estimate, ...curve.se], survival, { relative: 1e-9 });
  },
);
