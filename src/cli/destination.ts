import { accessSync, constants, statSync } from "node:fs";
import { dirname } from "node:path";
import { fileError, SmoothkitError } from "../support/errors.js";

/** Finding this out after a long fit would lose the fit. `inputs` are the command's files, by what they hold. */
export function checkDestination(path: string, inputs: Readonly<Record<string, string | undefined>>): void {
  try {
    accessSync(dirname(path), constants.W_OK);
  } catch (cause) {
    throw fileError("write", path, cause);
  }
  const target = statSync(path, { throwIfNoEntry: false });
  if (target?.isDirectory()) throw fileError("write", path, { code: "EISDIR" });
  for (const [kind, file] of Object.entries(inputs)) {
    const input = file === undefined ? undefined : statSync(file, { throwIfNoEntry: false });
    if (target && target.ino === input?.ino && target.dev === input.dev)
      throw new SmoothkitError("FILE_ACCESS", `${path} is the ${kind} file; give another name`);
  }
}
