// A file's bytes, as often as they are asked for: unpacked, and as text in an encoding that extends ASCII.
import { constants, isUtf8 } from "node:buffer";
import { createReadStream, createWriteStream } from "node:fs";
import { mkdtemp, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline as connect } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { fileError } from "../../support/errors.js";
import { memoryLimit } from "../../support/machine.js";
import { checkUnpackedSize, compressionOf, unpackInto } from "./compression.js";
import { formatError } from "./refusals.js";

const STANDARD_INPUT = "-";
const CHUNK_BYTES = 1 << 18;
const GZIP: Buffer = Buffer.of(0x1f, 0x8b);
export const UTF8_MARK: Buffer = Buffer.of(0xef, 0xbb, 0xbf);

export interface FileSource {
  /** For messages. */
  readonly name: string;
  /** A regular file with the same bytes. */
  readonly path: string;
  readonly size: number;
  /** Whether they are gzipped. Any other compression has been undone. */
  readonly isCompressed: boolean;
  /** Its name in the zip archive that it came from. */
  readonly member?: string;
}

/** A range is of the bytes as they are stored, from `start` up to but not including `end`. */
export async function* bytesOf(source: FileSource, range?: { start: number; end: number }): AsyncGenerator<Buffer> {
  if (range && range.start >= range.end) return;
  const bounds = range && { start: range.start, end: range.end - 1 };
  const stored = createReadStream(source.path, { highWaterMark: CHUNK_BYTES, ...bounds });
  try {
    yield* source.isCompressed ? connect(stored, createGunzip({ chunkSize: CHUNK_BYTES }), () => {}) : stored;
  } catch (cause) {
    if (!(cause as NodeJS.ErrnoException).code?.startsWith("Z_")) throw fileError("read", source.name, cause);
    throw formatError(source, "is a damaged or incomplete gzip file; copy it again", cause);
  }
}

/** At least `least` bytes, if there are that many. */
export async function headOf(chunks: AsyncIterable<Buffer>, least: number): Promise<Buffer> {
  const parts: Buffer[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    parts.push(chunk);
    length += chunk.length;
    if (length >= least) break;
  }
  return Buffer.concat(parts);
}

/** For the formats that are read whole. */
export async function wholeOf(source: FileSource): Promise<Buffer> {
  // The pieces and the whole are held together for a moment.
  const limit = Math.min(constants.MAX_LENGTH, memoryLimit() / 2);
  const parts: Buffer[] = [];
  let length = 0;
  for await (const chunk of bytesOf(source)) {
    parts.push(chunk);
    length += chunk.length;
    checkUnpackedSize(source.name, source.size, length);
    if (Math.max(length, source.size) > limit)
      throw formatError(
        source,
        "is too large to be held in memory; save it as CSV or Parquet, which are read in pieces",
      );
  }
  return Buffer.concat(parts);
}

export function startsWith(bytes: Buffer, prefix: Buffer): boolean {
  return bytes.subarray(0, prefix.length).equals(prefix);
}

async function describe(name: string, path: string): Promise<FileSource> {
  const plain = { name, path, size: (await stat(path)).size, isCompressed: false };
  return { ...plain, isCompressed: startsWith(await headOf(bytesOf(plain), GZIP.length), GZIP) };
}

const SIGNATURE_BYTES = 16;
/** Such as R data, compressed by xz, in a zip archive. */
const MOST_PACKINGS = 2;

/** `newPath` gives the place for each unpacked copy. */
async function unpacked(stored: FileSource, newPath: () => Promise<string>, wanted?: string): Promise<FileSource> {
  let source = stored;
  for (let packings = 0; !source.isCompressed; packings++) {
    const start = (await headOf(bytesOf(source), SIGNATURE_BYTES)).toString("latin1", 0, SIGNATURE_BYTES);
    // Growth is measured against the file that was given.
    const packed = { ...source, size: stored.size };
    const compression = await compressionOf(packed, start, wanted);
    if (!compression) break;
    if (packings === MOST_PACKINGS) throw formatError(source, "is compressed many times over; unpack it first");
    const path = await newPath();
    await unpackInto(path, packed, compression);
    source = { ...(await describe(source.name, path)), member: compression.member ?? source.member };
  }
  return source;
}

/**
 * A pipe can be read only once, and not out of order, so it is copied to a temporary file. So are the contents of a
 * compressed file. `wanted` names one file of an archive.
 */
export async function withSource<Result>(
  path: string,
  use: (source: FileSource) => Promise<Result>,
  wanted?: string,
): Promise<Result> {
  const name = path === STANDARD_INPUT ? "standard input" : path;
  const failed = (cause: unknown): never => {
    throw fileError("read", name, cause);
  };
  let folder: string | undefined;
  let copies = 0;
  const newPath = async (): Promise<string> => {
    folder ??= await mkdtemp(join(tmpdir(), "smoothkit-")).catch(failed);
    return join(folder, `input-${++copies}`);
  };
  try {
    const isRegular = path !== STANDARD_INPUT && (await stat(path).catch(failed)).isFile();
    const regular = isRegular ? path : await newPath();
    if (!isRegular)
      await pipeline(
        path === STANDARD_INPUT ? process.stdin : createReadStream(path),
        createWriteStream(regular),
      ).catch(failed);
    return await use(await unpacked(await describe(name, regular), newPath, wanted));
  } finally {
    if (folder !== undefined) await rm(folder, { recursive: true, force: true });
  }
}

/** UTF-16 is known by its mark, or by the zero bytes that it gives ASCII characters. */
export function wideEncoding([first, second, third, fourth]: Buffer): string | undefined {
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  if (first && second === 0 && third && fourth === 0) return "utf-16le";
  return first === 0 && second && third === 0 && fourth ? "utf-16be" : undefined;
}

/** Without a byte-order mark. Text in a known `encoding` becomes UTF-8; any other stays as it is. */
export async function* textBytesOf(source: FileSource, encoding?: string): AsyncGenerator<Buffer> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let isFirst = true;
  const recoded = (chunk?: Buffer): Buffer => {
    try {
      return Buffer.from(decoder?.decode(chunk, { stream: chunk !== undefined }) ?? "");
    } catch (cause) {
      throw formatError(
        source,
        `is not valid ${decoder?.encoding}; give its true encoding, or save it as UTF-8`,
        cause,
      );
    }
  };
  for await (const chunk of bytesOf(source)) {
    const isMarked = isFirst && startsWith(chunk, UTF8_MARK);
    const label = isFirst && !isMarked ? (wideEncoding(chunk) ?? encoding) : undefined;
    if (label) decoder = new TextDecoder(label, { fatal: true });
    isFirst = false;
    yield decoder ? recoded(chunk) : chunk.subarray(isMarked ? UTF8_MARK.length : 0);
  }
  if (decoder) yield recoded();
}

/** The name that TextDecoder has for an encoding, if it knows it. */
export function encodingNamed(label: string): string | undefined {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

/** Some versions of Node.js take Windows-1252 for Latin-1, unless they are streaming. */
function decodeAll(decoder: InstanceType<typeof TextDecoder>, bytes: Buffer): string {
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/**
 * Decodes text in a known encoding; or else UTF-8, and what is not that as Windows-1252. Any code page of single bytes then
 * keeps its labels apart.
 */
export class Decoder {
  /** The first text that was not UTF-8. */
  guessed: string | undefined;
  #known: InstanceType<typeof TextDecoder> | undefined;

  constructor(encoding?: string) {
    if (encoding !== undefined) this.#known = new TextDecoder(encoding);
  }

  /** What a file says of its encoding, which yields to the one that the user gave. */
  declare(label: string): void {
    // A file that claims to be ASCII and is not says nothing of its other bytes.
    const encoding = /ascii|ansi_x3/i.test(label) ? undefined : encodingNamed(label.replace(/^cp(?=\d)/i, "windows-"));
    if (encoding && !encoding.startsWith("utf-")) this.#known ??= new TextDecoder(encoding);
  }

  text(bytes: Buffer, start: number = 0, end: number = bytes.length): string {
    if (this.#known) return decodeAll(this.#known, bytes.subarray(start, end));
    const text = bytes.toString("utf8", start, end);
    if (!text.includes("\ufffd") || isUtf8(bytes.subarray(start, end))) return text;
    const legacy = decodeAll(new TextDecoder("windows-1252"), bytes.subarray(start, end));
    this.guessed ??= legacy;
    return legacy;
  }
}
