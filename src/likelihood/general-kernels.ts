// Any family, with a predictor for some of its parameters. The others are constants, on the scale of their links.

import { differentiate } from "./algebra/differentiate.js";
import { Kernel } from "./algebra/kernel.js";
import { read } from "./algebra/read.js";
import { newGraph } from "./algebra/simplify.js";
import { type LinkedFamily, ROUNDING, readInFamily } from "./families/family.js";
import type { InformationKind } from "./likelihood.js";
import { parameterNodes } from "./parameter-nodes.js";
import { type RowKernels, rowKernels } from "./row-kernels.js";

/** The inputs are those of the rows; `linear` and `offset` for each predictor; and each `constant`. */
export interface GeneralKernels extends RowKernels {
  readonly usualInformation: InformationKind;
  /** Each predictor's Xβ, and each constant, at the family's starting values. They are NaN where it has none. */
  readonly start: Kernel<"linear" | "constant">;
  /** l, with no cusp rounded off. */
  readonly exact: Kernel<"value">;
  /** l of the saturated model, if the family says what that is. */
  readonly saturated?: Kernel<"value">;
}

/** As in mgcv, inference takes the expected information of one predictor, and the observed of several. */
function usualInformationOf(predictors: number, areAllDeclared: boolean, isRough: boolean): InformationKind {
  if (isRough) return areAllDeclared ? "expected" : "scores";
  return predictors === 1 && areAllDeclared ? "expected" : "observed";
}

function derive(linked: LinkedFamily, modelled: readonly string[]): GeneralKernels {
  const [graph, { family }] = [newGraph(), linked];
  const { predictors, constants, inRows, frequency, weighted, whereValid } = parameterNodes(graph, linked, modelled);
  const { logDensity, logLikelihood = logDensity, isRough = false } = family;
  const value = weighted(logLikelihood, { rounding: ROUNDING });
  const exact = whereValid(weighted(logLikelihood));
  const usualInformation = usualInformationOf(
    predictors.length,
    predictors.every(({ information }) => information),
    isRough,
  );
  const derivatives = rowKernels(graph, {
    value,
    valid: whereValid(value),
    exact,
    slack: family.slack === undefined ? undefined : readInFamily(graph, family, family.slack, inRows),
    predictors: predictors.map(({ input }) => input),
    constants: constants.map(({ input }) => input),
    stages: family.stages?.map((name) => readInFamily(graph, family, name, { ...inRows, rounding: ROUNDING })),
    isCanonical: false,
    rough: usualInformation !== "observed" && isRough ? { weights: usualInformation, frequency } : undefined,
    expected(k, score, observed) {
      const { information, inRow, input } = predictors[k];
      if (information) {
        const declared = graph.multiply(
          weighted(information),
          graph.apply("power", differentiate(graph, inRow, input), 2),
        );
        // At the very end of a parameter's range, one factor may overflow as the other vanishes.
        return read(graph, "ifelse(declared < Inf, declared, 0)", { declared });
      }
      // Both have the information for their mean, and they are seldom both near zero.
      const standIn = isRough ? "score^2/frequency" : "(score^2/frequency + pmax(observed, 0))/2";
      return read(graph, standIn, { score, observed, frequency });
    },
  });

  const saturated = family.saturatedLogDensity ?? (family.saturated && `at(${logDensity}, mu = ${family.saturated})`);
  return {
    ...derivatives,
    usualInformation,
    start: new Kernel(graph, {
      linear: predictors.map(({ first }) => first),
      constant: constants.map(({ first }) => first),
    }),
    exact: new Kernel(graph, { value: exact }),
    saturated: saturated ? new Kernel(graph, { value: weighted(saturated) }) : undefined,
  };
}

/** A server may see any number of its users' own families. */
const MOST_KEPT = 32;
const derived: Map<string, GeneralKernels> = new Map();

export function generalKernels(linked: LinkedFamily, modelled: readonly string[]): GeneralKernels {
  const key = JSON.stringify([linked, modelled]);
  const kernels = derived.get(key) ?? derive(linked, modelled);
  if (derived.size >= MOST_KEPT) derived.clear();
  derived.set(key, kernels);
  return kernels;
}
