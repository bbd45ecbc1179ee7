// Assembles the native objects of a fit.

import type { Fold, Start } from "../fitters/fitter.js";
import { Hessian } from "../fitters/hessian.js";
import type { ParameterSpace } from "../fitters/limits.js";
import { type OuterParameter, Prior, type PriorValue } from "../fitters/prior.js";
import { type PlacedPenalty, placedPenalties } from "../fitters/prior-block.js";
import { LARGEST_MEASURED_WHOLE } from "../fitters/qefs/options.js";
import { isWellConditioned } from "../fitters/start.js";
import { CoupledObservations } from "../likelihood/coupled/observations.js";
import { type Likelihood, ofData } from "../likelihood/likelihood.js";
import { type ModelLikelihood, modelLikelihood } from "../likelihood/model-likelihood.js";
import { predictorsFor } from "../likelihood/observations.js";
import type { Design } from "../native/design.js";
import type { Own } from "../native/resource.js";
import { Cholesky, Pattern } from "../native/sparse.js";
import type { Solver } from "../native/types.js";
import { join, joinIntegers } from "../support/vectors.js";
import { buildDesign, predictorsOn } from "../terms/design.js";
import { allUnitPairs, coefficientCount, type Layout, layOut, linkedUnits, withReplacements } from "../terms/layout.js";
import { columnWeights, mapsOf } from "../terms/maps.js";
import { PredictorFunction } from "../terms/predictor-function.js";
import { type Bending, bendingOf, droppedOf, indexBlocks, startingParameters, startOf } from "./bending.js";
import { cancelledColumns, findCollinearity, inFormulaOrder } from "./collinearity.js";
import { foldsOf } from "./folds.js";
import { checkDenseFits, checkFitFits, checkLayoutFits } from "./memory.js";
import { METHODS } from "./methods.js";
import { pilotLikelihood } from "./pilot.js";
import type { Precursor, Prepared } from "./prepared.js";

interface Assembly {
  readonly layout: Layout;
  readonly predictors: PredictorFunction;
  /** Their Jacobian in the weights of the columns. Where that varies, it is the one at the start. */
  readonly design: Design;
  readonly cholesky: Cholesky;
  readonly model: ModelLikelihood;
  /** The likelihood in the weights, and what makes any such into one in the coefficients. A linear model needs nothing. */
  readonly ofWeights: Likelihood;
  readonly bend: Bending;
  readonly penalties: readonly PlacedPenalty[];
  readonly prior: Prior;
}

export interface Engine extends Assembly {
  readonly hessian: Hessian;
  /** That of the coefficients which the criterion integrates out. Under REML it is the same object. */
  readonly integrated: Hessian;
  /** The coefficients whose columns the others explain. */
  readonly aliased: Int32Array;
  /** The model, or a sample of its rows; the quadratic model of that to start from; and outer parameters that suit it. */
  readonly starter: ModelLikelihood;
  readonly starting: Likelihood;
  readonly space: ParameterSpace;
  /** For a model that is not linear, in the place of a starting model. */
  readonly start?: Start;
  readonly folds?: readonly Fold[];
}

const NONE: Int32Array = new Int32Array(0);

function assemble(prepared: Prepared, layout: Layout, own: Own, solver?: Solver): Assembly {
  const { frame, observations, correlation, drafts, memory } = prepared;
  const { threads } = observations.share;
  checkLayoutFits(layout, memory);
  const predictors = new PredictorFunction(layout, predictorsFor(observations, frame, layout), threads, own);
  const design = predictors.jacobian(columnWeights(mapsOf(layout), startOf(layout, drafts)), own);
  const serial = correlation && {
    ...correlation,
    paired: own(
      buildDesign(
        layout,
        [frame, frame.take(correlation.series.previous)].flatMap((rows) => predictorsOn(rows, layout)),
        threads,
      ),
    ),
  };
  const penalties = placedPenalties(layout, drafts);
  const linked = penalties.flatMap(({ term, penalty }) => linkedUnits(layout, layout.terms[term as number], penalty));
  const staysSparse =
    METHODS[prepared.method].usesGradientsAlone && coefficientCount(layout.slabs) > LARGEST_MEASURED_WHOLE;
  const isDense = observations instanceof CoupledObservations && !staysSparse;
  if (isDense) checkDenseFits(prepared, layout);
  const blocks = isDense
    ? [allUnitPairs(layout)]
    : [(serial?.paired ?? design).unitPairs(), ...linked, ...indexBlocks(layout)];
  const pattern = own(new Pattern(layout.slabs, blocks));
  const cholesky = own(new Cholesky(pattern, threads, solver));
  checkFitFits(prepared, layout, serial?.paired ?? design, cholesky);

  const model = modelLikelihood(observations, design, pattern, serial, predictors);
  const bend = bendingOf(prepared, layout, model.likelihood, pattern);
  return {
    layout,
    predictors,
    design,
    cholesky,
    penalties,
    prior: new Prior(penalties, pattern),
    model: { ...model, likelihood: bend(model.likelihood) },
    ofWeights: model.likelihood,
    bend,
  };
}

function startFrom(
  assembly: Assembly,
  starter: ModelLikelihood,
  starting: Likelihood = starter.startingModel(),
): Engine {
  const { prior, model, cholesky } = assembly;
  const free = model.likelihood.outer?.parameters.map((own): OuterParameter => ({ ...own, kind: "free" })) ?? [];
  const origin = join([prior.balancedAgainst(ofData(starting.information("expected"))), new Float64Array(free.length)]);
  const hessian = new Hessian(cholesky, NONE);
  return {
    ...assembly,
    hessian,
    integrated: hessian,
    aliased: NONE,
    starter,
    starting,
    space: { parameters: [...prior.parameters, ...free], origin },
  };
}

function isSound(engine: Engine): boolean {
  const { starting, hessian, prior, space } = engine;
  return (
    cancelledColumns(engine).length === 0 &&
    isWellConditioned(starting, hessian, prior.at(space.origin) as PriorValue, prior.unpenalized())
  );
}

/** An engine whose coefficients can all be told apart, accurately. If a sample of the rows can do that, so can all. */
function identified(prepared: Prepared, assembly: Assembly, own: Own, solver?: Solver): Engine {
  const pilot = pilotLikelihood(prepared, assembly.layout, assembly.cholesky.pattern, own);
  const piloted = pilot && startFrom(assembly, pilot);
  if (piloted && isSound(piloted)) return piloted;
  let engine = startFrom(assembly, assembly.model);
  if (isSound(engine)) return engine;

  const { aliased, replaced, replacements } = findCollinearity(engine);
  if (replacements) {
    assembly.cholesky.release();
    const replacing = assemble(prepared, withReplacements(assembly.layout, replacements), own, solver);
    engine = startFrom(replacing, replacing.model);
  }
  const hessian = new Hessian(engine.cholesky, joinIntegers([aliased, replaced]));
  return { ...engine, hessian, integrated: hessian, aliased };
}

/** A Cox model cannot estimate what is constant within its strata. */
function withoutConfounded(engine: Engine): Engine {
  const confounded = engine.model.confounded?.(inFormulaOrder(engine, engine.hessian.held)) ?? NONE;
  if (confounded.length === 0) return engine;
  const hessian = new Hessian(engine.cholesky, joinIntegers([engine.hessian.held, confounded]));
  return { ...engine, hessian, integrated: hessian, aliased: joinIntegers([engine.aliased, confounded]) };
}

/** The linear model before it has found what cannot be identified, and where to start. */
function following(precursor: Precursor, { drafts }: Prepared, assembly: Assembly): Engine {
  const { layout, model, prior, cholesky } = assembly;
  const [coefficients, aliased] = [startOf(layout, drafts), droppedOf(layout, drafts)];
  model.likelihood.moveTo(coefficients);
  const [engine, hessian] = [startFrom(assembly, model, model.likelihood), new Hessian(cholesky, aliased)];
  const start = { coefficients, parameters: startingParameters(precursor, layout, prior, engine.space) };
  return { ...engine, hessian, integrated: hessian, aliased, start };
}

export function buildEngine(prepared: Prepared, own: Own, solver?: Solver): Engine {
  const { drafts, outcome, precursor, method } = prepared;
  const modelled = outcome.predictors.map(({ parameter }) => parameter);
  const assembly = assemble(prepared, layOut(drafts, modelled), own, solver);
  const engine = precursor
    ? following(precursor, prepared, assembly)
    : withoutConfounded(identified(prepared, assembly, own, solver));
  if (METHODS[method].usesFolds)
    return { ...engine, folds: foldsOf(prepared, engine.layout, engine.cholesky.pattern, engine.bend, own) };
  if (!METHODS[method].maximizesFixedEffects) return engine;
  const cholesky = own(new Cholesky(engine.cholesky.pattern, prepared.observations.share.threads, solver));
  return { ...engine, integrated: new Hessian(cholesky, engine.prior.unpenalized()) };
}
