import { expect, test } from "vitest";
import { expandEventTimes, fitSync } from "../src/index.js";
import { expectClose, expectError } from "./support/close.js";
import { simulate } from "./support/random.js";

const columnsOf = (table) => Object.fromEntries(table.names.map((name) => [name, table.values(name)]));
const SPELLS = { id: ["a", "b", "c"], days: [2.5, 2, 4], died: [1, 0, 1], entry: [0, 1, 0.5] };

test("each row becomes one for each interval at risk", () => {
  expect(columnsOf(expandEventTimes(SPELLS, { time: "days", event: "died", start: "entry", breaks: [3, 1] }))).toEqual({
    id: ["a", "a", "b", "c", "c", "c"],
    days: [1, 3, 3, 1, 3, 4],
    died: [0, 1, 0, 0, 0, 1],
    entry: [0, 0, 1, 0.5, 0.5, 0.5],
    exposure: [1, 1.5, 1, 0.5, 2, 1],
  });
});

test("the breaks are by default the event times, or evenly spaced", () => {
  expect(expandEventTimes(SPELLS, { time: "days", event: "died" }).values("days")).toEqual([2.5, 2.5, 2.5, 4]);
  expect(columnsOf(expandEventTimes({ t: [0.3] }, { time: "t", breaks: 0.1 }))).toMatchObject({
    t: [0.1, 0.2, 0.3],
    event: [0, 0, 1],
  });
});

test("a Poisson fit to the rows gives each group's hazard, events over time at risk", () => {
  const { time, hit, f } = simulate();
  const rows = expandEventTimes({ time, hit, f }, { time: "time", event: "hit", breaks: 0.25 });
  const total = (values, level) => values.reduce((sum, value, row) => sum + (f[row] === level ? value : 0), 0);
  const estimates = fitSync("hit ~ 0 + f + offset(log(exposure))", rows, { family: "poisson" }).coefficients();
  expectClose(
    Object.values(estimates),
    ["a", "b", "c"].map((level) => Math.log(total(hit, level) / total(time, level))),
    { absolute: 1e-5 },
  );
});

test.each([
  [{ ...SPELLS, days: [1, null, 2] }, {}, "INVALID_DATA", "days is NaN in row 2"],
  [{ ...SPELLS, days: [1, 1, 2] }, { start: "entry" }, "INVALID_DATA", "later than the start"],
  [{ ...SPELLS, died: [1, 2, 1] }, { event: "died" }, "INVALID_DATA", "died is 2 in row 2"],
  [{ ...SPELLS, exposure: [1, 1, 1] }, {}, "INVALID_DATA", "rename it"],
  [SPELLS, { breaks: 1e-12 }, "MODEL_TOO_LARGE", "longer intervals"],
  [SPELLS, { breaks: 0 }, "INVALID_OPTION", "above 0"],
  [SPELLS, { time: "day" }, "UNKNOWN_COLUMN", 'did you mean "days"?'],
])("refuses bad input (%#)", (table, options, code, fragment) => {
  expectError(() => expandEventTimes(table, { time: "days", ...options }), code, fragment);
});
