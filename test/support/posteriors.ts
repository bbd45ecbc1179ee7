import { expectClose } from "./close.js";
import { times } from "./random.js";

const POINTS = 4000;

export const average = (values) => values.reduce((total, value) => total + value, 0) / values.length;

/** The mean and standard deviation of a density that is known up to a constant. */
export function momentsOnGrid(from, to, logDensity) {
  const grid = times(POINTS, (k) => from + ((to - from) * (k + 0.5)) / POINTS);
  const logs = grid.map(logDensity);
  const highest = Math.max(...logs);
  const weights = logs.map((own) => Math.exp(own - highest));
  const expectation = (f) => average(grid.map((x, k) => f(x) * weights[k])) / average(weights);
  const mean = expectation((x) => x);
  return { mean, sd: Math.sqrt(expectation((x) => (x - mean) ** 2)) };
}

/** Within four Monte Carlo errors. The chains must have mixed well enough for that to be a test. */
export function expectMoments(model, label, { mean, sd }) {
  const { quantities, draws } = model.summary().posterior;
  const own = quantities.find((quantity) => quantity.label === label);
  const effective = Math.max(Math.min(own.bulkEss ?? draws, own.tailEss ?? draws), 300);
  expectClose([own.mean, own.sd], [mean, sd], { absolute: (4 * sd) / Math.sqrt(effective) }, label);
}

/** Simpson's rule, of a function that takes all the points at once. */
export function integral(f, from, to, steps = 4000) {
  const values = f(Float64Array.from(times(steps + 1, (k) => from + ((to - from) * k) / steps)));
  const weighted = values.reduce((total, value, k) => total + value * (k % steps === 0 ? 1 : 2 + 2 * (k % 2)), 0);
  return (weighted * (to - from)) / steps / 3;
}
