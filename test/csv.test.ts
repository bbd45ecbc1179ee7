import { expect, test } from "vitest";
import { readTable } from "../src/index.js";
import { times } from "./support/random.js";
import { scratchFolder } from "./support/scratch.js";

const { file, folder } = scratchFolder();

async function columnsOf(contents) {
  const table = await readTable(file("table.csv", contents));
  return Object.fromEntries(table.names.map((name) => [name, table.values(name)]));
}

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

test.each([
  ["a short row", "a,b\n1,2\n3\n", "line 3"],
  ["a long row", "a,b\n1,2\n\n3,4,5\n", "line 4"],
  ["an unclosed quote", 'a,b\n1,2\n"3,4\n5,6\n', "line 3"],
  ["a repeated name", "a,a\n1,2\n", 'named "a"'],
  ["an empty file", "", "is empty"],
  ["a legacy code page", Buffer.from(CLEAN, "latin1"), "UTF-8"],
  ["a workbook", "PK\x03\x04…", "workbook"],
])("refuses %s", async (_, contents, fragment) => {
  await expect(columnsOf(contents)).rejects.toMatchObject({
    code: "FILE_FORMAT",
    message: expect.stringContaining(fragment),
  });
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
