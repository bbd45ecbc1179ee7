// A user's own family or likelihood, from a file.
import { access } from "node:fs/promises";
import { pathToFileURL } from "node:url";
import { withSource } from "../data/files/bytes.js";
import { readJsonFile } from "../data/files/json.js";
import { type CustomLikelihood, isCustomLikelihood } from "../likelihood/coupled/custom.js";
import type { FamilyDeclaration } from "../likelihood/families/declaration.js";
import { fileError, SmoothkitError } from "../support/errors.js";

/** A name stays as it is. Only one that ends in .json is a file. */
export async function familyFromFlag(flag: string | undefined): Promise<string | FamilyDeclaration | undefined> {
  if (!flag?.toLowerCase().endsWith(".json")) return flag;
  return ((await withSource(flag, readJsonFile)) ?? {}) as FamilyDeclaration;
}

/** This runs the module's code. */
export async function importLikelihood(path: string): Promise<CustomLikelihood> {
  await access(path).catch((cause) => {
    throw fileError("read", path, cause);
  });
  const module: { default?: unknown } = await import(pathToFileURL(path).href).catch((cause: Error) => {
    throw new SmoothkitError("LIKELIHOOD_FAILED", `${path} did not load: ${cause.message}`, { cause });
  });
  if (isCustomLikelihood(module.default)) return module.default;
  throw new SmoothkitError(
    "INVALID_FAMILY",
    `${path} exports no likelihood; write export default { value(predictors, data) { … } }`,
  );
}
