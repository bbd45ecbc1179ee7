// The design operators against the model matrix, written out in full.
import { describe, expect, test } from "vitest";
import { Design } from "../../src/native/design.js";
import { Pattern } from "../../src/native/sparse.js";
import { expectClose } from "../support/close.js";
import { apply, dot, eye, kronecker, patternEntries, transpose } from "../support/dense.js";
import { seededRandom, times } from "../support/random.js";

const ROUNDING = { absolute: 1e-8, relative: 1e-11 };
const ROWS = 1500;
const { normal, integer } = seededRandom(3);
const numbers = (count) => Float64Array.from(times(count, normal));
const integers = (count, make) => Int32Array.from(times(count, make));

function margin(size, width, storedRows) {
  const stored = storedRows ?? ROWS;
  const starts = width < size ? integers(stored, () => integer(size - width + 1)) : undefined;
  return {
    size,
    width,
    starts,
    index: storedRows && integers(ROWS, () => integer(stored)),
    values: numbers(stored * width),
  };
}

const factor = (rows, columns) =>
  columns ? { rows, columns, values: numbers(rows * columns) } : { rows, columns: rows };
const grouping = (levels, lowest = 0) => ({
  levels,
  levelOfRow: integers(ROWS, () => lowest + integer(levels - lowest)),
});
const piece = (place, margins, factors, more) => ({
  predictor: 0,
  offset: 0,
  ...place,
  margins,
  transform: { factors },
  ...more,
});

function denseTransform({ factors, elimination }) {
  const full = factors
    .map(({ rows, columns, values }) =>
      values ? times(rows, (i) => times(columns, (j) => values[i + j * rows])) : eye(rows),
    )
    .reduce(kronecker);
  if (!elimination) return full;
  const { pivot, weights } = elimination;
  return full.map((row) => row.filter((_, j) => j !== pivot).map((value, j) => value + weights[j] * row[pivot]));
}

function denseMatrices({ predictors, slabs, groupings, pieces }, size) {
  const matrices = times(predictors, () => times(ROWS, () => times(size, () => 0)));
  for (const { predictor, slab, offset, grouping: which, multiplier, margins, transform } of pieces) {
    const columns = transpose(denseTransform(transform));
    const first = slabs.slice(0, slab).reduce((total, { levels, width }) => total + levels * width, offset);
    for (const [row, target] of matrices[predictor].entries()) {
      const level = groupings[which]?.levelOfRow[row] ?? 0;
      if (level < 0) continue;
      const raw = margins.reduce(
        (product, { size: count, width, index, starts, values }) => {
          const stored = index?.[row] ?? row;
          const start = starts?.[stored] ?? 0;
          return kronecker(product, [
            times(count, (j) => (j >= start && j < start + width ? values[stored * width + j - start] : 0)),
          ]);
        },
        [[multiplier?.[row] ?? 1]],
      )[0];
      for (const [j, value] of apply(columns, raw).entries()) target[first + level * slabs[slab].width + j] += value;
    }
  }
  return matrices;
}

const tensor = { factors: [factor(6, 4), factor(5), factor(7, 3)], elimination: { pivot: 17, weights: numbers(59) } };
const lead = grouping(70, -1);
const SPECIFICATIONS = {
  "splines, dense columns and a constrained tensor": {
    slabs: [{ levels: 1, width: 90 }],
    groupings: [],
    pieces: [
      piece({ slab: 0 }, [], [factor(1)]),
      piece({ slab: 0, offset: 1 }, [margin(10, 4)], [factor(10, 9)]),
      piece({ slab: 0, offset: 10 }, [margin(8, 3, 40)], [factor(8)], { multiplier: numbers(ROWS) }),
      piece({ slab: 0, offset: 18 }, [margin(9, 9)], [factor(9)]),
      piece({ slab: 0, offset: 27 }, [margin(2, 1), margin(2, 2)], [factor(4)]),
      piece({ slab: 0, offset: 31 }, [margin(6, 2, 9), margin(5, 5), margin(7, 4, 12)], [], { transform: tensor }),
    ],
  },
  "a tensor on a grid with empty and repeated cells": {
    grids: 1,
    slabs: [{ levels: 1, width: 68 }],
    groupings: [],
    pieces: [
      piece({ slab: 0 }, [margin(10, 4)], [factor(10, 9)]),
      piece({ slab: 0, offset: 9 }, [margin(6, 2, 9), margin(5, 5, 7), margin(7, 4, 12)], [], {
        transform: tensor,
        multiplier: numbers(ROWS),
      }),
    ],
  },
  "a lead grouping crossed with another": {
    slabs: [
      { levels: 70, width: 4 },
      { levels: 5, width: 9 },
      { levels: 1, width: 6 },
    ],
    groupings: [grouping(5, -1), lead],
    pieces: [
      piece({ slab: 2 }, [margin(6, 6)], [factor(6)]),
      piece({ slab: 1, grouping: 0 }, [margin(9, 9)], [factor(9)]),
      piece({ slab: 0, grouping: 1 }, [], [factor(1)]),
      piece({ slab: 0, offset: 1, grouping: 1 }, [margin(7, 4, 30)], [factor(7, 3)]),
    ],
  },
  "two predictors that share coefficients, at other levels too": {
    predictors: 2,
    slabs: [
      { levels: 70, width: 2 },
      { levels: 1, width: 5 },
    ],
    groupings: [lead, grouping(70)],
    pieces: [0, 1].flatMap((predictor) => [
      piece({ predictor, slab: 0, grouping: predictor }, [margin(2, 2)], [factor(2)]),
      piece({ predictor, slab: 1 }, [margin(8, 4)], [factor(8, 5)]),
    ]),
  },
};

describe.each(Object.entries(SPECIFICATIONS))("%s", (_, own) => {
  const specification = { rows: ROWS, predictors: 1, threads: 3, ...own };
  const design = new Design(specification);
  const pattern = new Pattern(own.slabs, [design.unitPairs()]);
  const entries = patternEntries(pattern, own.slabs);
  const matrices = denseMatrices(specification, design.size);
  const pairs = matrices.flatMap((_, k) => times(k + 1, (l) => [k, l]));

  test("array arithmetic is used where there is a grid", () => expect(design.cost().grids).toBe(own.grids ?? 0));

  test("Xβ and X'v", () => {
    const [coefficients, vectors] = [numbers(design.size), numbers(ROWS * matrices.length)];
    expectClose(design.multiply(coefficients), apply(matrices.flat(), coefficients), ROUNDING);
    expectClose(design.multiplyTransposed(vectors), apply(transpose(matrices.flat()), vectors), ROUNDING);
  });

  test.each([
    ["positive", Math.abs],
    ["any", (weight) => weight],
  ])("X'WX with %s weights", (_, change) => {
    const weights = numbers(ROWS * pairs.length).map(change);
    const columns = matrices.map(transpose);
    const entry = (i, j) =>
      pairs.reduce((total, [k, l], pair) => {
        const product = (a, b) => a.reduce((sum, value, row) => sum + value * weights[pair * ROWS + row] * b[row], 0);
        return total + product(columns[k][i], columns[l][j]) + (k === l ? 0 : product(columns[l][i], columns[k][j]));
      }, 0);
    expectClose(
      entries.fromSparse(design.crossProduct(weights, pattern)),
      entries.fromDense(entries.toDense(entry)),
      ROUNDING,
    );
  });

  test("leverages", () => {
    const dense = entries.toDense(normal);
    const expected = pairs.flatMap(([k, l]) => matrices[k].map((row, i) => dot(row, apply(dense, matrices[l][i]))));
    expectClose(design.leverages(pattern, entries.toSparse(dense)), expected, ROUNDING);
  });
});

test("sparse QR finds aliased columns, and what nearly aliased ones add", () => {
  const [x, z] = [numbers(ROWS), numbers(ROWS)];
  const columns = [
    x.map(() => 1),
    x,
    x.map((value) => 2 * value - 3),
    x.map(() => 0),
    z.map((value) => 1e9 + value),
    z.map((value) => value ** 2),
  ];
  const pieces = columns.map((values, offset) =>
    piece({ slab: 0, offset }, [{ size: 1, width: 1, values }], [factor(1)]),
  );
  const design = new Design({
    rows: ROWS,
    predictors: 1,
    threads: 1,
    slabs: [{ levels: 1, width: 6 }],
    groupings: [],
    pieces,
  });
  const { aliased, nearlyAliased, combinations } = design.dependence(Int32Array.of(0, 1, 2, 3, 4, 5));
  expect([[...aliased], [...nearlyAliased]]).toEqual([[2, 3], [4]]);
  const added = design.multiply(combinations);
  // Values near 1e9 are rounded to 1e-7.
  expectClose([dot(added, columns[0]) / ROWS, dot(added, x) / ROWS], [0, 0], { absolute: 1e-4 });
  expectClose(dot(added, z) / dot(z, z), 1, { absolute: 0.01 });
});
