// What a family's expressions read of a fitted model, besides its parameters.

import type { Values } from "../likelihood/algebra/kernel.js";
import { type Own, withResources } from "../native/resource.js";
import { curveInputs } from "./curves/fitted-curve.js";
import { hazardInputs } from "./hazards.js";
import type { Scene } from "./scene.js";
import { thresholdsIn } from "./threshold.js";

/** As a function of the weights. */
export function hiddenInputs(scene: Scene, own: Own): (weights: Float64Array) => Record<string, Values> {
  const { threshold } = scene.state.outcome;
  const fixed = threshold && { threshold: thresholdsIn(threshold, scene.frame) };
  const [ofCurve, ofHazards] = [curveInputs(scene, own), hazardInputs(scene, own)];
  return (weights) => ({ ...fixed, ...ofCurve(weights), ...ofHazards(weights) });
}

export function estimatedInputs(scene: Scene): Record<string, Values> {
  return withResources((own) => hiddenInputs(scene, own)(scene.posterior.estimates));
}
