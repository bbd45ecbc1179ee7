// The bytes of a model file. docs/model-file.md describes them.
import { createHash } from "node:crypto";
import { SmoothkitError } from "../support/errors.js";
import { isRecord } from "../support/options.js";
import type { ModelState } from "./state.js";

const FORMAT_VERSION = 1;
const SIGNATURE: Buffer = Buffer.from("smoothkit model\n");
const VERSION_AT: number = SIGNATURE.length;
const HEADER_LENGTH_AT: number = VERSION_AT + 4;
const HEADER_AT: number = HEADER_LENGTH_AT + 4;
const CHECKSUM_BYTES = 32;

const ARRAY_TYPES = { float64: Float64Array, int32: Int32Array } as const;

/** What stands in the JSON header for a typed array. */
interface ArrayReference {
  readonly $array: keyof typeof ARRAY_TYPES;
  readonly offset: number;
  readonly length: number;
}

function checksum(parts: readonly Uint8Array[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest();
}

/** The file's contents, in pieces. Large arrays are not copied. */
export function encodeModel(state: ModelState): Uint8Array[] {
  const arrays: Uint8Array[] = [];
  const references = new Map<unknown, ArrayReference>();
  let offset = 0;
  const header = Buffer.from(
    JSON.stringify(state, (_, value: unknown) => {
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
    }),
  );
  const preamble = Buffer.alloc(HEADER_AT);
  SIGNATURE.copy(preamble);
  preamble.writeUInt32LE(FORMAT_VERSION, VERSION_AT);
  preamble.writeUInt32LE(header.length, HEADER_LENGTH_AT);
  const parts = [preamble, header, ...arrays];
  return [...parts, checksum(parts)];
}

function readArray(payload: Buffer, { $array, offset, length }: ArrayReference): Float64Array | Int32Array {
  const type = ARRAY_TYPES[$array];
  const bytes = payload.subarray(offset, offset + length * type.BYTES_PER_ELEMENT);
  if (bytes.length !== length * type.BYTES_PER_ELEMENT) throw new RangeError("an array lies outside the file");
  const array = new type(length);
  new Uint8Array(array.buffer).set(bytes);
  return array;
}

export function decodeModel(bytes: Buffer, path: string): ModelState {
  const refuse = (problem: string, cause?: unknown): SmoothkitError =>
    new SmoothkitError("MODEL_FILE", `${path} ${problem}`, { cause });
  if (!bytes.subarray(0, VERSION_AT).equals(SIGNATURE))
    throw refuse("is not a smoothkit model; give a file written by save() or --out");
  const body = bytes.subarray(0, -CHECKSUM_BYTES);
  if (body.length < HEADER_AT || !checksum([body]).equals(bytes.subarray(-CHECKSUM_BYTES))) {
    throw refuse("is damaged or incomplete: its checksum does not match; copy it again, or fit the model again");
  }
  const version = body.readUInt32LE(VERSION_AT);
  if (version > FORMAT_VERSION)
    throw refuse(`has format version ${version}, and this smoothkit reads up to ${FORMAT_VERSION}; upgrade it`);
  const payloadAt = HEADER_AT + body.readUInt32LE(HEADER_LENGTH_AT);
  try {
    const state: ModelState = JSON.parse(body.toString("utf8", HEADER_AT, payloadAt), (_, value: unknown) =>
      isRecord(value) && "$array" in value
        ? readArray(body.subarray(payloadAt), value as unknown as ArrayReference)
        : value,
    );
    if (state.records.length !== state.layout.terms.length)
      throw new RangeError("its terms do not match their records");
    return state;
  } catch (cause) {
    throw refuse(`is not a valid model (${(cause as Error).message}); fit the model again`, cause);
  }
}
