// One pass over a file whose cells may be text to parse: what the readers of CSV, JSON and xlsx give their cells to.
import { collectWarnings, type Notes } from "../../support/errors.js";
import type { Team } from "../../support/team.js";
import type { DeclaredLevels } from "../typed.js";
import { Decoder, type FileSource } from "./bytes.js";
import { ColumnBuilder } from "./column-builder.js";
import type { ReadOptions } from "./options.js";
import { checkTableSize, formatError, MOST_COLUMNS } from "./refusals.js";

export interface Pass {
  readonly options: ReadOptions;
  readonly team: Team;
  isWanted(name: string): boolean;
  isText(name: string): boolean;
  /** Called wherever all the columns are equally long, if the file is to be read in pieces. It may take their cells. */
  onPause?(columns: Columns): Promise<void>;
}

export class Columns {
  rowCount: number = 0;
  /** What the format's `line` counts, and a delimited file's delimiter. */
  unit: "line" | "row" = "line";
  delimiter: string | undefined;
  /** Whether any cell is a number by its type. If so, whoever wrote the file meant its strings as strings. */
  hasTypedNumbers: boolean = false;
  /** The levels that the file lists for some of its columns. */
  readonly factors: Map<string, DeclaredLevels> = new Map();
  readonly notes: Notes = collectWarnings();
  readonly options: ReadOptions;
  readonly team: Team;
  readonly decoder: Decoder = new Decoder();
  /** Every column, with a builder if it is wanted. */
  readonly builders: Map<string, ColumnBuilder | undefined> = new Map();
  readonly #source: FileSource;
  readonly #pass: Pass;
  #wantedCount: number = 0;

  constructor(source: FileSource, pass: Pass) {
    this.options = pass.options;
    this.team = pass.team;
    this.#source = source;
    this.#pass = pass;
  }

  get names(): string[] {
    return [...this.builders.keys()];
  }

  get isStreamed(): boolean {
    return this.#pass.onPause !== undefined;
  }

  async pause(): Promise<void> {
    if (this.#pass.onPause) await this.#pass.onPause(this);
    else checkTableSize(this.#source, this.rowCount, this.#wantedCount);
  }

  place(line: number): string {
    return `${this.#source.name}, ${this.unit} ${line}${this.team.size > 1 ? " of one rank's share" : ""}`;
  }

  /** A column that is new is missing in the rows so far. One without a name, such as R's row names, is skipped. */
  builder(name: string): ColumnBuilder | undefined {
    if (name === "" || this.builders.has(name)) return this.builders.get(name);
    if (this.builders.size === MOST_COLUMNS)
      throw formatError(this.#source, `has over ${MOST_COLUMNS} columns; leave some out`);
    const builder = this.#pass.isWanted(name)
      ? new ColumnBuilder(name, this.options, this.decoder, this.#pass.isText(name))
      : undefined;
    if (builder && !this.isStreamed) checkTableSize(this.#source, this.rowCount, ++this.#wantedCount);
    for (let row = 0; builder && row < this.rowCount; row++) builder.addMissing();
    this.builders.set(name, builder);
    return builder;
  }

  wanted(): Map<string, ColumnBuilder> {
    return new Map([...this.builders].filter((entry): entry is [string, ColumnBuilder] => entry[1] !== undefined));
  }

  /** The builders for a header. */
  named(names: readonly string[]): (ColumnBuilder | undefined)[] {
    return names.map((given) => {
      const name = given.trim().normalize();
      this.builders.get(name)?.refuse("is the name of two columns; rename one", 1);
      return this.builder(name);
    });
  }
}
