// Finds the static libraries that the addon links, fetching them if the system lacks them.
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { fail, outputOf, root, run, tree } from "./shell.mjs";

const compiler = process.env.CC ?? "cc";
const folder = join(root, ".native-libraries");
const unpacked = join(folder, "root");

const ADVICE = `Install these with their headers and static (.a) libraries, then build again:
  Debian, Ubuntu   g++ make cmake libopenblas-pthread-dev libsuitesparse-dev r-mathlib
  Fedora, RHEL     gcc-c++ make cmake openblas-static suitesparse-static libRmath-static
  elsewhere        a C++20 compiler, CMake, OpenBLAS, SuiteSparse (CHOLMOD and SPQR) and R's Rmath`;

const DEBIAN_PACKAGES = {
  "libopenblas.a": "libopenblas-pthread-dev",
  "libcholmod.a": "libsuitesparse-dev",
  "libRmath.a": "r-mathlib",
};

function isInstalled(archive) {
  return isAbsolute(outputOf(compiler, [`-print-file-name=${archive}`]) ?? "");
}

/** Downloads and unpacks packages with private apt state: it needs no root and changes nothing on the system. */
function fetch(packages) {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(join(folder, "lists", "partial"), { recursive: true });
  mkdirSync(join(folder, "cache"));
  const settings = [`Dir::State::Lists=${join(folder, "lists")}`, `Dir::Cache=${join(folder, "cache")}`];
  const options = ["-qq", ...settings.flatMap((setting) => ["-o", setting])];
  console.error(`Fetching ${packages.join(", ")} into ${folder}`);
  run("apt-get", [...options, "update"], { cwd: folder });
  run("apt-get", [...options, "download", ...packages], { cwd: folder });
  const downloads = readdirSync(folder).filter((name) => name.endsWith(".deb"));
  for (const download of downloads) run("dpkg", ["-x", download, "partial"], { cwd: folder });
  renameSync(join(folder, "partial"), unpacked);
  for (const name of [...downloads, "lists", "cache"]) rmSync(join(folder, name), { recursive: true });
}

function fetchedArchives() {
  return tree(unpacked).filter((file) => file.endsWith(".a"));
}

/** The environment in which CMake finds every library. */
export function nativeLibraryEnvironment() {
  if (process.env.CMAKE_PREFIX_PATH && process.platform !== "linux") return {}; // from scripts/build-libraries.sh
  const absent = [process.env.CXX ?? "c++", "cmake"].filter((tool) => outputOf(tool, ["--version"]) === undefined);
  if (absent.length > 0) fail(`Building smoothkit needs ${absent.join(" and ")}.\n${ADVICE}`);

  const missing = Object.keys(DEBIAN_PACKAGES).filter((archive) => !isInstalled(archive));
  if (missing.length === 0) return {};
  const fetched = fetchedArchives().map((file) => basename(file));
  if (!missing.every((archive) => fetched.includes(archive))) {
    if (!existsSync("/etc/debian_version")) fail(`Building smoothkit needs ${missing.join(", ")}.\n${ADVICE}`);
    fetch(missing.map((archive) => DEBIAN_PACKAGES[archive]));
  }
  return {
    CMAKE_INCLUDE_PATH: join(unpacked, "usr", "include"),
    CMAKE_LIBRARY_PATH: [...new Set(fetchedArchives().map((file) => dirname(file)))].join(":"),
  };
}
