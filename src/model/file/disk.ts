// Model files and checkpoints on disk. A file of another kind is refused from its first bytes.
import { createHash } from "node:crypto";
import { closeSync, fstatSync, openSync, readFileSync, readSync, statSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { fileError, SmoothkitError } from "../../support/errors.js";
import {
  bodyOf,
  checkSignature,
  decode,
  encodeBody,
  type FileKind,
  fileFault,
  LARGEST_FILE,
  VERSION_AT,
} from "./container.js";

function checksum(parts: readonly Uint8Array[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest();
}

export function encodeFile<Value>(kind: FileKind<Value>, value: Value): Uint8Array[] {
  const parts = encodeBody(kind, value);
  return [...parts, checksum(parts)];
}

function reading<Result>(path: string, read: () => Result): Result {
  try {
    return read();
  } catch (cause) {
    throw cause instanceof SmoothkitError ? cause : fileError("read", path, cause);
  }
}

function checkHead(kind: FileKind<unknown>, path: string): void {
  const file = openSync(path, "r");
  try {
    // Reading a pipe's head would take it away.
    if (fstatSync(file).isFIFO()) return;
    const head = new Uint8Array(VERSION_AT);
    readSync(file, head);
    checkSignature(kind, head, path);
    if (fstatSync(file).size > LARGEST_FILE)
      throw fileFault(path, `is over 2 GB, which no ${kind.noun} is; ${kind.wayOut}`);
  } finally {
    closeSync(file);
  }
}

/** Before a file is written over. */
export function checkReplaceable(kind: FileKind<unknown>, path: string): void {
  reading(path, () => statSync(path, { throwIfNoEntry: false })?.size && checkHead(kind, path));
}

export function readFileOfKindSync<Value>(kind: FileKind<Value>, path: string): Value {
  reading(path, () => checkHead(kind, path));
  const bytes = reading(path, () => readFileSync(path));
  return decode(kind, bytes, checksum([bodyOf(bytes)]), path);
}

export async function readFileOfKind<Value>(kind: FileKind<Value>, path: string): Promise<Value> {
  reading(path, () => checkHead(kind, path));
  const bytes = await readFile(path).catch((cause) => {
    throw fileError("read", path, cause);
  });
  return decode(kind, bytes, checksum([bodyOf(bytes)]), path);
}
