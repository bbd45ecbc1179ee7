// Finds the row that names the columns, beneath any title.
import { isMissingCell, parseNumber } from "../cells.js";

export interface Header {
  /** Its position among the rows. */
  readonly row: number;
  /** One for each cell of a row of data. Those of row names, and of stray empty cells, are empty. */
  readonly names: readonly string[];
  /** How many more of the rows after it have that many cells than do not. */
  readonly agreement: number;
  /** Whether its first column is taken for row names, though the header might as well lack its last name. */
  readonly isGuess?: boolean;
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
  const filled = filledIn(cells);
  const ofData = Math.max(0, ...data.map(filledIn));
  const isComment = /^#(?: |$)/.test(cells[0]);
  const isPadded = filled === 1 && cells[0] !== "" && cells.length > 1;
  return 2 * filled < ofData || ((isComment || isPadded) && filled < ofData);
}

/** What the syntax of a text file tells about its rows. */
export interface Clues {
  /** Whether a row starts with a quote, as all of R's do. */
  isQuoted(row: number): boolean;
  /** R gives its row names an empty name when it writes commas or semicolons. */
  readonly hasCommas: boolean;
}

const isNumeral = (cell: string): boolean => parseNumber(cell) !== undefined;

/** Whether rows with one cell more than their header start with R's row names. */
function rowNamesIn(data: Rows, isAllQuoted: boolean, hasCommas: boolean): "no" | "perhaps" | "yes" {
  const firsts = data.map(([first]) => first);
  const width = data[0].length;
  const emptyEnds = data.filter((cells) => !cells[width - 1]).length;
  if (new Set(firsts).size < firsts.length) return "no";
  if (isAllQuoted && (width > 2 || /^\d+$/.test(firsts[0]))) return "yes";
  // A last column that is mostly empty is someone's notes.
  if (width <= 2 || 2 * emptyEnds > data.length) return "no";
  if (firsts.every((first, j) => first === String(j + 1))) return hasCommas || emptyEnds > 0 ? "perhaps" : "yes";
  const couldBeNames = firsts.every((first) => /^\d+$/.test(first) || (first !== "" && !isNumeral(first)));
  return couldBeNames && !hasCommas && emptyEnds === 0 ? "perhaps" : "no";
}

/** NumPy's savetxt() writes its header as a comment, and by default its numbers with exponents. */
function withoutCommentMark(cells: readonly string[], data: Rows, width: number): readonly string[] {
  const areNumbers = data.length > 0 && data.every((row) => row.every((cell) => isNumeral(cell) || cell === "nan"));
  if (!areNumbers) return cells;
  if (cells[0] === "#" && cells.length === width + 1) return cells.slice(1);
  return cells[0].startsWith("# ") && /e[+-]\d\d$/.test(data[0][0]) ? cells.with(0, cells[0].slice(2)) : cells;
}

/** Among the first rows of a file. */
export function findHeader(rows: Rows, clues: Clues = { isQuoted: () => false, hasCommas: true }): Header | undefined {
  const used = rows.flatMap((cells, row) => (filledIn(cells) > 0 ? [row] : []));
  if (used.length === 0) return undefined;
  // A title may be longer than the table, so the later rows decide.
  const width = commonestWidth(used.slice(used.length >> 1).map((row) => rows[row]));
  for (const [k, row] of used.entries()) {
    const after = used.slice(k + 1);
    const data = after.map((later) => rows[later]).filter(({ length }) => length === width);
    const cells = withoutCommentMark(rows[row], data, width);
    if (cells[0] === "#" && rows[after[0]]?.[0] === "#") continue;
    if (isTitle(cells, data)) continue;
    const found = { row, agreement: 2 * data.length - after.length };
    if (cells.length >= width && filledIn(cells.slice(width)) === 0) {
      const names = cells.slice(0, width);
      // Numbers beneath something else are data whose names are amiss.
      return k > 0 && names.every((name) => name === "" || isNumeral(name)) ? undefined : { ...found, names };
    }
    if (cells.length !== width - 1) continue;
    if (data.every((later) => !later[width - 1])) return { ...found, names: [...cells, ""] };
    // The next row may be the true header, beneath a title.
    const namesNumbers = data[0].some(
      (cell, j) =>
        data.length > 1 &&
        !isMissingCell(cell) &&
        !isNumeral(cell) &&
        data.slice(1).every((later) => isNumeral(later[j])),
    );
    const isAllQuoted = [row, ...after].every(clues.isQuoted);
    if (data.length < after.length || (namesNumbers && !isAllQuoted)) continue;
    const rowNames = rowNamesIn(data, isAllQuoted, clues.hasCommas);
    if (rowNames !== "no") return { ...found, names: ["", ...cells], isGuess: rowNames === "perhaps" };
    if (width > 2 && data[0].some(isNumeral)) return undefined;
  }
  return undefined;
}
