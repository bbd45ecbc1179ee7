// A fit's latest position, kept in a file so that another process can go on from it.

import { existsSync } from "node:fs";
import type { Start } from "../fitters/fitter.js";
import { writeAtomicallySync } from "../support/atomic-write.js";
import { SmoothkitError } from "../support/errors.js";
import type { Team } from "../support/team.js";
import type { FileKind } from "./file/container.js";
import { checkReplaceable, encodeFile, readFileOfKindSync } from "./file/disk.js";
import { listOf, real, reals, record, text } from "./file/shape.js";
import type { CheckpointOptions, FitOptions, Progress } from "./options.js";

/** Called after each outer iteration. A fit that has a weak prior added is in other parameters, and has no position. */
export type IterationListener = (progress: Progress, position?: Position) => void;

export interface Position extends Start {
  /** Of the model and its responses. */
  readonly identity: string;
  /** The score after each outer iteration so far. */
  readonly history: readonly number[];
}

const CHECKPOINT_FILE: FileKind<Position> = {
  noun: "checkpoint",
  signature: "smoothkit resume",
  version: 1,
  wayOut: "remove it, to start again",
  shape: record<Position>({ identity: text, history: listOf(real), parameters: reals, coefficients: reals }),
};

const USUAL_SECONDS = 60;

/** Nothing unless the fit is to resume, and an earlier one got as far as writing. */
export function resumedPosition({ checkpoint }: FitOptions, identity: string): Position | undefined {
  if (!checkpoint?.resume || !existsSync(checkpoint.path)) return undefined;
  const { path } = checkpoint;
  const position = readFileOfKindSync(CHECKPOINT_FILE, path);
  if (position.identity === identity) return position;
  throw new SmoothkitError(
    "INVALID_OPTION",
    `${path} is the checkpoint of another model or other data; remove it, or name another file`,
  );
}

/** Writes the first position, which shows at once whether it can, and then one at intervals. */
export class CheckpointWriter {
  readonly #options: CheckpointOptions | undefined;
  #unwritten: Position | undefined;
  #writtenAt: number = Number.NEGATIVE_INFINITY;

  /** Of a team, the first member alone writes. */
  constructor({ checkpoint }: FitOptions, { rank }: Team) {
    this.#options = rank === 0 ? checkpoint : undefined;
    if (this.#options) checkReplaceable(CHECKPOINT_FILE, this.#options.path);
  }

  note(position: Position | undefined): void {
    this.#unwritten = position ?? this.#unwritten;
    if (performance.now() - this.#writtenAt >= 1000 * (this.#options?.seconds ?? USUAL_SECONDS)) this.flush();
  }

  flush(): void {
    const position = this.#unwritten;
    if (!this.#options || !position) return;
    [this.#unwritten, this.#writtenAt] = [undefined, performance.now()];
    writeAtomicallySync(this.#options.path, encodeFile(CHECKPOINT_FILE, position));
  }
}
