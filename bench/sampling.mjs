// node bench/sampling.mjs [PYTHON]
// Effective draws per second, on a Gaussian location-scale model with four smooths and 5,000 rows. The least bulk ESS is
// taken over all coefficients and variances. With a Python that has liesel, that is run on the same data.
import { fit } from "../dist/index.js";
import { runPython } from "./peer.mjs";
import { seededRandom } from "./random.mjs";

const [ROWS, SIZE] = [5000, 20];
const [WANTED_ESS, WITHIN_SECONDS] = [400, 20];
/** Of each of four chains, after 500 of warm-up. Liesel takes the longer. */
const [SHORT, LONG] = [400, 1000];
const [python] = process.argv.slice(2);

const { uniform, normal } = seededRandom(1);
const rows = Array.from({ length: ROWS }, () => {
  const [a, b, c, d] = [uniform(), uniform(), uniform(), uniform()];
  const sigma = Math.exp(0.5 * Math.sin(5 * c) + 2 * (d - 0.5) ** 2 - 0.7);
  return { a, b, c, d, y: Math.sin(6 * a) + Math.exp(2 * b) / 3 + sigma * normal() };
});

async function ours(method, draws) {
  const smooth = (name) => `s(${name}, bs = "ps", k = ${SIZE})`;
  const started = performance.now();
  const model = await fit([`y ~ ${smooth("a")} + ${smooth("b")}`, `sigma ~ ${smooth("c")} + ${smooth("d")}`], rows, {
    method,
    sampling: { draws },
  });
  const seconds = (performance.now() - started) / 1000;
  const ess = model.summary().posterior.chains.bulkEss;
  if (draws === SHORT && !(ess >= WANTED_ESS && seconds < WITHIN_SECONDS)) process.exitCode = 1;
  return { name: `${method}, ${draws} draws`, seconds, ess };
}

function liesel() {
  const result = runPython(python, "liesel_peer.py", rows, [SIZE]);
  return { ...result, name: `liesel ${result.version}, IWLS and Gibbs, ${LONG} draws` };
}

const results = [];
for (const method of ["mcmc", "nuts", "metropolis"]) results.push(await ours(method, SHORT), await ours(method, LONG));
const peer = python && liesel();
console.log(
  "| Sampler | Seconds | Least bulk ESS | ESS per second | Ratio to liesel |\n| --- | --- | --- | --- | --- |",
);
for (const { name, seconds, ess } of peer ? [...results, peer] : results) {
  const ratio = peer ? (ess / seconds / (peer.ess / peer.seconds)).toFixed(0) : "";
  console.log(`| ${name} | ${seconds.toFixed(1)} | ${ess.toFixed(0)} | ${(ess / seconds).toPrecision(3)} | ${ratio} |`);
}
