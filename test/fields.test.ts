// Random walks and Markov random fields against dense algebra. mgcv.test.ts has the bases that mgcv has.
import { describe, expect, test } from "vitest";
import { fitSync } from "../src/index.js";
import { expectClose, expectError } from "./support/close.js";
import { apply, combine, invert, multiply, transpose } from "./support/dense.js";
import { seededRandom, times } from "./support/random.js";
import { referenceData } from "./support/reference.js";

const data = await referenceData("spatial");
const steps = [...new Set(data.step)].sort((a, b) => a - b);
const gaps = steps.slice(1).map((step, i) => step - steps[i]);
const unit = (at) => steps.map((_, j) => Number(j === at));
const slopes = gaps.map((gap, i) => unit(i + 1).map((value, j) => (value - unit(i)[j]) / gap));

describe.each([
  [1, slopes.map((row, i) => row.map((value) => value * Math.sqrt(gaps[i])))],
  [
    2,
    gaps
      .slice(1)
      .map((gap, i) => slopes[i + 1].map((value, j) => (value - slopes[i][j]) * Math.sqrt(2 / (gap + gaps[i])))),
  ],
])("a random walk of order %d with uneven steps", (order, innovations) => {
  const model = fitSync(`y ~ s(step, bs="rw", m=${order}, sp=30)`, data);
  const at = (...step) => model.predict({ step }).mu.estimate;

  test("is the penalized least-squares fit", () => {
    const design = data.step.map((step) => unit(steps.indexOf(step)));
    const penalty = multiply(transpose(innovations), innovations);
    const oneNorm = Math.max(...penalty.map((row) => row.reduce((total, value) => total + Math.abs(value), 0)));
    const { inverse } = invert(combine(multiply(transpose(design), design), penalty, 30 / oneNorm));
    expectClose(at(...steps), apply(inverse, apply(transpose(design), data.y)), { absolute: 1e-10 });
  });

  test("is straight between its nodes, and level or straight beyond them", () => {
    const [a, b, between, beyond] = at(15, 20, 16, 70);
    expectClose([between, beyond], [a + (b - a) / 5, order === 1 ? b : b + 10 * (b - a)], { absolute: 1e-10 });
  });
});

function lattice(side, name = (cell) => `r${String(cell).padStart(2, "0")}`) {
  const neighboursOf = (cell) =>
    [cell % side < side - 1 && cell + 1, cell + side < side * side && cell + side].filter(Boolean).map(name);
  return Object.fromEntries(times(side * side, (cell) => [name(cell), neighboursOf(cell)]));
}

describe("a sparse Markov field", () => {
  // With k given, the field is a dense basis with centred columns.
  const sparseAndDense = (table, region) =>
    ["", `, k=${Object.keys(region).length}`].map((k) =>
      fitSync(`y ~ x + s(region, bs="mrf"${k})`, table, { neighbours: { region } }),
    );
  const islands = {
    ...data,
    region: data.region.map((region, row) => (row < 12 ? ["alone", "east", "west"][row % 3] : region)),
  };

  test.each([
    ["one lattice", data, lattice(6)],
    ["a lattice and islands", islands, { ...lattice(6), alone: [], east: ["west"], west: [] }],
  ])("on %s equals the dense one, term by term", (_, table, region) => {
    const [sparse, dense] = sparseAndDense(table, region).map((model) => {
      const { terms } = model.predict(
        { x: [0.5, 0.1, 0.9], region: ["r00", "r14", "r35"] },
        { type: "terms", se: true },
      );
      const { parametric, edf } = model.summary();
      return [
        ...Object.values(terms).flatMap(({ estimate, se }) => [...estimate, ...se]),
        parametric[0].estimate,
        parametric[0].se,
        edf,
      ];
    });
    expectClose(sparse, dense, { absolute: 1e-4, relative: 1e-4 });
  });

  test("of 22,500 regions fits in little memory, and recovers the surface", () => {
    const { normal } = seededRandom(1);
    const truth = times(150 ** 2, (cell) => Math.sin((cell % 150) / 12) + Math.cos(Math.floor(cell / 150) / 9));
    const table = { region: truth.map((_, cell) => cell), y: truth.map((value) => value + normal()) };
    const model = fitSync('y ~ s(region, bs="mrf")', table, {
      neighbours: { region: lattice(150, String) },
      maxMemory: 1e8,
    });
    const { estimate } = model.predict(table).mu;
    expect(
      Math.sqrt(truth.reduce((total, value, cell) => total + (estimate[cell] - value) ** 2, 0) / truth.length),
    ).toBeLessThan(0.25);
  });

  test.each([
    [undefined, "needs the option neighbours"],
    [{ region: lattice(5) }, "is not in the neighbour list"],
    [{ region: { ...lattice(6), far: ["away"] } }, "has data"],
    [{ region: lattice(6), regoin: {} }, 'did you mean "region"?'],
  ])("refuses a bad neighbour list (%#)", (neighbours, fragment) => {
    expectError(() => fitSync('y ~ s(region, bs="mrf")', data, { neighbours }), "INVALID_OPTION", fragment);
  });
});

describe("matrix covariates", () => {
  const names = Object.keys(data).filter((name) => name.startsWith("L"));

  test("may be arrays in cells", () => {
    const table = {
      y: data.y,
      L: data.y.map((_, row) => names.map((name) => data[name][row])),
      at: data.y.map(() => [1, 2, 3, 4, 5, 6, 8, 10]),
    };
    const expected = fitSync("y ~ s(positions('L'), by=columns('L'), k=6)", data).predict(data).mu.estimate;
    expect(fitSync("y ~ s(at, by=L, k=6)", table).predict(table).mu.estimate).toEqual(expected);
  });

  test("lose a function that is the same in every row, rather than fit its rounding error", () => {
    const formula = "y ~ te(positions('L'), columns('L'), k=4)";
    expect(fitSync(formula, data).summary().dropped).toHaveLength(1);
    expectError(() => fitSync("y ~ s(positions('L'), k=5)", data), "FORMULA_INVALID", "the same in every row");
  });

  test("must be equally wide", () => {
    expectError(() => fitSync("y ~ s(cbind(x, lat), by=columns('L'))", data), "INVALID_DATA", "equally wide");
  });
});
