import { createRequire } from "node:module";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { SmoothkitError } from "../support/errors.js";
import type { Matrix } from "../support/matrix.js";
import type {
  Code,
  CompactForm,
  Cost,
  Dependence,
  DesignSpecification,
  DiagonalBlock,
  ElasticNet,
  Entries,
  Handle,
  Pairs,
  QuasiNewtonUpdate,
  Solver,
  Triplets,
  UnitPairs,
} from "./types.js";

/** The exports of native/bindings. Results are written into the arrays named `out`. */
export interface Addon {
  readonly blas: string;
  release(handle: Handle): void;
  watchCancellation(flag: Int32Array): void;
  mappedBlocks(): number;

  denseMultiply(a: Matrix, transposeA: boolean, b: Matrix, transposeB: boolean, out: Matrix, threads: number): void;
  denseEigen(matrixAndVectors: Matrix, out: Float64Array): void;
  denseSolve(overwritten: Matrix, rightSidesAndOut: Matrix): boolean;
  denseInvert(overwritten: Matrix, out: Matrix): number | undefined;
  denseCompactForm(update: QuasiNewtonUpdate, pairs: Pairs, out: CompactForm): void;
  denseImplicitEigen(form: CompactForm, solvedBasis: Matrix, vectors: Matrix, values: Float64Array): void;
  denseColumnProducts(wide: Matrix, few: Matrix, out: Matrix, threads: number): void;
  denseElasticNet(problem: ElasticNet): void;
  denseDrawSteps(overwritten: Matrix, gradients: Matrix, normalsAndOut: Matrix, logDensities: Float64Array): void;
  denseWeighSteps(overwritten: Matrix, gradients: Matrix, stepsOverwritten: Matrix, logDensities: Float64Array): void;

  patternCreate(unitSizes: Int32Array, pairs: UnitPairs): { handle: Handle; size: number; valueCount: number };
  patternPairs(pattern: Handle): UnitPairs;
  patternContains(pattern: Handle, pairs: UnitPairs): boolean;
  patternPositions(pattern: Handle, rows: Int32Array, columns: Int32Array, out: Float64Array): void;
  patternMultiply(pattern: Handle, values: Float64Array, vector: Float64Array, out: Float64Array): void;
  patternTrace(pattern: Handle, a: Float64Array, b: Float64Array): number;
  patternAddOuterProduct(pattern: Handle, left: Matrix, right: Matrix, values: Float64Array): void;
  patternEmbed(pattern: Handle, values: Float64Array, wider: Handle, out: Float64Array): void;
  patternCongruence(pattern: Handle, jacobian: readonly DiagonalBlock[], values: Float64Array): void;
  patternProductBlocks(pattern: Handle, a: Float64Array, b: Float64Array, out: readonly DiagonalBlock[]): void;

  choleskyCreate(
    pattern: Handle,
    solver: Solver,
    threads: number,
  ): Cost & { handle: Handle; leaves: number; coreStart: number; hasDenseCore: boolean };
  choleskyFactorize(cholesky: Handle, values: Float64Array, additions: Entries, held: Int32Array): number | undefined;
  choleskySolve(cholesky: Handle, rightSidesAndOut: Matrix): void;
  choleskySolveRoot(cholesky: Handle, rightSidesAndOut: Matrix, isTransposed: boolean): void;
  choleskyInvert(cholesky: Handle, out: Float64Array): void;
  choleskyTraceProducts(cholesky: Handle, matrices: readonly Triplets[], out: Matrix): void;

  designCreate(specification: DesignSpecification): Handle;
  designMultiply(design: Handle, coefficients: Float64Array, out: Float64Array): void;
  designMultiplyTransposed(design: Handle, vectors: Float64Array, out: Float64Array): void;
  designUnitPairs(design: Handle): UnitPairs;
  designCost(design: Handle): Cost & { grids: number };
  designCrossProduct(design: Handle, weights: Float64Array, pattern: Handle, out: Float64Array): void;
  designLeverages(design: Handle, pattern: Handle, matrix: Float64Array, out: Float64Array): void;
  designDependence(design: Handle, coefficients: Int32Array): Dependence;

  kernelRun(
    code: Code,
    rows: number,
    inputs: readonly Float64Array[],
    out: readonly (Float64Array | undefined)[],
    threads: number,
  ): Float64Array;
}

interface AddonSetUp {
  /** The .node file. By default SMOOTHKIT_ADDON, or else the package's own. */
  readonly path?: string;
  /** Shared memory, in which another thread ends this one's native calls. */
  readonly cancellation?: Int32Array;
}

let setUp: AddonSetUp = {};
let loaded: Addon | undefined;

/** It counts only until the addon has loaded on this thread. */
export function setUpAddon(changes: AddonSetUp): void {
  setUp = { ...setUp, ...changes };
}

/** The addon, loaded on first use. */
export function addon(): Addon {
  loaded ??= withCodedErrors(load());
  return loaded;
}

function load(): Addon {
  const { path = process.env.SMOOTHKIT_ADDON, cancellation } = setUp;
  try {
    const require = createRequire(import.meta.url);
    const exports: Addon = path
      ? require(resolve(path))
      : require("node-gyp-build")(fileURLToPath(new URL("../..", import.meta.url)));
    if (cancellation) exports.watchCancellation(cancellation);
    return exports;
  } catch (cause) {
    const message =
      `smoothkit's native addon did not load on ${process.platform}-${process.arch}: ` +
      `${(cause as Error).message.split("\n")[0]}. The prebuilt one needs Linux with glibc 2.34 or later; ` +
      `to build your own, run "npm run build" in a checkout, and in a bundled application configure addonPath (see docs/install.md)`;
    throw new SmoothkitError("ADDON_MISSING", message, { cause });
  }
}

function withCodedErrors(exports: Addon): Addon {
  const guard = (name: string, binding: (...args: unknown[]) => unknown): unknown => {
    return (...args: unknown[]): unknown => {
      try {
        return binding(...args);
      } catch (cause) {
        const { code, message } = cause as NodeJS.ErrnoException;
        if (code !== "OUT_OF_MEMORY") throw new SmoothkitError("INTERNAL", `${name}: ${message}`, { cause });
        throw new SmoothkitError(code, "the model ran out of memory; use smaller bases or a larger machine", { cause });
      }
    };
  };
  const entries = Object.entries(exports).map(([name, value]) => [
    name,
    typeof value === "function" ? guard(name, value) : value,
  ]);
  return Object.fromEntries(entries);
}
