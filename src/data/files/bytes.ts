// A file's bytes, as often as they are asked for: unpacked, and as text in an encoding that extends ASCII.
import { isUtf8 } from "node:buffer";
import { createReadStream, createWriteStream } from "node:fs";
import { mkdtemp, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline as connect } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { fileError, SmoothkitError } from "../../support/errors.js";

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
  readonly isCompressed: boolean;
}

export function formatError({ name }: Pick<FileSource, "name">, problem: string, cause?: unknown): SmoothkitError {
  return new SmoothkitError("FILE_FORMAT", `${name} ${problem}`, { cause });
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

export function startsWith(bytes: Buffer, prefix: Buffer): boolean {
  return bytes.subarray(0, prefix.length).equals(prefix);
}

async function describe(name: string, path: string): Promise<FileSource> {
  const plain = { name, path, size: (await stat(path)).size, isCompressed: false };
  return { ...plain, isCompressed: startsWith(await headOf(bytesOf(plain), GZIP.length), GZIP) };
}

/** A pipe can be read only once, and not out of order, so it is copied to a temporary file. */
export async function withSource<Result>(path: string, use: (source: FileSource) => Promise<Result>): Promise<Result> {
  const name = path === STANDARD_INPUT ? "standard input" : path;
  const failed = (cause: unknown): never => {
    throw fileError("read", name, cause);
  };
  if (path !== STANDARD_INPUT && (await stat(path).catch(failed)).isFile()) return use(await describe(name, path));
  const folder = await mkdtemp(join(tmpdir(), "smoothkit-")).catch(failed);
  try {
    const copy = join(folder, "input");
    await pipeline(path === STANDARD_INPUT ? process.stdin : createReadStream(path), createWriteStream(copy)).catch(
      failed,
    );
    return await use(await describe(name, copy));
  } finally {
    await rm(folder, { recursive: true, force: true });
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

/** Decodes UTF-8, and what is not that as Windows-1252. Any code page of single bytes then keeps its labels apart. */
export class Decoder {
  /** The first text that was not UTF-8. */
  guessed: string | undefined;

  text(bytes: Buffer, start: number = 0, end: number = bytes.length): string {
    const text = bytes.toString("utf8", start, end);
    if (!text.includes("\ufffd") || isUtf8(bytes.subarray(start, end))) return text;
    // Some versions of Node.js take this encoding for Latin-1, unless they are streaming.
    const legacy = new TextDecoder("windows-1252").decode(bytes.subarray(start, end), { stream: true });
    this.guessed ??= legacy;
    return legacy;
  }
}
