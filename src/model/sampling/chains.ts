// Runs the chains of methods "mcmc", "nuts" and "metropolis".

import { type ChainLength, runChain } from "../../fitters/sampling/chain.js";
import { type Block, IwlsMove, Scoring } from "../../fitters/sampling/iwls.js";
import {
  approximationMove,
  randomWalkMove,
  VARIANCES_GIVEN_COEFFICIENTS,
  variancesWithCoefficients,
} from "../../fitters/sampling/moves.js";
import { Nuts, type NutsSettings } from "../../fitters/sampling/nuts.js";
import { type Move, Walker } from "../../fitters/sampling/walker.js";
import type { RowDensity } from "../../likelihood/density.js";
import { withResources } from "../../native/resource.js";
import { seededUniform } from "../../support/random.js";
import { indicesWhere } from "../../support/vectors.js";
import { coefficientsWhere } from "../../terms/layout.js";
import type { Settings } from "../options.js";
import { blocksOf } from "./blocks.js";
import { type Chain, checkDrawsFit, Recorder } from "./recorder.js";
import type { Target } from "./target.js";

const USUAL_LENGTH: ChainLength = { warmup: 500, draws: 1000, thin: 1 };
const USUAL_CHAINS = 4;
const USUAL_NUTS: NutsSettings = { acceptance: 0.8, depth: 10 };
/** The exponentials of a shape make steep walls. */
const CAREFUL_NUTS: NutsSettings = { ...USUAL_NUTS, acceptance: 0.95 };
/** Beside a path of such a model, moves of the variances cost little. */
const CAREFUL_REPEATS = 4;
const ITERATIONS_BETWEEN_REPORTS = 50;

/** It is told a score, and how much of the work is done. It may throw to end the work. */
export type Reporter = (iteration: number, score: number, share?: number) => void;

export function chainCount({ method, sampling }: Pick<Settings, "method" | "sampling">): number {
  return method === "svi" ? 1 : (sampling?.chains ?? USUAL_CHAINS);
}

function lengthOf({ sampling = {} }: Settings): ChainLength {
  const { warmup = USUAL_LENGTH.warmup, draws = USUAL_LENGTH.draws, thin = USUAL_LENGTH.thin } = sampling;
  return { warmup, draws, thin };
}

/** Of each chain. */
export function iterationsOf(settings: Settings): number {
  const { warmup, draws, thin } = lengthOf(settings);
  return warmup + draws * thin;
}

/** Updating one term at a time is slow where terms can stand in for each other, as an intercept can for a random one. */
function jointMoves({ engine: { layout, design } }: Target): Move[] {
  const grouped = new Set(coefficientsWhere(layout, ({ slab }) => layout.slabs[slab].levels > 1));
  const common = indicesWhere(design.size, (coefficient) => !grouped.has(coefficient));
  const hasBoth = common.length > 0 && grouped.size > 0;
  return [
    approximationMove("all coefficients"),
    ...(hasBoth ? [approximationMove("ungrouped coefficients", common)] : []),
  ];
}

function coefficientMoves(target: Target, blocks: readonly Block[]): Move[] {
  const { prepared, engine, density } = target;
  const usual = engine.model.likelihood.nonlinear ? CAREFUL_NUTS : USUAL_NUTS;
  const { method, sampling: { acceptance = usual.acceptance, depth = usual.depth } = {} } = prepared.settings;
  if (method === "nuts") return [new Nuts(engine.design.size, { acceptance, depth })];
  if (method === "metropolis") return [...jointMoves(target), randomWalkMove(engine.design.size)];
  const scoring = new Scoring(density as RowDensity, engine.hessian);
  return [...blocks.map((block) => new IwlsMove(block, scoring)), ...jointMoves(target)];
}

/** Each chain has its own stream of random numbers, so it does not matter which are run together. */
export function runChains(target: Target, chains: readonly number[], report: Reporter): Chain[] {
  const { prepared, engine, density, approximation, centre } = target;
  const { settings } = prepared;
  const length = lengthOf(settings);
  checkDrawsFit(target, length.draws * chainCount(settings));
  const { variances } = approximation;
  let iteration = 0;
  const onIteration = ({ logLikelihood }: Walker): void => {
    if (++iteration % ITERATIONS_BETWEEN_REPORTS === 0)
      report(iteration, -logLikelihood, iteration / (chains.length * iterationsOf(settings)));
  };
  return withResources((own) => {
    const blocks = settings.method === "mcmc" ? blocksOf(prepared, engine, own) : [];
    return chains.map((chain) => {
      const walker = new Walker(density, approximation, seededUniform(settings.seed, chain), centre);
      const ofVariances =
        variances.free.length > 0 ? [VARIANCES_GIVEN_COEFFICIENTS, variancesWithCoefficients(variances)] : [];
      const recorder = new Recorder(target, length.draws);
      const onDraw = (): void => recorder.add(walker.coefficients, walker.normal.prior, walker.logLikelihood);
      const repeats = engine.model.likelihood.nonlinear ? CAREFUL_REPEATS : 1;
      const moves = [...coefficientMoves(target, blocks), ...Array.from({ length: repeats }, () => ofVariances).flat()];
      const ofChain = runChain(walker, moves, length, { onDraw, onIteration });
      return { ...recorder.chain, report: ofChain };
    });
  });
}
