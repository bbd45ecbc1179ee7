// The joint distribution of each of some rows, from the inputs of a family with several responses.

import type { Values } from "../../likelihood/algebra/kernel.js";
import type { Family } from "../../likelihood/families/family.js";
import { drawMultivariate } from "../../likelihood/families/multivariate.js";
import { Joint } from "../../likelihood/pairs/joint.js";
import { DEPENDENCE, type Pair } from "../../likelihood/pairs/pair.js";
import { plus } from "../../support/vectors.js";
import { overRows } from "../predict-response.js";

type Named = Readonly<Record<string, Values>>;

/** The name within margin j of one of the joint family's parameters, or of a hazard's copies. Nothing if it is another's. */
export function nameInMargin(name: string, j: number): string | undefined {
  const [, stem, copy = ""] = new RegExp(`^([^_]+)${j}(_\\d+)?$`).exec(name) ?? [];
  return stem && stem + copy;
}

function marginInputs(inputs: Named, j: number): Named {
  return Object.fromEntries(Object.entries(inputs).map(([name, values]) => [nameInMargin(name, j) ?? "", values]));
}

/** Independence has none, and reads none. */
export function thetaOf(inputs: Named, rows: number): Float64Array {
  return (inputs[DEPENDENCE] as Float64Array | undefined) ?? new Float64Array(rows);
}

/** log P(Y ≤ y) − log P(Y > y), for margin j. */
export function logOddsAt({ margins }: Pair, j: number, inputs: Named, y: Float64Array): Float64Array {
  return overRows(margins[j - 1].family, y.length, marginInputs(inputs, j), (own, cut) =>
    plus(own.logTail(cut(y), "below"), own.logTail(cut(y), "above"), -1),
  );
}

/** Each call gives one draw of y1, y2 and so on for each row. */
export function jointSampler(
  { pair, responses = 2 }: Family,
  rows: number,
  uniform: () => number,
): (inputs: Named) => Record<string, Float64Array> {
  if (!pair) return (inputs) => drawMultivariate(responses, inputs as Record<string, Float64Array>, uniform);
  const joint = new Joint(pair);
  return (inputs) => {
    const draws = joint
      .draw(thetaOf(inputs, rows), uniform)
      .map((p, k) => [
        `y${k + 1}`,
        overRows(pair.margins[k].family, rows, marginInputs(inputs, k + 1), (own, cut) => own.quantile(cut(p))),
      ]);
    return Object.fromEntries(draws);
  };
}
