// npm run bench -- [--slow] [--large] [--no-peers] [--threads N] [CASE …]
// Prints Markdown tables. docs/performance.md gives the method.
import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { CASES, LARGE_CASES } from "./cases.mjs";
import { dataFile, measureFloor, measureOurs, measurePeer, PEERS } from "./measure.mjs";

/** A faster fit does not count if its error is more than this multiple of the best peer's. */
const ACCURACY = 1.01;
/** The same for a quasi-Newton fit, against the exact one. */
const QUASI_NEWTON_ACCURACY = 1.05;
/** We run before the peers, and again after each of the first two. */
const OUR_FURTHER_RUNS = 2;
const EEG_SERIES = 10948;

const flag = { type: "boolean", default: false };
const { values: flags, positionals: wanted } = parseArgs({
  allowPositionals: true,
  options: {
    slow: flag,
    large: flag,
    "no-peers": flag,
    threads: { type: "string", default: String(availableParallelism()) },
  },
});
const threads = Number(flags.threads);
const unknown = wanted.find((name) => ![...CASES, ...LARGE_CASES].some((known) => known.name === name));
if (unknown) throw new Error(`there is no case ${unknown}; see bench/cases.mjs`);
const chosen = [...CASES, ...(flags.large || wanted.length > 0 ? LARGE_CASES : [])].filter(
  ({ name }) => wanted.length === 0 || wanted.includes(name),
);

const notes = new Set();
const versions = new Set();
const results = new Map();
const digits = (value, count = 3) => String(Number(value.toPrecision(count)));
const printRow = (cells) => console.log(`| ${cells.join(" | ")} |`);

function printHeader(names) {
  console.log();
  printRow(names);
  printRow(names.map(() => "---"));
}

function printResult(name, program, result, ours) {
  if (result.failure) {
    notes.add(`${program} failed on ${name}: ${result.failure}`);
    return;
  }
  versions.add(result.version);
  const { seconds, bytes, iterations, coefficients, error } = result;
  const ratio = result === ours ? "" : `${digits(seconds / ours.seconds)}×`;
  const shape = result === ours ? [name, ours.rows.toLocaleString("en-US")] : ["", ""];
  printRow([
    ...shape,
    program,
    coefficients.toLocaleString("en-US"),
    digits(seconds),
    ratio,
    digits(bytes / 1e9, 2),
    iterations,
    error ? digits(error, 4) : "",
  ]);
}

function peersOf({ name, peers, slowPeers }) {
  if (flags["no-peers"]) return [];
  if (!flags.slow && slowPeers.length > 0) notes.add("Peers that take over a minute were skipped; --slow runs them.");
  return [...peers, ...(flags.slow ? slowPeers : [])].filter((peer) => {
    if (PEERS[peer].isAvailable()) return true;
    notes.add(`${peer} was skipped on ${name}: it needs ${PEERS[peer].needs}.`);
    return false;
  });
}

/** Each is [what, the measured value, its target if it has one, whether that is met]. */
function comparisons({ target, from, exact, size }, ours, peers) {
  const atMost = (what, value, most) => [what, value, most && `≤ ${most}`, value <= most];
  const rows = [];
  if (peers.length > 0) {
    const speedUp = Math.min(...peers.map(({ seconds }) => seconds)) / ours.seconds;
    rows.push([
      "speed-up over the fastest peer",
      speedUp,
      target.speedUp && `≥ ${target.speedUp}`,
      speedUp >= target.speedUp,
    ]);
    if (ours.error && !exact)
      rows.push(
        atMost("error over the best peer's", ours.error / Math.min(...peers.map(({ error }) => error)), ACCURACY),
      );
  }
  if (results.has(exact))
    rows.push(atMost(`error over ${exact}'s`, ours.error / results.get(exact).ours.error, QUASI_NEWTON_ACCURACY));
  if (target.floors) {
    const floor = measureFloor(ours.rows, EEG_SERIES * size);
    rows.push(atMost(`floors, of ${digits(floor)} s each`, ours.seconds / floor, target.floors));
  }
  if (target.gigabytes) rows.push(atMost("peak GB", ours.bytes / 1e9, target.gigabytes));
  if (target.errorSeconds)
    rows.push(atMost("seconds for every row's standard error", ours.errorSeconds, target.errorSeconds));
  if (target.summaryFits)
    rows.push(atMost("time of the p-values and corrected cAIC, in fits", ours.summaryFits, target.summaryFits));
  if (results.has(from)) {
    const smaller = results.get(from).ours;
    rows.push(
      atMost(`time over ${from}'s`, ours.seconds / smaller.seconds, target.growth),
      atMost(`memory over ${from}'s`, ours.bytes / smaller.bytes),
    );
  }
  return rows;
}

printHeader(["Case", "Rows", "Program", "Coefficients", "Seconds", "Ratio", "Peak GB", "Iterations", "Error"]);
for (const own of chosen) {
  const file = dataFile(own);
  const settings = { ...own, file, threads };
  let ours = file ? measureOurs(settings) : { failure: "its data need r-cran-lme4" };
  const names = ours.failure ? [] : peersOf(own);
  const peers = names.map((peer, k) => {
    const result = results.get(own.exact)?.byPeer[peer] ?? measurePeer(peer, settings);
    if (k < OUR_FURTHER_RUNS) ours = measureOurs(settings, ours);
    return result;
  });
  printResult(own.name, "smoothkit", ours, ours);
  if (ours.failure) continue;
  for (const [k, peer] of names.entries()) printResult(own.name, peer, peers[k], ours);
  const finished = peers.filter(({ failure }) => !failure);
  results.set(own.name, {
    ours,
    byPeer: Object.fromEntries(names.map((peer, k) => [peer, peers[k]])),
    rows: comparisons(own, ours, finished),
  });
}

printHeader(["Case", "Measure", "Value", "Target", "Met"]);
for (const [name, { rows }] of results) {
  for (const [what, value, target, isMet] of rows)
    printRow([name, what, digits(value, 4), target ?? "", target ? (isMet ? "yes" : "**no**") : ""]);
}
console.log(`\n${cpus()[0].model}, ${threads} threads; Node.js ${process.versions.node}; ${[...versions].join("; ")}.`);
for (const note of notes) console.log(note);
