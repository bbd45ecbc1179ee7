// Under a log link an offset is the logarithm of an exposure. Users often give the exposure itself.

import { findMode } from "../../fitters/newton.js";
import type { PriorValue } from "../../fitters/prior.js";
import { settled, startingCoefficients } from "../../fitters/start.js";
import type { Variable } from "../../formula/variable.js";
import { isCoupled } from "../../likelihood/families/family.js";
import type { LinkName } from "../../likelihood/links.js";
import { modelLikelihood } from "../../likelihood/model-likelihood.js";
import { valueAt } from "../../likelihood/observations.js";
import { attempt, SmoothkitError, type Warn } from "../../support/errors.js";
import { total, wholeDot } from "../../support/team.js";
import { sum } from "../../support/vectors.js";
import type { Engine } from "../engine.js";
import { observe } from "../observe.js";
import type { Prepared } from "../prepared.js";

const LINKS_OF_RATES: readonly LinkName[] = ["log", "cloglog"];
/** In a call or in a name, as in log(hours), logpop and ln_area. */
const MENTIONS_LOGARITHM = /log|(?:^|[^a-z])ln/i;
/** No exposures differ by a factor of exp of this, which is 70,000 million. */
const ABSURD_RANGE = 25;
/** In deviance over the dispersion: a likelihood ratio of 150. */
const CLEARLY_BETTER = 10;
/** In squared standard errors. */
const MODE_TOLERANCE = 0.1;

/** The offsets that could be exposures: they vary, are never negative, and do not say that they are logarithms. */
function candidates({ observations, outcome, frame }: Prepared): Variable[] {
  const { family, links } = observations.linked;
  const [{ parameter, offsets }] = outcome.predictors;
  const link = links[family.parameters.findIndex(({ name }) => name === parameter)];
  if (isCoupled(family) || outcome.response.survival || !LINKS_OF_RATES.includes(link)) return [];
  return offsets.filter((offset) => {
    const [lowest, highest] = frame.extent(offset);
    return lowest >= 0 && highest > lowest && !MENTIONS_LOGARITHM.test(offset.expression);
  });
}

function hasAbsurdRange({ frame }: Prepared, offset: Variable): boolean {
  const [lowest, highest] = frame.extent(offset);
  return highest - lowest > ABSURD_RANGE;
}

function wayOut({ label }: Variable): string {
  return `if ${label} is an exposure, write offset(log(${label}))`;
}

/** What to say of an offset whose range alone gives it away. */
export function adviceOnOffsets(prepared: Prepared): string | undefined {
  const offset = candidates(prepared).find((candidate) => hasAbsurdRange(prepared, candidate));
  if (!offset) return undefined;
  const [lowest, highest] = prepared.frame.extent(offset).map((end) => Number(end.toPrecision(3)));
  return `the offset ${offset.label} runs from ${lowest} to ${highest}, which is no logarithm's range; ${wayOut(offset)}`;
}

export function warnOfAbsurdOffset(prepared: Prepared, warn: Warn): void {
  const advice = adviceOnOffsets(prepared);
  if (advice) warn("SUSPECT_OFFSET", advice);
}

/** The Poisson log-likelihood of a common rate, but for a constant. */
function fitOfOneRate({ frame: { team }, observations: { data } }: Prepared, offset: Float64Array): number {
  const highest = team.gather(offset.reduce((a, b) => Math.max(a, b))).reduce((a, b) => Math.max(a, b));
  const exposure = total(team, sum(offset.map((value) => Math.exp(value - highest))));
  return wholeDot(team, data.y, offset) - total(team, sum(data.y)) * (highest + Math.log(exposure));
}

/** The penalized deviance at the starting smoothing parameters, with another offset, and the dispersion there. */
function misfitWith(prepared: Prepared, engine: Engine, first: Float64Array): { misfit: number; dispersion: number } {
  const { outcome, frame, settings, observations: given } = prepared;
  const { design, hessian, predictors, prior, space } = engine;
  const data = { ...given.data, offset: [first, ...given.data.offset.slice(1)] };
  const mode = attempt(() => {
    const { linked, share } = given;
    const observations = observe({ outcome, linked, frame, data, threads: share.threads, scale: settings.scale });
    const model = modelLikelihood(observations, design, hessian.pattern, undefined, predictors);
    const penalty = prior.at(space.origin) as PriorValue;
    const setting = { likelihood: model.likelihood, hessian, information: "expected" as const };
    const start = settled(setting, penalty, startingCoefficients(model, model.startingModel(), hessian, penalty));
    return findMode(setting, penalty, start, MODE_TOLERANCE);
  });
  if (!mode || mode instanceof SmoothkitError) return { misfit: Number.POSITIVE_INFINITY, dispersion: 1 };
  return { misfit: mode.penalizedDeviance, dispersion: given.dispersion.roughly(mode.penalizedDeviance) };
}

/** A small exposure looks like a logarithm, so the data decide: first with no terms, which is quick, and then with all. */
export function warnOfUnloggedOffset(prepared: Prepared, engine: Engine, warn: Warn): void {
  const { frame, observations, precursor } = prepared;
  if (precursor) return;
  for (const offset of candidates(prepared)) {
    if (hasAbsurdRange(prepared, offset) || frame.extent(offset)[0] === 0) continue;
    const values = frame.numbers(offset);
    const given = values.map((_, row) => valueAt(observations.data.offset[0], row));
    const logged = values.map((value, row) => given[row] - value + Math.log(value));
    if (!(fitOfOneRate(prepared, logged) > fitOfOneRate(prepared, given))) continue;
    const withLogarithm = misfitWith(prepared, engine, logged);
    const gain = (misfitWith(prepared, engine, given).misfit - withLogarithm.misfit) / withLogarithm.dispersion;
    if (gain > CLEARLY_BETTER)
      warn("SUSPECT_OFFSET", `the model fits far better with the logarithm of its offset; ${wayOut(offset)}`);
  }
}
