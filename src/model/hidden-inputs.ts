// What a family's expressions read of a fitted model, besides its parameters.

import type { Values } from "../likelihood/algebra/kernel.js";
import type { Own } from "../native/resource.js";
import { withResources } from "../native/resource.js";
import type { Scene } from "./scene.js";
import { thresholdsIn } from "./threshold.js";

/** As a function of the weights. */
export function hiddenInputs({ state, frame }: Scene, _own: Own): (weights: Float64Array) => Record<string, Values> {
  const { threshold } = state.outcome;
  const inputs: Record<string, Values> = threshold ? { threshold: thresholdsIn(threshold, frame) } : {};
  return () => inputs;
}

export function estimatedInputs(scene: Scene): Record<string, Values> {
  return withResources((own) => hiddenInputs(scene, own)(scene.posterior.estimates));
}
