// Makes a case's data, and runs one program on it in a process of its own.
import { spawnSync } from "node:child_process";
import { closeSync, existsSync, mkdirSync, openSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { nativeLibraryEnvironment } from "../scripts/native-libraries.mjs";
import { outputOf, root, run } from "../scripts/shell.mjs";
import { workloadRows } from "./workloads.mjs";

const cache = join(root, "bench", ".cache");
const runner = (name) => join(root, "bench", "runners", name);
const python = join(cache, "venv", "bin", "python");
mkdirSync(cache, { recursive: true });

/** A fit is repeated until it has taken this long in all, and the median of the later, warm half is reported. */
const REPEAT_SECONDS = 4;
/** A program whose first setting takes longer than this is not tried at its others. */
const PATIENCE_SECONDS = 60;

/** lme4's InstEval. At size 10 it is ten universities, which share only their departments. */
const INSTEVAL = `
  arguments <- commandArgs(TRUE)
  copies <- lapply(seq_len(as.integer(arguments[2])), function(copy) {
    with(lme4::InstEval, data.frame(y, service, s = paste0("s", s, "_", copy), d = paste0("d", d, "_", copy), dept = paste0("p", dept)))
  })
  write.csv(do.call(rbind, copies), arguments[1], row.names = FALSE, quote = FALSE)`;

function writeRows(path, rows) {
  const file = openSync(path, "w");
  let lines = [];
  for (const row of rows) {
    if (lines.push(`${row.join(",")}\n`) < 10_000) continue;
    writeFileSync(file, lines.join(""));
    lines = [];
  }
  writeFileSync(file, lines.join(""));
  closeSync(file);
}

const hasRPackage = (name) => outputOf("Rscript", ["-e", `library(jsonlite); library(${name})`]) !== undefined;

/** The case's CSV file, or nothing if it comes from a package that is not installed. */
export function dataFile({ workload, size }) {
  const path = join(cache, `${workload}-${size}.csv`);
  if (existsSync(path)) return path;
  if (workload !== "insteval") writeRows(`${path}.part`, workloadRows(workload, size));
  else if (hasRPackage("lme4")) run("Rscript", ["-e", INSTEVAL, `${path}.part`, String(size)]);
  else return undefined;
  renameSync(`${path}.part`, path);
  return path;
}

function hasMssm() {
  const isInstalled = () => outputOf(python, ["-c", "import mssm"]) !== undefined;
  if (isInstalled()) return true;
  console.error("Installing mssm into bench/.cache/venv");
  outputOf("python3", ["-m", "venv", join(cache, "venv")]);
  outputOf(python, ["-m", "pip", "install", "mssm"]);
  return isInstalled();
}

const mgcv = {
  command: ["Rscript", runner("peers.R")],
  isAvailable: () => hasRPackage("mgcv"),
  needs: "r-cran-mgcv and r-cran-jsonlite",
};
export const PEERS = {
  gam: mgcv,
  bam: { ...mgcv, hasOwnThreads: true },
  lme4: { ...mgcv, isAvailable: () => hasRPackage("lme4"), needs: "r-cran-lme4 and r-cran-jsonlite" },
  mssm: {
    command: [python, "-W", "ignore", runner("mssm_peer.py")],
    isAvailable: hasMssm,
    needs: "python3-venv, and mssm from PyPI",
    hasOwnThreads: true,
  },
};

const median = (values) => values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];

function measure([program, ...args], settings, blasThreads) {
  const env = { ...process.env, OPENBLAS_NUM_THREADS: String(blasThreads) };
  const request = JSON.stringify({ ...settings, repeatSeconds: REPEAT_SECONDS });
  const { status, stdout, stderr } = spawnSync(program, [...args, request], { encoding: "utf8", env });
  if (status !== 0) return { failure: stderr.trim().split("\n").slice(-3).join(" ") || "it was killed" };
  const result = JSON.parse(stdout.trim().split("\n").at(-1));
  return { ...result, seconds: median(result.times.slice(result.times.length >> 1)) };
}

const fastest = (results) =>
  results.filter(({ failure }) => !failure).sort((a, b) => a.seconds - b.seconds)[0] ?? results[0];

/** The faster of this run and an `earlier` one. A peer gets up to three runs, and a shared machine's speed drifts. */
export function measureOurs(settings, earlier) {
  if (earlier?.seconds > PATIENCE_SECONDS) return earlier;
  const result = measure([process.execPath, runner("smoothkit.mjs")], settings, 1);
  return fastest(earlier ? [earlier, result] : [result]);
}

/** The fastest of the peer's settings: the threads given to BLAS, to its own parallel code, or to neither. */
export function measurePeer(peer, settings) {
  const { command, hasOwnThreads } = PEERS[peer];
  const { threads } = settings;
  const splits = [
    [threads, 1],
    ...(threads > 1 ? [[1, 1]] : []),
    ...(threads > 1 && hasOwnThreads ? [[1, threads]] : []),
  ];
  const results = [];
  for (const [blasThreads, ownThreads] of splits) {
    results.push(measure(command, { ...settings, peer, ownThreads }, blasThreads));
    if (results.at(-1).seconds > PATIENCE_SECONDS) break;
  }
  return fastest(results);
}

export function measureFloor(rows, series) {
  const program = join(cache, "floor");
  const folders = (nativeLibraryEnvironment().CMAKE_LIBRARY_PATH ?? "").split(":").filter(Boolean);
  const libraries = [...folders.map((folder) => `-L${folder}`), "-l:libopenblas.a", "-pthread"];
  run("c++", ["-O2", "-std=c++20", "-Inative", runner("floor.cc"), "-o", program, ...libraries]);
  const env = { ...process.env, OPENBLAS_NUM_THREADS: "1" };
  return median(
    [1, 2, 3].map(() =>
      Number.parseFloat(spawnSync(program, [String(rows), String(series)], { encoding: "utf8", env }).stdout),
    ),
  );
}
