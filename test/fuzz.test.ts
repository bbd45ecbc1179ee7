// Seeded nonsense for the readers of formulas, models and data. Each may refuse it, but only with a coded error.
import { createHash } from "node:crypto";
import { readFileSync, truncateSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fitSync, loadModelSync, readTable, SmoothkitError } from "../src/index.js";
import { seededRandom, simulate } from "./support/random.js";
import { root, runModule, scratchFolder } from "./support/scratch.js";

const { file } = scratchFolder();
/** FUZZ=20 npm test runs twenty times as many. */
const EFFORT = Number(process.env.FUZZ ?? 1);

/** Whether it went through. An error of any other kind fails the test. */
async function passes(work, allowed = ({ code }) => code !== "INTERNAL") {
  try {
    await work();
    return true;
  } catch (error) {
    if (error instanceof SmoothkitError && allowed(error)) return false;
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
  await fc.assert(property, { seed: 1, numRuns: 1000 * EFFORT });
  expect(new Set(fitted).size).toBe(2);
});

test.each(["format-1", "format-1-cox", "format-1-ordinal", "format-1-own"])(
  "%s, changed and given a true checksum",
  async (name) => {
    const bytes = readFileSync(`${root}/test/fixtures/${name}.model`);
    const { rows } = JSON.parse(readFileSync(`${root}/test/fixtures/${name}.json`, "utf8"));
    const payloadAt = 24 + bytes.readUInt32LE(20);
    const { integer } = seededRandom(1);
    const ODD = [null, undefined, -1, 0, 1, 7, 0.5, 2e9, 1e300, "", "x", [], {}, true];
    const placesIn = (value) =>
      Object.entries(value).flatMap(([key, own]) => [
        [value, key],
        ...(own && typeof own === "object" ? placesIn(own) : []),
      ]);
    let refusals = 0;
    for (let run = 0; run < 200 * EFFORT; run++) {
      const [state, payload] = [JSON.parse(bytes.subarray(24, payloadAt)), Buffer.from(bytes.subarray(payloadAt, -32))];
      const places = placesIn(state);
      const [parent, key] = places[integer(places.length)];
      if (run % 4 === 0) payload[integer(payload.length)] = integer(256);
      else parent[key] = ODD[integer(ODD.length)];
      const header = Buffer.from(JSON.stringify(state));
      const body = Buffer.concat([bytes.subarray(0, 24), header, payload]);
      body.writeUInt32LE(header.length, 20);
      file("changed.model", Buffer.concat([body, createHash("sha256").update(body).digest()]));
      const use = () => {
        const model = loadModelSync(file("changed.model"));
        return [String(model.summary()), model.predict(rows, { se: true, newGroups: "random" })];
      };
      // The addon's own checks have the last word on such a file.
      refusals += Number(!(await passes(use, () => true)));
    }
    expect(refusals).toBeGreaterThan(50);
  },
);

test("data files", async () => {
  const pieces = fc.constantFrom(...'ab0123,,;;\t.""\n\n\n\r -/:e{}[]\xff\0', "sep=", "NA", "2024-01-02", "1,234");
  const property = fc.asyncProperty(fc.array(pieces, { maxLength: 40 }), async (parts) => {
    await passes(async () => {
      const table = await readTable(file("table", Buffer.from(parts.join(""), "latin1")));
      for (const name of table.names) expect(table.values(name).length).toBe(table.rowCount);
    });
  });
  await fc.assert(property, { seed: 1, numRuns: 300 * EFFORT });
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
