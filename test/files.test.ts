import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import Papa from "papaparse";
import { describe, expect, test } from "vitest";
import { fitSync, readTable } from "../src/index.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { seededRandom, times } from "./support/random.js";
import { node, root, scratchFolder } from "./support/scratch.js";

const { file, folder } = scratchFolder();
const valuesOf = (table) => Object.fromEntries(table.names.map((name) => [name, table.values(name)]));
const columnsOf = async (contents, options) => valuesOf(await readTable(file("table", contents), options));
const refusal = (code, ...fragments) => ({
  code,
  message: expect.toSatisfy((message) => fragments.every((own) => message.includes(own))),
});

const CLEAN = "x,name\n1.5,café\n-2e3,b\n";

test.each([
  ["a clean file", CLEAN],
  ["a byte-order mark", `\ufeff${CLEAN}`],
  ["UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
  ["Windows line ends", CLEAN.replaceAll("\n", "\r\n")],
  ["old Mac line ends", CLEAN.replaceAll("\n", "\r")],
  ["no final line end", CLEAN.trimEnd()],
  ["tabs", CLEAN.replaceAll(",", "\t")],
  ["semicolons", CLEAN.replaceAll(",", ";")],
  ["empty lines", `\n${CLEAN.replaceAll("\n", "\n\n")}`],
  ["padding", CLEAN.replaceAll(",", " , ")],
  ["UTF-16 without a mark", Buffer.from(CLEAN, "utf16le").swap16()],
  ["a Windows code page", Buffer.from(CLEAN, "latin1")],
  ["decomposed accents", CLEAN.normalize("NFD")],
  ["gzip", gzipSync(CLEAN)],
  ["decimal commas", "x;name\n1,5;café\n-2.000,0;b\n"],
  ["quoted decimal commas", 'x,name\n"1,5",café\n-2000,b\n'],
  ["thousands separators", 'x,name\n1.5,café\n"-2,000",b\n'],
  ["spaces for thousands, and a true minus", "x\tname\n1.5\tcafé\n\u22122\u00a0000\tb\n"],
  ["a title", `Results\nmade on a Monday, by hand, in haste\n\n${CLEAN.replaceAll(",", ";")}`],
  ["a title that a spreadsheet has padded", `Results,\n,\n${CLEAN},\n,\n`],
  ["a comment", `# units: mm\n${CLEAN}`],
  ["a sep= line", `sep=:\n${CLEAN.replaceAll(",", ":")}`],
  ["a delimiter after each row", "x,name\n1.5,café,\n-2e3,b,\n"],
  ["a delimiter after the header", "x,name,\n1.5,café\n-2e3,b\n"],
  ["padding around quotes", 'x , "name"\n " 1.5" , "café " \n-2e3,b\n'],
  ["write.table's row names", '"x"\t"name"\n"one"\t1.5\t"café"\n"two"\t-2e3\t"b"\n'],
  ["JSON rows", '[{"x": 1.5, "name": "café"}, {"name": "b", "x": -2e3}]'],
  ["JSON rows under a key", '{"count": 2, "rows": [{"x": 1.5, "name": "café"}, {"x": -2e3, "name": "b"}]}'],
  ["JSON columns", '\ufeff{"x": [1.5, -2e3], "name": ["café", "b"]}'],
  ["JSON Lines", '{"x": 1.5, "name": "café"}\r\n\r\n{"x": "-2000", "name": "b"}'],
  ["R's row names", '"","x","name"\n"1",1.5,"café"\n"2",-2e3,"b"\n'],
])("reads %s", async (_, contents) =>
  expect(await columnsOf(contents)).toEqual({ x: [1.5, -2000], name: ["café", "b"] }),
);

test("quoted cells may hold delimiters, quotes and line ends", async () => {
  expect(await columnsOf('"a,b",c\n"x, ""y""\nz",1\n')).toEqual({ "a,b": ['x, "y"\nz'], c: [1] });
});

test("missing values have several spellings", async () => {
  expect(await columnsOf("x,f\nNA,a\n,NA\nNaN,\n1,NULL\n")).toEqual({
    x: [null, null, null, 1],
    f: ["a", null, null, null],
  });
});

test("labels keep their spelling when a column turns out to be text", async () => {
  expect(await columnsOf("id\n01\n1.10\n1.1\nA\n")).toEqual({ id: ["01", "1.10", "1.1", "A"] });
  expect(await columnsOf("id\n7\n90071992547409931\n90071992547409932\n")).toEqual({
    id: ["7", "90071992547409931", "90071992547409932"],
  });
});

test("numbers are read exactly as JavaScript reads them", async () => {
  const texts = [
    "0.1",
    "-.5",
    "+3.",
    "1e-320",
    "1.7976931348623157e308",
    "0.30000000000000004",
    "123456.789e-2",
    "9007199254740991",
    "-0",
  ];
  expect(await columnsOf(`x\n${texts.join("\n")}\n`)).toEqual({ x: texts.map(Number) });
});

test("records and characters may straddle the pieces in which a file is read", async () => {
  const labels = times(60_000, (row) => `é,${"名".repeat(row % 7)}\n${row}`);
  const text = `label,x\r\n${labels.map((label, row) => `"${label}",${row}\r\n`).join("")}`;
  expect(await columnsOf(text)).toEqual({ label: labels, x: labels.map((_, row) => row) });
});

test("cells are those that Papa Parse finds", async () => {
  const cell = fc
    .string({ unit: fc.constantFrom("a", "é", '"', ",", "\n", ";", " "), maxLength: 6 })
    .map((text) => `<${text}>`);
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(cell, cell), { minLength: 1 }), fc.boolean(), async (rows, quotes) => {
      const text = Papa.unparse([["a", "b"], ...rows], { quotes });
      const { a, b } = await columnsOf(text, { delimiter: "," });
      expect(a.map((own, row) => [own, b[row]])).toEqual(
        Papa.parse(text, { delimiter: ",", newline: "\r\n" }).data.slice(1),
      );
    }),
    { seed: 1 },
  );
});

test.each([
  ["longer", (row) => (row < 150_000 ? row % 10 : row + 1e12)],
  ["shorter", (row) => (row < 100_000 ? row + 1e12 : row % 10)],
])("a long file is whole when its later rows are %s than the first suggest", async (_, numberIn) => {
  const x = times(400_000, numberIn);
  const { a, b, c } = await columnsOf(
    `a;b;c\n${x.map((own, row) => `${own};k${own % 7};${row === 300_000 ? "1.234" : row > 300_000 ? "0,5" : 1}`).join("\n")}`,
  );
  expect([
    a.findIndex((own, row) => own !== x[row] || b[row] !== `k${own % 7}`),
    a.length,
    c.slice(299_999, 300_002),
  ]).toEqual([-1, 400_000, [1, 1234, 0.5]]);
});

test("decimals of any length are the nearest double", async () => {
  const { uniform, integer } = seededRandom(1);
  const texts = times(20_000, () => ((uniform() + uniform() / 2 ** 32 - 0.5) * 10 ** integer(9)).toFixed(integer(18)));
  expect(await columnsOf(`x\n${texts.join("\n")}`)).toEqual({ x: texts.map(Number) });
  expect(await columnsOf(`x\n${texts.join("\n").replaceAll(".", ",")}`, { delimiter: ";" })).toEqual({
    x: texts.map(Number),
  });
});

test.each([
  ["2024-03-25", "2024-03-25T00:00:00Z"],
  ["2024/3/5 14:30", "2024-03-05T14:30:00Z"],
  ["2024-03-25T14:30:05.25+02:00", "2024-03-25T12:30:05.250Z"],
  ["25/03/2024", "2024-03-25T00:00:00Z"],
  ["3/25/24 12:05 AM", "2024-03-25T00:05:00Z"],
  ["05.03.2024", "2024-03-05T00:00:00Z"],
  ["5-Mar-99", "1999-03-05T00:00:00Z"],
  ["05MAR2024", "2024-03-05T00:00:00Z"],
  ["Tuesday, March 5, 2024 2:30 pm", "2024-03-05T14:30:00Z"],
  ["13:45:10", "1970-01-01T13:45:10Z"],
])("%s is a time", async (cell, iso) =>
  expect(await columnsOf(`when;k\n${cell};1`)).toEqual({ when: [Date.parse(iso) / 1000], k: [1] }),
);

test.each(["31/02/2024", "1.2.10", "25:61", "1,2,3"])("%s is text", async (cell) =>
  expect((await columnsOf(`a;k\n${cell};1`)).a).toEqual([cell]),
);

describe("what a cell leaves open", () => {
  const [second, first] = ["2024-01-02", "2024-02-01"].map((day) => Date.parse(day) / 1000);

  test.each([
    ["a later cell", "a;k\n01/02/2024;1\n13/02/2024;1", first],
    ["another column", "a;b\n01/02/2024;02/13/2024", second],
    ["another column's decimal comma", "a;b\n1.234;0,5", 1234],
    ["another column's decimal point", 'a,b\n"1,234",0.5', 1234],
    ["custom, in a file of commas", "a,b\n1.234,1", 1.234],
  ])("is settled by %s", async (_, text, value) => expect((await columnsOf(text)).a[0]).toBe(value));

  test.each([
    ["a;k\n03/03/2024;1\n01/02/2024;1", "dates", { "day-first": first, "month-first": second }],
    ["a;k\n7;1\n1.234;1", "decimal", { ".": 1.234, ",": 1234 }],
    ["a\tk\n7\t1\n1,234\t1", "decimal", { ".": 1234, ",": 1.234 }],
    ["a,k\nmale,1\nMale,1", "case", { keep: "Male", fold: "male" }],
  ])("is otherwise an error that names the line, the column and the option (%#)", async (text, option, outcomes) => {
    const table = await readTable(file("doubt.csv", text));
    expect(table.values("k")).toEqual([1, 1]);
    expectError(() => table.values("a"), "INVALID_DATA", "doubt.csv, line 3: a is", `option ${option}`);
    for (const [choice, value] of Object.entries(outcomes))
      expect((await columnsOf(text, { [option]: choice })).a[1]).toBe(value);
  });
});

describe("numbers never silently become a factor", () => {
  const withDoses = (doses, options) =>
    readTable(
      file("doses.csv", `Doses\ny,dose\n${doses.map((dose, row) => `${Math.sin(row)},${dose}\n`).join("")}`),
      options,
    );

  test.each(["y ~ dose", "y ~ s(dose, k=3)"])("in %s, through one stray cell", async (formula) => {
    const doses = [1, 2, 3, "?", 1, 2, 3, 1];
    const table = await withDoses(doses);
    expectError(() => fitSync(formula, table), "INVALID_DATA", "dose", 'line 6) is "?"', "option missing");
    expect(fitSync(formula, await withDoses(doses, { missing: ["?"] })).summary().n).toBe(7);
  });

  test("through a stray cell in a row that is left out, or by being given as text", async () => {
    const table = await readTable(file("units.csv", "y,dose\n,mg\n1,1\n3,2\n2,3\n2,1\n"));
    expectError(() => fitSync("y ~ dose", table), "INVALID_DATA", '(line 2) is "mg"');
    expectError(
      () => fitSync("y ~ x", { y: times(30, Math.sin), x: times(30, (row) => `${row % 12}.5`) }),
      "INVALID_DATA",
      "as text",
    );
  });

  test("through a unit", async () => {
    const table = await withDoses(times(30, (row) => `${row % 12}%`));
    expectError(() => fitSync("y ~ dose", table), "INVALID_DATA", '"0%"', "factor(dose)");
    expect(fitSync("y ~ factor(dose)", table).summary().parametric.length).toBe(12);
  });
});

test("yes and no, in any case, fit as 1 and 0 do", async () => {
  const fitWith = async (words) => {
    const rows = times(40, (row) => `${Math.cos(row)},${words[((row * row) % 7) % 4]},${words[row % 3]}`);
    return Object.values(
      fitSync("hit ~ x + ok", await readTable(file("answers.csv", `x,hit,ok\n${rows.join("\n")}`)), {
        family: "binomial",
      }).coefficients(),
    );
  };
  const expected = await fitWith([0, 1, 0, 1]);
  for (const words of [
    ["no", "Yes", "NO", "yes"],
    ["FALSE", "true", "False", "TRUE"],
  ])
    expect(await fitWith(words)).toEqual(expected);
});

test("options pick columns, skip lines, and say what is missing or text", async () => {
  const text = "a,b,c\nid,land,x,junk\n007,NA,-999,1\n7,,2,1\n";
  const options = { skip: 1, columns: ["id", "land", "x"], text: ["id", "land"], missing: ["-999"] };
  expect(await columnsOf(text, options)).toEqual({ id: ["007", "7"], land: ["NA", null], x: [null, 2] });
  await expect(columnsOf(text, { skip: 1, columns: ["lend"] })).rejects.toMatchObject(
    refusal("UNKNOWN_COLUMN", '"land"'),
  );
});

test("a code page is guessed with a warning, or given", async () => {
  const bytes = Buffer.from("x,name\n1,\xc4\xe0\x80\n", "latin1");
  const guessed = await readTable(file("legacy.csv", bytes));
  expect([guessed.values("name"), warningCodes(guessed)]).toEqual([["Äà€"], ["ENCODING_GUESSED"]]);
  expect((await columnsOf(bytes, { encoding: "windows-1251" })).name).toEqual(["ДаЂ"]);
});

test("an empty row between others keeps its place, and so does a JSON row that lacks a key", async () => {
  expect(await columnsOf("a,b\n1,2\n,\n3,4\n")).toEqual({ a: [1, null, 3], b: [2, null, 4] });
  expect(await columnsOf('[{"a": NaN, "b": "a NaN"}]')).toEqual({ a: [null], b: ["a NaN"] });
  expect(await columnsOf('{"a": 1}\n{"b": 2}\n')).toEqual({ a: [1, null], b: [null, 2] });
});

describe("binary formats, as pyarrow and openpyxl write them", () => {
  const bytesOf = (name) => readFileSync(`${root}/test/fixtures/tables/${name}`);
  const NAMES = ["snappy.parquet", "zstd.parquet", "lz4.arrow", "zstd.arrow", "stream.arrow", "titled.xlsx"];
  const EXPECTED = {
    x: [1.5, null, -2000],
    n: [1, 2, 3],
    name: ["café", "b", null],
    ok: ["true", "false", null],
    day: [Date.UTC(2024, 0, 2) / 1000, null, Date.UTC(1999, 11, 31) / 1000],
    at: [Date.UTC(2024, 0, 2, 3, 4, 5) / 1000, 60, null],
  };

  test.each(NAMES)("%s is read, also gzipped, and is refused when cut short", async (name) => {
    const bytes = bytesOf(name);
    for (const contents of [bytes, gzipSync(bytes)]) expect(await columnsOf(contents)).toEqual(EXPECTED);
    await expect(columnsOf(bytes.subarray(0, -40))).rejects.toMatchObject({ code: "FILE_FORMAT" });
  });

  test("a workbook of several sheets needs one named", async () => {
    await expect(columnsOf(bytesOf("sheets.xlsx"))).rejects.toMatchObject(
      refusal("FILE_FORMAT", '"Notes"', "option sheet"),
    );
    expect(await columnsOf(bytesOf("sheets.xlsx"), { sheet: "Sheet" })).toEqual(EXPECTED);
  });
});

test("the command line reads standard input, takes the options, and ignores columns that it does not need", () => {
  const input = gzipSync("y;x;when;x2;x2\n1;1.000;01/02/2024;a;b\n3;2.000;02/02/2024;a;b\n2;3.000;03/02/2024;a;b\n");
  const run = (...flags) => node(["dist/cli/main.js", "fit", "-", "--formula", "y ~ x", "--json", ...flags], { input });
  expect(run()).toMatchObject({ status: 1, stderr: expect.stringContaining('standard input, line 2: x is "1.000"') });
  expect(JSON.parse(run("--decimal", ",").stdout).parametric[1].estimate).toBeCloseTo(0.0005, 12);
});

test.each([
  ["a short row", "a,b\n1,2\n3\n", "line 3"],
  ["a long row", "a,b\n1,2\n\n3,4,5\n", "line 4"],
  ["a short row after a cell of two lines", 'a,b\n"x\ny",2\n1,2\n3\n', "line 5"],
  ["a header that lacks a name", "a,b\n5,2,3\n4,5,6\n", "line 2"],
  ["an unclosed quote", 'a,b\n1,2\n"3,4\n5,6\n', "line 3"],
  ["a line without end", `a,b\n1,2\n${"x".repeat(2 ** 24 + 2 ** 20)}`, "bytes long"],
  ["an empty file", "", "is empty"],
  ["a damaged workbook", "PK\x03\x04…", "workbook"],
  ["half a gzip file", gzipSync(CLEAN).subarray(0, 20), "gzip"],
  ["a picture", Buffer.from("\x89PNG\r\n\x1a\n\0\0\0", "latin1"), "not text"],
  ["broken JSON Lines", '{"a": 1}\n{"a": 2}\n{"a": }\n', "line 3"],
  ["JSON that is no table", '{"a": [1, 2], "b": [1]}', "equally long"],
])("refuses %s", async (_, contents, fragment) => {
  await expect(columnsOf(contents)).rejects.toMatchObject(refusal("FILE_FORMAT", fragment));
});

test.each([
  ["a,a\n1,2\n", "two columns"],
  ['[{"a": {"b": 2}}]', "objects"],
  ['[{"a": [1, 2]}, {"a": [1]}]', "every row needs 2"],
])("refuses to use the column of %s", async (contents, fragment) => {
  await expect(columnsOf(contents)).rejects.toMatchObject(refusal("INVALID_DATA", fragment));
});

test("names a file that cannot be read", async () => {
  await expect(readTable(file("absent.csv"))).rejects.toMatchObject({
    code: "FILE_ACCESS",
    message: expect.stringContaining("absent.csv"),
  });
  await expect(readTable(folder)).rejects.toMatchObject({
    code: "FILE_ACCESS",
    message: expect.stringContaining("folder"),
  });
});

test.each(["3+", ">2", "3-5", "3 or more"])("0, 1, 2 and %s are categories", (last) => {
  const children = ["0", "1", "2", last, "0", "1", "2", last];
  const model = fitSync("y ~ children", { children, y: [1, 2, 3, 5, 2, 3, 4, 7] });
  expectClose(model.predict({ children: [last] }).mu.estimate, 6, { absolute: 1e-12 });
});
