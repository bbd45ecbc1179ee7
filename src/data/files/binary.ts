// Parquet, Arrow and xlsx, each by a library that is loaded when it is first needed.
import { constants } from "node:buffer";
import { SmoothkitError } from "../../support/errors.js";
import { gently, inSlices } from "../../support/gently.js";
import { list, quote, suggest } from "../../support/wording.js";
import { bytesOf, type FileSource, formatError, headOf } from "./bytes.js";
import type { ColumnBuilder } from "./column-builder.js";
import type { Columns } from "./columns.js";
import { findHeader } from "./header.js";

const SAMPLE_ROWS = 100;

const wholeOf = (source: FileSource): Promise<Buffer> => headOf(bytesOf(source), constants.MAX_LENGTH);

/** A library's own errors mean that the file is not what it claims to be. */
function byLibrary(kind: string, read: (source: FileSource, columns: Columns) => Promise<void>): typeof read {
  return (source, columns) => {
    columns.unit = "row";
    return read(source, columns).catch((cause: Error) => {
      if (cause instanceof SmoothkitError) throw cause;
      throw formatError(
        source,
        `cannot be read as ${kind} (${cause.message}); copy it again, or save it as CSV`,
        cause,
      );
    });
  };
}

function addAll(builder: ColumnBuilder, values: ArrayLike<unknown>, rowsBefore: number): Promise<void> {
  return gently(
    inSlices(values.length, (first, end) => {
      for (let row = first; row < end; row++) builder.addValue(values[row], rowsBefore + row + 1);
    }),
  );
}

/** One column of one row group at a time. */
export const readParquet = byLibrary("Parquet", async (source, columns) => {
  const [parquet, { compressors }] = await Promise.all([import("hyparquet"), import("hyparquet-compressors")]);
  const file = source.isCompressed
    ? new Uint8Array(await wholeOf(source)).buffer
    : await parquet.asyncBufferFromFile(source.path);
  const metadata = await parquet.parquetMetadataAsync(file);
  const names = parquet.parquetSchema(metadata).children.map(({ element }) => element.name);
  const builders = columns.named(names);
  for (const { num_rows } of metadata.row_groups) {
    const [rowStart, rowEnd] = [columns.rowCount, columns.rowCount + Number(num_rows)];
    for (const [j, builder] of builders.entries()) {
      if (!builder) continue;
      const chunks: { columnData: ArrayLike<unknown>; rowStart: number }[] = [];
      await parquet.parquetRead({
        file,
        metadata,
        compressors,
        rowStart,
        rowEnd,
        columns: [names[j]],
        onChunk: (chunk) => chunks.push(chunk),
      });
      for (const chunk of chunks.sort((a, b) => a.rowStart - b.rowStart))
        await addAll(builder, chunk.columnData, chunk.rowStart);
    }
    columns.rowCount = rowEnd;
    await columns.pause();
  }
});

export const readArrow = byLibrary("Arrow", async (source, columns) => {
  const { tableFromIPC } = await import("@uwdata/flechette");
  await addArrowCodecs();
  const table = tableFromIPC(await wholeOf(source), { useDate: true, useBigInt: true });
  for (const [j, builder] of columns.named(table.names.map(String)).entries())
    if (builder) await addAll(builder, table.getChildAt(j).toArray(), 0);
  columns.rowCount = table.numRows;
});

/** Feather files are compressed unless their writer is told otherwise. */
async function addArrowCodecs(): Promise<void> {
  const [{ setCompressionCodec, CompressionType }, { decompressZstd }, lz4] = await Promise.all([
    import("@uwdata/flechette"),
    import("hyparquet-compressors"),
    import("lz4js"),
  ]);
  const encode = (bytes: Uint8Array): Uint8Array => bytes;
  setCompressionCodec(CompressionType.LZ4_FRAME, { encode, decode: (bytes) => lz4.decompress(bytes) });
  setCompressionCodec(CompressionType.ZSTD, { encode, decode: (bytes) => decompressZstd(bytes).slice() });
}

/** A workbook's times are fractions of a day, which may fall a hair short of their second. */
function toWholeSecond(cell: unknown): unknown {
  return cell instanceof Date && cell.getUTCMilliseconds() === 999 ? new Date(cell.getTime() + 1) : cell;
}

export const readWorkbook = byLibrary("an xlsx workbook", async (source, columns) => {
  const { default: readSheets } = await import("read-excel-file/node");
  const sheets = await readSheets(await wholeOf(source));
  const { sheet: wanted, skip } = columns.options;
  const used = sheets.filter(({ sheet, data }) => (wanted === undefined ? data.length > 0 : sheet === wanted));
  const names = sheets.map(({ sheet }) => sheet);
  if (wanted !== undefined && used.length === 0)
    throw formatError(source, `has no sheet ${quote(wanted)}; ${suggest(wanted, names)}`);
  if (used.length > 1)
    throw formatError(source, `has the sheets ${list(names.map(quote))}; name one with the option sheet`);
  const rows = used[0]?.data ?? [];
  const texts = (first: number, end: number): string[][] =>
    rows.slice(first, end).map((cells) => cells.map((cell) => String(cell ?? "").trim()));
  const header =
    skip === undefined ? findHeader(texts(0, SAMPLE_ROWS)) : { row: skip, names: texts(skip, skip + 1)[0] };
  if (!header?.names) throw formatError(source, "has no row that names the columns; give the option skip");
  for (const [j, builder] of columns.named(header.names).entries())
    if (builder)
      await addAll(
        builder,
        rows.slice(header.row + 1).map((cells) => toWholeSecond(cells[j])),
        header.row + 1,
      );
  columns.rowCount = rows.length - header.row - 1;
});
