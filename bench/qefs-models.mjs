// Models whose information is far from any sparse stand-in, with a known standard deviation of their random effects.
import conditionalLogit from "../examples/conditional-logit.mjs";
import { seededRandom } from "./random.mjs";

const CORRELATION = 0.8;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const indexOfLargest = (values) => values.indexOf(Math.max(...values));

function drawsFor(seed) {
  const random = seededRandom(seed);
  return { ...random, gumbel: () => -Math.log(random.exponential()) };
}

const innovations = (mu, y) =>
  y.map((response, row) => response - mu[row] - (row > 0 ? CORRELATION * (y[row - 1] - mu[row - 1]) : 0));

/** Errors that follow one AR(1) process from the first row to the last, with unit innovations. */
const serialErrors = {
  value: ({ mu }, { y }) => innovations(mu, y).reduce((total, innovation) => total - innovation ** 2 / 2, 0),
  gradient: ({ mu }, { y }) => ({
    mu: innovations(mu, y).map((innovation, row, all) => innovation - CORRELATION * (all[row + 1] ?? 0)),
  }),
};

/** Each makes `{ formula, rows, family, sd }` for a number of groups. */
export const QEFS_MODELS = {
  "Cox, in strata of 3": (groups, seed, sd = 0.4) => {
    const { normal, integer, exponential } = drawsFor(seed);
    const frailties = times(groups, () => sd * normal());
    const rows = times(24 * groups, (row) => {
      const g = integer(groups);
      const x = normal();
      const time = exponential() / Math.exp(0.5 * x + frailties[g]);
      return { g, x, set: Math.floor(row / 3), time: Math.min(time, 3), event: Number(time < 3) };
    });
    return { formula: "Surv(time, event) ~ x + strata(set) + (1 | g)", rows, family: "cox", sd };
  },

  "AR(1) errors": (groups, seed, sd = 0.8) => {
    const { normal } = drawsFor(seed);
    const effects = times(groups, () => sd * normal());
    let error = 0;
    const rows = times(6 * groups, (row) => {
      const g = Math.floor(row / 6);
      const x = normal();
      error = CORRELATION * error + normal();
      return { g, x, y: x + effects[g] + error };
    });
    return { formula: "y ~ x + (1 | g)", rows, family: serialErrors, sd };
  },

  "Conditional logit": (groups, seed, sd = 0.5) => {
    const { normal, integer, gumbel } = drawsFor(seed);
    const effects = times(groups, () => sd * normal());
    // A choice is among the brands of one aisle, which has two.
    const choices = times(20 * groups, (set) => {
      const offers = times(2, () => ({ set, g: ((2 * set) % groups) + integer(2), x: normal() }));
      const best = indexOfLargest(offers.map(({ g, x }) => effects[g] - x + gumbel()));
      return offers.map((offer, index) => ({ ...offer, chosen: Number(index === best) }));
    });
    return { formula: "chosen ~ 0 + x + (1 | g)", rows: choices.flat(), family: conditionalLogit, sd };
  },

  Multinomial: (groups, seed, sd = 0.6) => {
    const { normal, gumbel } = drawsFor(seed);
    const effects = times(groups, () => [0, sd * normal(), sd * normal()]);
    const rows = times(15 * groups, (row) => {
      const g = row % groups;
      const x = normal();
      return { g, x, y: "abc"[indexOfLargest(effects[g].map((effect, k) => effect + 0.5 * k * x + gumbel()))] };
    });
    return { formula: "y ~ x + (1 | g)", rows, family: "multinomial", sd };
  },
};
