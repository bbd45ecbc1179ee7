import { type CategoricalColumn, type Column, takeRows } from "../data/column.js";
import { type RowName, rowNumber, toCategories, toNumbers } from "../data/convert.js";
import type { Variable } from "../formula/variable.js";
import { gatherIntegers } from "../support/vectors.js";

/** The values of a model's variables on some rows, none of them missing. */
export class Frame {
  readonly rows: number;
  /** Which rows of the user's data these are. By default, all. */
  readonly sourceRows: Int32Array | undefined;
  readonly rowName: RowName = (row) => rowNumber(this.sourceRows?.[row] ?? row);
  readonly #load: (variable: Variable) => Column;
  readonly #remembered: Map<unknown, unknown> = new Map();

  constructor(rows: number, load: (variable: Variable) => Column, sourceRows?: Int32Array) {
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

  /** The given rows, in the given order. */
  take(rows: Int32Array): Frame {
    const sourceRows = this.sourceRows ? gatherIntegers(this.sourceRows, rows) : rows;
    return new Frame(rows.length, (variable) => takeRows(this.column(variable), rows), sourceRows);
  }

  /** The rows that remain of a selection in their own order. */
  keep(rows: Int32Array): Frame {
    return rows.length === this.rows ? this : this.take(rows);
  }
}
