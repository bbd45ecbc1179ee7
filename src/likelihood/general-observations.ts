import type { RowName } from "../data/convert.js";
import { SmoothkitError } from "../support/errors.js";
import { wholeMean } from "../support/team.js";
import { join } from "../support/vectors.js";
import { list } from "../support/wording.js";
import { evaluateNumber } from "./algebra/evaluate.js";
import type { Inputs, Share } from "./algebra/kernel.js";
import { knownDispersion } from "./dispersion.js";
import type { LinkedFamily } from "./families/family.js";
import { type GeneralKernels, generalKernels } from "./general-kernels.js";
import type { Dispersion, InformationKind } from "./likelihood.js";
import { isUnitFree, LINKS, type LinkName } from "./links.js";
import type { Constant, RowData, RowObservations } from "./observations.js";
import { checkSpread, momentsOf } from "./response-moments.js";

/** A constant stops this far from its start. Towards a limit, as of a t with infinite nu, densities lose their digits. */
const FARTHEST_CONSTANT = 12;
const SEARCH_SWEEPS = 3;

/** Responses from any family, with a predictor for each of the `modelled` parameters. */
export class GeneralObservations implements RowObservations {
  readonly share: Share;
  readonly data: RowData;
  readonly linked: LinkedFamily;
  readonly kernels: GeneralKernels;
  readonly usualInformation: InformationKind;
  readonly shapePredictors: readonly number[];
  readonly isQuadratic: boolean = false;
  readonly constants: readonly Constant[];
  readonly dispersion: Dispersion = knownDispersion(0);
  readonly smallestDispersion: number = 0;
  readonly bestValue: undefined;
  readonly #moments: Readonly<Record<string, number>>;
  /** The parameters in the order of the kernels: those with predictors, then the constants. */
  readonly #ordered: readonly { readonly name: string; readonly link: LinkName; readonly offset: number }[];
  /** Each one's Xβ, or value, at the start that suits an average row. */
  readonly #typical: Float64Array;
  readonly #followsResponses: boolean;

  constructor(data: RowData, linked: LinkedFamily, modelled: readonly string[], share: Share, rowName: RowName) {
    this.share = share;
    this.data = data;
    this.linked = linked;
    checkSpread(data, linked.family, share.team);
    this.kernels = generalKernels(linked, modelled);
    this.usualInformation = this.kernels.usualInformation;
    this.#moments = momentsOf(data, linked.family, share.team);

    const names = linked.family.parameters.map(({ name }) => name);
    const offsets = data.offset.map((own) => (typeof own === "number" ? own : wholeMean(share.team, own)));
    this.#ordered = [...new Set([...modelled, ...names])].map((name, k) => ({
      name,
      link: linked.links[names.indexOf(name)],
      offset: offsets[k] ?? 0,
    }));
    this.shapePredictors = [...modelled.keys()].filter((k) => k > 0 && isUnitFree(this.#ordered[k].link));
    const starts = this.kernels.start.sums(1, { ...this.#moments, trials: 1, offset: offsets }, 1);
    this.#typical = join([starts.linear, starts.constant]);
    // A start of 0 has a likelihood, but lies at infinity under a log or an inverse link.
    this.#followsResponses = this.#typical.every(Number.isFinite) && Number.isFinite(this.#valueAt(this.#typical));
    if (!this.#followsResponses) this.#search(rowName);
    this.constants = this.#ordered
      .map(({ name, link }, k) => ({
        name,
        start: this.#typical[k],
        farthest: isUnitFree(link) ? FARTHEST_CONSTANT : Number.MAX_VALUE,
      }))
      .slice(modelled.length);
  }

  #inputsAt(typical: Float64Array): Inputs {
    const predictors = this.data.offset.length;
    return this.inputs({ linear: [...typical.subarray(0, predictors)], constant: [...typical.subarray(predictors)] });
  }

  /** Minus infinity unless the derivatives are finite too. */
  #valueAt(typical: Float64Array): number {
    const { value, score, observed } = this.kernels.newton.over(this.share, this.#inputsAt(typical));
    return Number.isFinite(value + score + observed) ? value : Number.NEGATIVE_INFINITY;
  }

  /** Tries a few likely values for each parameter in turn, where the family gives no start or one that is impossible. */
  #search(rowName: RowName): void {
    const { average, spread, logAverage } = this.#moments;
    const typical = this.#typical;
    const candidates = this.#ordered.map(({ link, offset }, k) => {
      const likely = [
        k === 0 ? average : spread,
        1,
        0.5,
        0,
        spread,
        spread / average,
        1 / average,
        logAverage,
        0.1,
        2,
        10,
      ];
      return likely.map((mu) => evaluateNumber(LINKS[link].link, { mu }) - offset).filter(Number.isFinite);
    });
    const isMissing = Array.from(typical, (value) => !Number.isFinite(value));
    for (const [k, own] of candidates.entries()) if (isMissing[k]) typical[k] = own[0] ?? 0;
    let best = this.#valueAt(typical);
    for (let sweep = 0; sweep < SEARCH_SWEEPS; sweep++) {
      for (const [k, own] of candidates.entries()) {
        for (const candidate of isMissing[k] || !Number.isFinite(best) ? own : []) {
          const value = this.#valueAt(typical.with(k, candidate));
          if (value > best) [best, typical[k]] = [value, candidate];
        }
      }
    }
    if (!Number.isFinite(best)) throw this.#impossible(rowName);
  }

  #impossible(rowName: RowName): SmoothkitError {
    const values = this.kernels.exact.column("value", this.share.rows, this.#inputsAt(this.#typical));
    const row = values.findIndex((value) => !Number.isFinite(value));
    const starts = this.#ordered.map(({ name, link, offset }, k) => {
      const value = evaluateNumber(LINKS[link].inverse, { eta: this.#typical[k] + offset });
      return `${name} = ${Number(value.toPrecision(4))}`;
    });
    const fault =
      row < 0
        ? "has no finite derivatives"
        : `is ${values[row]} in ${rowName(row)}, where the response is ${this.data.y[row]},`;
    const found = `the ${this.linked.family.name} log-density ${fault} at the start (${list(starts)})`;
    return new SmoothkitError(
      "INVALID_RESPONSE",
      `${found}; check the response, or the family's expression and starts`,
    );
  }

  inputs(more: Inputs = {}): Inputs {
    const { more: columns, ...data } = this.data;
    return { ...this.#moments, ...data, ...columns, ...more };
  }

  start(linear: Float64Array): void {
    if (!this.#followsResponses) {
      this.flat(linear);
      return;
    }
    this.kernels.start.over(this.share, this.inputs(), { linear });
    // A response may lie beyond what its mean's link can reach.
    for (let entry = 0; entry < linear.length; entry++) {
      if (!Number.isFinite(linear[entry])) linear[entry] = this.#typical[Math.floor(entry / this.share.rows)];
    }
  }

  flat(linear: Float64Array): void {
    for (const k of this.data.offset.keys())
      linear.fill(this.#typical[k], k * this.share.rows, (k + 1) * this.share.rows);
  }
}
