import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

export function fail(message) {
  console.error(message);
  process.exit(1);
}

/** Runs a command with the project's tools on the path. Its output goes to standard error, as progress. */
export function run(command, args, { cwd = root, env = {} } = {}) {
  const PATH = [join(root, "node_modules", ".bin"), process.env.PATH].join(delimiter);
  const { status, error } = spawnSync(command, args, {
    cwd,
    stdio: ["ignore", 2, 2],
    shell: process.platform === "win32", // where npm's tools are batch files
    env: { ...process.env, PATH, ...env },
  });
  if (status !== 0) fail(`${command} ${args.join(" ")} failed${error ? `: ${error.message}` : ""}`);
}

/** What a command prints, or undefined if it fails or is not installed. */
export function outputOf(command, args) {
  const { status, stdout } = spawnSync(command, args, { encoding: "utf8" });
  return status === 0 ? stdout.trim() : undefined;
}

/** A path and everything beneath it. */
export function tree(path) {
  if (!existsSync(path)) return [];
  if (!statSync(path).isDirectory()) return [path];
  return [path, ...readdirSync(path).flatMap((name) => tree(join(path, name)))];
}

/** Whether `product` is missing, or older than anything under `sources`. */
export function isStale(product, sources) {
  if (!existsSync(join(root, product))) return true;
  const built = statSync(join(root, product)).mtimeMs;
  return sources.flatMap((source) => tree(join(root, source))).some((file) => statSync(file).mtimeMs > built);
}
