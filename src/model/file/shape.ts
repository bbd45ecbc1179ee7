// Checks that parsed data have a type. The compiler holds each shape to its type, field by field.
import { isRecord } from "../../support/options.js";

/** Gives the path of the first fault, as in ".layout.terms.2", or nothing. */
export type Shape<Value> = ((value: unknown) => string | undefined) & { readonly describes?: Value };

export function satisfying<Value>(accepts: (value: unknown) => boolean): Shape<Value> {
  return (value) => (accepts(value) ? undefined : "");
}

export const text: Shape<string> = satisfying((value) => typeof value === "string");
export const flag: Shape<boolean> = satisfying((value) => typeof value === "boolean");
export const real: Shape<number> = satisfying((value) => typeof value === "number");
export const size: Shape<number> = satisfying(
  (value) => Number.isInteger(value) && Number(value) >= 0 && Number(value) < 2 ** 31,
);
export const reals: Shape<Float64Array> = satisfying((value) => value instanceof Float64Array);
export const integers: Shape<Int32Array> = satisfying((value) => value instanceof Int32Array);

export function among<const Value extends string>(choices: readonly Value[]): Shape<Value> {
  return satisfying((value) => choices.includes(value as Value));
}

export function optional<Value>(shape: Shape<Value>): Shape<Value | undefined> {
  return (value) => (value === undefined ? undefined : shape(value));
}

export function nullable<Value>(shape: Shape<Value>): Shape<Value | null> {
  return (value) => (value === null ? undefined : shape(value));
}

export function either<First, Second>(first: Shape<First>, second: Shape<Second>): Shape<First | Second> {
  return (value) => (first(value) === undefined ? undefined : second(value));
}

export function listOf<Value>(shape: Shape<Value>): Shape<readonly Value[]> {
  return (value) => {
    if (!Array.isArray(value)) return "";
    const k = value.findIndex((item) => shape(item) !== undefined);
    return k < 0 ? undefined : `.${k}${shape(value[k])}`;
  };
}

/** `holds` is asked only once each field is right. */
export function record<Value>(
  fields: { readonly [Key in keyof Required<Value>]: Shape<Value[Key]> },
  holds: (value: Value) => boolean = () => true,
): Shape<Value> {
  const entries: [string, Shape<unknown>][] = Object.entries(fields);
  return (value) => {
    if (!isRecord(value)) return "";
    for (const [key, shape] of entries) {
      const fault = shape(value[key]);
      if (fault !== undefined) return `.${key}${fault}`;
    }
    return holds(value as Value) ? undefined : "";
  };
}

/** A union whose members are told apart by one field. They are made when needed, so that they can hold the union. */
export function tagged<Value>(
  tag: keyof Value & string,
  members: () => Readonly<Record<string, Shape<Value>>>,
): Shape<Value> {
  let known: Map<unknown, Shape<Value>> | undefined;
  return (value) => {
    known ??= new Map(Object.entries(members()));
    const member = isRecord(value) ? known.get(value[tag]) : undefined;
    return member ? member(value) : `.${tag}`;
  };
}

export const texts: Shape<readonly string[]> = listOf(text);

export function areAlike(sizes: readonly number[]): boolean {
  return sizes.length > 0 && sizes.every((own) => own > 0 && own === sizes[0]);
}
