import { type CategoricalColumn, type Column, numeric, takeRows } from "../data/column.js";
import { type RowName, rowNumber, toCategories, toNumbers, wholeLevels } from "../data/convert.js";
import { someDistinct } from "../data/distinct.js";
import { Table } from "../data/table.js";
import { printName } from "../formula/print.js";
import { columnsOf, evaluateVariable, type Variable } from "../formula/variable.js";
import { collectWarnings, type Notes } from "../support/errors.js";
import { ALONE, holdsForAll, type Team, total, wholeExtent } from "../support/team.js";
import { gatherIntegers, join } from "../support/vectors.js";

/** The values of a model's variables on some rows, none of them missing. */
export class Frame {
  readonly rows: number;
  /** Those who have the other rows. The methods that sum up a variable do so over all of them. */
  readonly team: Team;
  /** Which rows of the user's data these are. By default, all. */
  readonly sourceRows: Int32Array | undefined;
  /** Where the user's data are a sample, the rows of its source. Messages name those. */
  readonly #origin: Int32Array | undefined;
  readonly rowName: RowName = (row) => {
    const inTable = this.sourceRows?.[row] ?? row;
    return rowNumber(this.#origin?.[inTable] ?? inTable);
  };
  /** Doubts about the columns that have been used, which frames made from this one add to. A fit reports them. */
  readonly notes: Notes;
  readonly #load: (variable: Variable) => Column;
  /** The frame from which these rows were taken. */
  #whole: Frame = this;
  readonly #remembered: Map<unknown, unknown> = new Map();

  constructor(
    rows: number,
    load: (variable: Variable) => Column,
    sourceRows?: Int32Array,
    team: Team = ALONE,
    origin?: Int32Array,
    notes: Notes = collectWarnings(),
  ) {
    this.notes = notes;
    this.#origin = origin;
    this.team = team;
    this.rows = rows;
    this.#load = load;
    this.sourceRows = sourceRows;
  }

  /** Computes something from these rows only once, however many terms need it. */
  remember<Value>(key: string | object, compute: () => Value): Value {
    if (!this.#remembered.has(key)) this.#remembered.set(key, compute());
    return this.#remembered.get(key) as Value;
  }

  column(variable: Variable): Column {
    return this.remember(`column ${variable.expression}`, () => this.#load(variable));
  }

  #noted<Kind extends Column>(column: Kind): Kind {
    if (column.kind !== "matrix" && column.doubt) this.notes.warn("AMBIGUOUS_COLUMN", column.doubt);
    return column;
  }

  numbers(variable: Variable): Float64Array {
    return this.remember(`numbers ${variable.expression}`, () =>
      toNumbers(this.#noted(this.column(variable)), variable.label, this.rowName),
    );
  }

  categories(variable: Variable): CategoricalColumn {
    return this.remember(`categories ${variable.expression}`, () =>
      this.#noted(toCategories(this.column(variable), variable.label)),
    );
  }

  /** The variable's finite values, even in rows that were left out. R's poly() and bs() are made from those. */
  numbersInAllRows(variable: Variable): Float64Array {
    return this.#whole === this ? this.numbers(variable) : this.#whole.numbers(variable).filter(Number.isFinite);
  }

  isCategorical(variable: Variable): boolean {
    return this.column(variable).kind === "categorical";
  }

  get totalRows(): number {
    return this.remember("total rows", () => total(this.team, this.rows));
  }

  extent(variable: Variable): [lowest: number, highest: number] {
    return this.remember(`extent ${variable.expression}`, () => wholeExtent(this.team, this.numbers(variable)));
  }

  /** Those that occur, in order. */
  levels(variable: Variable): string[] {
    return wholeLevels(this.team, this.categories(variable));
  }

  hasWholeNumbers(variable: Variable): boolean {
    return holdsForAll(this.team, this.numbers(variable).every(Number.isInteger));
  }

  /** The number of distinct values, counting no further than `enough`. */
  countDistinct(variable: Variable, enough: number): number {
    return someDistinct(join(this.team.gather(someDistinct(this.numbers(variable), enough))), enough).length;
  }

  /** The given rows, in the given order. */
  take(rows: Int32Array): Frame {
    const sourceRows = this.sourceRows ? gatherIntegers(this.sourceRows, rows) : rows;
    const taken = new Frame(
      rows.length,
      (variable) => takeRows(this.column(variable), rows),
      sourceRows,
      this.team,
      this.#origin,
      this.notes,
    );
    taken.#whole = this.#whole;
    return taken;
  }

  /** The same rows, with one more variable. */
  with({ expression }: Variable, values: Float64Array): Frame {
    const load = (variable: Variable): Column =>
      variable.expression === expression ? numeric(values) : this.column(variable);
    return new Frame(this.rows, load, this.sourceRows, this.team, this.#origin, this.notes);
  }

  /** The same rows, if one column of the data had other values. */
  having(name: string, values: Float64Array): Frame {
    const columnNamed = (other: string): Column =>
      other === name ? numeric(values) : this.column({ label: other, expression: printName(other) });
    const load = (variable: Variable): Column => {
      const names = columnsOf(variable);
      return names.includes(name)
        ? evaluateVariable(variable, new Table(this.rows, names, columnNamed))
        : this.column(variable);
    };
    return new Frame(this.rows, load, this.sourceRows, this.team, this.#origin, this.notes);
  }

  /** The rows that remain of a selection in their own order. */
  keep(rows: Int32Array): Frame {
    return holdsForAll(this.team, rows.length === this.rows) ? this : this.take(rows);
  }
}
