import { fitEfs } from "../fitters/efs.js";
import type { Fitter } from "../fitters/fitter.js";
import { fitPql } from "../fitters/pql.js";
import { fitQefs } from "../fitters/qefs.js";
import { fitReml } from "../fitters/reml.js";

export type Method = "reml" | "efs" | "qefs" | "pql" | "pql-ml";

interface MethodEntry {
  readonly fit: Fitter;
  readonly maxIterations: number;
  /** Maximum likelihood maximizes over the unpenalized coefficients, where REML integrates them out. */
  readonly maximizesFixedEffects?: boolean;
  readonly needsExponentialFamily?: boolean;
  /** If so, it never asks for the observed information, and its covariance is an approximation. */
  readonly usesGradientsAlone?: boolean;
}

export const METHODS: Readonly<Record<Method, MethodEntry>> = {
  reml: { fit: fitReml, maxIterations: 200 },
  efs: { fit: fitEfs, maxIterations: 2000 },
  qefs: { fit: fitQefs, maxIterations: 200, usesGradientsAlone: true },
  pql: { fit: fitPql, maxIterations: 200, needsExponentialFamily: true },
  "pql-ml": { fit: fitPql, maxIterations: 200, needsExponentialFamily: true, maximizesFixedEffects: true },
};
