// Finds the row that names the columns, beneath any title.
import { parseNumber } from "../cells.js";

export interface Header {
  /** Its position among the rows. */
  readonly row: number;
  /** One for each cell of a row of data. Those of row names, and of stray empty cells, are empty. */
  readonly names: readonly string[];
  /** How many more of the rows after it have that many cells than do not. */
  readonly agreement: number;
}

type Rows = readonly (readonly string[])[];

const filledIn = (cells: readonly string[]): number => cells.filter(Boolean).length;

/** Of equally common ones, the widest. */
function commonestWidth(rows: Rows): number {
  const counts = new Map<number, number>();
  for (const { length } of rows) counts.set(length, (counts.get(length) ?? 0) + 1);
  const [[width]] = [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || b - a);
  return width;
}

/** A spreadsheet pads a title with empty cells. Among names, an empty first one is for row names. */
function isTitle(cells: readonly string[], data: Rows): boolean {
  const [own, ofData] = [filledIn(cells), Math.max(0, ...data.map(filledIn))];
  const isComment = /^#(?: |$)/.test(cells[0]);
  const isPadded = own === 1 && cells[0] !== "" && cells.length > 1;
  return 2 * own < ofData || ((isComment || isPadded) && own < ofData);
}

/** The names, if a row could give them to the `data` beneath it. `hasRowNames` says whether R's may lack one. */
function namesFor(
  cells: readonly string[],
  data: Rows,
  width: number,
  hasRowNames: boolean,
): readonly string[] | undefined {
  if (isTitle(cells, data)) return undefined;
  if (cells.length === width || (cells.length > width && filledIn(cells.slice(width)) === 0))
    return cells.slice(0, width);
  if (cells.length !== width - 1) return undefined;
  if (data.every((row) => !row[width - 1])) return [...cells, ""];
  return hasRowNames && new Set(data.map(([first]) => first)).size === data.length ? ["", ...cells] : undefined;
}

/** Among the first rows of a file. `isQuoted` says whether a row starts with a quote, as all of R's do. */
export function findHeader(rows: Rows, isQuoted: (row: number) => boolean = () => false): Header | undefined {
  const used = rows.flatMap((cells, row) => (filledIn(cells) > 0 ? [row] : []));
  if (used.length === 0) return undefined;
  // A title may be longer than the table, so the later rows decide.
  const width = commonestWidth(used.slice(used.length >> 1).map((row) => rows[row]));
  for (const [k, row] of used.entries()) {
    const after = used.slice(k + 1);
    const data = after.map((own) => rows[own]).filter(({ length }) => length === width);
    const isCounted = width > 2 && data.every(([first], j) => first === String(j + 1));
    const isAllQuoted = [row, ...after].every(isQuoted) && (width > 2 || /^\d+$/.test(data[0]?.[0]));
    const names = namesFor(rows[row], data, width, data.length === after.length && (isCounted || isAllQuoted));
    if (!names) continue;
    // Numbers beneath something else are data whose own names are amiss.
    if (k > 0 && names.every((name) => name === "" || parseNumber(name) !== undefined)) return undefined;
    return { row, names, agreement: 2 * data.length - after.length };
  }
  return undefined;
}
