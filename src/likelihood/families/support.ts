/** The values that a response can take. */
export interface Support {
  readonly lowest: number;
  readonly highest: number;
  /** If so, they are the whole numbers from `lowest` to `highest`. */
  readonly isDiscrete: boolean;
  /** Whether a continuous response may lie at the ends, and the ends that have a probability of their own. */
  readonly isClosed?: boolean;
  readonly atoms?: readonly number[];
}

const INFINITY = Number.POSITIVE_INFINITY;

export const NUMBERS: Support = { lowest: -INFINITY, highest: INFINITY, isDiscrete: false };
export const POSITIVE_NUMBERS: Support = { ...NUMBERS, lowest: 0 };
export const SHARES: Support = { lowest: 0, highest: 1, isDiscrete: false };
export const COUNTS: Support = { lowest: 0, highest: INFINITY, isDiscrete: true };

/** From the widest. */
export const DOMAINS: Readonly<Record<Domain, Support>> = {
  numbers: NUMBERS,
  positive: POSITIVE_NUMBERS,
  shares: SHARES,
};
export type Domain = "numbers" | "positive" | "shares";

export function contains({ lowest, highest, isDiscrete, isClosed, atoms }: Support, y: number): boolean {
  if (isDiscrete) return y >= lowest && y <= highest && Number.isInteger(y);
  if (y > lowest && y < highest) return true;
  return isClosed ? (y === lowest || y === highest) && Number.isFinite(y) : (atoms?.includes(y) ?? false);
}

/** Whether P(Y ≤ y) is 0. */
export function isBelow({ lowest, isDiscrete, atoms }: Support, y: number): boolean {
  return y < lowest || (y === lowest && !isDiscrete && !atoms?.includes(y));
}

export function describeSupport(support: Support): string {
  const { lowest, highest, isDiscrete } = support;
  const bounds = [
    Number.isFinite(lowest) ? [contains(support, lowest) ? `of ${lowest} or more` : `above ${lowest}`] : [],
    Number.isFinite(highest) ? [contains(support, highest) ? `up to ${highest}` : `below ${highest}`] : [],
  ].flat();
  return `${isDiscrete ? "whole numbers" : "numbers"} ${bounds.join(" and ")}`.trim();
}
