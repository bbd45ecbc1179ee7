// The same table means the same in every format. test/fixtures/tables/make.R wrote the files of R, SPSS, Stata and SAS.
import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import * as arrow from "apache-arrow";
import { describe, expect, test } from "vitest";
import { fitSync, loadModelSync, readTable, SmoothkitError } from "../src/index.js";
import { expectClose, warningCodes } from "./support/close.js";
import { seededRandom, times } from "./support/random.js";
import { root, scratchFolder } from "./support/scratch.js";
import { asArrow, asColumns, asRows, WRITERS } from "./support/writers.js";

const { file } = scratchFolder();
const fixture = (name) => `${root}/test/fixtures/tables/${name}`;
const valuesOf = (table) => Object.fromEntries(table.names.map((name) => [name, table.values(name)]));
const seconds = (text) => Date.parse(text) / 1000;

describe("a random table", () => {
  const LABELS = [
    ["a", "b c", "é", 'say "no"', "x,y", "日本"],
    ["1.1", "1.10", "1.2", "1.20", "2"],
    ["01", "1", "001", "10"],
    ["9007199254740993", "9007199254740995", "9007199254740997"],
    ["A1", "1e3", "T", "-"],
  ];

  function randomTable(seed) {
    const { uniform, normal, integer } = seededRandom(seed);
    const rows = 80 + integer(40);
    const column = (type, make) => ({
      type,
      cells: times(rows, (row) => (row > 20 && uniform() < 0.03 ? null : make(row))),
    });
    const labels = LABELS[seed % LABELS.length];
    const unit = 10 ** (integer(17) - 8);
    return {
      y: column("number", normal),
      x: column("number", () => unit * normal()),
      n: column("integer", () => integer(2000) - 1000),
      label: column("text", (row) => labels[row % labels.length]),
      sure: column("logical", () => uniform() < 0.5),
      at: column("date", () => new Date(1000 * integer(2e9))),
    };
  }
  const FORMULA = "y ~ x + n + as.numeric(sure) + at + factor(label)";

  test.each(times(10, (k) => k + 1))(
    "gives one model from every format, and predicts the same from each (seed %d)",
    async (seed) => {
      const table = randomTable(seed);
      const reference = fitSync(FORMULA, asColumns(table));
      const levels = new Set(table.label.cells.filter((cell) => cell !== null));
      expect(Object.keys(reference.coefficients())).toHaveLength(4 + levels.size);
      const sources = { rows: asRows(table), "Arrow in memory": asArrow(table) };
      for (const [format, write] of Object.entries(WRITERS))
        sources[format] = await readTable(file("table", await write(table)));
      const predicted = (model, data) =>
        Array.from(model.predict(data).mu.estimate, (value) => (Number.isNaN(value) ? 99 : value));
      const wanted = predicted(reference, asColumns(table));
      for (const [format, data] of Object.entries(sources)) {
        const model = fitSync(FORMULA, data);
        expect(Object.keys(model.coefficients()), format).toEqual(Object.keys(reference.coefficients()));
        expectClose(
          Object.values(model.coefficients()),
          Object.values(reference.coefficients()),
          { relative: 1e-9 },
          format,
        );
        expectClose(predicted(reference, data), wanted, { absolute: 1e-9 }, `predicted from ${format}`);
        expectClose(predicted(model, asRows(table)), wanted, { absolute: 1e-9 }, `fitted to ${format}`);
      }
    },
  );
});

describe("Arrow's types", () => {
  const bothWays = async (table) => [table, await readTable(file("typed.arrow", arrow.tableToIPC(table, "file")))];
  const y = arrow.vectorFromArray([1, 3, 2, 5, 4, 7], new arrow.Float64());
  const slopeOn = (data) => fitSync("y ~ x", data).coefficients().x;
  const wanted = slopeOn({ y: [...y], x: [1, 2, 3, 4, 5, 6] });
  const stored = (type, data) => arrow.makeVector(arrow.makeData({ type, length: 6, data }));
  const longs = (per) => BigInt64Array.from(times(6, (k) => BigInt((k + 1) * per)));

  test.each([
    ["durations in nanoseconds", stored(new arrow.DurationNanosecond(), longs(1e9))],
    ["times in microseconds", stored(new arrow.TimeMicrosecond(), longs(1e6))],
    ["timestamps in milliseconds", stored(new arrow.TimestampMillisecond(), longs(1e3))],
    ["timestamps in nanoseconds", stored(new arrow.TimestampNanosecond(), longs(1e9))],
    [
      "decimals",
      stored(new arrow.Decimal(2, 10, 128), Uint32Array.from(times(6, (k) => [100 * (k + 1), 0, 0, 0]).flat())),
    ],
  ])("%s are plain numbers, or seconds", async (_, x) => {
    for (const data of await bothWays(new arrow.Table({ y, x })))
      expectClose(slopeOn(data), wanted, { relative: 1e-12 });
  });

  test("a dictionary keeps its order, also if its levels are numbers", async () => {
    const dictionaryOf = (levels, valueType) =>
      arrow.makeVector(
        arrow.makeData({
          type: new arrow.Dictionary(valueType, new arrow.Int8()),
          length: 6,
          data: Int8Array.of(2, 0, 1, 1, 0, 2),
          dictionary: arrow.vectorFromArray(levels, valueType),
        }),
      );
    for (const [levels, type] of [
      [["placebo", "low", "high"], new arrow.Utf8()],
      [[5, 20, 10], new arrow.Int32()],
    ])
      for (const data of await bothWays(new arrow.Table({ y, x: dictionaryOf(levels, type) })))
        expect(Object.keys(fitSync("y ~ x", data).coefficients())).toEqual([
          "(Intercept)",
          `x${levels[1]}`,
          `x${levels[2]}`,
        ]);
  });
});

describe("the files of statistical packages", () => {
  const TABLE = {
    size: [1.5, -2000, null, 1e-7],
    count: [3, null, 0, 70_000],
    code: ["1.1", "1.10", "007", "café"],
    dose: ["low", "high", null, "mid"],
    day: [seconds("2024-03-25"), seconds("1959-12-31"), null, 0],
    at: [seconds("2024-03-25T13:45:10Z"), null, seconds("1900-01-01"), 1],
  };
  const { dose: _, ...withoutFactor } = TABLE;

  test.each([
    "gzip.rds",
    "bzip2.rds",
    "xz.rds",
    "plain.rds",
    "one.rda",
    "bytecode.sav",
    "plain.sav",
    "zlib.zsav",
    "stata-14.dta",
    "stata-12.dta",
  ])("%s has the values, and the order of its factor", async (name) => {
    const table = await readTable(fixture(name));
    expect(valuesOf(table)).toEqual(TABLE);
    const model = fitSync("size ~ dose", table, { scale: 1 });
    expect(Object.keys(model.coefficients())).toEqual(["(Intercept)", "dosemid", "dosehigh"]);
  });

  test.each(["sas-5.xpt", "sas-8.xpt"])("%s", async (name) =>
    expect(valuesOf(await readTable(fixture(name)))).toEqual(withoutFactor),
  );

  test("write.table", async () => {
    const { size, count, code, dose } = TABLE;
    expect(valuesOf(await readTable(fixture("written.txt")))).toEqual({ size, count, code, dose });
  });

  test("one of several data frames is named", async () => {
    await expect(readTable(fixture("two.rda"))).rejects.toMatchObject({
      code: "FILE_FORMAT",
      message: expect.stringContaining("sheet"),
    });
    const { k, wait } = valuesOf(await readTable(fixture("two.rda"), { sheet: "other" }));
    expect({ k, wait }).toEqual({ k: [1, 2, 3], wait: [3600, 7200, null] });
  });

  test.each(["survey.sav", "survey.rds", "survey.dta"])("%s keeps value labels and missing codes", async (name) => {
    const table = await readTable(fixture(name));
    expect(valuesOf(table)).toEqual({
      answer: ["maybe", "yes", null, "no"],
      income: [1200, null, 900, null],
      age: [31, 45, 999, 52],
      essay: ["ab".repeat(300), "b", "c", "d"],
    });
    const doubtsOf = (data) => warningCodes(fitSync("age ~ 1", data));
    expect(doubtsOf(table)).toEqual(["AMBIGUOUS_COLUMN"]);
    expect(doubtsOf(await readTable(fixture(name), { missing: ["999"] }))).toEqual(["ROWS_DROPPED"]);
  });
});

test.each(["zip", "bz2", "xz", "zst"])("a CSV file may be compressed as .%s", async (suffix) =>
  expect(valuesOf(await readTable(fixture(`labels.csv.${suffix}`)))).toEqual(
    valuesOf(await readTable(fixture("labels.csv"))),
  ),
);

test("a model of format 1 reads labels, logical values and times as it did", async () => {
  const model = loadModelSync(`${root}/test/fixtures/format-1-labels.model`);
  const { ofFile } = JSON.parse(readFileSync(`${root}/test/fixtures/format-1-labels.json`, "utf8"));
  const { estimate } = model.predict(await readTable(fixture("labels.csv"))).mu;
  expectClose(
    estimate.map((value) => value || 0),
    ofFile.map((value) => value ?? 0),
    { absolute: 1e-9 },
  );
});

describe("damage", () => {
  /** FUZZ=20 npm test runs twenty times as many. */
  const RUNS = 45 * Number(process.env.FUZZ ?? 1);
  const EXTREMES = [0, 0xffffffff, 0x7fffffff, 0x80000000, 0xffffff7f, 1 << 20];
  const names = readdirSync(fixture("")).filter((name) => !name.startsWith("make."));

  test.each(names)("to %s gives a table or a coded refusal", async (name) => {
    const whole = readFileSync(fixture(name));
    const { integer } = seededRandom(whole.length);
    let refusals = 0;
    for (let run = 0; run < RUNS; run++) {
      const bytes = Buffer.from(run % 3 === 0 ? whole.subarray(0, integer(whole.length)) : whole);
      if (run % 3 === 1) bytes[integer(bytes.length)] = integer(256);
      if (run % 3 === 2) bytes.writeUInt32BE(EXTREMES[integer(EXTREMES.length)], integer(bytes.length - 4));
      try {
        const table = await readTable(file("damaged", bytes));
        for (const column of table.names) expect(table.values(column)).toHaveLength(table.rowCount);
      } catch (error) {
        if (!(error instanceof SmoothkitError) || error.code === "INTERNAL") throw error;
        refusals++;
      }
    }
    expect(refusals).toBeGreaterThan(0);
  });

  test("a sequence of a thousand million rows in a few bytes of R data is refused", async () => {
    await expect(readTable(fixture("endless.rds"))).rejects.toMatchObject({ code: "FILE_FORMAT" });
  });

  test("so is a compressed file of nothing but zeros", async () => {
    await expect(readTable(file("zeros.gz", gzipSync(Buffer.alloc(2 ** 27))))).rejects.toMatchObject({
      code: "FILE_FORMAT",
    });
  });
});
