// Zip, bzip2, xz and Zstandard. Each is unpacked into a file, by a library that is loaded when it is first needed.

import { closeSync, createReadStream, openSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { Readable } from "node:stream";
import type { Entry, ZipFile } from "yauzl";
import { fileError, SmoothkitError } from "../../support/errors.js";
import { chooseTable, formatError } from "./refusals.js";

/** Tables shrink by a factor of 5 or 50. One that grows beyond both of these limits was made to fill the disk. */
const LARGEST_RATIO = 250;
const ALWAYS_UNPACKED: number = 2 ** 26;

export function checkUnpackedSize(name: string, packed: number, unpacked: number): void {
  if (unpacked <= Math.max(ALWAYS_UNPACKED, LARGEST_RATIO * packed)) return;
  throw formatError(
    { name },
    `is compressed over ${LARGEST_RATIO} times, which few tables are; if you trust it, save it uncompressed`,
  );
}

export interface Packed {
  readonly name: string;
  readonly path: string;
  readonly size: number;
}

type Write = (bytes: Uint8Array) => void;

export interface Compression {
  readonly name: string;
  unpack(file: Packed, write: Write): Promise<void>;
}

interface Bzip2 {
  decode(input: object, output: { writeByte(byte: number): void }, isMultistream: boolean): void;
}

const OUTPUT_BYTES: number = 1 << 18;

async function unpackBzip2({ path }: Packed, write: Write): Promise<void> {
  const bzip2: Bzip2 = createRequire(import.meta.url)("seek-bzip");
  const packed = await readFile(path);
  let position = 0;
  // The library would read zeros for ever from beyond the end.
  const readByte = (): number => packed.readUInt8(position++);
  const input = {
    readByte,
    eof: () => position >= packed.length,
    read(into: Buffer, at: number, length: number): number {
      for (let k = 0; k < length; k++) into[at + k] = readByte();
      return length;
    },
  };
  const output = Buffer.alloc(OUTPUT_BYTES);
  let used = 0;
  const writeByte = (byte: number): void => {
    output[used++] = byte;
    if (used < output.length) return;
    write(output);
    used = 0;
  };
  bzip2.decode(input, { writeByte }, true);
  write(output.subarray(0, used));
}

const XZ_FRAME_BYTES = 12;

/** The streams of an xz file, found from its end by their indexes (The .xz File Format, 2.1 and 4). */
function xzStreams(bytes: Buffer): Buffer[] {
  const streams: Buffer[] = [];
  for (let end = bytes.length; end > 0; ) {
    while (bytes.readUInt32LE(end - 4) === 0) end -= 4;
    if (bytes.toString("latin1", end - 2, end) !== "YZ") throw new RangeError("a stream has no end");
    let start = end - XZ_FRAME_BYTES - 4 * (bytes.readUInt32LE(end - 8) + 1);
    let at = start + 1;
    const integer = (): number => {
      const byte = bytes.readUInt8(at++);
      return byte < 0x80 ? byte : byte - 0x80 + 0x80 * integer();
    };
    for (let blocks = integer(); blocks > 0; blocks--) {
      start -= 4 * Math.ceil(integer() / 4);
      integer(); // the block's size when it is unpacked
    }
    start -= XZ_FRAME_BYTES;
    if (!(start >= 0)) throw new RangeError("an index is wrong");
    streams.push(bytes.subarray(start, end));
    end = start;
  }
  return streams.reverse();
}

/** The library stops after one stream, and a file may have several. */
async function unpackXz({ path }: Packed, write: Write): Promise<void> {
  const { XzReadableStream }: typeof import("xz-decompress") = createRequire(import.meta.url)("xz-decompress");
  for (const stream of xzStreams(await readFile(path)))
    for await (const chunk of new XzReadableStream(Readable.toWeb(Readable.from([stream])))) write(chunk);
}

/** The zstd program, too, refuses a larger window unless it is told otherwise. */
const LARGEST_WINDOW: number = 2 ** 27;
const IS_SINGLE_SEGMENT = 0x20;
const DICTIONARY_ID_BYTES = [0, 1, 2, 4];

/** The library allocates the window that a frame's header asks for (RFC 8878, 3.1.1.1). A single segment is its own window. */
export function checkZstandardWindow(frame: Uint8Array, largestContent: number): void {
  const [descriptor, windowByte] = frame.subarray(4);
  const sizeAt = 5 + DICTIONARY_ID_BYTES[descriptor & 3];
  const content = frame
    .subarray(sizeAt, sizeAt + 2 ** (descriptor >> 6))
    .reduceRight((high, byte) => 256 * high + byte, 0);
  const isTooLarge =
    descriptor & IS_SINGLE_SEGMENT ? content > largestContent : 2 ** (10 + (windowByte >> 3)) > LARGEST_WINDOW;
  if (isTooLarge) throw new RangeError("it asks for too large a window");
}

async function unpackZstandard({ path }: Packed, write: Write): Promise<void> {
  const { Decompress } = await import("fzstd");
  const decompressor = new Decompress(write);
  let isFirst = true;
  for await (const chunk of createReadStream(path)) {
    if (isFirst) checkZstandardWindow(chunk, LARGEST_WINDOW);
    isFirst = false;
    decompressor.push(new Uint8Array(chunk));
  }
  decompressor.push(new Uint8Array(0), true);
}

const COMPRESSIONS: readonly (Compression & { readonly signature: RegExp })[] = [
  { name: "bzip2", signature: /^BZh[1-9](?:1AY&SY|.rE8P)/s, unpack: unpackBzip2 },
  { name: "xz", signature: /^\xfd7zXZ/, unpack: unpackXz },
  { name: "Zstandard", signature: /^\x28\xb5\x2f\xfd/, unpack: unpackZstandard },
];

export const ZIP_SIGNATURE = "PK\x03\x04";

export async function zipEntries(zip: ZipFile): Promise<Entry[]> {
  const entries: Entry[] = [];
  for await (const entry of zip.eachEntry()) entries.push(entry);
  return entries;
}

/** Folders, what macOS adds, and the notes that come with data. */
const NO_TABLE = /\/$|(?:^|\/)(?:__MACOSX\/|\.|(?:readme|licen[cs]e)\b)|\.(?:md|pdf|html?|docx?)$/i;
/** Workbooks are zip files too, and these are among their parts. */
const PART_OF_A_DOCUMENT = /^(?:\[Content_Types\]\.xml|xl\/|mimetype$)/;

/** The table in a zip archive, or nothing if it is a workbook. */
async function zipMember(file: Packed, wanted: string | undefined): Promise<Member | undefined> {
  const { openPromise } = await import("yauzl");
  const withZip = async <Result>(use: (zip: ZipFile) => Promise<Result>): Promise<Result> => {
    const zip = await openPromise(file.path, { autoClose: false });
    return use(zip).finally(() => zip.close());
  };
  const entries = await withZip(zipEntries);
  if (entries.some(({ fileName }) => PART_OF_A_DOCUMENT.test(fileName))) return undefined;
  const tables = entries.filter(({ fileName }) => fileName === wanted || !NO_TABLE.test(fileName));
  const names = tables.map(({ fileName }) => fileName);
  const entry = tables[chooseTable(file, names, names.length > 1 ? wanted : undefined, "file")];
  if (entry.isEncrypted()) throw formatError(file, "is encrypted; unpack it with its password first");
  checkUnpackedSize(file.name, file.size, entry.uncompressedSize);
  const unpack = (_: Packed, write: Write): Promise<void> =>
    withZip(async (zip) => {
      let checksum = 0;
      for await (const chunk of await zip.openReadStreamPromise(entry)) {
        checksum = crc32(chunk, checksum);
        write(chunk);
      }
      if (checksum !== entry.crc32) throw new RangeError("its checksum does not match");
    });
  return { name: "zip", member: entry.fileName, unpack };
}

const CRC_POLYNOMIAL = 0xedb88320;
const CRC_TABLE: Int32Array = new Int32Array(256).map((_, byte) => {
  let remainder = byte;
  for (let bit = 0; bit < 8; bit++) remainder = remainder & 1 ? CRC_POLYNOMIAL ^ (remainder >>> 1) : remainder >>> 1;
  return remainder;
});

/** The library does not check it, and zlib has it only from Node.js 20.15. */
export function crc32(bytes: Uint8Array, earlier: number = 0): number {
  let remainder = ~earlier;
  for (let k = 0; k < bytes.length; k++) remainder = CRC_TABLE[(remainder ^ bytes[k]) & 0xff] ^ (remainder >>> 8);
  return ~remainder >>> 0;
}

export interface Member extends Compression {
  /** Its name within an archive. */
  readonly member?: string;
}

function damaged(file: Packed, kind: string, cause: unknown): SmoothkitError {
  if (cause instanceof SmoothkitError) return cause;
  return formatError(file, `is a damaged or incomplete ${kind}; copy it again`, cause);
}

/** How to unpack a file that starts so, if it is packed by anything but gzip. `wanted` names one file of an archive. */
export async function compressionOf(file: Packed, start: string, wanted?: string): Promise<Member | undefined> {
  if (!start.startsWith(ZIP_SIGNATURE)) return COMPRESSIONS.find(({ signature }) => signature.test(start));
  return zipMember(file, wanted).catch((cause: unknown) => {
    throw damaged(file, "zip archive or workbook", cause);
  });
}

export async function unpackInto(target: string, file: Packed, { name, unpack }: Compression): Promise<void> {
  const writing = <Result>(action: () => Result): Result => {
    try {
      return action();
    } catch (cause) {
      throw fileError("write", target, cause);
    }
  };
  const descriptor = writing(() => openSync(target, "wx"));
  let written = 0;
  try {
    await unpack(file, (bytes) => {
      written += bytes.length;
      checkUnpackedSize(file.name, file.size, written);
      writing(() => writeFileSync(descriptor, bytes));
    });
  } catch (cause) {
    throw damaged(file, `${name} file`, cause);
  } finally {
    closeSync(descriptor);
  }
}
