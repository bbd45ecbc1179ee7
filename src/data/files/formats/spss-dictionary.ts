// The part of an SPSS system file that describes its variables, as GNU PSPP's developers' guide documents it.

import type { Decoder } from "../bytes.js";
import { type Cursor, withoutPadding } from "./cursor.js";

/** A case is a row of slots of eight bytes. A number has one, and a string as many as it needs. */
export const SLOT_BYTES = 8;
const RECORDS = { variable: 2, valueLabels: 3, labelledVariables: 4, documents: 6, extension: 7, end: 999 } as const;
const EXTENSIONS = {
  machine: 3,
  longNames: 13,
  longStrings: 14,
  encoding: 20,
  longLabels: 21,
  longMissing: 22,
} as const;
const DOCUMENT_LINE_BYTES = 80;
const CONTINUATION = -1;
/** A longer string is kept as several variables, one for each 252 bytes of its width. */
export const LONGEST_SEGMENT = 255;
const WIDTH_PER_SEGMENT = 252;
const CODE_PAGES: Readonly<Record<number, string>> = {
  65001: "utf-8",
  932: "shift_jis",
  936: "gbk",
  949: "euc-kr",
  950: "big5",
};

export interface SpssVariable {
  name: string;
  /** In bytes, or 0 for a number. */
  width: number;
  readonly slot: number;
  /** The type of its print format. */
  readonly format: number;
  /** Values are as they are stored. If `hasMissingRange`, the first two missing ones are its ends. */
  readonly missing: Buffer[];
  readonly hasMissingRange: boolean;
  readonly labels: (readonly [value: Buffer, label: Buffer])[][];
}

export interface SpssDictionary {
  readonly variables: readonly SpssVariable[];
  readonly slotCount: number;
}

class DictionaryReader {
  readonly #cursor: Cursor;
  readonly #decoder: Decoder;
  /** A string's further slots are empty. */
  readonly #slots: (SpssVariable | undefined)[] = [];
  readonly #extensions: Map<number, Buffer> = new Map();

  constructor(cursor: Cursor, decoder: Decoder) {
    this.#cursor = cursor;
    this.#decoder = decoder;
  }

  read(): SpssDictionary {
    const cursor = this.#cursor;
    for (let record = cursor.int32(); record !== RECORDS.end; record = cursor.int32()) {
      if (record === RECORDS.variable) this.#variable();
      else if (record === RECORDS.valueLabels) this.#valueLabels();
      else if (record === RECORDS.documents) cursor.skip(DOCUMENT_LINE_BYTES * cursor.int32());
      else if (record === RECORDS.extension)
        this.#extensions.set(cursor.int32(), cursor.take(cursor.int32() * cursor.int32()));
      else throw cursor.damaged(`it has a record of the unknown type ${record}`);
    }
    cursor.skip(4);
    this.#declareEncoding();
    const variables = this.#joinedSegments();
    const longNames = this.#pairs(EXTENSIONS.longNames);
    for (const variable of variables)
      variable.name = this.#decoder.text(Buffer.from(longNames.get(variable.name) ?? variable.name, "latin1"));
    this.#ofLongStrings(new Map(variables.map((variable) => [variable.name, variable])));
    return { variables, slotCount: this.#slots.length };
  }

  #variable(): void {
    const cursor = this.#cursor;
    const width = cursor.int32();
    const hasLabel = cursor.int32() !== 0;
    const missingCount = cursor.int32();
    const format = (cursor.int32() >> 16) & 0xff;
    cursor.skip(4);
    // The encoding comes later, so the name stays as bytes for now.
    const name = withoutPadding(cursor.take(SLOT_BYTES)).toString("latin1");
    if (hasLabel) cursor.skip(4 * Math.ceil(cursor.int32() / 4));
    if (width < CONTINUATION || width > LONGEST_SEGMENT || Math.abs(missingCount) > 3 || missingCount === -1)
      throw cursor.damaged("a variable makes no sense");
    const missing = cursor.items(Math.abs(missingCount), SLOT_BYTES, () => cursor.take(SLOT_BYTES));
    const variable = {
      name,
      width,
      slot: this.#slots.length,
      format,
      missing,
      hasMissingRange: missingCount < 0,
      labels: [],
    };
    this.#slots.push(width === CONTINUATION ? undefined : variable);
  }

  #valueLabels(): void {
    const cursor = this.#cursor;
    const labels = cursor.items(cursor.int32(), 2 * SLOT_BYTES, () => {
      const value = cursor.take(SLOT_BYTES);
      const label = cursor.take(cursor.unsigned(1));
      cursor.skip(SLOT_BYTES - 1 - (label.length % SLOT_BYTES));
      return [value, label] as const;
    });
    if (cursor.int32() !== RECORDS.labelledVariables) throw cursor.damaged("some value labels have no variable");
    for (const slot of new Set(cursor.items(cursor.int32(), 4, () => cursor.int32())))
      this.#slots[slot - 1]?.labels.push(labels);
  }

  #declareEncoding(): void {
    const name = this.#extensions.get(EXTENSIONS.encoding)?.toString("latin1");
    const machine = this.#extensions.get(EXTENSIONS.machine);
    const codePage = machine && machine.length >= 32 ? this.#cursor.over(machine).unsignedAt(28, 4) : 0;
    this.#decoder.declare(name ?? CODE_PAGES[codePage] ?? `windows-${codePage}`);
  }

  /** An extension of the form A=b, with tabs between. */
  #pairs(extension: number): Map<string, string> {
    const entries = this.#extensions.get(extension)?.toString("latin1").replaceAll("\0", "").split("\t") ?? [];
    return new Map(entries.map((entry) => entry.split("=", 2) as [string, string]));
  }

  #joinedSegments(): SpssVariable[] {
    const widths = this.#pairs(EXTENSIONS.longStrings);
    const segments = this.#slots.filter((variable) => variable !== undefined);
    const variables: SpssVariable[] = [];
    for (let k = 0; k < segments.length; ) {
      const variable = segments[k];
      const width = Number(widths.get(variable.name));
      const isLong = variable.width > 0 && Number.isInteger(width) && width > LONGEST_SEGMENT;
      if (isLong) variable.width = width;
      k += isLong ? Math.ceil(width / WIDTH_PER_SEGMENT) : 1;
      const end = segments[k]?.slot ?? this.#slots.length;
      if (variable.width > (end - variable.slot) * SLOT_BYTES) throw this.#cursor.damaged("a string lacks its slots");
      variables.push(variable);
    }
    return variables;
  }

  /** The labels and missing values of strings that are wider than a slot. */
  #ofLongStrings(variables: ReadonlyMap<string, SpssVariable>): void {
    const counted = (cursor: Cursor): Buffer => cursor.take(cursor.int32());
    const labelled = this.#cursor.over(this.#extensions.get(EXTENSIONS.longLabels) ?? Buffer.alloc(0));
    while (labelled.remaining > 0) {
      const variable = variables.get(this.#decoder.text(counted(labelled)));
      labelled.skip(4);
      const labels = labelled.items(labelled.int32(), 8, () => [counted(labelled), counted(labelled)] as const);
      if (variable?.width) variable.labels.push(labels);
    }
    const missing = this.#cursor.over(this.#extensions.get(EXTENSIONS.longMissing) ?? Buffer.alloc(0));
    while (missing.remaining > 0) {
      const variable = variables.get(this.#decoder.text(counted(missing)));
      const count = missing.unsigned(1);
      const width = missing.int32();
      const values = missing.items(count, width, () => {
        // Some writers give the width again before each value.
        if (missing.remaining >= 4 && missing.unsignedAt(missing.position, 4) === width) missing.skip(4);
        return missing.take(width);
      });
      if (variable?.width) variable.missing.push(...values);
    }
  }
}

export function readDictionary(cursor: Cursor, decoder: Decoder): SpssDictionary {
  return new DictionaryReader(cursor, decoder).read();
}
