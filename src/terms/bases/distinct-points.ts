// The distinct values of some covariates. Where a team's rows have very many, no member holds them all.
import { combinations, distinct } from "../../data/distinct.js";
import { largest, type Team, total, totalBefore } from "../../support/team.js";
import { gather, indicesWhere, join } from "../../support/vectors.js";

/** Up to this many, every member has all the points. */
export const FEW_POINTS = 100_000;
const SAMPLE = 64;

function withoutRepeats(covariates: readonly Float64Array[]): Float64Array[] {
  if (covariates.length === 1) return [distinct(covariates[0]).values.sort()];
  const { firstRows } = combinations(covariates.map((values) => distinct(values).index));
  return covariates.map((values) => gather(values, firstRows));
}

function pooled(shares: readonly (readonly Float64Array[])[]): Float64Array[] {
  return withoutRepeats(shares[0].map((_, axis) => join(shares.map((share) => share[axis]))));
}

/** Each member takes one range of the first covariate, from everyone. */
function dealtOut(team: Team, points: readonly Float64Array[]): Float64Array[] {
  const [first] = points;
  const sample = join(
    team.gather(new Float64Array(SAMPLE).map((_, k) => first[Math.floor((k * first.length) / SAMPLE)])),
  ).sort();
  let own: Float64Array[] = [];
  for (let rank = 0; rank < team.size; rank++) {
    const [from, to] = [
      rank > 0 ? sample[rank * SAMPLE] : Number.NEGATIVE_INFINITY,
      sample[(rank + 1) * SAMPLE] ?? Number.POSITIVE_INFINITY,
    ];
    const within = indicesWhere(first.length, (k) => first[k] >= from && first[k] < to);
    const shares = team.gather(points.map((axis) => gather(axis, within)));
    if (rank === team.rank) own = pooled(shares);
  }
  return own;
}

export class DistinctPoints {
  readonly count: number;
  /** This member's, by axis: rising in one dimension, and otherwise in order of appearance. */
  readonly own: readonly Float64Array[];
  /** Nothing if it has them all. */
  readonly #team: Team | undefined;

  constructor(covariates: readonly Float64Array[], team: Team) {
    const local = withoutRepeats(covariates);
    this.#team = team.size > 1 && largest(team, local[0].length) > FEW_POINTS ? team : undefined;
    this.own = this.#team ? dealtOut(team, local) : team.size > 1 ? pooled(team.gather(local)) : local;
    this.count = this.#team ? total(team, this.own[0].length) : this.own[0].length;
  }

  /** Those at some positions among all. `order` sorts this member's, by the first axis if there are many. */
  at(positions: Int32Array, order?: Int32Array): Float64Array[] {
    const before = this.#team ? totalBefore(this.#team, this.own[0].length) : 0;
    return this.own.map((axis) => {
      const values = Float64Array.from(
        positions,
        (position) => axis[order ? order[position - before] : position - before] ?? 0,
      );
      return this.#team?.sum(values) ?? values;
    });
  }
}
