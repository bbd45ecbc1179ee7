// Arrow IPC and Feather. The table is then read as one in memory is.
import { gently, LazyList } from "../../../support/gently.js";
import { arrowColumns } from "../../arrow.js";
import { type FileSource, wholeOf } from "../bytes.js";
import { checkUnpackedSize, checkZstandardWindow } from "../compression.js";
import { byLibrary } from "../refusals.js";
import type { TypedColumns } from "../typed-columns.js";
import { checkArrowMetadata, checkedLz4Frame, checkOffsets } from "./arrow-sizes.js";

/** As JSON, Parquet and Arrow write them. */
export const LOWER_CASE_LOGICAL: readonly string[] = ["false", "true"];

/** Feather files are compressed unless their writer is told otherwise. `note` is told of each size before it is unpacked. */
async function decoders(
  note: (bytes: number) => void,
): Promise<Record<"lz4" | "zstd", (bytes: Uint8Array) => Uint8Array>> {
  const [{ Decompress }, lz4] = await Promise.all([import("fzstd"), import("lz4js")]);
  /** Each buffer follows its length when unpacked. */
  const declaredSize = (bytes: Uint8Array): number => {
    const size = Number(new DataView(bytes.buffer).getBigUint64(bytes.byteOffset - 8, true));
    note(size);
    return size;
  };
  return {
    lz4: (bytes) => lz4.decompress(checkedLz4Frame(bytes), declaredSize(bytes)),
    zstd(bytes) {
      const unpacked = new Uint8Array(declaredSize(bytes));
      checkZstandardWindow(bytes, unpacked.length);
      let length = 0;
      const decompressor = new Decompress((chunk) => {
        unpacked.set(chunk, length);
        length += chunk.length;
      });
      decompressor.push(bytes, true);
      return unpacked;
    },
  };
}

export function readArrow(source: FileSource, columns: TypedColumns): Promise<void> {
  return byLibrary(source, "Arrow", async () => {
    const { tableFromIPC, setCompressionCodec, CompressionType } = await import("@uwdata/flechette");
    const bytes = await wholeOf(source);
    let unpacked = 0;
    const { lz4, zstd } = await decoders((size) => {
      unpacked += size;
      checkUnpackedSize(source.name, bytes.length, unpacked);
    });
    const encode = (plain: Uint8Array): Uint8Array => plain;
    setCompressionCodec(CompressionType.LZ4_FRAME, { encode, decode: lz4 });
    setCompressionCodec(CompressionType.ZSTD, { encode, decode: zstd });
    checkArrowMetadata(bytes, source.name);
    const table = tableFromIPC(bytes, { useDate: true, useBigInt: true });
    // Nulls and runs take no room.
    checkUnpackedSize(source.name, bytes.length, table.numRows * Float64Array.BYTES_PER_ELEMENT);
    for (const { length, data } of table.children) {
      if (length !== table.numRows) throw new RangeError("its columns differ in length");
      for (const batch of data) checkOffsets(batch);
    }
    const { names, cells: cellsOf } = arrowColumns(table);
    columns.logicalLevels = LOWER_CASE_LOGICAL;
    columns.begin(table.numRows);
    for (const name of names) {
      const { cells, type } = cellsOf(name);
      const target = columns.open(name, type);
      if (!target) continue;
      await gently(
        (function* () {
          for (const slice of cells instanceof LazyList ? cells.slices() : [cells]) yield* target.addAll(slice);
        })(),
      );
    }
    await columns.end();
  });
}
