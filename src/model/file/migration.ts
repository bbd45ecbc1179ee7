// Brings the contents of an older model file up to date.
import type { CompleteState } from "../state.js";

/** Format 2 only adds optional fields to format 1. */
export function migrate(state: CompleteState): CompleteState {
  return state;
}
