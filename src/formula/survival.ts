// Surv(), as in R's survival package. Its value is a matrix of finite numbers, so that an open end is not a missing one.
import type { Column } from "../data/column.js";
import { rowNumber } from "../data/convert.js";
import { SmoothkitError } from "../support/errors.js";
import { quote, suggest } from "../support/wording.js";
import { constantVector } from "./constants.js";
import { print } from "./print.js";
import type { Source } from "./source.js";
import { type Call, type Expression, named } from "./syntax.js";

/** The codes of survival's type = "interval". */
export const STATUS = { right: 0, exact: 1, left: 2, interval: 3 } as const;

/** The columns of the matrix. `end` differs from `time` only for an interval; `entry` is there only if it is given. */
export interface SurvivalColumns {
  readonly time: Float64Array;
  readonly end: Float64Array;
  readonly status: Float64Array;
  readonly entry?: Float64Array;
}

export function survivalColumns([time, end, status, entry]: readonly Float64Array[]): SurvivalColumns {
  return { time, end, status, entry };
}

export const SURV_USAGE = 'Surv(time, event), Surv(entry, time, event) or Surv(lower, upper, type = "interval2")';

/** How many columns each type takes. */
const TYPES: Readonly<Record<string, readonly number[]>> = {
  right: [1, 2],
  left: [2],
  counting: [3],
  interval: [3],
  interval2: [2],
};

function fromEnds(lower: Float64Array, upper: Float64Array): Float64Array[] {
  const status = lower.map((from, row) => {
    if (!Number.isFinite(from)) return STATUS.left;
    if (!Number.isFinite(upper[row])) return STATUS.right;
    return from === upper[row] ? STATUS.exact : STATUS.interval;
  });
  const time = lower.map((from, row) => (Number.isFinite(from) ? from : upper[row]));
  return [time, time.map((own, row) => (status[row] === STATUS.interval ? upper[row] : own)), status];
}

function checkCodes(codes: Float64Array, written: Expression, highest: number): Float64Array {
  const row = codes.findIndex(
    (code) => !Number.isNaN(code) && !(Number.isInteger(code) && code >= 0 && code <= highest),
  );
  if (row < 0) return codes;
  const wayOut =
    highest > 1
      ? "0 to 3"
      : `1 for an event and 0 for censoring; say which is the event, as in ${print(written)} == ${codes[row]}`;
  throw new SmoothkitError(
    "INVALID_RESPONSE",
    `${print(written)} is ${codes[row]} in ${rowNumber(row)}, but Surv() takes ${wayOut}`,
  );
}

export function evaluateSurv(
  call: Call,
  unnamed: readonly Expression[],
  source: Source,
  numbers: (operand: Expression) => Float64Array,
): Column {
  const operands = [...unnamed, ...["time", "time2", "event"].flatMap((name) => named(call, name) ?? [])];
  const given = named(call, "type");
  const type = given ? String(constantVector(given, source)[0]) : operands.length === 3 ? "counting" : "right";
  if (!Object.hasOwn(TYPES, type))
    throw source.invalid(given ?? call, `type is ${quote(type)}; ${suggest(type, Object.keys(TYPES))}`);
  if (!TYPES[type].includes(operands.length)) throw source.invalid(call, `write ${SURV_USAGE}`);

  const [first, second] = operands.map(numbers);
  const codes = (highest: number): Float64Array =>
    operands.length > 1
      ? checkCodes(numbers(operands[operands.length - 1]), operands[operands.length - 1], highest)
      : first.map(() => 1);
  const matrix = (columns: Float64Array[]): Column => ({ kind: "matrix", columns });
  if (type === "interval2") return matrix(fromEnds(first, second));
  if (type === "counting") return matrix([second, second, codes(1), first]);
  if (type !== "interval")
    return matrix([first, first, codes(1).map((event) => (type === "left" && event === 0 ? STATUS.left : event))]);
  const status = codes(STATUS.interval);
  return matrix([first, first.map((time, row) => (status[row] === STATUS.interval ? second[row] : time)), status]);
}
