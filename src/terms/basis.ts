// A basis is plain data, frozen when the model is fitted. It gives the rows of a margin for any frame, so fitting,
// predicting and saving share one path.
import type { Variable } from "../formula/variable.js";
import type { Matrix } from "../support/matrix.js";
import { product } from "../support/vectors.js";

/** B-splines. Beyond the inner knots they continue as straight lines, or repeat if cyclic. */
export interface SplineBasis {
  readonly kind: "spline";
  readonly variable: Variable;
  /** With `degree` extra knots at each end. */
  readonly knots: Float64Array;
  readonly degree: number;
  readonly isCyclic: boolean;
  /** If so, they keep the values that they have at the ends. */
  readonly levelsOff?: boolean;
  /** Combines a great many B-splines into a few functions. */
  readonly projection?: Matrix;
}

/** ±r^power, times log r if the power is even: the kernels of thin plate and Duchon splines. */
export interface PolyharmonicKernel {
  readonly name: "polyharmonic";
  readonly power: number;
}

/** A stationary correlation function. */
export interface CorrelationKernel {
  readonly name: "correlation";
  readonly shape: "spherical" | "exponential" | "matern-3/2" | "matern-5/2" | "matern-7/2";
  readonly range: number;
  /** Of the distance, in the exponential. */
  readonly power: number;
}

/** A reproducing kernel on the sphere. The covariates are latitude and longitude, and points are unit vectors. */
export interface SphereKernel {
  readonly name: "sphere";
  readonly order: number;
}

export type Kernel = PolyharmonicKernel | CorrelationKernel | SphereKernel;

/** Combinations of kernels centred on the knots, and of monomials. */
export interface RadialBasis {
  readonly kind: "radial";
  readonly variables: readonly Variable[];
  readonly kernel: Kernel;
  /** Subtracted from the covariates. */
  readonly centre: readonly number[];
  /** One column for each knot. */
  readonly knots: Matrix;
  /** The power of each covariate in each monomial. */
  readonly monomials: readonly (readonly number[])[];
  readonly projection: Matrix;
}

/** Indicators of a factor's levels. */
export interface FactorBasis {
  readonly kind: "factor";
  readonly variable: Variable;
  readonly levels: readonly string[];
  /** Treatment contrasts: the first level has no column. */
  readonly dropsFirst: boolean;
  /** A level that the fit never saw is an error, unless the levels are random. */
  readonly isRandom: boolean;
}

/** The variable itself, or each of its columns. */
export interface LinearBasis {
  readonly kind: "linear";
  readonly variable: Variable;
  readonly columns: number;
}

/** Polynomials of degree 1 and up, from p_{j+1} = ((x − shifts_j) p_j − couplings_j p_{j−1}) / norms_j. */
export interface PolynomialBasis {
  readonly kind: "polynomial";
  readonly variable: Variable;
  readonly constant: number;
  readonly shifts: readonly number[];
  readonly couplings: readonly number[];
  readonly norms: readonly number[];
}

/** Combinations of the columns of several products of bases, side by side. */
export interface CombinedBasis {
  readonly kind: "combined";
  readonly products: readonly (readonly Basis[])[];
  readonly projection: Matrix;
}

/** A linear functional: a product of bases, summed with weights over the columns of matrix variables. */
export interface SummedBasis {
  readonly kind: "summed";
  readonly bases: readonly Basis[];
  readonly weights?: Variable;
}

/** The integrals of a history against B-splines of the lag. They are the columns of a matrix variable. */
export interface IntegratedBasis {
  readonly kind: "integrated";
  readonly variable: Variable;
  readonly spline: SplineBasis;
}

export type Basis =
  | IntegratedBasis
  | SummedBasis
  | SplineBasis
  | RadialBasis
  | FactorBasis
  | LinearBasis
  | PolynomialBasis
  | CombinedBasis;

export function variablesOfBasis(basis: Basis): readonly Variable[] {
  if (basis.kind === "combined") return basis.products.flat().flatMap(variablesOfBasis);
  if (basis.kind === "summed")
    return [...basis.bases.flatMap(variablesOfBasis), ...(basis.weights ? [basis.weights] : [])];
  return basis.kind === "radial" ? basis.variables : [basis.variable];
}

/** The number of functions. */
export function sizeOf(basis: Basis): number {
  switch (basis.kind) {
    case "spline":
      return basis.projection?.columns ?? basis.knots.length - basis.degree - 1;
    case "factor":
      return basis.levels.length - Number(basis.dropsFirst);
    case "linear":
      return basis.columns;
    case "polynomial":
      return basis.norms.length;
    case "integrated":
      return sizeOf(basis.spline);
    case "summed":
      return product(basis.bases.map(sizeOf));
    default:
      return basis.projection.columns;
  }
}
