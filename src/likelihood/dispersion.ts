import { clamp } from "../support/vectors.js";
import type { Inputs, Share } from "./algebra/kernel.js";
import type { ExponentialKernels } from "./exponential-kernels.js";
import type { Dispersion } from "./likelihood.js";

export function knownDispersion(saturated: number, value: number = 1): Dispersion {
  return { isEstimated: false, roughly: () => value, estimate: () => value, saturated: () => saturated };
}

/** `floor` is the smallest φ that rounding lets us see. It keeps a perfect fit finite. */
export function gaussianDispersion(rows: number, logWeightSum: number, floor: number): Dispersion {
  const estimate = (deviance: number, integrated: number): number =>
    Math.max(deviance / Math.max(rows - integrated, 1), floor);
  return {
    isEstimated: true,
    roughly: (deviance) => estimate(deviance, 0),
    estimate,
    saturated: (dispersion) => (logWeightSum - rows * Math.log(2 * Math.PI * dispersion)) / 2,
  };
}

const MOST_NEWTON_STEPS = 50;
const LAST_STEP = 1e-8;
const LARGEST_STEP = 2;

/** The dispersion of any family, by Newton's method in log φ from the Gaussian estimate. */
export function profiledDispersion(
  kernels: ExponentialKernels,
  share: Share,
  inputs: Inputs,
  floor: number,
): Dispersion {
  const start = gaussianDispersion(share.totalRows, 0, floor);
  const saturatedAt = (logDispersion: number): Record<"value" | "slope" | "curvature", number> =>
    kernels.saturated.over(share, { ...inputs, logDispersion });

  function estimate(deviance: number, integrated: number): number {
    let dispersion = start.estimate(deviance, integrated);
    for (let steps = 0; steps < MOST_NEWTON_STEPS && dispersion > floor; steps++) {
      const { slope, curvature } = saturatedAt(Math.log(dispersion));
      const misfit = deviance / (2 * dispersion);
      const step = clamp(
        (misfit + slope + integrated / 2) / Math.max(misfit - curvature, misfit / 2),
        -LARGEST_STEP,
        LARGEST_STEP,
      );
      dispersion *= Math.exp(step);
      if (Math.abs(step) < LAST_STEP) break;
    }
    return Math.max(dispersion, floor);
  }

  return { ...start, estimate, saturated: (dispersion) => saturatedAt(Math.log(dispersion)).value };
}
