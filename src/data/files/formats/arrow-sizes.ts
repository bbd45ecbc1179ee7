// The libraries that read Arrow trust the counts in a file, and one wrong byte could fill the memory. So those are checked first.

import { checkUnpackedSize } from "../compression.js";

/** Where the fields of Arrow's FlatBuffers tables are listed (Message.fbs, Schema.fbs and File.fbs). */
const MESSAGE = { kind: 6, header: 8, bodyLength: 10, metadata: 12 } as const;
const KINDS = { schema: 1, dictionary: 2, records: 3 } as const;
const SCHEMA = { fields: 6, metadata: 8 } as const;
const FIELD = { kind: 8, type: 10, children: 14, metadata: 16 } as const;
const UNION = { kind: 14, typeIds: 6 } as const;
const RECORDS = { nodes: 6, buffers: 8, variadicCounts: 12 } as const;
const DICTIONARY_RECORDS = 6;
const FOOTER = { schema: 6, dictionaries: 8, records: 10, metadata: 12 } as const;
const BYTES = { offset: 4, count: 8, node: 16, buffer: 16, block: 24 } as const;
const FILE_SIGNATURE = "ARROW1";
const CONTINUATION = -1;

/** Reading beyond the end throws a RangeError, as does every other fault. */
class Metadata {
  readonly #view: DataView;
  readonly #name: string;
  /** Tables may refer to each other in a circle, but an honest file has fewer items than bytes. */
  #itemsLeft: number;

  constructor(bytes: Uint8Array, name: string) {
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#name = name;
    this.#itemsLeft = bytes.length;
  }

  #int32(at: number): number {
    return this.#view.getInt32(at, true);
  }

  #int64(at: number): number {
    return Number(this.#view.getBigUint64(at, true));
  }

  #follow(at: number): number {
    return at + this.#int32(at);
  }

  #field(table: number, slot: number): number | undefined {
    const slots = table - this.#int32(table);
    const offset = slot < this.#view.getInt16(slots, true) ? this.#view.getInt16(slots + slot, true) : 0;
    return offset === 0 ? undefined : table + offset;
  }

  #byte(table: number, slot: number): number {
    const at = this.#field(table, slot);
    return at === undefined ? 0 : this.#view.getUint8(at);
  }

  #child(table: number, slot: number): number | undefined {
    const at = this.#field(table, slot);
    return at === undefined ? undefined : this.#follow(at);
  }

  /** Where each item of a vector is. */
  #items(table: number, slot: number, itemBytes: number): number[] {
    const vector = this.#child(table, slot);
    if (vector === undefined) return [];
    const length = this.#view.getUint32(vector, true);
    this.#itemsLeft -= length;
    if (this.#itemsLeft < 0 || vector + length * itemBytes > this.#view.byteLength)
      throw new RangeError("a list is longer than the file");
    return Array.from({ length }, (_, k) => vector + BYTES.offset + k * itemBytes);
  }

  #fields(table: number, slot: number): void {
    for (const field of this.#items(table, slot, BYTES.offset).map((at) => this.#follow(at))) {
      const type = this.#child(field, FIELD.type);
      if (type && this.#byte(field, FIELD.kind) === UNION.kind) this.#items(type, UNION.typeIds, BYTES.offset);
      this.#items(field, FIELD.metadata, BYTES.offset);
      this.#fields(field, FIELD.children);
    }
  }

  #schema(schema: number | undefined): void {
    if (schema === undefined) return;
    this.#fields(schema, SCHEMA.fields);
    this.#items(schema, SCHEMA.metadata, BYTES.offset);
  }

  #records(records: number | undefined): void {
    if (records === undefined) return;
    for (const node of this.#items(records, RECORDS.nodes, BYTES.node))
      checkUnpackedSize(this.#name, this.#view.byteLength, this.#int64(node) * Float64Array.BYTES_PER_ELEMENT);
    this.#items(records, RECORDS.buffers, BYTES.buffer);
    this.#items(records, RECORDS.variadicCounts, BYTES.count);
  }

  /** Returns where the next one starts, unless this is the end of a stream. */
  #message(start: number): number | undefined {
    const lengthAt = this.#int32(start) === CONTINUATION ? start + BYTES.offset : start;
    const length = this.#view.getUint32(lengthAt, true);
    if (length === 0) return undefined;
    const message = this.#follow(lengthAt + BYTES.offset);
    const kind = this.#byte(message, MESSAGE.kind);
    const header = this.#child(message, MESSAGE.header);
    if (kind === KINDS.schema) this.#schema(header);
    if (kind === KINDS.records) this.#records(header);
    if (kind === KINDS.dictionary && header) this.#records(this.#child(header, DICTIONARY_RECORDS));
    this.#items(message, MESSAGE.metadata, BYTES.offset);
    const bodyLengthAt = this.#field(message, MESSAGE.bodyLength);
    return lengthAt + BYTES.offset + length + (bodyLengthAt === undefined ? 0 : this.#int64(bodyLengthAt));
  }

  checkStream(): void {
    let start: number | undefined = 0;
    while (start !== undefined && start !== this.#view.byteLength) start = this.#message(start);
  }

  checkFile(): void {
    const lengthAt = this.#view.byteLength - FILE_SIGNATURE.length - BYTES.offset;
    const footer = this.#follow(lengthAt - this.#int32(lengthAt));
    this.#schema(this.#child(footer, FOOTER.schema));
    this.#items(footer, FOOTER.metadata, BYTES.offset);
    for (const slot of [FOOTER.dictionaries, FOOTER.records])
      for (const block of this.#items(footer, slot, BYTES.block)) this.#message(this.#int64(block));
  }
}

/** `name` is the file's, for messages. */
export function checkArrowMetadata(bytes: Buffer, name: string): void {
  const metadata = new Metadata(bytes, name);
  if (bytes.toString("latin1", 0, FILE_SIGNATURE.length) === FILE_SIGNATURE) metadata.checkFile();
  else metadata.checkStream();
}

/** The part of Flechette's batches that says where the values of lists are. */
interface ListBatch {
  readonly length: number;
  readonly offsets?: ArrayLike<number | bigint>;
  readonly children?: readonly ListBatch[];
}

export function checkOffsets({ length, offsets, children = [] }: ListBatch): void {
  for (let k = 0; offsets && children.length === 1 && k <= length; k++)
    if (offsets[k] < 0 || offsets[k] > children[0].length) throw new RangeError("a list lies outside it");
  for (const child of children) checkOffsets(child);
}

/** From the LZ4 frame format: where its flags are, what two of them add, and the bit of a block that is not packed. */
const LZ4 = { flagsAt: 4, headerBytes: 7, hasContentSize: 0x08, hasBlockChecksums: 0x10, isStored: 2 ** 31 } as const;

/** The library trusts each block's length, and would work through gigabytes that are not there. */
export function checkedLz4Frame(frame: Uint8Array): Uint8Array {
  const view = new DataView(frame.buffer, frame.byteOffset, frame.length);
  const flags = frame[LZ4.flagsAt];
  let at = LZ4.headerBytes + (flags & LZ4.hasContentSize ? 8 : 0);
  if (flags & LZ4.hasBlockChecksums) throw new RangeError("its blocks have checksums, which Arrow does not write");
  // Reading beyond the end throws.
  while (view.getUint32(at, true) !== 0) at += 4 + (view.getUint32(at, true) % LZ4.isStored);
  return frame;
}
