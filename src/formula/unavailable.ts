// Functions that R's users will try within an expression, and what to write for them.
import { lookUp } from "../support/options.js";

const TERMS: readonly string[] = ["poly", "bs", "s", "te", "ti", "offset", "strata", "cumulative", "link"];

const TENSOR = "use te() or ti()";
const SMOOTH = "use s(x)";
const LEVELS = 'give the order with factor(x, levels = c("low", "high"))';
const WAYS_OUT: Readonly<Record<string, string>> = {
  t2: TENSOR,
  ns: 'use s(x, bs = "cr", k = 4, fx = TRUE), which is a natural spline with no penalty',
  rcs: 'use s(x, bs = "cr", k = 4, fx = TRUE), which is a natural spline with no penalty',
  lo: SMOOTH,
  pb: SMOOTH,
  cs: SMOOTH,
  pspline: SMOOTH,
  polym: "write the powers and products, as in x*z + I(x^2) + I(z^2)",
  cut: "write factor((x > 10) + (x > 20)), or make the classes a column",
  interaction: "write a:b",
  paste: "write a:b",
  paste0: "write a:b",
  ordered: LEVELS,
  "as.ordered": LEVELS,
  reorder: LEVELS,
  C: "factors have treatment contrasts, whose reference relevel() chooses",
  frailty: "write (1 | group)",
  cluster: "for a random effect, write (1 | group)",
  Error: "write (1 | group)",
  lag: "use lags(), or make the earlier value a column",
  "as.Date": 'dates are seconds since 1970, and can be compared with text such as "2024-03-25"',
  c: "a vector belongs after %in% or in an option; for a matrix, use cbind()",
};

/** Why a function that exists, here or in R, cannot be called within an expression. */
export function whyUnavailable(name: string): string | undefined {
  if (TERMS.includes(name))
    return `${name}() is a term, and cannot be inside another function; put that function inside it, or remove it`;
  const wayOut = lookUp(WAYS_OUT, name);
  return wayOut && `${name}() is not available here; ${wayOut}`;
}
