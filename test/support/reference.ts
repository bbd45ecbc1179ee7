import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { readTable } from "../../src/index.js";

const pathOf = (name) => fileURLToPath(new URL(`../reference/results/${name}`, import.meta.url));

export const referenceCases = (peer) => Object.entries(JSON.parse(readFileSync(pathOf(`${peer}.json`), "utf8")).cases);

/** A simulated data set of the reference fits, as an object of columns. */
export async function referenceData(name) {
  const table = await readTable(pathOf(`${name}.csv`));
  return Object.fromEntries(table.names.map((column) => [column, table.values(column)]));
}

export const mapColumns = (data, change) =>
  Object.fromEntries(Object.entries(data).map(([name, values]) => [name, change(values)]));

export const firstRows = (data, count) => mapColumns(data, (values) => values.slice(0, count));
