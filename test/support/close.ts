import { expect } from "vitest";

const listOf = (values) => (typeof values === "number" ? [values] : Array.from(values));

/** Every element is within `absolute + relative × |expected|`. `absolute` may be one bound for each element. */
export function expectClose(actual, expected, { relative = 0, absolute = 0 }, what = "value") {
  const [got, wanted, bounds] = [actual, expected, absolute].map(listOf);
  expect(got.length, `${what}: length`).toBe(wanted.length);
  for (const [i, value] of wanted.entries()) {
    const allowed = bounds[i % bounds.length] + relative * Math.abs(value);
    // A bound in standard errors would let anything pass if one of those were infinite.
    if (!Number.isFinite(allowed)) expect.fail(`${what}[${i}] should be ${value} ± ${allowed}, which is no bound`);
    if (!(Math.abs(got[i] - value) <= allowed)) expect.fail(`${what}[${i}] is ${got[i]}, not ${value} ± ${allowed}`);
  }
}

/** The error that a call throws. */
export function errorOf(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
  return expect.fail("nothing was thrown");
}

export function expectError(call, code, ...fragments) {
  const error = errorOf(call);
  expect({ code: error.code, message: error.message }).toMatchObject({ code });
  for (const fragment of fragments) expect(error.message).toContain(fragment);
}

export const warningCodes = ({ warnings }) => warnings.map(({ code }) => code);
