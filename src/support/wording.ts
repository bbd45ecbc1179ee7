import { distance } from "fastest-levenshtein";

const LONGEST_QUOTE = 60;
const LONGEST_LIST = 12;

/** A user's value as it appears in a message: quoted, escaped and not too long. */
export function quote(value: unknown): string {
  if (typeof value === "string") {
    return JSON.stringify(value.length > LONGEST_QUOTE ? `${value.slice(0, LONGEST_QUOTE)}…` : value);
  }
  if (Array.isArray(value)) return `[${list(value.map(quote))}]`;
  return typeof value === "object" && value !== null ? "an object" : String(value);
}

export function list(items: readonly string[]): string {
  const shown = items.slice(0, LONGEST_LIST).join(", ");
  return items.length > LONGEST_LIST ? `${shown} and ${items.length - LONGEST_LIST} more` : shown;
}

export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString("en-US")} ${noun}${amount === 1 ? "" : "s"}`;
}

/** The way out of a misspelling: the nearest known name, or else all of them. */
export function suggest(given: string, known: readonly string[]): string {
  let nearest: string | undefined;
  let shortest = Math.max(1, Math.ceil(given.length / 3)) + 1;
  for (const name of known) {
    const edits = distance(given.toLowerCase(), name.toLowerCase());
    if (edits < shortest && edits < Math.max(given.length, name.length)) [nearest, shortest] = [name, edits];
  }
  if (nearest !== undefined) return `did you mean ${quote(nearest)}?`;
  return known.length > 0 ? `choose from ${list(known)}` : "there are none";
}

/** Text from a file, made safe for a terminal: control characters are shown, not obeyed. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`);
}
