// What starting values are made from.

import { SmoothkitError } from "../support/errors.js";
import { holdsForAll, type Team, wholeExtent } from "../support/team.js";
import type { Family } from "./families/family.js";
import { type RowData, valueAt } from "./observations.js";

/** The weighted mean and standard deviation of the finite values, for each trial. */
function meanAndSpread({ trials, weight }: RowData, values: Float64Array, team: Team): [mean: number, spread: number] {
  const meanOf = (f: (value: number) => number): number => {
    let [total, size] = [0, 0];
    for (let row = 0; row < values.length; row++) {
      if (!Number.isFinite(values[row])) continue;
      total += valueAt(weight, row) * f(values[row]);
      size += valueAt(weight, row) * valueAt(trials, row);
    }
    [total, size] = team.sum(Float64Array.of(total, size));
    return total / size;
  };
  const average = meanOf((value) => value);
  return [average, Math.sqrt(meanOf((value) => (value - average) ** 2))];
}

function responsesOf({ y, more = {} }: RowData, { responses }: Family): (readonly [suffix: string, Float64Array])[] {
  return [["", y], ...Array.from({ length: responses ?? 0 }, (_, j) => [String(j + 1), more[`y${j + 1}`]] as const)];
}

/** The inputs of the expressions for starting values, with the response of an average row. */
export function momentsOf(data: RowData, family: Family, team: Team): Record<string, number> {
  const ofEach = responsesOf(data, family).flatMap(([suffix, values]) => {
    const [average, spread] = meanAndSpread(data, values, team);
    const [logAverage, logSpread] = meanAndSpread(data, values.map(Math.log), team);
    return Object.entries({ y: average, average, spread, logAverage, logSpread }).map(([name, value]) => [
      name + suffix,
      value,
    ]);
  });
  return Object.fromEntries(ofEach);
}

export function checkSpread(data: RowData, family: Family, team: Team): void {
  const refuse = (found: string, wayOut: string): Error =>
    new SmoothkitError("INVALID_RESPONSE", `${found}; ${wayOut}`);
  for (const [suffix, values] of responsesOf(data, family)) {
    if (family.parameters.length === 1 || new Set(wholeExtent(team, values)).size > 1) continue;
    const found = `${suffix ? `response ${suffix}` : "the response"} is ${values[0]} in every row`;
    throw refuse(`${found}, so a ${family.name} distribution has no spread to estimate`, "check the response");
  }
  if (
    family.name === "logistic" &&
    holdsForAll(
      team,
      data.y.every((value) => value === 0 || value === 1),
    )
  )
    throw refuse(
      "the logistic family is for continuous responses, but this one is 0 or 1",
      'for logistic regression use "binomial"',
    );
}
