import { createReadStream } from "node:fs";
import { fileError, SmoothkitError } from "../support/errors.js";

const CHUNK_BYTES = 1 << 18;

const SIGNATURES: Readonly<Record<string, string>> = {
  "PK\x03\x04": "a zip archive or a workbook",
  "\x1f\x8b": "compressed with gzip",
  PAR1: "a Parquet file",
  ARROW1: "an Arrow file",
};

function encodingOf(head: Buffer, path: string): string {
  if (head[0] === 0xff && head[1] === 0xfe) return "utf-16le";
  if (head[0] === 0xfe && head[1] === 0xff) return "utf-16be";
  const start = head.toString("latin1", 0, 64);
  const known = Object.keys(SIGNATURES).find((signature) => start.startsWith(signature));
  if (known === undefined && !start.includes("\0")) return "utf-8";
  const kind = known === undefined ? "not text, or is UTF-16 without a byte-order mark" : SIGNATURES[known];
  throw new SmoothkitError("FILE_FORMAT", `${path} is ${kind}; save it as CSV in UTF-8`);
}

async function* bytesOf(path: string): AsyncGenerator<Buffer> {
  try {
    yield* createReadStream(path, { highWaterMark: CHUNK_BYTES });
  } catch (cause) {
    throw fileError("read", path, cause);
  }
}

/** The text of a file in pieces: UTF-8, or UTF-16 with a byte-order mark. Every line ends with "\n". */
export async function* readText(path: string): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let afterReturn = false;
  const decode = (bytes?: Buffer): string => {
    try {
      return decoder?.decode(bytes, { stream: bytes !== undefined }) ?? "";
    } catch (cause) {
      const message = `${path} is not valid ${decoder?.encoding.toUpperCase()}; save it as CSV in UTF-8`;
      throw new SmoothkitError("FILE_FORMAT", message, { cause });
    }
  };
  for await (const bytes of bytesOf(path)) {
    decoder ??= new TextDecoder(encodingOf(bytes, path), { fatal: true });
    const text = decode(bytes);
    const rest: string = afterReturn && text.startsWith("\n") ? text.slice(1) : text;
    afterReturn = text.endsWith("\r");
    yield rest.includes("\r") ? rest.replace(/\r\n?/g, "\n") : rest;
  }
  yield decode();
}
