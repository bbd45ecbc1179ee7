import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** Runs a script of bench/runners on a CSV file of the rows, and returns the JSON that it prints. */
export function runPython(python, script, rows, args) {
  const folder = mkdtempSync(join(tmpdir(), "smoothkit-"));
  try {
    const path = join(folder, "rows.csv");
    writeFileSync(path, [Object.keys(rows[0]), ...rows.map(Object.values)].join("\n"));
    const runner = fileURLToPath(new URL(`runners/${script}`, import.meta.url));
    return JSON.parse(
      execFileSync(python, [runner, path, ...args.map(String)], { stdio: ["ignore", "pipe", "inherit"] }),
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}
