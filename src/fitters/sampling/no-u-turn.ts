// One transition of the No-U-Turn sampler (Hoffman and Gelman 2014), with Betancourt's (2017) multinomial choice.

import { dot, plus } from "../../support/vectors.js";
import type { MoveReport } from "./walker.js";

/** A position, with its log-density and the gradient of that. */
export interface Site {
  readonly position: Float64Array;
  readonly value: number;
  readonly gradient: Float64Array;
}

export interface Dynamics<Visited extends Site> {
  siteAt(position: Float64Array): Visited;
  /** Of each coordinate. They are the step size times a scale, and momenta are standard normal. */
  readonly steps: Float64Array;
  readonly depth: number;
  readonly uniform: () => number;
}

interface End<Visited> {
  readonly site: Visited;
  readonly momentum: Float64Array;
}

/** A stretch of a path, in the order in which it was made. */
interface Tree<Visited> {
  readonly first: End<Visited>;
  readonly last: End<Visited>;
  readonly chosen: Visited;
  readonly logWeight: number;
  readonly totalMomentum: Float64Array;
}

/** An error in the energy beyond this means that the integrator has left the posterior. */
const DIVERGENCE = 1000;

const logAddExp = (a: number, b: number): number => Math.max(a, b) + Math.log1p(Math.exp(-Math.abs(a - b)));

function goesOn<Visited>(first: End<Visited>, last: End<Visited>, total: Float64Array): boolean {
  return dot(first.momentum, total) > 0 && dot(last.momentum, total) > 0;
}

/** Nothing if it turns back: as a whole, or across the seam. */
function joined<Visited>(a: Tree<Visited>, b: Tree<Visited>, chosen: Visited): Tree<Visited> | undefined {
  const totalMomentum = plus(a.totalMomentum, b.totalMomentum);
  const isStraight =
    goesOn(a.first, b.last, totalMomentum) &&
    goesOn(a.first, b.first, plus(a.totalMomentum, b.first.momentum)) &&
    goesOn(a.last, b.last, plus(b.totalMomentum, a.last.momentum));
  if (!isStraight) return undefined;
  return { first: a.first, last: b.last, chosen, logWeight: logAddExp(a.logWeight, b.logWeight), totalMomentum };
}

class Path<Visited extends Site> {
  hasDiverged: boolean = false;
  #leaps: number = 0;
  #acceptances: number = 0;
  readonly #dynamics: Dynamics<Visited>;
  readonly #energy: number;

  constructor(dynamics: Dynamics<Visited>, { site, momentum }: End<Visited>) {
    this.#dynamics = dynamics;
    this.#energy = dot(momentum, momentum) / 2 - site.value;
  }

  /** The mean probability that Metropolis's test would have given its points. */
  get accepted(): number {
    return this.#acceptances / this.#leaps;
  }

  #leap(from: End<Visited>, direction: number): Tree<Visited> | undefined {
    const { steps, siteAt } = this.#dynamics;
    const [momentum, position] = [from.momentum.slice(), from.site.position.slice()];
    for (let j = 0; j < steps.length; j++) {
      momentum[j] += (direction * steps[j] * from.site.gradient[j]) / 2;
      position[j] += direction * steps[j] * momentum[j];
    }
    const site = siteAt(position);
    for (let j = 0; j < steps.length; j++) momentum[j] += (direction * steps[j] * site.gradient[j]) / 2;
    const logWeight = this.#energy + site.value - dot(momentum, momentum) / 2;
    this.#leaps++;
    this.hasDiverged = !(logWeight > -DIVERGENCE);
    if (this.hasDiverged) return undefined;
    this.#acceptances += Math.min(Math.exp(logWeight), 1);
    const end = { site, momentum };
    return { first: end, last: end, chosen: site, logWeight, totalMomentum: momentum };
  }

  /** The next 2^depth points. */
  grow(from: End<Visited>, direction: number, depth: number): Tree<Visited> | undefined {
    if (depth === 0) return this.#leap(from, direction);
    const near = this.grow(from, direction, depth - 1);
    const far = near && this.grow(near.last, direction, depth - 1);
    if (!near || !far) return undefined;
    const takesFar = Math.log(this.#dynamics.uniform()) < far.logWeight - logAddExp(near.logWeight, far.logWeight);
    return joined(near, far, takesFar ? far.chosen : near.chosen);
  }
}

export function noUTurn<Visited extends Site>(
  dynamics: Dynamics<Visited>,
  site: Visited,
  momentum: Float64Array,
): MoveReport & { site: Visited } {
  const start = { site, momentum };
  const path = new Path(dynamics, start);
  let tree: Tree<Visited> | undefined = {
    first: start,
    last: start,
    chosen: site,
    logWeight: 0,
    totalMomentum: momentum,
  };
  let [chosen, heading] = [site, 1];
  for (let depth = 0; tree && depth < dynamics.depth; depth++) {
    const direction = dynamics.uniform() < 0.5 ? 1 : -1;
    const behind: Tree<Visited> = direction === heading ? tree : { ...tree, first: tree.last, last: tree.first };
    const ahead = path.grow(behind.last, direction, depth);
    if (ahead && Math.log(dynamics.uniform()) < ahead.logWeight - behind.logWeight) chosen = ahead.chosen;
    [tree, heading] = [ahead && joined(behind, ahead, chosen), direction];
  }
  return { site: chosen, accepted: path.accepted, hasDiverged: path.hasDiverged, wasCutShort: tree !== undefined };
}
