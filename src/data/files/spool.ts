// From rows that can be read only in order to a store of them.

import { existsSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileError, SmoothkitError, type Warning } from "../../support/errors.js";
import { gently } from "../../support/gently.js";
import { checkPath } from "../../support/options.js";
import { quote } from "../../support/wording.js";
import { type Data, tabulated } from "../input.js";
import type { Table } from "../table.js";
import { checkReadOptions, type ReadOptions } from "./options.js";
import { type ColumnChoice, isStore, writeStore } from "./store.js";
import { streamColumns } from "./stream.js";

/** The path of a data file or of a store; or batches of rows, each of any kind that `fit` takes. */
export type RowStream = string | AsyncIterable<Data>;

export function isStream(data: unknown): data is RowStream {
  return typeof data === "string" || (typeof data === "object" && data !== null && Symbol.asyncIterator in data);
}

export interface Spooling extends ColumnChoice {
  readonly options: ReadOptions;
  readonly signal?: AbortSignal;
}

/** Returns the warnings of reading a file. */
async function spool(stream: RowStream, path: string, { options, signal, ...choice }: Spooling): Promise<Warning[]> {
  let warnings: Warning[] = [];
  await writeStore(path, choice, async (take) => {
    const watched = (table: Table): Promise<void> => {
      signal?.throwIfAborted();
      return take(table);
    };
    if (typeof stream === "string") warnings = await streamColumns(stream, options, choice.isWanted, watched);
    else for await (const batch of stream) await watched(await gently(tabulated(batch), signal));
  });
  return warnings;
}

/** Gives `use` the path of a store: the stream itself if it is one, and otherwise a temporary one. */
export async function withSpooled<Result>(
  stream: RowStream,
  spooling: Spooling,
  use: (path: string, warnings: Warning[]) => Promise<Result>,
): Promise<Result> {
  if (typeof stream === "string" && isStore(stream)) return use(stream, []);
  const folder = await mkdtemp(join(tmpdir(), "smoothkit-")).catch((cause: unknown) => {
    throw fileError("write", tmpdir(), cause);
  });
  try {
    const path = join(folder, "rows");
    return await use(path, await spool(stream, path, { ...spooling, listsOthers: true }));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Keeps a file's or a stream's rows at `path`, where any number of fits by method "batchwise" can read them without parsing. */
export async function storeRows(
  stream: RowStream,
  path: string,
  options: ReadOptions = {},
): Promise<readonly Warning[]> {
  if (!isStream(stream))
    throw new SmoothkitError(
      "INVALID_DATA",
      `storeRows was given ${quote(stream)}; give a file's path, or an async iterable of batches`,
    );
  checkReadOptions(options);
  if (existsSync(checkPath("storeRows", path)) && !isStore(path))
    throw new SmoothkitError("INVALID_OPTION", `${path} exists and is no store of rows; give another path`);
  return spool(stream, path, { options, isWanted: (name) => options.columns?.includes(name) ?? true });
}
