// What the text of a cell means.

const DECIMAL = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?$/;
const INFINITY = /^[+-]?inf(?:inity)?$/i;
/** A double cannot tell integers this long apart, so they are identifiers. */
const LONG_INTEGER = /^-?\d{16,}$/;
const MISSING_CELLS: ReadonlySet<string> = new Set([
  "",
  "NA",
  "NaN",
  "nan",
  "NAN",
  "N/A",
  "n/a",
  "#N/A",
  "<NA>",
  "NaT",
  "NULL",
  "null",
  "\\N",
]);
const LOGICAL_CELLS: readonly string[] = ["false", "true", "no", "yes"];

export function isMissingCell(text: string): boolean {
  return MISSING_CELLS.has(text);
}

/** Nothing if the text is not a number. */
export function parseNumber(text: string): number | undefined {
  if (DECIMAL.test(text)) return Number(text);
  if (INFINITY.test(text)) return text.startsWith("-") ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY;
  return undefined;
}

/** Whether reading the text as a number would merge it with its neighbours. */
export function isLongIdentifier(text: string): boolean {
  return text.length >= 16 && LONG_INTEGER.test(text) && !Number.isSafeInteger(Number(text));
}

/** Nothing if the text is not true, false, yes or no. */
export function parseLogical(text: string): number | undefined {
  const position = LOGICAL_CELLS.indexOf(text.toLowerCase());
  return position < 0 ? undefined : position % 2;
}
