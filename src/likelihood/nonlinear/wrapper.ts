import type { Pattern } from "../../native/sparse.js";
import type {
  Dispersion,
  Information,
  InformationKind,
  Likelihood,
  Nonlinearity,
  OuterDerivatives,
  OuterPart,
} from "../likelihood.js";

/** A likelihood that is another, changed. It keeps what it has computed until it is moved, or its constants are. */
export abstract class Wrapper<Point> implements Likelihood {
  readonly isQuadratic: boolean = false;
  readonly lacksSaturation?: boolean;
  readonly usualInformation?: InformationKind;
  readonly isRough?: boolean;
  readonly passesForInformation?: number;
  readonly outer?: OuterPart;
  readonly nonlinear: Nonlinearity;
  protected readonly inner: Likelihood;
  protected readonly pattern: Pattern;
  #at: { readonly coefficients: Float64Array; readonly point: Point } | undefined;
  #information: Partial<Record<InformationKind, Information>> = {};

  constructor(inner: Likelihood, pattern: Pattern, constraints: number) {
    this.inner = inner;
    this.pattern = pattern;
    this.lacksSaturation = inner.lacksSaturation;
    this.usualInformation = inner.usualInformation;
    this.isRough = inner.isRough;
    this.passesForInformation = inner.passesForInformation;
    this.nonlinear = {
      constraints: constraints + (inner.nonlinear?.constraints ?? 0),
      linearized: (kind) => this.linearize(inner.nonlinear?.linearized(kind) ?? inner.information(kind).values),
    };
    const { outer } = inner;
    this.outer = outer && {
      parameters: outer.parameters,
      set: (parameters) => {
        outer.set(parameters);
        this.#information = {};
      },
      derivatives: (coefficients, inverse, ofCurvature = inverse) =>
        this.outerDerivatives(outer, coefficients, inverse, ofCurvature),
    };
  }

  protected abstract pointAt(coefficients: Float64Array): Point;
  /** Moves the inner likelihood. */
  protected abstract deviance(point: Point): number;
  /** Each is given the inner likelihood's. */
  protected abstract transform(information: Information, kind: InformationKind): Information;
  protected abstract linearize(information: Float64Array): Float64Array;
  protected abstract outerDerivatives(
    outer: OuterPart,
    coefficients: Float64Array,
    inverse: Float64Array,
    ofCurvature: Float64Array,
  ): OuterDerivatives[];
  abstract gradient(): Float64Array;
  abstract informationSlope(inverse: Float64Array, ofCurvature?: Float64Array): Float64Array;

  get dispersion(): Dispersion {
    return this.inner.dispersion;
  }

  protected get point(): Point {
    return this.#at?.point as Point;
  }

  moveTo(coefficients: Float64Array): number {
    if (coefficients !== this.#at?.coefficients) {
      this.#at = { coefficients, point: this.pointAt(coefficients) };
      this.#information = {};
    }
    return this.deviance(this.point);
  }

  information(kind: InformationKind): Information {
    this.#information[kind] ??= this.transform(this.inner.information(kind), kind);
    return this.#information[kind];
  }
}
