import { SmoothkitError } from "./errors.js";
import { quote, suggest } from "./wording.js";

/** Returns nothing for a valid value, and otherwise says what a valid one is. */
export type Rule = (value: unknown) => string | undefined;

export function rule(expected: string, accepts: (value: unknown) => boolean): Rule {
  return (value) => (accepts(value) ? undefined : `it must be ${expected}`);
}

export function oneOf(choices: readonly string[]): Rule {
  return (value) => (choices.includes(value as string) ? undefined : suggest(String(value), choices));
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export const aString: Rule = rule("a string", (value) => typeof value === "string");
export const aBoolean: Rule = rule("true or false", (value) => typeof value === "boolean");
export const aFunction: Rule = rule("a function", (value) => typeof value === "function");
export const aCount: Rule = rule("a whole number, 1 or more", (value) => Number.isInteger(value) && Number(value) >= 1);

export const aNumber: Rule = rule("a finite number", Number.isFinite);
export const aSeed: Rule = rule("a whole number", Number.isSafeInteger);
export const aPositiveNumber: Rule = rule("a number above 0", (value) => Number.isFinite(value) && Number(value) > 0);

export function aCountBetween(least: number, most: number): Rule {
  const accepts = (value: unknown): boolean =>
    Number.isInteger(value) && Number(value) >= least && Number(value) <= most;
  return rule(`a whole number from ${least} to ${most}`, accepts);
}

/** Checks the options given to a public function. There is a rule for every option of the type. */
export function checkOptions<Options extends object>(
  owner: string,
  options: Options,
  rules: { readonly [Key in keyof Options]-?: Rule },
): void {
  if (!isRecord(options)) {
    throw new SmoothkitError("INVALID_OPTION", `${owner}: the options must be an object, not ${quote(options)}`);
  }
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, key)) {
      const wayOut = suggest(key, Object.keys(rules));
      throw new SmoothkitError("UNKNOWN_OPTION", `${owner} has no option ${quote(key)}; ${wayOut}`);
    }
    const complaint = value === undefined ? undefined : rules[key as keyof Options](value);
    if (complaint) throw new SmoothkitError("INVALID_OPTION", `${owner}: ${key} is ${quote(value)}; ${complaint}`);
  }
}

/** An entry of a table whose keys may come from a user: "constructor" is not one of them. */
export function lookUp<Value>(table: Readonly<Record<string, Value>> | undefined, key: string): Value | undefined {
  return table !== undefined && Object.hasOwn(table, key) ? table[key] : undefined;
}

export function checkPath(owner: string, path: unknown): string {
  if (typeof path === "string" && path !== "") return path;
  throw new SmoothkitError("INVALID_OPTION", `${owner} needs the path of a file, as a string, not ${quote(path)}`);
}

/** One value, or an object of them. */
export function oneOrEach(own: Rule): Rule {
  return (value) => (isRecord(value) ? Object.values(value).map(own).find(Boolean) : own(value));
}
