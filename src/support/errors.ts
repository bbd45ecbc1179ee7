/** What went wrong, for programs. docs/errors.md describes each code. */
export type ErrorCode =
  | "FORMULA_SYNTAX"
  | "FORMULA_INVALID"
  | "UNKNOWN_COLUMN"
  | "UNKNOWN_FUNCTION"
  | "UNKNOWN_FAMILY"
  | "UNKNOWN_OPTION"
  | "UNKNOWN_TERM"
  | "UNKNOWN_LEVEL"
  | "INVALID_OPTION"
  | "INVALID_FAMILY"
  | "INVALID_DATA"
  | "INVALID_RESPONSE"
  | "TOO_FEW_ROWS"
  | "BASIS_TOO_LARGE"
  | "MODEL_TOO_LARGE"
  | "INCOMPARABLE"
  | "NO_STANDARD_ERRORS"
  | "NOT_IDENTIFIED"
  | "NO_DOSE"
  | "FIT_FAILED"
  | "LIKELIHOOD_FAILED"
  | "FILE_ACCESS"
  | "FILE_FORMAT"
  | "MODEL_FILE"
  | "ADDON_MISSING"
  | "PACKAGE_MISSING"
  | "QUEUE_FULL"
  | "WORKER_FAILED"
  | "CLUSTER"
  | "OUT_OF_MEMORY"
  | "INTERNAL";

/** Every error that smoothkit raises on purpose. The message is for people and may change; the code is stable. */
export class SmoothkitError extends Error {
  override readonly name: string = "SmoothkitError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export type WarningCode =
  | "ENCODING_GUESSED"
  | "LAYOUT_GUESSED"
  | "AMBIGUOUS_COLUMN"
  | "AMBIGUOUS_TERM"
  | "ROWS_DROPPED"
  | "BASIS_REDUCED"
  | "BASIS_EXCEEDS_DATA"
  | "CYCLE_FROM_DATA"
  | "GROUP_MEANS_MISSING"
  | "UNEVEN_TIMES"
  | "HISTORY_GAP"
  | "WEAK_EXPOSURE"
  | "FLAT_TERM"
  | "BELOW_BASELINE"
  | "COLLINEAR"
  | "ZERO_VARIANCE"
  | "UNIDENTIFIED_VARIANCE"
  | "RESPONSE_AS_COVARIATE"
  | "SUSPECT_OFFSET"
  | "ROW_OF_TOTALS"
  | "LAPLACE_BIAS"
  | "MONTE_CARLO_ERROR"
  | "POOR_APPROXIMATION"
  | "GROUP_DOWNWEIGHTED"
  | "SEPARATION"
  | "PERFECT_FIT"
  | "NO_EXACT_OPTIMUM"
  | "NOT_CONVERGED"
  | "DIVERGENCES"
  | "IMPROPER_POSTERIOR"
  | "FEW_EXCEEDANCES"
  | "COARSE_ROUNDING"
  | "WRONG_COPULA"
  | "WEAK_INSTRUMENT"
  | "MODE_TOO_SHARP"
  | "REFITS_FAILED"
  | "BASIS_TOO_SMALL"
  | "CONCURVITY"
  | "AUTOCORRELATION"
  | "NEW_GROUPS"
  | "NOT_ESTIMABLE"
  | "HELD_FIXED"
  | "NOT_A_DURATION"
  | "WEIGHTS_ASSUMED"
  | "EXTRAPOLATION"
  | "NOT_FINITE";

/** Something that the user should know about a result. Warnings are data: the library never prints. */
export interface Warning {
  readonly code: WarningCode;
  readonly message: string;
}

export type Warn = (code: WarningCode, message: string) => void;

/** A list of warnings, and the function that adds to it without repeating itself. */
export function collectWarnings(): { warnings: Warning[]; warn: Warn } {
  const warnings: Warning[] = [];
  const warn: Warn = (code, message) => {
    if (!warnings.some((warning) => warning.message === message)) warnings.push({ code, message });
  };
  return { warnings, warn };
}

/** Turns an error from the file system into one that names the file. */
export function fileError(action: "read" | "write", path: string, cause: unknown): SmoothkitError {
  const reasons: Record<string, string> = {
    ENOENT: action === "read" ? "there is no such file; check the path" : "its folder does not exist; create it first",
    EISDIR: "it is a folder; name a file",
    EACCES: "permission is denied",
    ENOSPC: "the disk is full",
  };
  const { code = "", message } = cause as NodeJS.ErrnoException;
  return new SmoothkitError("FILE_ACCESS", `cannot ${action} ${path}: ${reasons[code] ?? message}`, { cause });
}

/** The result of `work`, or the error that it raised on purpose. */
export function attempt<Result>(work: () => Result): Result | SmoothkitError {
  try {
    return work();
  } catch (error) {
    if (error instanceof SmoothkitError) return error;
    throw error;
  }
}

export type Notes = ReturnType<typeof collectWarnings>;
