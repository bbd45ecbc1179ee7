// What passes between the calling thread and a worker.
import type { Column } from "../data/column.js";
import type { Formula } from "../model/formulas.js";
import type { FitOptions, Progress } from "../model/options.js";
import type { ErrorCode } from "../support/errors.js";
import type { RemoteLikelihood } from "./remote-likelihood.js";

export interface Request {
  readonly task: string;
  readonly formula: Formula;
  readonly rowCount: number;
  readonly names: readonly string[];
  /** Only those that the fit reads. */
  readonly columns: ReadonlyMap<string, Column>;
  readonly options: Omit<FitOptions, "signal" | "onProgress">;
  /** It stands for the family, if that is a user's functions. */
  readonly likelihood?: RemoteLikelihood;
  readonly shared: unknown;
  readonly inputs: readonly unknown[];
}

export type Reply =
  | { readonly kind: "progress"; readonly progress: Progress }
  | { readonly kind: "done"; readonly outputs: unknown[] }
  | { readonly kind: "refused"; readonly code: ErrorCode; readonly message: string };
