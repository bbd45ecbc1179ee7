import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";

export const root = fileURLToPath(new URL("../..", import.meta.url));

/** A folder that lasts for one test file. `file` gives a path in it, and writes the contents if there are any. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "smoothkit-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  const file = (name, contents) => {
    if (contents !== undefined) writeFileSync(join(folder, name), contents);
    return join(folder, name);
  };
  return { folder, file };
}

export function toCsv(columns) {
  const values = Object.values(columns);
  return `${[Object.keys(columns), ...values[0].map((_, row) => values.map((own) => own[row]))].map((cells) => cells.join(",")).join("\n")}\n`;
}

/** Runs Node.js on the built package. */
export const node = (args, options = {}) =>
  spawnSync(process.execPath, args, { cwd: root, encoding: "utf8", timeout: 100_000, ...options });

export const runModule = (source, flags = []) => node([...flags, "--input-type=module", "--eval", source]);
