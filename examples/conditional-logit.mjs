// A likelihood that is not a sum over rows: one row of each `set` is chosen, with odds that grow as exp(mu).
// It suits choices among alternatives, and matched case-control studies. A constant cancels, so formulas need 0 +.
//
//     smoothkit fit choices.csv --likelihood conditional-logit.mjs --formula "chosen ~ 0 + s(price) + brand"

/** For each row, what `combine` makes of the values of its set. */
function overSets(set, values, combine) {
  const results = new Map();
  values.forEach((value, row) => {
    results.set(set[row], results.has(set[row]) ? combine(results.get(set[row]), value) : value);
  });
  return values.map((_, row) => results.get(set[row]));
}

const sumOverSets = (set, values) => overSets(set, values, (a, b) => a + b);

function probabilities(mu, set) {
  const largest = overSets(set, mu, Math.max); // so that exp cannot overflow
  const odds = mu.map((own, row) => Math.exp(own - largest[row]));
  const totals = sumOverSets(set, odds);
  return odds.map((own, row) => own / totals[row]);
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
      p.map((own, row) => own * direction.mu[row]),
    );
    return { mu: p.map((own, row) => own * (means[row] - direction.mu[row])) };
  },
};
