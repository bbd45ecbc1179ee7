// What passes between the calling thread and a worker.
import type { Column } from "../data/column.js";
import type { CellSource } from "../data/table.js";
import type { Position } from "../model/checkpoint.js";
import type { Formula } from "../model/formulas.js";
import type { FitOptions, Progress } from "../model/options.js";
import type { ErrorCode } from "../support/errors.js";
import type { Parcel } from "./parcel.js";
import type { RemoteLikelihood } from "./remote-likelihood.js";

export interface Job {
  readonly task: string;
  readonly formula: Formula;
  readonly rowCount: number;
  readonly names: readonly string[];
  /** Only those that the fit reads. Cells are converted by the worker. */
  readonly columns: readonly (readonly [name: string, column: Column | ReturnType<CellSource>])[];
  readonly options: Omit<FitOptions, "signal" | "onProgress">;
  readonly shared: unknown;
  readonly inputs: readonly unknown[];
}

export interface Request {
  /** A Job. */
  readonly parcel: Parcel;
  /** It stands for the family, if that is a user's functions. */
  readonly likelihood?: RemoteLikelihood;
}

export interface WorkerData {
  /** Shared memory. Native code gives up once it is not 0. */
  readonly cancellation: Int32Array;
  readonly addonPath?: string;
}

export type Ending =
  | { readonly kind: "done"; readonly outputs: Parcel; readonly bytes: number }
  | { readonly kind: "refused"; readonly code: ErrorCode; readonly message: string; readonly bytes: number };

export type Reply = Ending | { readonly kind: "progress"; readonly progress: Progress; readonly position?: Position };
