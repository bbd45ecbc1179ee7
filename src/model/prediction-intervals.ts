// Intervals that hold a new response. They average its distribution over the uncertainty in the parameters.

import { criticalValue } from "../inference/intervals.js";
import { evaluateRows } from "../likelihood/algebra/evaluate.js";
import type { Values } from "../likelihood/algebra/kernel.js";
import { RowDistributions } from "../likelihood/distribution/distribution.js";
import { invertTails, type Side } from "../likelihood/distribution/invert.js";
import type { AnyFamily, Family, LinkedFamily } from "../likelihood/families/family.js";
import { type RowData, valueAt } from "../likelihood/observations.js";
import { seededUniform } from "../support/random.js";
import { dot, plus, scaled, sequence } from "../support/vectors.js";
import { drawParameters } from "./drawn-parameters.js";
import type { Linear } from "./linear-predictor.js";
import { distributionInputs } from "./observed-rows.js";
import { inOwnUnits } from "./parameters.js";
import { distributionFamily, drawnError } from "./predict-response.js";
import type { Scene } from "./scene.js";
import { residualFreedomOf } from "./state.js";

/** The number of points that stand for the parameters' uncertainty. */
const POINTS = 64;
/** For the parameters after the first. These steps make a good lattice of half the points. */
const LATTICE_STEPS = [13, 7, 9, 19, 27];
/** Some distributions keep a table for each point of each row. */
const ROWS_AT_ONCE = 32;

/** The rows to predict, with each parameter on the scale of its link. */
export interface PredictedRows extends Scene, Pick<RowData, "trials" | "weight"> {
  readonly linked: LinkedFamily<AnyFamily>;
  readonly predictors: readonly Linear[];
}

/** The inputs of some rows' distributions at POINTS points each, row after row. */
type Points = (rows: Int32Array) => Record<string, Values>;

function atPoints(rows: Int32Array, value: (row: number, point: number) => number): Float64Array {
  return new Float64Array(rows.length * POINTS).map((_, entry) =>
    value(rows[Math.floor(entry / POINTS)], entry % POINTS),
  );
}

/** Normal scores, scaled to a variance of 1. */
function normalScores(count: number): Float64Array {
  const scores = evaluateRows("qnorm(p)", count, { p: new Float64Array(count).map((_, k) => (k + 0.5) / count) });
  return scaled(scores, Math.sqrt(count / dot(scores, scores)));
}

/**
 * The parameters are taken as independent, and as normal on the scales of their links. Each point has a twin that
 * differs only in the sign of the first one's error, so that a symmetric family gets a symmetric interval.
 */
function latticePoints({ linked, predictors }: PredictedRows, holdsScale: boolean): Points {
  const pairs = POINTS / 2;
  const ofFirst = normalScores(POINTS);
  const ofOthers = normalScores(pairs);
  const scoreAt = (j: number, point: number): number => {
    if (j === 0) return ofFirst[point];
    const step = LATTICE_STEPS[(j - 1) % LATTICE_STEPS.length];
    const pair = Math.min(point, POINTS - 1 - point);
    return holdsScale ? 0 : ofOthers[(pair * step + pairs / 2) % pairs];
  };
  return (rows) => {
    const drawn = predictors.map(({ estimate, se }, j) =>
      atPoints(rows, (row, point) => estimate[row] + drawnError(se?.[row] ?? 0, j, linked.links) * scoreAt(j, point)),
    );
    return inOwnUnits(linked, drawn);
  };
}

function drawnPoints(predicted: PredictedRows): Points {
  return (rows) => {
    const points: Record<string, Values>[] = [];
    drawParameters({ ...predicted, frame: predicted.frame.take(rows) }, POINTS, seededUniform(), (drawn) =>
      points.push({ ...inOwnUnits(predicted.linked, drawn.predictors), ...drawn.more }),
    );
    const across = (name: string): Float64Array =>
      atPoints(sequence(rows.length), (row, point) => valueAt(points[point][name], row));
    return Object.fromEntries(Object.keys(points[0]).map((name) => [name, across(name)]));
  };
}

/** The log of the mean of each row's POINTS probabilities, among those that count. */
function logMeans(logs: Float64Array, counts: (entry: number) => boolean): Float64Array {
  return new Float64Array(logs.length / POINTS).map((_, row) => {
    let total = 0;
    let counted = 0;
    for (let entry = row * POINTS; entry < (row + 1) * POINTS; entry++) {
      if (!counts(entry)) continue;
      total += Math.exp(logs[entry]);
      counted++;
    }
    return Math.log(total / counted);
  });
}

/** Takes a tail at the estimated scale to one that allows for the estimate's error. It is exact for a normal response. */
function studentized(logTails: Float64Array, df: number): Float64Array {
  if (!Number.isFinite(df)) return logTails;
  return evaluateRows("logPt(qnorm(exp(logTails)), df)", logTails.length, { logTails, df });
}

function mixtureLimits(
  predicted: PredictedRows,
  family: Family,
  points: Points,
  level: number,
  df: number,
): Float64Array[] {
  const all = sequence(predicted.frame.rows);
  const probabilities = [(1 - level) / 2, (1 + level) / 2];
  const limits = probabilities.map(() => new Float64Array(all.length));
  for (let first = 0; first < all.length; first += ROWS_AT_ONCE) {
    const some = all.subarray(first, first + ROWS_AT_ONCE);
    const inputs = distributionInputs(family, points(some), {
      trials: atPoints(some, (row) => valueAt(predicted.trials, row)),
      weight: atPoints(some, (row) => valueAt(predicted.weight, row)),
    });
    const mixed = new RowDistributions(family, some.length * POINTS, inputs);
    // NaN marks impossible parameters, which are left out. Among counts it also marks a tail too long to sum.
    const { isDiscrete, lowest } = family.support;
    const atLowest = isDiscrete ? mixed.logDensity(lowest) : undefined;
    const logTail = (y: Float64Array, side: Side): Float64Array => {
      const logs = mixed.logTail(
        atPoints(sequence(some.length), (row) => y[row]),
        side,
      );
      return studentized(
        logMeans(logs, (entry) => !Number.isNaN((atLowest ?? logs)[entry])),
        df,
      );
    };
    for (const [k, p] of probabilities.entries())
      limits[k].set(invertTails(family.support, some.length, p, logTail), first);
  }
  return limits;
}

/** mu ± t √(se² + sigma² / weight), as in least squares. */
function normalLimits({ state, predictors: [mu], weight }: PredictedRows, level: number): Float64Array[] {
  const critical = criticalValue(level, residualFreedomOf(state));
  const errors = (mu.se as Float64Array).map((se, row) =>
    Math.sqrt(se ** 2 + state.summary.scale / valueAt(weight, row)),
  );
  return [plus(mu.estimate, errors, -critical), plus(mu.estimate, errors, critical)];
}

/** The lower and the upper limits. `isJoint` asks for draws, where the parameters cannot be taken as independent. */
export function predictionLimits(predicted: PredictedRows, level: number, isJoint: boolean): Float64Array[] {
  const { state, linked } = predicted;
  const family = distributionFamily(linked.family, "prediction intervals");
  if (isJoint) return mixtureLimits(predicted, family, drawnPoints(predicted), level, Number.POSITIVE_INFINITY);
  const isNormal = family.name === "gaussian" && linked.links[0] === "identity" && state.layout.modelled.length === 1;
  if (isNormal && !state.draws) return normalLimits(predicted, level);
  const df = residualFreedomOf(state);
  return mixtureLimits(predicted, family, latticePoints(predicted, Number.isFinite(df)), level, df);
}
