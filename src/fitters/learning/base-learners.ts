// The least-squares smoothers among which boosting chooses.

import type { Variable } from "../../formula/variable.js";
import { columnProducts } from "../../native/dense.js";
import type { Design } from "../../native/design.js";
import type { Own } from "../../native/resource.js";
import { column, fromColumns, zeros } from "../../support/matrix.js";
import { dot, plus, sum } from "../../support/vectors.js";
import type { Frame } from "../../terms/frame.js";
import { fitFailed } from "../fitter.js";
import type { Changes, TermGroup } from "./term-group.js";

/** The fit of one term to a gradient. */
export interface Candidate {
  readonly term: number;
  /** In the weighted sum of squares. */
  readonly reduction: number;
  changes(): Changes;
  /** On the rows that are fitted, or on those that are held out. */
  values(side: Side): Float64Array;
}

export type Side = "fitted" | "heldOut";
export type Frames = { readonly fitted: Frame; readonly heldOut?: Frame };

/** Gives each predictor's best candidate, from its gradient times the rows' weights. */
export type Learners = (gradients: ReadonlyMap<number, Float64Array>) => ReadonlyMap<number, Candidate>;

/** What is fitted to a gradient by least squares, at fixed smoothing parameters. */
export interface Smoother {
  /** The last of its members is the term that it stands for. */
  readonly group: TermGroup;
  readonly predictor: number;
  /** tr(2H − H'H) of the whole group. */
  readonly freedom: number;
  /** For an interaction: the group's other members by themselves. It takes only what they leave unexplained. */
  readonly margins?: TermGroup;
  /** From the group's coefficients to those of the model's terms, if they differ. */
  recode?(changes: Changes): Changes;
}

type LeastSquares = (gradient: Float64Array) => Omit<Candidate, "term">;

function leastSquares(
  group: TermGroup,
  freedom: number,
  frames: Frames,
  weights: Float64Array,
  own: Own,
): LeastSquares {
  const designs = {
    fitted: own(group.designOn(frames.fitted)),
    heldOut: frames.heldOut && own(group.designOn(frames.heldOut)),
  };
  const information = group.informationOf(designs.fitted, weights);
  if (!group.factorize(information, group.parametersFor(information, freedom))) throw fitFailed();
  return (gradient) => {
    const pull = designs.fitted.multiplyTransposed(gradient);
    const coefficients = group.solve(pull);
    return {
      reduction: 2 * dot(coefficients, pull) - dot(coefficients, group.pattern.multiply(information, coefficients)),
      changes: () => group.byTerm(coefficients),
      values: (side) => (designs[side] as Design).multiply(coefficients),
    };
  };
}

/** What one fit adds to another that is nested in it. */
function beyond(whole: LeastSquares, part: LeastSquares): LeastSquares {
  return (gradient) => {
    const larger = whole(gradient);
    const smaller = part(gradient);
    return {
      reduction: larger.reduction - smaller.reduction,
      changes() {
        const changes = new Map(larger.changes());
        for (const [term, change] of smaller.changes())
          changes.set(term, plus(changes.get(term) as Float64Array, change, -1));
        return changes;
      },
      values: (side) => plus(larger.values(side), smaller.values(side), -1),
    };
  };
}

export function groupLearner(smoother: Smoother, frames: Frames, weights: Float64Array, own: Own): Learners {
  const { group, predictor, freedom, margins, recode = (changes) => changes } = smoother;
  const whole = leastSquares(group, freedom, frames, weights, own);
  const fitTo = margins ? beyond(whole, leastSquares(margins, margins.size, frames, weights, own)) : whole;
  const term = group.members[group.members.length - 1];
  return (gradients) => {
    const gradient = gradients.get(predictor);
    if (!gradient) return new Map();
    const fit = fitTo(gradient);
    return new Map([[predictor, { ...fit, term, changes: () => recode(fit.changes()) }]]);
  };
}

/** A term that is one numeric column. It is centred if its predictor has an `intercept`, which then takes the shift. */
export interface Slope {
  readonly term: number;
  readonly predictor: number;
  readonly variable: Variable;
  readonly intercept?: number;
}

/** A column that varies by less than this share of its size is constant. */
const LEAST_SPREAD = 1e-12;

/** All such terms at once. Predictors share the matrix, and one pass over it serves them all. */
export function slopeLearners(
  slopes: readonly Slope[],
  frames: Frames,
  weights: Float64Array,
  threads: number,
): Learners {
  const keyOf = ({ variable, intercept }: Slope): string => `${intercept === undefined} ${variable.expression}`;
  const distinct = [...new Map(slopes.map((slope) => [keyOf(slope), slope])).values()];
  const positions = new Map(distinct.map((slope, j) => [keyOf(slope), j]));
  const columns = slopes.map((slope) => positions.get(keyOf(slope)) as number);

  const matrix = zeros(weights.length, distinct.length);
  const [centres, squares] = [new Float64Array(distinct.length), new Float64Array(distinct.length)];
  const total = sum(weights);
  for (const [j, { variable, intercept }] of distinct.entries()) {
    const [values, centred] = [frames.fitted.numbers(variable), column(matrix, j)];
    centres[j] = intercept === undefined ? 0 : dot(weights, values) / total;
    for (let row = 0; row < values.length; row++) {
      centred[row] = values[row] - centres[j];
      squares[j] += weights[row] * centred[row] ** 2;
    }
    if (squares[j] <= total * (LEAST_SPREAD * centres[j]) ** 2) squares[j] = Number.POSITIVE_INFINITY;
  }

  function candidateOf({ term, variable, intercept }: Slope, j: number, product: number): Candidate {
    const coefficient = product / squares[j];
    const shift = intercept === undefined ? [] : [[intercept, Float64Array.of(-coefficient * centres[j])] as const];
    return {
      term,
      reduction: coefficient * product,
      changes: () => new Map([[term, Float64Array.of(coefficient)], ...shift]),
      values: (side) => (frames[side] as Frame).numbers(variable).map((value) => coefficient * (value - centres[j])),
    };
  }

  return (gradients) => {
    const predictors = [...gradients.keys()];
    const products = columnProducts(matrix, fromColumns(matrix.rows, [...gradients.values()]), threads);
    const candidates = new Map<number, Candidate>();
    for (const [k, predictor] of predictors.entries()) {
      const pulls = column(products, k);
      let [best, most] = [-1, 0];
      for (let s = 0; s < slopes.length; s++) {
        const reduction = slopes[s].predictor === predictor ? pulls[columns[s]] ** 2 / squares[columns[s]] : 0;
        if (reduction > most) [best, most] = [s, reduction];
      }
      if (best >= 0) candidates.set(predictor, candidateOf(slopes[best], columns[best], pulls[columns[best]]));
    }
    return candidates;
  };
}
