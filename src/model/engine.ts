// Assembles the native objects of a fit, and makes sure that its coefficients can be told apart.
import { Hessian } from "../fitters/hessian.js";
import type { ParameterSpace } from "../fitters/limits.js";
import { type OuterParameter, Prior, type PriorValue } from "../fitters/prior.js";
import type { PlacedPenalty } from "../fitters/prior-block.js";
import { isWellConditioned } from "../fitters/start.js";
import type { Likelihood } from "../likelihood/likelihood.js";
import { type ModelLikelihood, modelLikelihood } from "../likelihood/model-likelihood.js";
import type { Design } from "../native/design.js";
import type { Own } from "../native/resource.js";
import { Cholesky, Pattern } from "../native/sparse.js";
import type { Solver } from "../native/types.js";
import { gatherIntegers, join, joinIntegers, largestMagnitude, sum } from "../support/vectors.js";
import { buildDesign } from "../terms/design.js";
import { coefficientsOf, type Layout, layOut, linkedUnits, withReplacements } from "../terms/layout.js";
import { checkFitFits, checkLayoutFits, type Needs } from "./memory.js";
import { METHODS } from "./methods.js";
import type { Prepared } from "./prepare.js";

export interface Engine {
  readonly layout: Layout;
  readonly design: Design;
  readonly model: ModelLikelihood;
  readonly penalties: readonly PlacedPenalty[];
  readonly prior: Prior;
  readonly hessian: Hessian;
  /** That of the coefficients which the criterion integrates out. Under REML it is the same object. */
  readonly integrated: Hessian;
  /** The coefficients whose columns the others explain. */
  readonly aliased: Int32Array;
  /** The quadratic model to start from, and outer parameters that suit it. */
  readonly starting: Likelihood;
  readonly space: ParameterSpace;
}

const NONE: Int32Array = new Int32Array(0);

function needsOf({ observations, correlation, method, drafts }: Prepared): Needs {
  const factors = METHODS[method].maximizesFixedEffects ? 2 : 1;
  const correlationProducts = correlation?.rho === "estimate" ? 3 : 0;
  return {
    factors,
    matrices: 1 + factors + correlationProducts,
    rowVectors: correlation ? 16 : observations.kernels.isQuadratic ? 4 : 8,
    parameters: sum(drafts.flatMap(({ penalties }) => penalties.map(({ parameters }) => parameters.length))),
  };
}

function assemble(prepared: Prepared, layout: Layout, own: Own, solver?: Solver): Engine {
  const { frame, observations, correlation, drafts, memory } = prepared;
  const { threads } = observations;
  checkLayoutFits(layout, memory);
  const design = own(buildDesign(layout, [frame], threads));
  const serial = correlation && {
    ...correlation,
    paired: own(buildDesign(layout, [frame, frame.take(correlation.series.previous)], threads)),
  };
  const uses = layout.terms.flatMap((term, k) => drafts[k].penalties.map((use) => ({ term, ...use })));
  const linked = uses.flatMap(({ term, penalty }) => linkedUnits(layout, term, penalty));
  const pattern = own(new Pattern(layout.slabs, [(serial?.paired ?? design).unitPairs(), ...linked]));
  const hessian = new Hessian(own(new Cholesky(pattern, threads, solver)), NONE);
  checkFitFits(layout, serial?.paired ?? design, hessian.cholesky, needsOf(prepared), memory);

  const penalties = uses.map(({ term, level, penalty, parameters }) => ({
    penalty,
    parameters,
    coefficients: coefficientsOf(layout, term, level),
  }));
  const prior = new Prior(penalties, pattern);
  const model = modelLikelihood(observations, design, pattern, serial);
  const starting = model.startingModel();
  const free = (model.likelihood.outer?.labels ?? []).map((label): OuterParameter => ({ label, kind: "free" }));
  const origin = join([prior.balancedAgainst(starting.information("expected").values), new Float64Array(free.length)]);
  const space = { parameters: [...prior.parameters, ...free], origin };
  return { layout, design, model, penalties, prior, hessian, integrated: hessian, aliased: NONE, starting, space };
}

/** The unpenalized coefficients in the formula's order, so that of two collinear terms the later is dropped. */
function unpenalizedInOrder({ layout, prior, design }: Engine): Int32Array {
  const isUnpenalized = new Uint8Array(design.size);
  for (const coefficient of prior.unpenalized()) isUnpenalized[coefficient] = 1;
  return joinIntegers(
    layout.terms.map((term) => coefficientsOf(layout, term).filter((coefficient) => isUnpenalized[coefficient])),
  );
}

/** A column of a smooth whose square is this far below its siblings' is the rounding error of a zero. */
const CANCELLED_SQUARE = 1e-22;

/** Unpenalized columns that centring or summing has cancelled. Having no scale of their own, they would pass any other test. */
function cancelledColumns({ layout, prior, starting, hessian }: Engine): Int32Array {
  const unpenalized = new Set(prior.unpenalized());
  const smooths = layout.terms.filter(({ role }) => role === "smooth");
  const cancelled = smooths.map((term) => {
    const coefficients = coefficientsOf(layout, term);
    const squares = hessian.cholesky.pattern.diagonal(starting.information("expected").values, coefficients);
    const least = CANCELLED_SQUARE * largestMagnitude(squares);
    return coefficients.filter((coefficient, k) => squares[k] < least && unpenalized.has(coefficient));
  });
  return joinIntegers(cancelled);
}

/**
 * Only unpenalized columns can be unidentifiable whatever the smoothing parameters (MSSM paper, App. C). If they are
 * badly conditioned, a sparse QR decomposition of them finds those to drop, and turns the nearly collinear ones into
 * orthogonal replacements. The Cholesky factorizations that follow are then as accurate as QR would have been.
 */
function wellConditioned(prepared: Prepared, own: Own, solver?: Solver): Engine {
  const plain = assemble(prepared, layOut(prepared.drafts), own, solver);
  const startingPrior = plain.prior.at(plain.space.origin) as PriorValue;
  const cancelled = cancelledColumns(plain);
  if (
    cancelled.length === 0 &&
    isWellConditioned(plain.starting, plain.hessian, startingPrior, plain.prior.unpenalized())
  )
    return plain;

  const coefficients = unpenalizedInOrder(plain).filter((coefficient) => !cancelled.includes(coefficient));
  const { aliased, nearlyAliased, combinations } = plain.design.dependence(coefficients);
  let engine = plain;
  if (nearlyAliased.length > 0) {
    plain.hessian.cholesky.release();
    const matrix = { rows: coefficients.length, columns: nearlyAliased.length, values: combinations };
    engine = assemble(prepared, withReplacements(plain.layout, { coefficients, combinations: matrix }), own, solver);
  }
  const dropped = joinIntegers([cancelled, gatherIntegers(coefficients, aliased)]);
  const hessian = new Hessian(
    engine.hessian.cholesky,
    joinIntegers([dropped, gatherIntegers(coefficients, nearlyAliased)]),
  );
  return { ...engine, hessian, integrated: hessian, aliased: dropped };
}

export function buildEngine(prepared: Prepared, own: Own, solver?: Solver): Engine {
  const engine = wellConditioned(prepared, own, solver);
  if (!METHODS[prepared.method].maximizesFixedEffects) return engine;
  const cholesky = own(new Cholesky(engine.hessian.cholesky.pattern, prepared.observations.threads, solver));
  return { ...engine, integrated: new Hessian(cholesky, engine.prior.unpenalized()) };
}
