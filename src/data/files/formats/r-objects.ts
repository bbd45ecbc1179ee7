// R's serialization, in versions 2 and 3 (R Internals, 1.8). Vectors are decoded only when their elements are asked for.
// Code is passed over, and never run.

import { Decoder } from "../bytes.js";
import type { Cursor } from "./cursor.js";

export type Element = number | string | boolean | null;

export type Attributes = ReadonlyMap<string, RObject>;

export interface RVector {
  readonly kind: "vector";
  readonly length: number;
  readonly attributes: Attributes;
  /** null or NaN is NA. */
  at(position: number): Element;
  /** For doubles: the same eight bytes as an integer, as the package bit64 keeps them. */
  integerAt?(position: number): bigint;
}

/** A list, or a pairlist with its tags as the names. */
export interface RList {
  readonly kind: "list";
  readonly items: readonly RObject[];
  readonly tags?: readonly string[];
  readonly attributes: Attributes;
}

export type RObject = RVector | RList | { readonly kind: "symbol"; readonly name: string } | { readonly kind: "other" };

const TYPES = {
  symbol: 1,
  pairlist: 2,
  closure: 3,
  environment: 4,
  promise: 5,
  call: 6,
  special: 7,
  builtin: 8,
  string: 9,
  logical: 10,
  integer: 13,
  double: 14,
  complex: 15,
  character: 16,
  dots: 17,
  list: 19,
  expression: 20,
  bytecode: 21,
  pointer: 22,
  weakReference: 23,
  raw: 24,
  s4: 25,
  alternative: 238,
  pairlistWithAttributes: 239,
  callWithAttributes: 240,
  sharedCode: 243,
  sharedCodeDefinition: 244,
  persistent: 247,
  package: 248,
  namespace: 249,
  reference: 255,
} as const;
/** NULL, the missing argument and the standard environments, which have no contents. */
const CONSTANTS: readonly number[] = [241, 242, 250, 251, 252, 253, 254];
const PAIRLISTS: readonly number[] = [TYPES.pairlist, TYPES.closure, TYPES.promise, TYPES.call, TYPES.dots];
const CODE_CELLS: readonly number[] = [
  TYPES.pairlist,
  TYPES.call,
  TYPES.pairlistWithAttributes,
  TYPES.callWithAttributes,
];

const HAS_ATTRIBUTES: number = 1 << 9;
const HAS_TAG: number = 1 << 10;
const IS_LATIN_1: number = 1 << 14;
const IS_UTF_8: number = 1 << 15;
const INTEGER_NA: number = -(2 ** 31);
const DEEPEST_OBJECT = 500;
/** Each takes a hundred bytes of the heap, from as few as four of the file. */
const MOST_OBJECTS = 1e7;

const OTHER: RObject = { kind: "other" };
const NONE: Attributes = new Map();

export class RObjectReader {
  readonly #cursor: Cursor;
  readonly #native: Decoder;
  readonly #latin: Decoder = new Decoder("windows-1252");
  readonly #references: RObject[] = [];
  #depth: number = 0;
  #objects: number = 0;

  /** It reads the header. `decoder` is for the strings that do not say what their encoding is. */
  constructor(cursor: Cursor, decoder: Decoder) {
    this.#cursor = cursor;
    this.#native = decoder;
    cursor.isLittleEndian = cursor.accept("B\n");
    if (!cursor.isLittleEndian) cursor.expect("X\n");
    const version = cursor.int32();
    if (version !== 2 && version !== 3) throw cursor.damaged(`its version is ${version}`);
    cursor.skip(8); // the versions of R that wrote it and that can read it
    if (version === 3) decoder.declare(cursor.take(cursor.int32()).toString("latin1"));
  }

  object(flags: number = this.#cursor.int32()): RObject {
    return this.#nested(() => this.#objectOf(flags));
  }

  #nested<Result>(read: () => Result): Result {
    if (++this.#depth > DEEPEST_OBJECT || ++this.#objects > MOST_OBJECTS)
      throw this.#cursor.damaged("it has too many objects, or they are nested too deeply");
    const result = read();
    this.#depth--;
    return result;
  }

  #objectOf(flags: number): RObject {
    const cursor = this.#cursor;
    const type = flags & 0xff;
    if (CONSTANTS.includes(type)) return OTHER;
    if (PAIRLISTS.includes(type)) return this.#pairlist(flags);
    switch (type) {
      case TYPES.reference: {
        const object = this.#references[(flags >>> 8 || cursor.int32()) - 1];
        if (!object) throw cursor.damaged("it refers to an object that it lacks");
        return object;
      }
      case TYPES.symbol:
        return this.#remembered({ kind: "symbol", name: this.#stringAt(this.#skipString()) ?? "" });
      case TYPES.persistent:
      case TYPES.package:
      case TYPES.namespace:
        cursor.skip(4);
        cursor.items(cursor.int32(), 8, () => this.#skipString());
        return this.#remembered(OTHER);
      case TYPES.environment:
        cursor.skip(4);
        this.#remembered(OTHER);
        cursor.items(4, 4, () => this.object()); // its parent, variables, hash table and attributes
        return OTHER;
      case TYPES.alternative:
        return this.#alternative();
      default: {
        const object = this.#contents(type);
        const attributes = flags & HAS_ATTRIBUTES ? this.#attributes() : NONE;
        return "attributes" in object ? { ...object, attributes } : object;
      }
    }
  }

  #remembered(object: RObject): RObject {
    this.#references.push(object);
    return object;
  }

  #attributes(): Attributes {
    const object = this.object();
    return object.kind === "list" ? new Map(object.tags?.map((tag, k) => [tag, object.items[k]])) : NONE;
  }

  #pairlist(firstFlags: number): RList {
    const items: RObject[] = [];
    const tags: string[] = [];
    let flags = firstFlags;
    for (; PAIRLISTS.includes(flags & 0xff); flags = this.#cursor.int32()) {
      if (flags & HAS_ATTRIBUTES) this.object();
      const tag = flags & HAS_TAG ? this.object() : OTHER;
      tags.push(tag.kind === "symbol" ? tag.name : "");
      items.push(this.object());
    }
    this.object(flags); // NULL, unless the last cell is a pair
    return { kind: "list", items, tags, attributes: NONE };
  }

  #length(): number {
    const cursor = this.#cursor;
    const length = cursor.int32();
    return length === -1 ? 2 ** 32 * cursor.unsigned(4) + cursor.unsigned(4) : length;
  }

  /** Returns where the string starts. */
  #skipString(): number {
    const cursor = this.#cursor;
    const start = cursor.position;
    if ((cursor.int32() & 0xff) !== TYPES.string) throw cursor.damaged("a string is not one");
    const length = cursor.int32();
    if (length !== -1) cursor.skip(length);
    return start;
  }

  #stringAt(start: number): string | null {
    const { bytes, view, isLittleEndian } = this.#cursor;
    const flags = view.getInt32(start, isLittleEndian);
    const length = view.getInt32(start + 4, isLittleEndian);
    if (length < 0) return null;
    if (flags & IS_UTF_8) return bytes.toString("utf8", start + 8, start + 8 + length);
    return (flags & IS_LATIN_1 ? this.#latin : this.#native).text(bytes, start + 8, start + 8 + length);
  }

  #vector(type: number): RVector {
    const cursor = this.#cursor;
    const { view, isLittleEndian } = cursor;
    const length = this.#length();
    const common = { kind: "vector", length, attributes: NONE } as const;
    if (type === TYPES.character) {
      const starts = new Uint32Array(cursor.fitting(length, 8)).map(() => this.#skipString());
      return { ...common, at: (k) => this.#stringAt(starts[k]) };
    }
    const start = cursor.skip(length * (type === TYPES.double ? 8 : 4));
    if (type === TYPES.double)
      return {
        ...common,
        at: (k) => view.getFloat64(start + 8 * k, isLittleEndian),
        integerAt: (k) => view.getBigInt64(start + 8 * k, isLittleEndian),
      };
    const at = (k: number): Element => {
      const value = view.getInt32(start + 4 * k, isLittleEndian);
      if (value === INTEGER_NA) return null;
      return type === TYPES.logical ? value !== 0 : value;
    };
    return { ...common, at };
  }

  /** Of the types whose attributes come last. */
  #contents(type: number): RObject {
    const cursor = this.#cursor;
    switch (type) {
      case TYPES.logical:
      case TYPES.integer:
      case TYPES.double:
      case TYPES.character:
        return this.#vector(type);
      case TYPES.list:
      case TYPES.expression:
        return { kind: "list", items: cursor.items(this.#length(), 4, () => this.object()), attributes: NONE };
      case TYPES.complex:
        cursor.skip(16 * this.#length());
        return OTHER;
      case TYPES.raw:
      case TYPES.special:
      case TYPES.builtin:
        cursor.skip(this.#length());
        return OTHER;
      case TYPES.pointer:
        this.#remembered(OTHER);
        cursor.items(2, 4, () => this.object());
        return OTHER;
      case TYPES.weakReference:
        return this.#remembered(OTHER);
      case TYPES.bytecode:
        cursor.skip(4);
        this.#skipBytecode();
        return OTHER;
      case TYPES.s4:
        return OTHER;
      default:
        throw cursor.damaged(`it has an object of the unknown type ${type}`);
    }
  }

  #skipBytecode(): void {
    const cursor = this.#cursor;
    this.object();
    cursor.items(cursor.int32(), 4, () => {
      const type = cursor.int32();
      this.#nested(() => (type === TYPES.bytecode ? this.#skipBytecode() : this.#skipCode(type)));
    });
  }

  /** Calls within bytecode have a form of their own, in which they may share cells. */
  #skipCode(firstType: number): void {
    const cursor = this.#cursor;
    for (let type = firstType; ; type = cursor.int32()) {
      if (type === TYPES.sharedCode || type === TYPES.sharedCodeDefinition) cursor.skip(4);
      if (type === TYPES.sharedCode) return;
      if (type === TYPES.sharedCodeDefinition) type = cursor.int32();
      if (type === TYPES.pairlistWithAttributes || type === TYPES.callWithAttributes) this.object();
      this.object(); // the tag of a cell, or else an ordinary object
      if (!CODE_CELLS.includes(type)) return;
      this.#nested(() => this.#skipCode(cursor.int32()));
    }
  }

  /** ALTREP: a vector that is kept as a rule, such as 1:n, or that wraps another. */
  #alternative(): RObject {
    const description = this.object();
    const state = this.object();
    const attributes = this.#attributes();
    const className =
      description.kind === "list" && description.items[0]?.kind === "symbol" ? description.items[0].name : "";
    if (className.startsWith("compact_") && state.kind === "vector" && state.length === 3) {
      const [length, first, step] = [0, 1, 2].map((k) => Number(state.at(k)));
      if (!(Number.isInteger(length) && length >= 0)) throw this.#cursor.damaged("a sequence has no length");
      return { kind: "vector", length, attributes, at: (k) => first + k * step };
    }
    const inner = state.kind === "list" ? state.items[0] : undefined;
    if (className.startsWith("wrap_") && inner && "attributes" in inner) return { ...inner, attributes };
    if (className !== "deferred_string" || inner?.kind !== "vector") return OTHER;
    return { kind: "vector", length: inner.length, attributes, at: (k) => asCharacter(inner.at(k)) };
  }
}

/** R prints 15 digits, in the scientific notation if that is shorter. */
function asCharacter(element: Element): string | null {
  if (element === null || Number.isNaN(element)) return null;
  const value = Number(Number(element).toPrecision(15));
  const scientific = value.toExponential().replace(/e([+-])(\d)$/, "e$10$2");
  return scientific.length < String(value).length ? scientific : String(value).replace("Infinity", "Inf");
}
