// The errors that every reader of files raises.
import { SmoothkitError } from "../../support/errors.js";
import { memoryLimit } from "../../support/machine.js";
import { count, list, quote, suggest } from "../../support/wording.js";

interface Named {
  readonly name: string;
}

export function formatError({ name }: Named, problem: string, cause?: unknown): SmoothkitError {
  return new SmoothkitError("FILE_FORMAT", `${name} ${problem}`, { cause });
}

const MOST_ROWS: number = 2 ** 31 - 1;
export const MOST_COLUMNS = 100_000;
/** A column may be copied once while it is read. */
const BYTES_PER_CELL: number = 2 * Float64Array.BYTES_PER_ELEMENT;
/** So small a table needs no look at the system's memory. */
const CELLS_THAT_ALWAYS_FIT: number = 2 ** 20;

export function checkTableSize(file: Named, rows: number, columns: number): void {
  if (!(Number.isInteger(rows) && rows >= 0 && rows <= MOST_ROWS))
    throw formatError(file, `has ${rows} rows, and at most ${MOST_ROWS} can be read; give fewer`);
  if (rows * columns <= CELLS_THAT_ALWAYS_FIT || rows * columns * BYTES_PER_CELL <= memoryLimit()) return;
  const size = `at least ${count(rows, "row")} and ${count(columns, "column")}`;
  throw formatError(
    file,
    `has ${size}, which do not fit in memory; give the option columns, or use method "batchwise"`,
  );
}

/** The position of the wanted table among those of a file. `noun` is what the format calls one. */
export function chooseTable(file: Named, names: readonly string[], wanted: string | undefined, noun: string): number {
  if (wanted !== undefined && names.includes(wanted)) return names.indexOf(wanted);
  if (names.length === 0) throw formatError(file, `has no ${noun} with a table in it; check that it is the right file`);
  if (wanted !== undefined) throw formatError(file, `has no ${noun} ${quote(wanted)}; ${suggest(wanted, names)}`);
  if (names.length === 1) return 0;
  throw formatError(file, `has the ${noun}s ${list(names.map(quote))}; name one with the option sheet`);
}

/** A library's errors mean that the file is not what it claims to be. */
export async function byLibrary(file: Named, kind: string, read: () => Promise<void>): Promise<void> {
  try {
    await read();
  } catch (cause) {
    if (cause instanceof SmoothkitError) throw cause;
    const problem = `cannot be read as ${kind} (${(cause as Error).message}); copy it again, or save it as CSV`;
    throw formatError(file, problem, cause);
  }
}
