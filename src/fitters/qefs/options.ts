import type { QuasiNewtonUpdate } from "../../native/types.js";

export interface QuasiNewtonOptions {
  /** How the pairs make a matrix. The default is "sr1". */
  readonly update?: QuasiNewtonUpdate;
  /** How many pairs of vectors are kept. The default is 30. */
  readonly pairs?: number;
  /**
   * How many random probes correct that matrix, for each variance. By default, as many as it takes to make the Monte
   * Carlo error small. With 0 the matrix is not corrected, which is the paper's update.
   */
  readonly probes?: number;
}

export const USUAL_PAIRS = 30;
export const MOST_PROBES = 10_000;

/** Up to this many coefficients, a dense information is measured whole at the estimate, one product for each. */
export const LARGEST_MEASURED_WHOLE = 1000;
