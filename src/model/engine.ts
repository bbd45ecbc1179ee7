// Assembles the native objects of a fit, and makes sure that its coefficients can be told apart.
import { Hessian } from "../fitters/hessian.js";
import { Prior, type PriorValue } from "../fitters/prior.js";
import type { PlacedPenalty } from "../fitters/prior-block.js";
import { isWellConditioned } from "../fitters/start.js";
import type { Likelihood } from "../likelihood/likelihood.js";
import { type ModelLikelihood, modelLikelihood } from "../likelihood/model-likelihood.js";
import type { Design } from "../native/design.js";
import type { Own } from "../native/resource.js";
import { Cholesky, Pattern } from "../native/sparse.js";
import type { Solver } from "../native/types.js";
import { gatherIntegers, joinIntegers } from "../support/vectors.js";
import { buildDesign } from "../terms/design.js";
import { coefficientsOf, type Layout, layOut, withReplacements } from "../terms/layout.js";
import type { Prepared } from "./prepare.js";

export interface Engine {
  readonly layout: Layout;
  readonly design: Design;
  readonly model: ModelLikelihood;
  readonly penalties: readonly PlacedPenalty[];
  readonly prior: Prior;
  readonly hessian: Hessian;
  /** The coefficients whose columns the others explain. */
  readonly aliased: Int32Array;
  /** The quadratic model to start from, and outer parameters that suit it. */
  readonly starting: Likelihood;
  readonly origin: Float64Array;
}

const NONE: Int32Array = new Int32Array(0);

function assemble({ frame, observations, drafts }: Prepared, layout: Layout, own: Own, solver?: Solver): Engine {
  const design = own(buildDesign(layout, frame, observations.threads));
  const pattern = own(new Pattern(layout.slabs, [design.unitPairs()]));
  const hessian = new Hessian(own(new Cholesky(pattern, observations.threads, solver)), NONE);
  const penalties = drafts.flatMap((draft, k) =>
    draft.penalties.map(({ level, ...use }) => ({
      ...use,
      coefficients: coefficientsOf(layout, layout.terms[k], level),
    })),
  );
  const prior = new Prior(penalties, pattern);
  const model = modelLikelihood(observations, design, pattern);
  const starting = model.startingModel();
  const origin = prior.balancedAgainst(starting.information("expected").values);
  return { layout, design, model, penalties, prior, hessian, aliased: NONE, starting, origin };
}

/** The unpenalized coefficients in the formula's order, so that of two collinear terms the later is dropped. */
function unpenalizedInOrder({ layout, prior, design }: Engine): Int32Array {
  const isUnpenalized = new Uint8Array(design.size);
  for (const coefficient of prior.unpenalized()) isUnpenalized[coefficient] = 1;
  return joinIntegers(
    layout.terms.map((term) => coefficientsOf(layout, term).filter((coefficient) => isUnpenalized[coefficient])),
  );
}

/**
 * Only unpenalized columns can be unidentifiable whatever the smoothing parameters (MSSM paper, App. C). If they are
 * badly conditioned, a sparse QR decomposition of them finds those to drop, and turns the nearly collinear ones into
 * orthogonal replacements. The Cholesky factorizations that follow are then as accurate as QR would have been.
 */
export function buildEngine(prepared: Prepared, own: Own, solver?: Solver): Engine {
  const plain = assemble(prepared, layOut(prepared.drafts), own, solver);
  const startingPrior = plain.prior.at(plain.origin) as PriorValue;
  if (isWellConditioned(plain.starting, plain.hessian, startingPrior, plain.prior.unpenalized())) return plain;

  const coefficients = unpenalizedInOrder(plain);
  const { aliased, nearlyAliased, combinations } = plain.design.dependence(coefficients);
  let engine = plain;
  if (nearlyAliased.length > 0) {
    plain.hessian.cholesky.release();
    const matrix = { rows: coefficients.length, columns: nearlyAliased.length, values: combinations };
    engine = assemble(prepared, withReplacements(plain.layout, { coefficients, combinations: matrix }), own, solver);
  }
  const held = gatherIntegers(coefficients, joinIntegers([aliased, nearlyAliased]));
  return {
    ...engine,
    hessian: new Hessian(engine.hessian.cholesky, held),
    aliased: gatherIntegers(coefficients, aliased),
  };
}
