// Arrow IPC and Feather. The table is then read as one in memory is.
import { gently, LazyList } from "../../../support/gently.js";
import { arrowColumns } from "../../arrow.js";
import { type FileSource, wholeOf } from "../bytes.js";
import { checkUnpackedSize, checkZstandardWindow } from "../compression.js";
import { byLibrary } from "../refusals.js";
import type { TypedColumns } from "../typed-columns.js";

/** As JSON, Parquet and Arrow write them. */
export const LOWER_CASE_LOGICAL: readonly string[] = ["false", "true"];

/** From the LZ4 frame format: where its flags are, what two of them add, and the bit of a block that is not packed. */
const LZ4 = { flagsAt: 4, headerBytes: 7, hasContentSize: 0x08, hasBlockChecksums: 0x10, isStored: 2 ** 31 } as const;

/** The library trusts each block's length, and would work through gigabytes that are not there. */
function checkedLz4Frame(frame: Uint8Array): Uint8Array {
  const view = new DataView(frame.buffer, frame.byteOffset, frame.length);
  const flags = frame[LZ4.flagsAt];
  let at = LZ4.headerBytes + (flags & LZ4.hasContentSize ? 8 : 0);
  if (flags & LZ4.hasBlockChecksums) throw new RangeError("its blocks have checksums, which Arrow does not write");
  // Reading beyond the end throws.
  while (view.getUint32(at, true) !== 0) at += 4 + (view.getUint32(at, true) % LZ4.isStored);
  return frame;
}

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

/** The part of Flechette's batches that says how many values there are, and where. */
interface SizedBatch {
  readonly length: number;
  readonly offsets?: ArrayLike<number | bigint>;
  readonly values?: ArrayBufferView;
  readonly children?: readonly SizedBatch[];
  readonly dictionary?: { readonly data: readonly SizedBatch[] };
}

/** The library trusts lengths and offsets, and would make values for ever from beyond its buffers. */
function checkBatch(batch: SizedBatch, checkCount: (values: number) => void): void {
  const { length, offsets, values, children = [], dictionary } = batch;
  checkCount(length * Float64Array.BYTES_PER_ELEMENT);
  const end = children[0]?.length ?? values?.byteLength ?? 0;
  for (let k = 0; offsets && children.length <= 1 && k < Math.min(offsets.length, length + 1); k++)
    if (offsets[k] < 0 || offsets[k] > end) throw new RangeError("a value lies outside it");
  for (const part of [...children, ...(dictionary?.data ?? [])]) checkBatch(part, checkCount);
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
    const table = tableFromIPC(bytes, { useDate: true, useBigInt: true });
    // Nulls and runs take no room.
    checkUnpackedSize(source.name, bytes.length, table.numRows * Float64Array.BYTES_PER_ELEMENT);
    for (const { length, data } of table.children) {
      if (length !== table.numRows) throw new RangeError("its columns differ in length");
      for (const batch of data) checkBatch(batch, (values) => checkUnpackedSize(source.name, bytes.length, values));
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
