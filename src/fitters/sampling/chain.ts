// Runs one Markov chain: a warm-up in which the moves adapt, and then the draws.

import { normals } from "../../support/random.js";
import { dot, plus, scaled, scatter } from "../../support/vectors.js";
import { fitFailed } from "../fitter.js";
import { logPosterior, type Move, type Walker } from "./walker.js";

export interface ChainLength {
  readonly warmup: number;
  readonly draws: number;
  /** One in this many iterations is kept. */
  readonly thin: number;
}

/** Of the iterations after the warm-up. */
export interface ChainReport {
  readonly acceptance: readonly { readonly label: string; readonly rate: number }[];
  readonly divergences: number;
  /** Paths that reached the greatest depth before they turned back. */
  readonly cutShort: number;
}

export interface ChainListener {
  onDraw(walker: Walker): void;
  /** It may throw to end the chain. */
  onIteration(walker: Walker): void;
}

/** Chains start this many times as widely as the approximation, so that R-hat can tell if they do not meet. */
const OVERDISPERSION = 1.5;
const MOST_HALVINGS = 30;

function disperse(walker: Walker): void {
  const { approximation, uniform, normal: centre } = walker;
  const { free, spreads } = approximation.variances;
  const shifts = scatter(normals(free.length, uniform), free, spreads.length).map((own, j) => own * spreads[j]);
  const z = approximation.noise(uniform);
  for (let halvings = 0; halvings < MOST_HALVINGS; halvings++) {
    const share = OVERDISPERSION / 2 ** halvings;
    const normal = approximation.at(plus(centre.x, shifts, share));
    const place = normal && walker.placeAt(normal, scaled(z, share));
    // Far out in a tail that is not normal, proposals are hardly ever accepted.
    const atCentre = logPosterior(walker.place) || Number.NEGATIVE_INFINITY;
    if (place && logPosterior(place) > atCentre - 2 * (share ** 2 * dot(z, z) + free.length + 1)) {
      walker.moveTo(place);
      return;
    }
  }
  if (!Number.isFinite(walker.logLikelihood)) throw fitFailed();
}

export function runChain(
  walker: Walker,
  moves: readonly Move[],
  { warmup, draws, thin }: ChainLength,
  { onDraw, onIteration }: ChainListener,
): ChainReport {
  disperse(walker);
  for (let iteration = 1; iteration <= warmup; iteration++) {
    for (const move of moves) move.make(walker, iteration / warmup);
    onIteration(walker);
  }
  const rates = new Float64Array(moves.length);
  let [divergences, cutShort] = [0, 0];
  for (let iteration = 1; iteration <= draws * thin; iteration++) {
    for (const [k, move] of moves.entries()) {
      const { accepted, hasDiverged = false, wasCutShort = false } = move.make(walker);
      rates[k] += accepted;
      divergences += Number(hasDiverged);
      cutShort += Number(wasCutShort);
    }
    if (iteration % thin === 0) onDraw(walker);
    onIteration(walker);
  }
  return {
    acceptance: moves.map(({ label }, k) => ({ label, rate: rates[k] / (draws * thin) })),
    divergences,
    cutShort,
  };
}
