/** The means of some vectors, and their sums of squares about those, by Welford's updates. */
export class RunningMoments {
  count: number = 0;
  readonly means: Float64Array;
  readonly squares: Float64Array;

  constructor(size: number) {
    this.means = new Float64Array(size);
    this.squares = new Float64Array(size);
  }

  add(values: Float64Array): void {
    const { means, squares } = this;
    const count = ++this.count;
    for (let j = 0; j < values.length; j++) {
      const gap = values[j] - means[j];
      means[j] += gap / count;
      squares[j] += gap * (values[j] - means[j]);
    }
  }

  get variances(): Float64Array {
    return this.squares.map((own) => own / (this.count - 1));
  }
}
