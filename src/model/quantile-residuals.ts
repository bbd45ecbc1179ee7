// Dunn and Smyth's (1996) randomized quantile residuals: standard normal, if the model is right.
import { evaluateRows } from "../likelihood/algebra/evaluate.js";
import { inAnyOrder } from "../likelihood/families/family.js";
import { distributionInputs, isCensored, type ObservedRows } from "./observed-rows.js";
import { parametersIn } from "./parameters.js";
import { distributionFamily, overRows } from "./predict-response.js";
import { coxHazards } from "./survival.js";

/** Each row's P(Y ≤ y) and P(Y > y). Both are kept, so that each tail keeps its digits. */
export interface Tails {
  readonly below: Float64Array;
  readonly above: Float64Array;
}

/** The tails at the two ends of what is known of each response. */
function coxEnds(rows: ObservedRows): [Tails, Tails] {
  const tailsAfter = (hazards: Float64Array): Tails => ({
    below: hazards.map((own) => -Math.expm1(-own)),
    above: hazards.map((own) => Math.exp(-own)),
  });
  const { events, expected } = coxHazards(rows, "after");
  const most = expected.map((own, row) => (events[row] ? own : Number.POSITIVE_INFINITY));
  return [tailsAfter(coxHazards(rows, "before").expected), tailsAfter(most)];
}

function distributionEnds(rows: ObservedRows): [Tails, Tails] {
  const { linked, data } = rows;
  const { y, more } = data;
  const family = distributionFamily(inAnyOrder(linked.family), "quantile residuals");
  const inputs = distributionInputs(family, parametersIn(rows, linked), data);
  const tailsAt = (points: Float64Array): Tails => {
    const [below, above] = (["below", "above"] as const).map((side) =>
      overRows(family, y.length, inputs, (own, cut) => own.logTail(cut(points), side)).map(Math.exp),
    );
    return { below, above };
  };
  const { isDiscrete, atoms = [] } = family.support;
  const justBelow = (own: number): number => {
    if (isDiscrete) return own - 1;
    return atoms.includes(own) ? own - Math.max(Math.abs(own) * Number.EPSILON, Number.MIN_VALUE) : own;
  };
  const limit = (name: string, exact: (own: number) => number): Float64Array =>
    y.map((own, row) => (more && isCensored(data, row) ? more[name][row] : exact(own)));
  const upper = tailsAt(limit("upper", (own) => own));
  const lower = isDiscrete || atoms.length > 0 || more?.lower ? tailsAt(limit("lower", justBelow)) : upper;
  if (!more?.entry) return [lower, upper];
  const entered = tailsAt(more.entry);
  const givenEntry = ({ above }: Tails): Tails => {
    const shares = above.map((own, row) => own / entered.above[row]);
    return { below: shares.map((own) => 1 - own), above: shares };
  };
  return [givenEntry(lower), givenEntry(upper)];
}

function endsOf(rows: ObservedRows): [Tails, Tails] {
  return rows.state.baseline ? coxEnds(rows) : distributionEnds(rows);
}

/** The probability integral transform: drawn evenly between the ends, where the response is discrete or censored. */
export function randomizedTails(rows: ObservedRows, uniform: () => number): Tails {
  const [lower, upper] = endsOf(rows);
  const shares = lower.below.map(uniform);
  const between = (side: keyof Tails): Float64Array =>
    shares.map((share, row) => (1 - share) * lower[side][row] + share * upper[side][row]);
  return { below: between("below"), above: between("above") };
}

/** A tail that is too small to compute counts as this. Its residual is 37. */
const SMALLEST_TAIL = 1e-300;

function normalScores(tails: Tails): Float64Array {
  const score = "ifelse(below < above, qnorm(pmax(below, least)), -qnorm(pmax(above, least)))";
  return evaluateRows(score, tails.below.length, { ...tails, least: SMALLEST_TAIL });
}

export function quantileResiduals(rows: ObservedRows, uniform: () => number): Float64Array {
  return normalScores(randomizedTails(rows, uniform));
}

/** The mean of that residual over its randomization. For a probit model it is the generalized residual. */
export function expectedScores(rows: ObservedRows): Float64Array {
  const [a, b] = endsOf(rows).map(normalScores);
  const mass = "ifelse(a < 0, pnorm(b) - pnorm(a), pnorm(-a) - pnorm(-b))";
  return evaluateRows(`ifelse(b - a > 1e-6, (exp(logDnorm(a)) - exp(logDnorm(b)))/${mass}, b)`, a.length, { a, b });
}

/** The cumulative hazard that each row was exposed to, and whether it ended in an event. One in an interval is halfway. */
export function coxSnellResiduals(rows: ObservedRows): { events: Float64Array; expected: Float64Array } {
  if (rows.state.baseline) return coxHazards(rows);
  const [lower, upper] = distributionEnds(rows);
  const events = rows.data.y.map((_, row) => Number(rows.data.more?.upper?.[row] !== Number.POSITIVE_INFINITY));
  return {
    events,
    expected: lower.above.map((own, row) => -Math.log(events[row] ? (own + upper.above[row]) / 2 : own)),
  };
}
