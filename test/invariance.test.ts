// Every method in the list gives the same fit in any units, in any order of the rows and with any spelling of labels.
import { describe, expect, test } from "vitest";
import { fitSync } from "../src/index.js";
import { givesDraws, isLearned, METHODS } from "../src/model/methods.js";
import { warningCodes } from "./support/close.js";
import { longTest } from "./support/effort.js";
import { seededRandom, times } from "./support/random.js";

const ROWS = 300;
const GROUPS = 10;
/** On the scale of the link, where the effects are near 1. The fits stop at about a thousandth of a standard error. */
const ROUNDING = 1e-4;
/** A method that draws at random may move by this many times as much as another seed moves it. */
const TIMES_SEED_NOISE = 3;
/** The true predictors have a standard deviation of 0.7 or more, and `reml` finds them to about 0.15. */
const LARGEST_ERROR = 0.3;

function simulatedRows(seed) {
  const { uniform, normal, integer, exponential, poisson } = seededRandom(seed);
  const effects = times(GROUPS, () => 0.5 * normal());
  return times(ROWS, (id) => {
    const [x, z] = times(2, uniform);
    const f = "abc"[integer(3)];
    const group = integer(GROUPS);
    const eta = Math.sin(5 * x) + z + 0.6 * (f === "b") + effects[group];
    return {
      id,
      x,
      z,
      f,
      g: `g${group}`,
      eta,
      sortKey: uniform(),
      y: eta + 0.5 * normal(),
      amount: (Math.exp(eta) * times(4, exponential).reduce((a, b) => a + b)) / 4,
      count: poisson(Math.exp(eta)),
    };
  });
}

const TERMS = "s(x, k=6) + z + f + (1 | g)";
const changing = (change) => (rows) => rows.map((row) => ({ ...row, ...change(row) }));

const NEW_LABELS = { a: "Zürich, CH", b: "a:b", c: "1.10 mg" };
const COMMON_CHANGES = [
  { name: "tiny and huge covariates", apply: changing(({ x, z }) => ({ x: 1e-5 * x, z: 1e6 * z })) },
  { name: "years and timestamps", apply: changing(({ x, z }) => ({ x: 1990 + 30 * x, z: 1.6e9 + 3e7 * z })) },
  {
    name: "labels that sort another way",
    apply: changing(({ f, g }) => ({ f: NEW_LABELS[f], g: `site ${11 - Number(g.slice(1))}` })),
  },
  { name: "shuffled rows", apply: (rows) => rows.toSorted((a, b) => a.sortKey - b.sortKey), movesRows: true },
];

/** `restore` takes a predictor back to the first units. */
const linearChange = (unit, origin) => ({
  name: `the response times ${unit} plus ${origin}`,
  apply: changing(({ y }) => ({ y: origin + unit * y })),
  restore: (predictor) => (predictor - origin) / unit,
  unitOfErrors: unit,
});
const proportionalChange = (unit) => ({
  name: `the response times ${unit}`,
  apply: changing(({ amount }) => ({ amount: unit * amount })),
  restore: (predictor) => predictor - Math.log(unit),
});

const MODELS = [
  { family: "gaussian", response: "y", run: test, changes: [linearChange(1e5, 3e8), linearChange(1e-6, 0)] },
  { family: "gamma", response: "amount", run: longTest, changes: [proportionalChange(1e6), proportionalChange(1e-6)] },
  { family: "poisson", response: "count", run: longTest, changes: [] },
];

const distance = (a, b) => Math.hypot(...a.map((value, row) => value - b[row])) / Math.sqrt(a.length);

describe.each(Object.keys(METHODS))("%s", (method) => {
  const isSampled = givesDraws({ method });
  const hasErrors = !isLearned({ method });
  const options = { method, threads: 1, ...(isSampled && { sampling: { draws: 100 } }) };
  // A long random iteration magnifies rounding error, until it is as if the seed had changed.
  const magnifiesRounding = isSampled || method === "batchwise";

  for (const [index, { family, response, run, changes }] of MODELS.entries()) {
    // Those iterations take many seconds.
    const runTest = magnifiesRounding ? longTest : run;
    runTest(`fits the same ${family} model`, () => {
      const rows = simulatedRows(index + 1);
      function fitted({ apply = (same) => same, restore = (same) => same, unitOfErrors = 1 }, seed = 1) {
        const changed = apply(rows);
        const model = fitSync(`${response} ~ ${TERMS}`, changed, { ...options, family, seed });
        const inFirstOrder = changed.toSorted((a, b) => a.id - b.id);
        const { estimate, se = [] } = model.predict(inFirstOrder, { type: "link", se: hasErrors }).mu;
        // Short chains may or may not pass the test of convergence.
        const codes = warningCodes(model).filter((code) => !(isSampled && code === "NOT_CONVERGED"));
        return { values: [...estimate.map(restore), ...se.map((error) => error / unitOfErrors)], codes };
      }

      const first = fitted({});
      const truth = rows.map(({ eta }) => eta);
      expect(distance(truth, first.values), "the distance from the truth").toBeLessThan(LARGEST_ERROR);
      const seedNoise = distance(first.values, fitted({}, 2).values);
      for (const change of [...COMMON_CHANGES, ...changes]) {
        const { values, codes } = fitted(change);
        // Folds and batches are drawn by position.
        const allowed = ROUNDING + (change.movesRows || magnifiesRounding ? TIMES_SEED_NOISE * seedNoise : 0);
        expect(distance(first.values, values), change.name).toBeLessThan(allowed);
        expect(codes, change.name).toEqual(first.codes);
      }
    });
  }
});
