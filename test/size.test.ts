import { test } from "vitest";
import { conditionalAicSync, fitSync } from "../src/index.js";
import { expectClose, expectError } from "./support/close.js";
import { longTest } from "./support/effort.js";
import { seededRandom, simulate, times } from "./support/random.js";

const { normal, integer } = seededRandom(6);

longTest("200,000 random intercepts in a balanced design have the analysis-of-variance estimates", () => {
  const groups = 200_000;
  const pairs = times(groups, () => [normal(), normal(), normal()]).map(([own, a, b]) => [own + a, own + b]);
  const table = { y: pairs.flat(), g: pairs.flatMap((_, group) => [group, group]) };
  const mean = table.y.reduce((a, b) => a + b) / (2 * groups);
  const within = pairs.reduce((total, [a, b]) => total + (a - b) ** 2 / 2, 0) / groups;
  const between = pairs.reduce((total, [a, b]) => total + 2 * ((a + b) / 2 - mean) ** 2, 0) / (groups - 1);
  const model = fitSync("y ~ (1 | g)", table, { maxMemory: 2e8 });
  const { scale, varianceComponents, parametric } = model.summary();
  expectClose(
    [scale, varianceComponents[0].sd ** 2, parametric[0].se ** 2],
    [within, (between - within) / 2, between / (2 * groups)],
    { relative: 1e-5 },
  );
  // A group's estimate gives this weight to its mean, and the rest to the grand mean.
  const weight = 1 - within / between;
  const se = Math.sqrt((within / 2) * (weight + (1 - weight) / groups));
  expectClose(model.predict(table, { se: true }).mu.se, Array(2 * groups).fill(se), { relative: 1e-5 });
  const [{ df }] = conditionalAicSync(model, { method: "analytic" }).smoothingParameters;
  expectClose(df, (2 * within) / between, { relative: 1e-3 });
});

test("a model too large for the memory is refused, naming the costly term", () => {
  const data = simulate({ rows: 20_000, groups: 5000 });
  const formula = "y ~ s(z) + (1 | f) + s(x, g, bs='fs', xt='ps', k=500)";
  expectError(
    () => fitSync(formula, data, { maxMemory: 1e10 }),
    "MODEL_TOO_LARGE",
    "The costliest term is s(x,g)",
    "lower its k",
    "10.0 GB is available",
  );
  expectError(() => fitSync("y ~ f + s(x, k=900)", data, { maxMemory: 1e8 }), "MODEL_TOO_LARGE", "s(x)");
});

test("crossed factors whose factor fills in are refused before it is allocated", () => {
  const rows = 200_000;
  const table = {
    y: times(rows, normal),
    reader: times(rows, () => integer(40_000)),
    book: times(rows, () => integer(20_000)),
  };
  expectError(
    () => fitSync("y ~ (1 | reader) + (1 | book)", table, { maxMemory: 1e9 }),
    "MODEL_TOO_LARGE",
    "(1 | book)",
  );
});
