// The layout of a model file or a checkpoint, which docs/model-file.md describes. It needs nothing of Node.js.
import { SmoothkitError } from "../../support/errors.js";
import { isRecord } from "../../support/options.js";
import type { Shape } from "./shape.js";

export interface FileKind<Value> {
  readonly noun: string;
  /** Sixteen characters. */
  readonly signature: string;
  readonly version: number;
  /** What to do about a damaged one. */
  readonly wayOut: string;
  /** The shape of every version. What a later version added is optional in it. */
  readonly shape: Shape<Value>;
  /** Brings the contents of an older file up to date. */
  migrate?(contents: Value, version: number): Value;
}

export const VERSION_AT = 16;
const [HEADER_LENGTH_AT, HEADER_AT] = [20, 24];
const CHECKSUM_BYTES = 32;
/** What Node.js reads in one piece, and what a string holds. */
export const LARGEST_FILE: number = 2 ** 31 - 1;
const LARGEST_HEADER = 5e8;

const ARRAY_TYPES = { float64: Float64Array, int32: Int32Array } as const;

/** What stands in the JSON header for a typed array. */
interface ArrayReference {
  readonly $array: keyof typeof ARRAY_TYPES;
  readonly offset: number;
  readonly length: number;
}

export function fileFault(path: string, problem: string, cause?: unknown): SmoothkitError {
  return new SmoothkitError("MODEL_FILE", `${path} ${problem}`, { cause });
}

/** All but the checksum, in pieces. Large arrays are not copied. */
export function encodeBody<Value>(kind: FileKind<Value>, whole: Value): Uint8Array[] {
  const arrays: Uint8Array[] = [];
  const references = new Map<unknown, ArrayReference>();
  let offset = 0;
  const text = JSON.stringify(whole, (_, value: unknown) => {
    if (typeof value === "number" && !Number.isFinite(value)) return { $number: String(value) };
    if (!(value instanceof Float64Array || value instanceof Int32Array)) return value;
    if (!references.has(value)) {
      references.set(value, {
        $array: value instanceof Float64Array ? "float64" : "int32",
        offset,
        length: value.length,
      });
      arrays.push(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
      offset += value.byteLength;
    }
    return references.get(value);
  });
  const header = new TextEncoder().encode(text);
  if (header.length > LARGEST_HEADER || HEADER_AT + header.length + offset + CHECKSUM_BYTES > LARGEST_FILE)
    throw new SmoothkitError(
      "MODEL_TOO_LARGE",
      `the ${kind.noun} needs over 2 GB, which no file may have; use it in this process, or lower a k`,
    );
  const preamble = new Uint8Array(HEADER_AT);
  new TextEncoder().encodeInto(kind.signature, preamble);
  const view = new DataView(preamble.buffer);
  view.setUint32(VERSION_AT, kind.version, true);
  view.setUint32(HEADER_LENGTH_AT, header.length, true);
  return [preamble, header, ...arrays];
}

export function checkSignature({ noun, signature }: FileKind<unknown>, head: Uint8Array, path: string): void {
  if (String.fromCharCode(...head.subarray(0, VERSION_AT)) === signature) return;
  throw fileFault(path, `is not a smoothkit ${noun}; give a file that smoothkit wrote as one`);
}

/** What the checksum is of. */
export function bodyOf(bytes: Uint8Array): Uint8Array {
  return bytes.subarray(0, -CHECKSUM_BYTES);
}

/** Arrays that were one are one again, and all together take no more memory than the file. */
function arrayReader(payload: Uint8Array): (reference: ArrayReference) => Float64Array | Int32Array {
  const known = new Map<string, Float64Array | Int32Array>();
  let unread = payload.length;
  return ({ $array, offset, length }) => {
    const key = `${$array} ${offset} ${length}`;
    const earlier = known.get(key);
    if (earlier) return earlier;
    const type = ARRAY_TYPES[$array];
    const size = length * type.BYTES_PER_ELEMENT;
    unread -= size;
    if (!(offset >= 0 && size >= 0 && unread >= 0 && offset + size <= payload.length))
      throw new RangeError("an array lies outside the file");
    const array = new type(length);
    new Uint8Array(array.buffer).set(payload.subarray(offset, offset + size));
    known.set(key, array);
    return array;
  };
}

/** `digest` is the SHA-256 of the body. */
export function decode<Value>(kind: FileKind<Value>, bytes: Uint8Array, digest: Uint8Array, path: string): Value {
  checkSignature(kind, bytes, path);
  const body = bodyOf(bytes);
  if (body.length < HEADER_AT || digest.some((byte, k) => byte !== bytes[body.length + k]))
    throw fileFault(path, `is damaged or incomplete: its checksum does not match; ${kind.wayOut}`);
  const view = new DataView(body.buffer, body.byteOffset, HEADER_AT);
  const version = view.getUint32(VERSION_AT, true);
  if (version > kind.version)
    throw fileFault(path, `has format version ${version}, and this smoothkit reads up to ${kind.version}; upgrade it`);
  const payloadAt = HEADER_AT + view.getUint32(HEADER_LENGTH_AT, true);
  const readArray = arrayReader(body.subarray(payloadAt));
  try {
    const whole: unknown = JSON.parse(
      new TextDecoder().decode(body.subarray(HEADER_AT, payloadAt)),
      (_, value: unknown) => {
        if (!isRecord(value)) return value;
        if (typeof value.$number === "string") return Number(value.$number);
        return typeof value.$array === "string" ? readArray(value as unknown as ArrayReference) : value;
      },
    );
    const fault = kind.shape(whole);
    if (fault !== undefined) throw new RangeError(`its ${fault.slice(1) || "header"} is wrong`);
    return kind.migrate && version < kind.version ? kind.migrate(whole as Value, version) : (whole as Value);
  } catch (cause) {
    throw fileFault(path, `is not a valid ${kind.noun} (${(cause as Error).message}); ${kind.wayOut}`, cause);
  }
}
