// Parquet, one column of one row group at a time. Categories and durations are known only from the Arrow schema that most
// writers put among the metadata.

import type {
  AsyncBuffer,
  ColumnMetaData,
  Compressors,
  FileMetaData,
  ParquetParsers,
  SchemaElement,
  SchemaTree,
} from "hyparquet";
import { gently } from "../../../support/gently.js";
import {
  ARROW_TYPES,
  type ArrowSchema,
  type ArrowType,
  declaredLevels,
  hexadecimal,
  unitsPerSecond,
} from "../../arrow.js";
import { type PandasMetadata, pandasMetadata, rangeIndexes } from "../../pandas.js";
import { type ColumnType, SECONDS_IN_A_DAY, type TypedCells } from "../../typed.js";
import { type FileSource, wholeOf } from "../bytes.js";
import { checkUnpackedSize } from "../compression.js";
import { byLibrary } from "../refusals.js";
import type { TypedColumns } from "../typed-columns.js";
import { LOWER_CASE_LOGICAL } from "./arrow-file.js";
import { checkArrowMetadata } from "./arrow-sizes.js";

const PER_SECOND = { MILLIS: 1e3, MICROS: 1e6, NANOS: 1e9 } as const;
const DIGITS_OF_A_DOUBLE = 15;
/** The library makes an array of a page's values, and a longer one would end the process. */
const LONGEST_PAGE: number = 2 ** 26;

const PARSERS: Partial<ParquetParsers> = {
  timestampFromMilliseconds: (count) => Number(count) / PER_SECOND.MILLIS,
  timestampFromMicroseconds: (count) => Number(count) / PER_SECOND.MICROS,
  timestampFromNanoseconds: (count) => Number(count) / PER_SECOND.NANOS,
  dateFromDays: (days) => days * SECONDS_IN_A_DAY,
};

function annotationOf({ logical_type, converted_type, type }: SchemaElement): string {
  return logical_type?.type ?? converted_type ?? (type === "INT96" ? "TIMESTAMP" : "");
}

/** Databases export identifiers as long decimals with no fraction, which the library would round. */
function isLongInteger(element: SchemaElement): boolean {
  const { type, scale = 0, precision = 0 } = element;
  return annotationOf(element) === "DECIMAL" && scale === 0 && precision > DIGITS_OF_A_DOUBLE && type !== "BYTE_ARRAY";
}

function unitsPerSecondOf(
  { logical_type, converted_type }: SchemaElement,
  arrow: ArrowType | undefined,
): number | undefined {
  if (arrow?.typeId === ARROW_TYPES.duration) return unitsPerSecond(arrow);
  if (logical_type?.type === "TIME") return PER_SECOND[logical_type.unit];
  if (converted_type === "TIME_MILLIS") return PER_SECOND.MILLIS;
  return converted_type === "TIME_MICROS" ? PER_SECOND.MICROS : undefined;
}

async function arrowSchemaOf(encoded: string | undefined): Promise<ArrowSchema | undefined> {
  if (encoded === undefined) return undefined;
  const { tableFromIPC } = await import("@uwdata/flechette");
  try {
    const bytes = Buffer.from(encoded, "base64");
    checkArrowMetadata(bytes, "its schema");
    return tableFromIPC(new Uint8Array(bytes)).schema;
  } catch {
    return undefined; // it has a type that the library does not know, and Parquet's types still hold
  }
}

class ParquetFile {
  readonly metadata: FileMetaData;
  readonly pandas: PandasMetadata;
  readonly #file: AsyncBuffer;
  readonly #source: FileSource;
  readonly #compressors: Compressors;
  readonly #longIntegers: Set<string>;
  #unpacked: number = 0;

  constructor(source: FileSource, file: AsyncBuffer, metadata: FileMetaData, compressors: Compressors) {
    this.#source = source;
    this.#file = file;
    this.#compressors = compressors;
    this.#longIntegers = new Set(metadata.schema.filter(isLongInteger).map(({ name }) => name));
    const unannotated = { converted_type: undefined, logical_type: undefined };
    const schema = metadata.schema.map((element) =>
      isLongInteger(element) ? { ...element, ...unannotated } : element,
    );
    this.metadata = { ...metadata, schema };
    this.pandas = pandasMetadata(this.noted("pandas"));
  }

  noted(key: string): string | undefined {
    return this.metadata.key_value_metadata?.find((entry) => entry.key === key)?.value;
  }

  #chunks(group: number, name: string): ColumnMetaData[] {
    const chunks = this.metadata.row_groups[group]?.columns.flatMap(({ meta_data }) => meta_data ?? []) ?? [];
    return chunks.filter(({ path_in_schema }) => path_in_schema[0] === name);
  }

  /** Where a chunk's bytes are. */
  #extent({ dictionary_page_offset, data_page_offset, total_compressed_size }: ColumnMetaData): [number, number] {
    const start = Number(dictionary_page_offset || data_page_offset);
    const end = start + Number(total_compressed_size);
    if (!(start >= 0 && end >= start && end <= this.#file.byteLength)) throw new RangeError("a column lies outside it");
    return [start, end];
  }

  /** A chunk's bytes, once the sizes that its pages declare are known to be sound. The library trusts them. */
  async #checkedBytes(chunk: ColumnMetaData): Promise<ArrayBuffer> {
    const { parquetHeader } = await import("hyparquet/src/column.js");
    const bytes = await this.#file.slice(...this.#extent(chunk));
    const reader = { view: new DataView(bytes), offset: 0 };
    for (let values = 0; reader.offset < bytes.byteLength - 1 && values < chunk.num_values; ) {
      const page = parquetHeader(reader);
      const ofData = (page.data_page_header ?? page.data_page_header_v2)?.num_values ?? 0;
      const length = page.dictionary_page_header?.num_values ?? ofData;
      values += ofData;
      if (!(page.compressed_page_size >= 0 && length >= 0 && length <= LONGEST_PAGE && values <= chunk.num_values))
        throw new RangeError("a page has an impossible size");
      this.#unpacked += Math.max(page.uncompressed_page_size, length);
      checkUnpackedSize(this.#source.name, this.#file.byteLength, this.#unpacked);
      reader.offset += page.compressed_page_size;
    }
    return bytes;
  }

  /** A writer keeps a factor's levels, in their order, as the dictionary of each row group. */
  async #dictionary(tree: SchemaTree): Promise<unknown[]> {
    const { element } = tree;
    const [chunk] = this.#chunks(0, element.name);
    if (!chunk) return [];
    const [{ parquetHeader, readPage }, { convert, DEFAULT_PARSERS }] = await Promise.all([
      import("hyparquet/src/column.js"),
      import("hyparquet/src/convert.js"),
    ]);
    const reader = { view: new DataView(await this.#checkedBytes(chunk)), offset: 0 };
    const page = parquetHeader(reader);
    if (page.type !== "DICTIONARY_PAGE") return [];
    const { type, codec, path_in_schema: pathInSchema } = chunk;
    const parsers = { ...DEFAULT_PARSERS, ...PARSERS };
    const decoder = { pathInSchema, type, element, schemaPath: [tree], codec, parsers, compressors: this.#compressors };
    return Array.from<unknown>(convert(readPage(reader, page, decoder, undefined, undefined, 0).data ?? [], decoder));
  }

  async typeOf(tree: SchemaTree, arrow: ArrowType | undefined): Promise<ColumnType> {
    const { element } = tree;
    const per = unitsPerSecondOf(element, arrow);
    if (per) return { units: { per }, format1: { times: per } };
    if (/^(?:DATE|TIMESTAMP)/.test(annotationOf(element))) return { isDate: true };
    const isCategorical = this.pandas.categorical.includes(element.name);
    if (arrow?.typeId !== ARROW_TYPES.dictionary && !isCategorical) return {};
    const levels = await this.#dictionary(tree);
    // The dictionary of numbers is made anew as they appear, so their order is that of their values.
    if (levels.every((level) => typeof level !== "string")) levels.sort((a, b) => Number(a) - Number(b));
    return { factor: declaredLevels(arrow ?? { typeId: ARROW_TYPES.dictionary }, levels, isCategorical) };
  }

  /** Adds one row group's cells of a column. */
  async read(name: string, group: number, rowStart: number, cells: TypedCells): Promise<void> {
    const { parquetRead } = await import("hyparquet");
    const held = new Map<string, ArrayBuffer>();
    for (const chunk of this.#chunks(group, name))
      held.set(this.#extent(chunk).join(), await this.#checkedBytes(chunk));
    const slice: AsyncBuffer["slice"] = (start, end) => held.get([start, end].join()) ?? this.#file.slice(start, end);
    const pages: { columnData: ArrayLike<unknown>; rowStart: number }[] = [];
    await parquetRead({
      file: { byteLength: this.#file.byteLength, slice },
      metadata: this.metadata,
      compressors: this.#compressors,
      parsers: PARSERS as ParquetParsers,
      rowStart,
      rowEnd: rowStart + Number(this.metadata.row_groups[group].num_rows),
      columns: [name],
      onChunk: (page) => pages.push(page),
    });
    const isBinary = this.#chunks(group, name).some(({ type }) => type === "FIXED_LEN_BYTE_ARRAY");
    for (const { columnData } of pages.sort((a, b) => a.rowStart - b.rowStart))
      await gently(cells.addAll(isBinary ? Array.from(columnData, (cell) => this.#fromBytes(name, cell)) : columnData));
  }

  #fromBytes(name: string, cell: unknown): unknown {
    if (!(cell instanceof Uint8Array)) return cell;
    return this.#longIntegers.has(name)
      ? BigInt.asIntN(8 * cell.length, BigInt(`0x${hexadecimal(cell)}`))
      : hexadecimal(cell);
  }
}

export function readParquet(source: FileSource, columns: TypedColumns): Promise<void> {
  return byLibrary(source, "Parquet", async () => {
    const [library, { compressors }] = await Promise.all([import("hyparquet"), import("hyparquet-compressors")]);
    const bytes = source.isCompressed
      ? new Uint8Array(await wholeOf(source)).buffer
      : await library.asyncBufferFromFile(source.path);
    const file = new ParquetFile(source, bytes, await library.parquetMetadataAsync(bytes), compressors);
    const arrow = await arrowSchemaOf(file.noted("ARROW:schema"));
    const arrowTypes = new Map(arrow?.fields.map(({ name, type }) => [name, type]));
    const fields: { name: string; type: ColumnType }[] = [];
    for (const tree of library.parquetSchema(file.metadata).children) {
      const { name } = tree.element;
      fields.push({ name, type: columns.isWanted(name) ? await file.typeOf(tree, arrowTypes.get(name)) : {} });
    }

    let rowCount = 0;
    const groups = file.metadata.row_groups.map(({ num_rows }, position) => {
      rowCount += Number(num_rows);
      return { position, start: rowCount - Number(num_rows), rows: Number(num_rows) };
    });
    checkUnpackedSize(source.name, bytes.byteLength, rowCount);
    const indexes = rangeIndexes(file.pandas, rowCount).filter(
      (index) => !fields.some(({ name }) => name === index.name),
    );
    columns.logicalLevels = LOWER_CASE_LOGICAL;
    for (const piece of columns.isStreamed && groups.length > 0 ? groups.map((group) => [group]) : [groups]) {
      columns.begin(piece.reduce((total, { rows }) => total + rows, 0));
      for (const { name, start, step } of indexes)
        await columns.add(name, {}, (row) => start + (piece[0].start + row) * step);
      for (const { name, type } of fields) {
        const cells = columns.open(name, type);
        for (const { position, start, rows } of piece)
          if (cells && rows > 0) await file.read(name, position, start, cells);
      }
      await columns.end();
    }
  });
}
