// node bench/serving.mjs
// What a server cares about: how fast files are read, how long the event loop is held, and how soon a fit can be ended.
import { closeSync, createReadStream, openSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import Papa from "papaparse";
import { fit, readTable } from "../dist/index.js";
import { CASES } from "./cases.mjs";
import { dataFile } from "./measure.mjs";

const LARGE_FILE_BYTES = 2.05e9;
const SHARES_OF_FIT = [0.1, 0.3, 0.5, 0.7];
const eeg = CASES.find(({ name }) => name === "eeg-1");
const path = dataFile(eeg);

/** Its result, its seconds, and the longest gap between the ticks of a timer meanwhile. */
async function watched(work) {
  const start = performance.now();
  let [last, held] = [start, 0];
  const tick = () => {
    [last, held] = [performance.now(), Math.max(held, performance.now() - last)];
  };
  const timer = setInterval(tick, 1);
  const result = await work();
  tick();
  clearInterval(timer);
  return { result, seconds: (performance.now() - start) / 1000, held };
}

const print = (what, value) => console.log(`| ${what} | ${value} |`);
const speedOf = (file, { seconds }) => statSync(file).size / 1e6 / seconds;
console.log("| Measure | Value |\n| --- | --- |");

const reading = await watched(() => readTable(path));
const byPapa = await watched(
  () =>
    new Promise((complete) =>
      Papa.parse(createReadStream(path, "utf8"), { dynamicTyping: true, chunk() {}, complete }),
    ),
);
print(
  "Reading eeg-1",
  `${speedOf(path, reading).toFixed(0)} MB/s, ${(byPapa.seconds / reading.seconds).toFixed(1)} times Papa Parse`,
);
print("Longest hold of the event loop: reading it", `${reading.held.toFixed(0)} ms`);

const table = reading.result;
const fitting = await watched(() => fit(eeg.formula, table));
print("Longest hold of the event loop: fitting its table", `${fitting.held.toFixed(0)} ms`);

const delays = [];
for (const share of SHARES_OF_FIT) {
  await fit(eeg.formula, table, { signal: AbortSignal.timeout(Math.round(1000 * share * fitting.seconds)) }).catch(
    () => {},
  );
  delays.push((await watched(() => fit("y ~ 1", { y: [1, 2, 4] }))).seconds);
}
print("From a timeout to the end of the next, tiny fit", `at most ${Math.max(...delays).toFixed(2)} s`);

async function printHold(form, data) {
  await sleep(5000); // for the collector to finish with what was just made
  print(
    `Longest hold of the event loop: fitting ${form}`,
    `${(await watched(() => fit(eeg.formula, data))).held.toFixed(0)} ms`,
  );
}
const columns = Object.fromEntries(table.names.map((name) => [name, table.values(name)]));
await printHold("plain arrays", columns);
await printHold(
  "an array of rows",
  columns.y.map((_, row) => Object.fromEntries(table.names.map((name) => [name, columns[name][row]]))),
);

const large = `${path}.large`;
const [text, file] = [readFileSync(path), openSync(large, "w")];
writeFileSync(file, text);
while (statSync(large).size < LARGE_FILE_BYTES) writeFileSync(file, text.subarray(text.indexOf("\n") + 1));
closeSync(file);
const whole = await watched(async () => (await readTable(large)).rowCount);
print(
  `Reading ${(statSync(large).size / 1e9).toFixed(1)} GB, with ${whole.result.toLocaleString("en-US")} rows`,
  `${speedOf(large, whole).toFixed(0)} MB/s`,
);
rmSync(large);
