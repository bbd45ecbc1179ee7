// Watanabe's (2010) information criterion, with rows or whole groups for its units.

import { valueAt } from "../likelihood/observations.js";
import { at } from "../support/matrix.js";
import { seededUniform } from "../support/random.js";
import { RunningMoments } from "../support/running-moments.js";
import { dot, evenlySpaced, gather, logSumExp, plus, sum } from "../support/vectors.js";
import { coefficientsOf, type PlacedTerm } from "../terms/layout.js";
import { ownerOf } from "../terms/term.js";
import { drawParameters, type ParameterDraw } from "./drawn-parameters.js";
import { distributionInputs, frequencies, type ObservedRows, rowFamily } from "./observed-rows.js";
import { inOwnUnits } from "./parameters.js";
import { overRows } from "./predict-response.js";
import { deviationLabel } from "./sampling/recorder.js";

export interface WaicChoice {
  readonly draws: number;
  readonly seed?: number;
  /** The unit of each row, if that is not the row itself. */
  readonly units?: { readonly count: number; readonly ofRow: Int32Array };
  /** A random intercept of those units, to integrate out. */
  readonly integrated?: PlacedTerm;
}

export interface WaicValue {
  /** −2 (log predictive density − edf), which is on the scale of an AIC. */
  readonly value: number;
  /** The effective number of parameters. */
  readonly edf: number;
  readonly se: number;
}

/** The trapezoid rule over a unit's own posterior, in its standard deviations. It converges as fast as Gauss-Hermite's. */
const [NODES, REACH] = [25, 6];

type UnitLikelihoods = (drawn: ParameterDraw) => Float64Array;

function conditional({ linked, data, frame }: ObservedRows, { units }: WaicChoice): UnitLikelihoods {
  const family = rowFamily(linked.family, "WAIC");
  const counts = frequencies(family, data);
  return ({ predictors, more }) => {
    const inputs = { ...distributionInputs(family, inOwnUnits(linked, predictors), data), ...more };
    const values = overRows(family, frame.rows, inputs, (own, cut) => own.logLikelihood(cut(data.y)));
    if (!units) return values;
    const totals = new Float64Array(units.count);
    for (let row = 0; row < values.length; row++) totals[units.ofRow[row]] += valueAt(counts, row) * values[row];
    return totals;
  };
}

/** Merkle, Furr and Rabe-Hesketh (2019). The draws' predictors must lack the term. */
function marginal(rows: ObservedRows, choice: WaicChoice, term: PlacedTerm): UnitLikelihoods {
  const { state, posterior, linked } = rows;
  const { layout, records, draws } = state;
  const [given, ofRow, places] = [
    conditional(rows, choice),
    choice.units?.ofRow as Int32Array,
    coefficientsOf(layout, term),
  ];
  const moments = new RunningMoments(places.length);
  posterior.draw(choice.draws, seededUniform(choice.seed), ({ weights }) => moments.add(gather(weights, places)));
  const widths = moments.variances.map(Math.sqrt);
  const nodes = Array.from(evenlySpaced(-REACH, REACH, NODES), (z) => plus(moments.means, widths, z));
  const { spreads = [], covariance } = records[layout.terms.indexOf(term)];
  const sampled = draws?.labels.indexOf(deviationLabel(spreads[0].label)) ?? -1;
  const j = linked.family.parameters.findIndex(({ name }) => name === (ownerOf(term) ?? layout.modelled[0]));
  return (drawn) => {
    const sd =
      draws && sampled >= 0
        ? at(draws.others, sampled, drawn.draw.index as number)
        : Math.sqrt(covariance?.values[0] as number);
    const logTerms = nodes.map((effects) => {
      const predictors = drawn.predictors.with(j, plus(drawn.predictors[j], gather(effects, ofRow)));
      return given({ ...drawn, predictors }).map((own, unit) => own - (effects[unit] / sd) ** 2 / 2);
    });
    const logWeight = Math.log((2 * REACH) / (NODES - 1) / (sd * Math.sqrt(2 * Math.PI)));
    return widths.map(
      (width, unit) => logSumExp(Float64Array.from(logTerms, (own) => own[unit])) + Math.log(width) + logWeight,
    );
  };
}

export function waicOf(rows: ObservedRows, choice: WaicChoice): WaicValue {
  const { draws, seed, units, integrated } = choice;
  const likelihoods = integrated ? marginal(rows, choice, integrated) : conditional(rows, choice);
  const size = units?.count ?? rows.frame.rows;
  const moments = new RunningMoments(size);
  // The sums of the likelihoods are relative to the largest so far.
  const [largest, sums] = [new Float64Array(size).fill(Number.NEGATIVE_INFINITY), new Float64Array(size)];
  const scene = { ...rows, terms: rows.terms.filter((term) => term !== integrated) };
  drawParameters(scene, draws, seededUniform(seed), (drawn) => {
    const values = likelihoods(drawn);
    moments.add(values);
    for (let unit = 0; unit < size; unit++) {
      const gain = values[unit] - largest[unit];
      sums[unit] = gain > 0 ? sums[unit] * Math.exp(-gain) + 1 : sums[unit] + Math.exp(gain);
      largest[unit] = Math.max(largest[unit], values[unit]);
    }
  });
  const { variances } = moments;
  const parts = variances.map((variance, unit) => -2 * (largest[unit] + Math.log(sums[unit] / draws) - variance));
  const frequency = units ? 1 : frequencies(rowFamily(rows.linked.family, "WAIC"), rows.data);
  const counts = parts.map((_, unit) => valueAt(frequency, unit));
  const value = dot(counts, parts);
  const squares = parts.map((part) => (part - value / sum(counts)) ** 2);
  return { value, edf: dot(counts, variances), se: Math.sqrt(dot(counts, squares)) };
}
