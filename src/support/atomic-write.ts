// A file is written under another name, flushed, and then renamed: a reader sees the old one or the new one, whole.
import { randomBytes } from "node:crypto";
import { closeSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { open, rename, rm, writeFile } from "node:fs/promises";
import { fileError } from "./errors.js";

function temporaryName(path: string): string {
  return `${path}.${randomBytes(6).toString("hex")}.tmp`;
}

export async function writeAtomically(path: string, parts: readonly Uint8Array[]): Promise<void> {
  const temporary = temporaryName(path);
  try {
    const file = await open(temporary, "wx");
    try {
      await writeFile(file, parts);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, path);
  } catch (cause) {
    await rm(temporary, { force: true }).catch(() => {}); // the first error is the one to report
    throw fileError("write", path, cause);
  }
}

export function writeAtomicallySync(path: string, parts: readonly Uint8Array[]): void {
  const temporary = temporaryName(path);
  let file: number | undefined;
  try {
    file = openSync(temporary, "wx");
    try {
      for (const part of parts) writeFileSync(file, part);
      fsyncSync(file);
    } finally {
      closeSync(file);
    }
    renameSync(temporary, path);
  } catch (cause) {
    if (file !== undefined) rmSync(temporary, { force: true });
    throw fileError("write", path, cause);
  }
}
