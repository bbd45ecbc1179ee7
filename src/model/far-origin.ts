// A Cox model whose covariates are far from 0, as calendar years are.

import { printName } from "../formula/print.js";
import type { Warn } from "../support/errors.js";
import type { ModelState } from "./state.js";

/** Beyond this, the exponential of a predictor is too large or too small for a double. */
const LARGEST_EXPONENT = 700;

/** If a Cox model's covariates are so far from 0 that no hazard relative to there can be held: the way out. */
export function adviceToCentre({ baseline, summary, columns }: ModelState): string | undefined {
  if (!baseline?.shifts.some((shift) => Math.abs(shift) > LARGEST_EXPONENT)) return undefined;
  const candidates = columns.flatMap((record) => {
    if (!("lowest" in record)) return [];
    const slope = summary.parametric.find(({ name }) => name === record.name)?.estimate ?? 0;
    return [{ ...record, share: Math.abs(slope * record.typical) }];
  });
  const [farthest] = candidates.filter(({ share }) => share > 0).sort((a, b) => b.share - a.share);
  const example = farthest
    ? `${farthest.name}, as in I(${printName(farthest.name)} ${farthest.typical < 0 ? "+" : "-"} ${Math.abs(farthest.typical)})`
    : "the covariates, by subtracting a typical value from each";
  return `a Cox model's hazards are relative to covariates of 0, which is too far from its data, so centre ${example}`;
}

/** For a result in the units of mu. Returns whether it warned. */
export function warnOfFarOrigin(state: ModelState, warn: Warn): boolean {
  const advice = adviceToCentre(state);
  if (advice) warn("NOT_FINITE", `mu is beyond the range of numbers; ${advice}, or use type "link"`);
  return advice !== undefined;
}
