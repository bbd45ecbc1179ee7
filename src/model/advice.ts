// A fitter knows that it has failed, but not why. The model's links and rows often show that, and so a way out.

import type { Estimate } from "../fitters/fitter.js";
import type { Variable } from "../formula/variable.js";
import { isCoupled, type Parameter } from "../likelihood/families/family.js";
import { LINKS, type LinkName } from "../likelihood/links.js";
import { attempt, SmoothkitError } from "../support/errors.js";
import { sum } from "../support/vectors.js";
import { count, quote } from "../support/wording.js";
import { variablesOfBasis } from "../terms/basis.js";
import type { Frame } from "../terms/frame.js";
import { levelCount } from "../terms/grouping.js";
import { fullLabel, ownerOf, transformedSize } from "../terms/term.js";
import { adviceOnOffsets } from "./pitfalls/offsets.js";
import type { Prepared } from "./prepared.js";

/** Whether every value of the predictor is allowed, and gives a value that the parameter can have. */
function keepsInRange(link: LinkName, { range: [lowest, highest] }: Parameter): boolean {
  const { range, domain } = LINKS[link];
  return domain === undefined && range[0] >= lowest && range[1] <= highest;
}

function adviceOnLinks({ observations }: Prepared): string | undefined {
  const { family, links } = observations.linked;
  for (const [j, parameter] of family.parameters.entries()) {
    const safe = parameter.links.find((link) => keepsInRange(link, parameter));
    if (safe && !keepsInRange(links[j], parameter))
      return `the ${links[j]} link lets ${parameter.name} leave its range, so try the ${safe} link`;
  }
  return undefined;
}

/** A level in whose rows the response has only one value. */
export function levelWithoutSpread(
  frame: Frame,
  variable: Variable,
  y: Float64Array,
  isWanted: (value: number) => boolean = () => true,
): { level: string; value: number } | undefined {
  const { codes, levels } = frame.categories(variable);
  const firstValues = new Map<number, number>();
  const varying = new Set<number>();
  for (const [row, code] of codes.entries()) {
    if (!firstValues.has(code)) firstValues.set(code, y[row]);
    if (firstValues.get(code) !== y[row]) varying.add(code);
  }
  const found = [...firstValues].find(([code, value]) => !varying.has(code) && isWanted(value));
  return found && { level: levels[found[0]], value: found[1] };
}

/** The likelihood of a continuous response has no bound where a scale can go to zero. */
function adviceOnLevels({ observations, drafts, frame }: Prepared): string | undefined {
  const { family } = observations.linked;
  if (isCoupled(family) || family.support.isDiscrete || frame.team.size > 1) return undefined;
  for (const { term, grouping } of drafts) {
    const parameter = ownerOf(term);
    if (parameter === undefined || term.role !== "parametric") continue;
    const variables = [...term.bases.flatMap(variablesOfBasis), ...(grouping?.variables ?? [])];
    for (const variable of variables.filter((candidate) => frame.isCategorical(candidate))) {
      const found = levelWithoutSpread(frame, variable, observations.data.y);
      if (!found) continue;
      const where = `the response is ${found.value} wherever ${variable.label} is ${quote(found.level)}`;
      return `${where}, so remove those rows, or remove ${variable.label} from ${parameter}'s formula`;
    }
  }
  return undefined;
}

/** With fewer rows than this for each coefficient, a likelihood often has no bound. */
const FEWEST_ROWS_PER_COEFFICIENT = 2;

function adviceOnSize({ drafts, frame }: Prepared): string | undefined {
  const sizes = drafts.map(({ term, grouping }) => levelCount(grouping) * transformedSize(term.transform));
  if (frame.totalRows >= FEWEST_ROWS_PER_COEFFICIENT * sum(sizes)) return undefined;
  const largest = drafts[sizes.indexOf(Math.max(...sizes))].term;
  const found = `${count(sum(sizes), "coefficient")} are too many for ${count(frame.totalRows, "row")}`;
  return `${found}, so remove or simplify terms, starting with ${fullLabel(largest)}`;
}

function adviceFor(prepared: Prepared): string | undefined {
  return adviceOnOffsets(prepared) ?? adviceOnLevels(prepared) ?? adviceOnLinks(prepared) ?? adviceOnSize(prepared);
}

/** The fitter's account of the trouble, with this model's way out in the place of the general one. */
function advised(message: string, advice: string | undefined): string {
  return advice ? `${message.split(";")[0]}; ${advice}` : message;
}

/** Runs a fit. If it fails, or its coefficients do not settle, the message says what to change in this model. */
export function withAdvice<Result extends Estimate>(prepared: Prepared, fit: () => Result): Result {
  const result = attempt(fit);
  if (result instanceof SmoothkitError)
    throw result.code === "FIT_FAILED"
      ? new SmoothkitError(result.code, advised(result.message, adviceFor(prepared)))
      : result;
  if (result.verdict.converged) return result;
  const advice = result.point.mode.hasConverged ? result.hasStalled && adviceOnSize(prepared) : adviceFor(prepared);
  return advice ? { ...result, verdict: { converged: false, reason: advised(result.verdict.reason, advice) } } : result;
}
