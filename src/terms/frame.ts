import { type CategoricalColumn, type Column, numeric, takeRows } from "../data/column.js";
import { type RowName, rowNumber, toCategories, toNumbers, wholeLevels } from "../data/convert.js";
import { someDistinct } from "../data/distinct.js";
import { Table } from "../data/table.js";
import { printName } from "../formula/print.js";
import { columnsOf, evaluateVariable, type Variable } from "../formula/variable.js";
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
    const own = this.sourceRows?.[row] ?? row;
    return rowNumber(this.#origin?.[own] ?? own);
  };
  readonly #load: (variable: Variable) => Column;
  readonly #remembered: Map<unknown, unknown> = new Map();

  constructor(
    rows: number,
    load: (variable: Variable) => Column,
    sourceRows?: Int32Array,
    team: Team = ALONE,
    origin?: Int32Array,
  ) {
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

  numbers(variable: Variable): Float64Array {
    return this.remember(`numbers ${variable.expression}`, () =>
      toNumbers(this.column(variable), variable.label, this.rowName),
    );
  }

  categories(variable: Variable): CategoricalColumn {
    return this.remember(`categories ${variable.expression}`, () =>
      toCategories(this.column(variable), variable.label),
    );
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
    return new Frame(
      rows.length,
      (variable) => takeRows(this.column(variable), rows),
      sourceRows,
      this.team,
      this.#origin,
    );
  }

  /** The same rows, with one more variable. */
  with({ expression }: Variable, values: Float64Array): Frame {
    const load = (variable: Variable): Column =>
      variable.expression === expression ? numeric(values) : this.column(variable);
    return new Frame(this.rows, load, this.sourceRows, this.team, this.#origin);
  }

  /** The same rows, if one column of the data had other values. */
  having(name: string, values: Float64Array): Frame {
    const columnNamed = (own: string): Column =>
      own === name ? numeric(values) : this.column({ label: own, expression: printName(own) });
    const load = (variable: Variable): Column => {
      const names = columnsOf(variable);
      return names.includes(name)
        ? evaluateVariable(variable, new Table(this.rows, names, columnNamed))
        : this.column(variable);
    };
    return new Frame(this.rows, load, this.sourceRows, this.team, this.#origin);
  }

  /** The rows that remain of a selection in their own order. */
  keep(rows: Int32Array): Frame {
    return holdsForAll(this.team, rows.length === this.rows) ? this : this.take(rows);
  }
}
