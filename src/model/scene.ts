import type { Posterior } from "../inference/posterior.js";
import type { Frame } from "../terms/frame.js";
import type { PlacedTerm } from "../terms/layout.js";
import type { ModelState } from "./state.js";

/** What a prediction is made from. */
export interface Scene {
  readonly state: ModelState;
  readonly posterior: Posterior;
  readonly terms: readonly PlacedTerm[];
  readonly frame: Frame;
}
