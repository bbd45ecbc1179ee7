// Random ordinary models, each with its rows in two sets of units and with the truth that they were drawn from.
import { distribution } from "../dist/index.js";
import { seededRandom } from "./random.mjs";

const logistic = (eta) => 1 / (1 + Math.exp(-eta));
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Draws from the families, made from a stream of uniform and normal numbers. */
function drawsFrom({ uniform, normal, exponential, poisson }) {
  /** With mean 1 and a whole number for its shape. */
  const gamma = (shape) => times(shape, exponential).reduce((a, b) => a + b, 0) / shape;
  /** Michael, Schucany and Haas (1976). */
  function inverseGaussian(mean, shape) {
    const ratio = (mean * normal() ** 2) / (2 * shape);
    const root = mean * (1 + ratio - Math.sqrt(ratio * (ratio + 2)));
    return uniform() < mean / (mean + root) ? root : mean ** 2 / root;
  }
  const binomial = (trials, probability) => times(trials, uniform).filter((draw) => draw < probability).length;
  const beta = (mean) => distribution("beta", { mu: mean, sigma: 0.25 }).quantile(uniform());
  return { uniform, normal, exponential, gamma, poisson, inverseGaussian, binomial, beta };
}

/** At nu = 1.5 it is a Poisson number of exponential amounts. */
function tweedie(mean, { poisson, exponential }) {
  return times(poisson(2 * Math.sqrt(mean)), exponential).reduce(
    (total, amount) => total + (amount * Math.sqrt(mean)) / 2,
    0,
  );
}

function ordinal(eta, { uniform }) {
  const latent = eta + Math.log(1 / uniform() - 1);
  return 1 + (latent > -0.7) + (latent > 0.7);
}

const TIMES = "Surv(y, event)";

/**
 * `draw` gives a response at a predictor. One that `hasUnits` may be multiplied by any number, and one that `hasOrigin`
 * may be shifted too. `second` names a parameter that may get a formula.
 */
const FAMILIES = [
  { family: "gaussian", weight: 8, draw: (eta, { normal }) => eta + 0.7 * normal(), hasOrigin: true, second: "sigma" },
  {
    family: "t",
    draw: (eta, { normal, gamma }) => eta + (0.5 * normal()) / Math.sqrt(gamma(2)),
    hasOrigin: true,
    second: "sigma",
  },
  { family: "gamma", weight: 2, draw: (eta, { gamma }) => Math.exp(eta) * gamma(4), hasUnits: true, second: "sigma" },
  {
    family: "inverse-gaussian",
    link: "log",
    draw: (eta, draws) => draws.inverseGaussian(Math.exp(eta), 10),
    hasUnits: true,
  },
  { family: "log-normal", draw: (eta, { normal }) => Math.exp(eta + 0.5 * normal()), second: "sigma" },
  { family: "tweedie", draw: (eta, draws) => tweedie(Math.exp(eta), draws), hasUnits: true, mostRows: 400 },
  { family: "beta", draw: (eta, { beta }) => beta(logistic(eta)), second: "sigma", mostRows: 400 },
  { family: "poisson", weight: 4, draw: (eta, { poisson }) => poisson(Math.exp(1 + eta)) },
  { family: "quasi-poisson", draw: (eta, { poisson }) => 2 * poisson(Math.exp(1 + eta)) },
  {
    family: "negative-binomial",
    weight: 2,
    draw: (eta, { poisson, gamma }) => poisson(Math.exp(2 + eta) * gamma(3)),
    second: "sigma",
  },
  {
    family: "zero-inflated(poisson)",
    draw: (eta, { poisson, uniform }) => (uniform() < 0.2 ? 0 : poisson(Math.exp(1.5 + eta))),
  },
  { family: "binomial", weight: 3, draw: (eta, { binomial }) => binomial(1, logistic(eta)) },
  { family: "binomial", link: "cloglog", draw: (eta, { binomial }) => binomial(1, -Math.expm1(-Math.exp(eta - 0.5))) },
  { family: "binomial", response: "cbind(y, 12 - y)", draw: (eta, { binomial }) => binomial(12, logistic(eta)) },
  { family: "ordinal", draw: ordinal },
  {
    family: "cox",
    weight: 2,
    response: TIMES,
    draw: (eta, { exponential }) => exponential() / Math.exp(eta),
    hasUnits: true,
    mostRows: 1500,
  },
  {
    family: "weibull",
    response: TIMES,
    draw: (eta, { exponential }) => Math.exp(eta) * Math.sqrt(exponential()),
    hasUnits: true,
  },
];

const METHODS = [
  { weight: 24 },
  { method: "ml", weight: 3 },
  { method: "efs", weight: 3 },
  { method: "qefs", weight: 3, mostRows: 1500 },
  { method: "gcv" },
  { method: "gaic" },
  { method: "pql" },
  { method: "cv", weight: 0.5, mostRows: 400 },
  { select: true },
  { robust: true, mostRows: 400 },
  { method: "boosting", mostRows: 1500 },
  { method: "batchwise", weight: 0.5 },
  { method: "online", weight: 0.5 },
  { method: "mcmc", sampling: { chains: 2 }, weight: 0.3, mostRows: 150, isRandom: true },
  { method: "nuts", sampling: { chains: 2 }, weight: 0.3, mostRows: 150, isRandom: true },
  { method: "svi", weight: 0.3, mostRows: 150, isRandom: true },
];

/** Each list's terms can all represent its `effect`. Covariates are in standard units, from 0 to 1. */
const PARTS = [
  {
    effect: ({ x }) => Math.sin(5 * x),
    terms: [
      "s(x)",
      "s(x)",
      's(x, bs="cr")',
      's(x, bs="ps")',
      "s(x, k=6)",
      "poly(x, 4)",
      's(x, bs="cr", k=5, fx=TRUE)',
      's(x, bs="gp")',
      "f + s(x, by=f)",
    ],
  },
  { effect: ({ z }) => z, terms: ["z", "z", "scale(z)", "s(z)", "z * f", 's(z, bs="mpi")'] },
  {
    effect: ({ u, v }) => 2 * (u - 0.5) * (v - 0.5) + u,
    terms: ["u * v", "te(u, v, k=4)", "s(u) + s(v) + ti(u, v, k=4)"],
  },
  { effect: ({ f }) => ({ a: 0, b: 0.6, c: -0.4 })[f], terms: ["f", "f", "factor(f)", "f * treated"] },
  {
    effect: ({ ofG }) => ofG,
    terms: ["(1 | g)", "(1 | g)", "(1 | g)", "(z | g)", "(1 | g) + (1 | h)", "(1 | g/f)", 's(g, bs="re")'],
  },
];

const SIZES = [30, 60, 60, 150, 150, 400, 400, 400, 1500, 1500, 6000];
const GROUPS = [5, 12, 30, 100];
/** A unit and an origin: as they come, small, large, calendar years, timestamps and map coordinates. */
const UNITS = [
  [1, 0],
  [1e-5, 0],
  [1e6, 0],
  [30, 1990],
  [3e7, 1.6e9],
  [1e4, 5e6],
];
const RESPONSE_UNITS = [1, 1e-6, 1e3, 1e7];
/** The predictor is the sum of the effects times this, so that rates and odds stay ordinary. */
const SIGNAL = 0.7;

export function sweepModel(seed) {
  const random = seededRandom(Math.imul(seed, 0x9e3779b1));
  const { uniform, normal, integer } = random;
  const draws = drawsFrom(random);
  const pick = (choices) => choices[integer(choices.length)];
  function pickByWeight(choices) {
    let left = uniform() * choices.reduce((total, { weight = 1 }) => total + weight, 0);
    return choices.find(({ weight = 1 }) => {
      left -= weight;
      return left < 0;
    });
  }
  const kind = pickByWeight(FAMILIES);
  const { weight: _, mostRows = Number.POSITIVE_INFINITY, isRandom, ...method } = pickByWeight(METHODS);
  const size = Math.min(pick(SIZES), mostRows, kind.mostRows ?? mostRows);
  const groups = Math.min(pick(GROUPS), size / 3);
  const chosen = PARTS.filter(() => uniform() < 0.5);
  const parts = chosen.length > 0 ? chosen : [pick(PARTS)];
  const formulas = [`${kind.response ?? "y"} ~ ${parts.map(({ terms }) => pick(terms)).join(" + ")}`];
  if (kind.second && uniform() < 0.15) formulas.push(`${kind.second} ~ ${pick(["z", "f", "s(x)"])}`);

  const ofGroups = times(groups, () => 0.7 * normal());
  const skew = pick([1, 1, 3]);
  const rows = times(size, (row) => {
    const group = row < groups ? row : integer(groups);
    const covariates = { x: uniform() ** skew, z: uniform(), u: uniform(), v: uniform(), f: "aabc"[integer(4)] };
    const labels = { treated: uniform() < 0.5, g: `g${group}`, h: `h${integer(8)}` };
    const eta =
      SIGNAL * parts.reduce((total, { effect }) => total + effect({ ...covariates, ofG: ofGroups[group] }), 0);
    const drawn = kind.draw(eta, draws);
    const censoring = kind.response === TIMES ? 4 * draws.exponential() : Number.POSITIVE_INFINITY;
    const y = Math.min(drawn, censoring);
    return { ...covariates, ...labels, y, event: Number(drawn <= censoring), eta };
  });

  const units = Object.fromEntries(["x", "z", "u", "v"].map((name) => [name, pick(UNITS)]));
  const unit = kind.hasUnits || kind.hasOrigin ? pick(RESPONSE_UNITS) : 1;
  units.y = [unit, kind.hasOrigin ? pick([0, 1000 * unit]) : 0];
  const converted = (row) => Object.entries(units).map(([name, [scale, origin]]) => [name, origin + scale * row[name]]);
  return {
    formulas,
    options: { family: kind.family, link: kind.link, ...method, threads: 1 },
    isRandom,
    rows,
    units,
    inOtherUnits: rows.map((row) => ({ ...row, ...Object.fromEntries(converted(row)) })),
    /** What the response's unit multiplies the predictor by. Its origin, and any unit under a log link, only shift that. */
    unitOfPredictor: kind.hasOrigin ? unit : 1,
  };
}
