// A likelihood that is not a sum over rows: one row of each `set` is chosen, with odds that grow as exp(mu).
// It suits choices among alternatives, and matched case-control studies. A constant cancels, so formulas need 0 +.
//
//     smoothkit fit choices.csv --likelihood conditional-logit.mjs --formula "chosen ~ 0 + s(price) + brand"

/** A fit calls these functions thousands of times with the same column, so its sets are numbered once. */
const numberings = new WeakMap();

/** For each row, the first row of its set. */
function firstRows(set) {
  if (!numberings.has(set)) {
    const firsts = new Map();
    for (const [row, label] of set.entries()) if (!firsts.has(label)) firsts.set(label, row);
    numberings.set(
      set,
      Int32Array.from(set, (label) => firsts.get(label)),
    );
  }
  return numberings.get(set);
}

/** For each row, what `combine` makes of the values of its set. */
function overSets(set, values, combine) {
  const firsts = firstRows(set);
  const results = values.slice();
  for (let row = 0; row < values.length; row++)
    if (firsts[row] !== row) results[firsts[row]] = combine(results[firsts[row]], values[row]);
  return results.map((_, row) => results[firsts[row]]);
}

const sumOverSets = (set, values) => overSets(set, values, (a, b) => a + b);

function probabilities(mu, set) {
  const largest = overSets(set, mu, Math.max); // so that exp cannot overflow
  const odds = mu.map((predictor, row) => Math.exp(predictor - largest[row]));
  const totals = sumOverSets(set, odds);
  return odds.map((ofRow, row) => ofRow / totals[row]);
}

export default {
  name: "conditional-logit",
  columns: ["set"],

  value({ mu }, { y, set }) {
    return probabilities(mu, set).reduce((total, p, row) => (y[row] ? total + Math.log(p) : total), 0);
  },

  // These two may be left out. They make the fit faster.
  gradient({ mu }, { y, set }) {
    return { mu: probabilities(mu, set).map((p, row) => y[row] - p) };
  },

  hessianTimes({ mu }, { set }, direction) {
    const p = probabilities(mu, set);
    const means = sumOverSets(
      set,
      p.map((probability, row) => probability * direction.mu[row]),
    );
    return { mu: p.map((probability, row) => probability * (means[row] - direction.mu[row])) };
  },
};
