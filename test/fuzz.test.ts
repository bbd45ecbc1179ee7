// Seeded nonsense for the readers of formulas, models and data. Each may refuse it, but only with a coded error.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, truncateSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fitSync, loadModelSync, readTable, SmoothkitError } from "../src/index.js";
import { seededRandom, simulate } from "./support/random.js";
import { root, runModule, scratchFolder } from "./support/scratch.js";

const { file } = scratchFolder();
/** FUZZ=20 npm test runs twenty times as many, and FUZZ_SEED=2 runs others. */
const EFFORT = Number(process.env.FUZZ ?? 1);
const SEED = Number(process.env.FUZZ_SEED ?? 1);

/** Whether it went through. An error that does not blame the input fails the test. */
async function passes(work) {
  try {
    await work();
    return true;
  } catch (error) {
    if (error instanceof SmoothkitError && error.code !== "INTERNAL") return false;
    throw error;
  }
}

test("formulas", async () => {
  const data = simulate({ rows: 40, groups: 4 });
  const atoms = [
    "x",
    "z",
    "f",
    "g",
    "y",
    ".",
    "1",
    "0",
    "2",
    "4",
    "1e308",
    "0.5",
    "'cr'",
    "'re'",
    "'fs'",
    "'ps'",
    "'cc'",
    "'gp'",
    "TRUE",
    "NA",
    "`",
    "é",
  ];
  const functions = [
    "s",
    "s",
    "s",
    "te",
    "ti",
    "I",
    "log",
    "poly",
    "factor",
    "offset",
    "c",
    "cbind",
    "scale",
    "list",
    "mean",
    "strata",
    "ifelse",
  ];
  const { expression } = fc.letrec((tie) => ({
    argument: fc
      .tuple(
        fc.constantFrom("", "", "", "", "k=", "bs=", "by=", "m=", "sp=", "xt=", "df=", "knots="),
        tie("expression"),
      )
      .map((parts) => parts.join("")),
    expression: fc.oneof(
      { maxDepth: 3 },
      { weight: 4, arbitrary: fc.constantFrom(...atoms) },
      {
        weight: 2,
        arbitrary: fc
          .tuple(fc.constantFrom(...functions), fc.array(tie("argument"), { maxLength: 3 }))
          .map(([name, args]) => `${name}(${args})`),
      },
      fc
        .tuple(tie("expression"), fc.constantFrom(..."+++-*:/^|~(,", "||", "%in%", "=="), tie("expression"))
        .map((parts) => `(${parts.join(" ")})`),
    ),
  }));
  const fitted = [];
  const property = fc.asyncProperty(
    expression,
    async (right) => void fitted.push(await passes(() => fitSync(`y ~ ${right}`, data).summary())),
  );
  await fc.assert(property, { seed: SEED, numRuns: 1000 * EFFORT });
  expect(new Set(fitted).size).toBe(2);
});

const ODD_VALUES = [null, undefined, -1, 0, 1, 7, 0.5, 2e9, 1e300, "", "x", [], {}, true];
/** A model's file has its header's length at byte 20, the header from byte 24, its arrays, and a SHA-256 of all that. */
const [LENGTH_AT, HEADER_AT, CHECKSUM_BYTES] = [20, 24, 32];
const CHANGES = 100 * EFFORT;
const fixtures = `${root}/test/fixtures`;

const placesIn = (parent, path = "") =>
  Object.entries(parent).flatMap(([key, value]) => [
    { parent, key, path: `${path}.${key}` },
    ...(value && typeof value === "object" ? placesIn(value, `${path}.${key}`) : []),
  ]);

/** The file with one byte of its arrays or one value of its header changed, and with a true checksum. */
function tampered(bytes, inArrays, integer) {
  const arraysAt = HEADER_AT + bytes.readUInt32LE(LENGTH_AT);
  const state = JSON.parse(bytes.subarray(HEADER_AT, arraysAt));
  const arrays = Buffer.from(bytes.subarray(arraysAt, -CHECKSUM_BYTES));
  const places = placesIn(state);
  const byte = integer(arrays.length);
  const { parent, key, path } = inArrays
    ? { parent: arrays, key: byte, path: `byte ${byte} of the arrays` }
    : places[integer(places.length)];
  parent[key] = inArrays ? integer(256) : ODD_VALUES[integer(ODD_VALUES.length)];
  const header = Buffer.from(JSON.stringify(state));
  const body = Buffer.concat([bytes.subarray(0, HEADER_AT), header, arrays]);
  body.writeUInt32LE(header.length, LENGTH_AT);
  const contents = Buffer.concat([body, createHash("sha256").update(body).digest()]);
  return { contents, change: `${path} = ${JSON.stringify(parent[key])}` };
}

test.each(readdirSync(fixtures).filter((name) => name.endsWith(".model")))(
  "%s, changed and given a true checksum",
  async (name) => {
    const bytes = readFileSync(`${fixtures}/${name}`);
    const { rows, se } = JSON.parse(readFileSync(`${fixtures}/${name.replace(".model", ".json")}`, "utf8"));
    const use = (contents) => () => {
      const model = loadModelSync(file("changed.model", contents));
      return [String(model.summary()), model.predict(rows, { se: se !== undefined, newGroups: "random" })];
    };
    expect(await passes(use(bytes))).toBe(true);
    const { integer } = seededRandom(SEED);
    const faults = [];
    let refusals = 0;
    for (let run = 0; run < CHANGES; run++) {
      const { contents, change } = tampered(bytes, run % 4 === 0, integer);
      const isUsable = await passes(use(contents)).catch((error) => faults.push(`${change}: ${error}`));
      refusals += Number(!isUsable);
    }
    expect(faults).toEqual([]);
    expect(refusals).toBeGreaterThan(CHANGES / 4);
  },
);

test("data files", async () => {
  const pieces = fc.constantFrom(...'ab0123,,;;\t.""\n\n\n\r -/:e{}[]\xff\0', "sep=", "NA", "2024-01-02", "1,234");
  const outcomes = new Set();
  const property = fc.asyncProperty(fc.array(pieces, { maxLength: 40 }), async (parts) => {
    const isRead = await passes(async () => {
      const table = await readTable(file("table", Buffer.from(parts.join(""), "latin1")));
      for (const name of table.names) expect(table.values(name).length).toBe(table.rowCount);
    });
    outcomes.add(isRead);
  });
  await fc.assert(property, { seed: SEED, numRuns: 300 * EFFORT });
  expect(outcomes).toEqual(new Set([true, false]));
});

test("what is beyond a limit is refused under a small cap on memory", () => {
  for (const [name, start] of [
    ["huge.model", "smoothkit model\n"],
    ["huge.csv", "x,y\n1,2\n"],
  ])
    truncateSync(file(name, start), 3e9);
  const { stdout, stderr } = runModule(
    `import { readFileSync } from "node:fs";
    import { fitSync, loadModelSync, readTable } from "smoothkit";
    const data = { y: [1, 2, 4, 3], x: [1, 2, 3, 4] };
    const fitting = (right) => () => fitSync("y ~ " + right, data);
    const attempts = [
      fitting("x + ".repeat(1e6)), fitting("(".repeat(5000) + "x" + ")".repeat(5000)), fitting("x" + " + x".repeat(5000)),
      fitting("s(x, k=1e9)"), fitting("te(x, y, bs='ps', k=4000)"), fitting("s(x, bs='cr', knots=1:1e9)"),
      ...${JSON.stringify([file("huge.model"), file("huge.csv"), "/dev/zero"])}.map((path) => () => loadModelSync(path)),
      () => readTable(${JSON.stringify(file("huge.csv"))}),
    ];
    for (const attempt of attempts) console.log(await Promise.resolve().then(attempt).catch((error) => error.code));
    // Linux starts a child's maxRSS at its parent's, but not its VmHWM.
    const own = process.platform === "linux" && /VmHWM:\\s*(\\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1];
    console.log(Number(own || process.resourceUsage().maxRSS) < 300_000);`,
    ["--max-old-space-size=100"],
  );
  expect(stderr).toBe("");
  expect(stdout.trim().split("\n")).toEqual([
    ...["FORMULA_SYNTAX", "FORMULA_SYNTAX", "FORMULA_SYNTAX", "BASIS_TOO_LARGE", "BASIS_TOO_LARGE", "FORMULA_INVALID"],
    ...["MODEL_FILE", "MODEL_FILE", "MODEL_FILE", "FILE_FORMAT", "true"],
  ]);
});
