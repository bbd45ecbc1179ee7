// Event times whose hazard is constant within intervals (Briseño Sanchez 2025, App. B). The hazard's formula may use the time.
// Its value in the intervals is mu_1, mu_2 and so on.

import type { Family } from "./family.js";
import { positive, share } from "./parameters.js";
import { POSITIVE_NUMBERS } from "./support.js";

/** How a family is asked to divide time: at `breaks`, or else into so many `intervals` with equally many events. */
export interface Division {
  readonly intervals: number;
  readonly breaks?: readonly number[];
}

export interface Hazard extends Division {
  /** If so, all that is known of a time is its interval, which is closed on the left. */
  readonly isDiscrete: boolean;
  /** The paper's stand-in for an event's density in a copula: the log survival at the far end of an interval from y. */
  readonly logBeforeEvent?: string;
}

/** What the data make of that. */
export interface Timeline {
  /** The column of the times. */
  readonly column: string;
  /** From 0 to the end of follow-up. The last hazard goes on beyond it. */
  readonly edges: readonly number[];
  /** At which each interval's hazard is taken. */
  readonly times: readonly number[];
}

export function copyName(parameter: string, interval: number): string {
  return `${parameter}_${interval + 1}`;
}

function piecewise(
  edges: readonly number[],
  rateOf: (mu: string, width: number) => string,
): Pick<Family, "support" | "where" | "logDensity" | "logSurvival" | "stages"> {
  const last = edges.length - 2;
  const intervals = edges.slice(1).map((end, k) => {
    const [start, width] = [edges[k], end - edges[k]];
    const lived = `pmax(y - ${start}, 0)`;
    return {
      rate: rateOf(copyName("mu", k), width),
      span: k === last ? lived : `pmin(${lived}, ${width})`,
      holds: k === last ? `(y > ${start})` : `(y > ${start})*(y <= ${end})`,
    };
  });
  const summed = (part: (interval: (typeof intervals)[number]) => string): string => intervals.map(part).join(" + ");
  return {
    support: POSITIVE_NUMBERS,
    where: {
      cumulative: summed(({ rate, span }) => `${rate}*${span}`),
      rate: summed(({ rate, holds }) => `${rate}*(${holds})`),
      exposure: summed(({ span, holds }) => `${span}*(${holds})`),
    },
    logDensity: "log(rate) - cumulative",
    logSurvival: "-cumulative",
    stages: [],
  };
}

const ONE_INTERVAL = [0, 1];

/** mu is the hazard rate. */
export function piecewiseExponential(
  division: Division,
  isApproximate: boolean,
  timeline: Timeline | undefined,
): Family {
  return {
    name: "piecewise-exponential",
    parameters: [{ ...positive("mu", "0.5/average"), links: ["log"] }],
    hazard: {
      ...division,
      isDiscrete: false,
      logBeforeEvent: isApproximate ? "log1p(rate*exposure) - cumulative" : undefined,
    },
    ...piecewise(timeline?.edges ?? ONE_INTERVAL, (mu) => mu),
  };
}

/** mu is the chance of the event in an interval, given that it has not come before. */
export function discreteHazard(division: Division, timeline: Timeline | undefined): Family {
  const edges = timeline?.edges ?? ONE_INTERVAL;
  return {
    name: "discrete-hazard",
    parameters: [{ ...share("mu", `1/${edges.length}`), links: ["logit", "cloglog", "probit", "loglog", "cauchit"] }],
    hazard: { ...division, isDiscrete: true },
    ...piecewise(edges, (mu, width) => `(-log(1 - ${mu})/${width})`),
  };
}
