// Brings the contents of an older model file up to date.
import { columnsOf, type Variable } from "../../formula/variable.js";
import { isRecord } from "../../support/options.js";
import type { CompleteState } from "../state.js";

/** Variables are spread all over a model, and nothing else in it has both of these fields. */
function variablesIn(value: unknown, found: Variable[] = []): Variable[] {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return found;
  if (isRecord(value) && typeof value.label === "string" && typeof value.expression === "string")
    found.push(value as unknown as Variable);
  else for (const part of Object.values(value)) variablesIn(part, found);
  return found;
}

/** Format 2 only adds optional fields. A model of format 1 goes on reading its columns as it did when it was fitted. */
export function migrate(state: CompleteState): CompleteState {
  for (const variable of variablesIn(state)) {
    const readings: Variable["readings"] = columnsOf(variable).map((name) => ({ name, reading: "format 1" }));
    Object.assign(variable, { readings });
  }
  return state;
}
