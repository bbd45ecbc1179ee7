// With very many rows for each coefficient, a sample of them is enough to start from, and saves passes over the rest.

import { shareOf } from "../likelihood/algebra/kernel.js";
import { ExponentialObservations } from "../likelihood/exponential-observations.js";
import { type ModelLikelihood, modelLikelihood } from "../likelihood/model-likelihood.js";
import type { Own } from "../native/resource.js";
import type { Pattern } from "../native/sparse.js";
import { totalBefore } from "../support/team.js";
import { gather, scaled, sequence } from "../support/vectors.js";
import { buildDesign, predictorsOn } from "../terms/design.js";
import type { Layout } from "../terms/layout.js";
import type { Prepared } from "./prepared.js";

/** Prime, so that it seldom falls in step with a pattern in the rows. Only the speed of a fit depends on that. */
const STRIDE = 17;
const FEWEST_ROWS = 10_000;
const FEWEST_ROWS_PER_COEFFICIENT = 500;

/** The likelihood of every 17th row, weighted to stand for all. Nothing if the model would not gain by it. */
export function pilotLikelihood(
  { frame, observations }: Prepared,
  layout: Layout,
  pattern: Pattern,
  own: Own,
): ModelLikelihood | undefined {
  if (observations.isQuadratic || !(observations instanceof ExponentialObservations)) return undefined;
  const {
    data,
    linked,
    share: { threads, team },
  } = observations;
  const count = Math.floor(frame.totalRows / STRIDE);
  if (count < Math.max(FEWEST_ROWS, FEWEST_ROWS_PER_COEFFICIENT * pattern.size)) return undefined;
  const before = totalBefore(team, frame.rows);
  const [first, end] = [before, before + frame.rows].map((row) => Math.min(Math.ceil(row / STRIDE), count));
  const rows = sequence(end - first).map((k) => STRIDE * (first + k) - before);
  const sampled = frame.take(rows);
  const take = (values: Float64Array | number): Float64Array | number =>
    typeof values === "number" ? values : gather(values, rows);
  const weight = typeof data.weight === "number" ? STRIDE * data.weight : scaled(gather(data.weight, rows), STRIDE);
  const sample = new ExponentialObservations(
    { y: gather(data.y, rows), trials: take(data.trials), offset: data.offset.map(take), weight },
    linked,
    shareOf(sampled, threads),
  );
  return modelLikelihood(sample, own(buildDesign(layout, predictorsOn(sampled, layout), threads)), pattern);
}
