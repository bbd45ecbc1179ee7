// Equality constraints c(γ) = 0, each by a stiff term K c² in the deviance. The penalties stay quadratic, the Laplace
// approximation is that on the constraint's surface, and K c is the Lagrange multiplier of a Newton-Lagrange step.

import { applyTo, outerProduct, quadraticForm } from "../../native/dense.js";
import type { Pattern } from "../../native/sparse.js";
import { asColumn, type Matrix, times } from "../../support/matrix.js";
import { addTo, dot, gather, plus, scaled, sum } from "../../support/vectors.js";
import type { Information, InformationKind, Likelihood, OuterDerivatives, OuterPart } from "../likelihood.js";
import { Wrapper } from "./wrapper.js";

/** γ' gram γ = 1, or means · γ = 0. The coefficients are in rising order, and all meet on the pattern. */
export type Constraint = { readonly coefficients: Int32Array } & (
  | { readonly gram: Matrix; readonly means?: undefined }
  | { readonly gram?: undefined; readonly means: Float64Array }
);

interface Violation {
  readonly value: number;
  /** ∇c */
  readonly normal: Float64Array;
}

interface Point {
  readonly coefficients: Float64Array;
  readonly violations: readonly Violation[];
}

/** In units of the dispersion. Constraints then hold to about six digits, and the Hessian keeps nine. */
const STIFFNESS = 1e7;
/** The tangent of the largest angle that one step may turn through. */
const LARGEST_TURN = 0.5;

function violationOf({ coefficients, gram, means }: Constraint, all: Float64Array): Violation {
  const own = gather(all, coefficients);
  if (!gram) return { value: dot(means, own), normal: means };
  const image = applyTo(gram, own);
  return { value: dot(own, image) - 1, normal: scaled(image, 2) };
}

export class ConstrainedLikelihood extends Wrapper<Point> {
  readonly #constraints: readonly Constraint[];
  readonly #stiffness: number;

  constructor(inner: Likelihood, pattern: Pattern, constraints: readonly Constraint[], dispersion: number) {
    super(inner, pattern, constraints.length);
    this.#constraints = constraints;
    this.#stiffness = STIFFNESS * dispersion;
  }

  protected pointAt(coefficients: Float64Array): Point {
    return { coefficients, violations: this.#constraints.map((own) => violationOf(own, coefficients)) };
  }

  protected deviance({ coefficients, violations }: Point): number {
    return this.inner.moveTo(coefficients) + this.#stiffness * sum(violations.map(({ value }) => value * value));
  }

  /** A vector, plus K times a part for each constraint. */
  #plusEach(vector: Float64Array, part: (constraint: Constraint, violation: Violation) => Float64Array): Float64Array {
    const total = vector.slice();
    for (const [k, constraint] of this.#constraints.entries()) {
      const own = part(constraint, this.point.violations[k]);
      for (const [j, coefficient] of constraint.coefficients.entries()) total[coefficient] += this.#stiffness * own[j];
    }
    return total;
  }

  safeShare(step: Float64Array): number {
    const turns = this.#constraints.map(({ gram, coefficients }) =>
      gram ? Math.sqrt(Math.abs(quadraticForm(gram, gather(step, coefficients)))) : 0,
    );
    return Math.min(this.inner.safeShare?.(step) ?? 1, LARGEST_TURN / Math.max(...turns));
  }

  advance(from: Float64Array, step: Float64Array): Float64Array[] {
    return (this.inner.advance?.(from, step) ?? [plus(from, step)]).map((moved) => this.#rescaled(moved, from, step));
  }

  /** Follows the surface, so that each c changes only by as much as the step meant it to. */
  #rescaled(moved: Float64Array, from: Float64Array, step: Float64Array): Float64Array {
    for (const constraint of this.#constraints.filter(({ gram }) => gram)) {
      const { value, normal } = violationOf(constraint, from);
      const meant = 1 + value + dot(normal, gather(step, constraint.coefficients));
      const factor = Math.sqrt(meant / (1 + violationOf(constraint, moved).value));
      for (const coefficient of constraint.coefficients) moved[coefficient] *= factor;
    }
    return moved;
  }

  gradient(): Float64Array {
    return this.#plusEach(this.inner.gradient(), (_, { value, normal }) => scaled(normal, -value));
  }

  /** K ∇c ∇c', with K c ∇²c if the constraint's curvature counts. */
  #stiffening(isCurved: boolean): Float64Array {
    const added = this.pattern.newMatrix();
    for (const [k, { coefficients, gram }] of this.#constraints.entries()) {
      const { value, normal } = this.point.violations[k];
      const block = outerProduct(asColumn(normal));
      if (gram && isCurved) addTo(block.values, gram.values, 2 * value);
      this.pattern.addBlock(added, coefficients, times(block, this.#stiffness));
    }
    return added;
  }

  protected transform({ values, curvature }: Information, kind: InformationKind): Information {
    const added = this.#stiffening(kind === "observed");
    return { values: plus(values, added), curvature: curvature ? plus(curvature, added) : added };
  }

  protected linearize(information: Float64Array): Float64Array {
    return plus(information, this.#stiffening(false));
  }

  informationSlope(inverse: Float64Array, ofCurvature: Float64Array = inverse): Float64Array {
    const inner = this.inner.informationSlope(inverse, ofCurvature) ?? new Float64Array(this.pattern.size);
    return this.#plusEach(inner, ({ coefficients, gram }, { normal }) => {
      if (!gram) return new Float64Array(normal.length);
      const block = this.pattern.block(ofCurvature, coefficients);
      return plus(scaled(applyTo(gram, applyTo(block, normal)), 4), normal, 2 * dot(block.values, gram.values));
    });
  }

  protected outerDerivatives(
    outer: OuterPart,
    ...rest: [Float64Array, Float64Array, Float64Array]
  ): OuterDerivatives[] {
    return outer.derivatives(...rest);
  }
}
