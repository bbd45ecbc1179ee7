// Plain data on its way to another thread. Cloning it in one piece would hold the event loop, so large typed arrays are
// moved, and long lists go ahead in slices.

import { MessageChannel, type MessagePort, receiveMessageOnPort, type TransferListItem } from "node:worker_threads";
import { SmoothkitError } from "../support/errors.js";
import { inSlices, LazyList, type Pausing, STEPS_AT_ONCE } from "../support/gently.js";

export interface Parcel {
  /** Its long lists are empty. They are also in `lists`, and are filled from the port. */
  readonly value: unknown;
  readonly lists: readonly { readonly list: unknown[]; readonly length: number }[];
  readonly port: MessagePort;
}

type TypedArray = Float64Array<ArrayBuffer>;

function* copyOf(array: TypedArray): Pausing<TypedArray> {
  const copy = new (array.constructor as Float64ArrayConstructor)(array.length);
  yield* inSlices(array.length, (first, end) => copy.set(array.subarray(first, end), first));
  return copy;
}

/** With `isOwn` the sender gives up its large arrays; otherwise they are copied. */
export function* pack(whole: unknown, isOwn: boolean): Pausing<{ parcel: Parcel; moved: TransferListItem[] }> {
  const { port1: sender, port2: port } = new MessageChannel();
  const lists: Parcel["lists"][number][] = [];
  const moved = new Set<TransferListItem>([port]);
  const packed = new Map<object, unknown>();

  function* packNew(value: object): Pausing<unknown> {
    if (ArrayBuffer.isView(value)) {
      const array = value as TypedArray;
      // Cloning a view clones all of its buffer.
      if (array.buffer.byteLength <= STEPS_AT_ONCE) return array;
      const own = isOwn && array.length > STEPS_AT_ONCE ? array : yield* copyOf(array);
      moved.add(own.buffer);
      return own;
    }
    if (Array.isArray(value) && value.length > STEPS_AT_ONCE) return yield* packNew(LazyList.of(value));
    if (value instanceof LazyList) {
      for (const slice of value.slices()) {
        sender.postMessage(slice);
        yield;
      }
      return lists[lists.push({ list: [], length: value.length }) - 1].list;
    }
    if (!Array.isArray(value) && Object.getPrototypeOf(value) !== Object.prototype) return value;
    const entries = Object.entries(value);
    for (const entry of entries) if (typeof entry[1] === "object") entry[1] = yield* packAny(entry[1]);
    yield;
    return Array.isArray(value)
      ? Object.assign(new Array(value.length), Object.fromEntries(entries))
      : Object.fromEntries(entries);
  }

  function* packAny(value: unknown): Pausing<unknown> {
    if (typeof value !== "object" || value === null) return value;
    if (packed.has(value)) return packed.get(value);
    packed.set(value, value); // in case it holds itself
    packed.set(value, yield* packNew(value));
    return packed.get(value);
  }

  try {
    return { parcel: { value: yield* packAny(whole), lists, port }, moved: [...moved] };
  } finally {
    sender.close();
  }
}

export function* unpack({ value, lists, port }: Parcel): Pausing<unknown> {
  for (const { list, length } of lists) {
    while (list.length < length) {
      const slice = receiveMessageOnPort(port);
      if (!slice)
        throw new SmoothkitError(
          "INVALID_DATA",
          "a column grew shorter on its way to the worker; leave the data alone until the fit ends",
        );
      for (const item of slice.message) list.push(item);
      yield;
    }
  }
  port.close();
  return value;
}
