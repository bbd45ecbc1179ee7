// Roots of equations as expressions, for the saturated fits that have no closed form.

const DIFFERENCE = 1e-5;

/**
 * The t at which a monotone expression in t is 0, by a fixed number of Newton's steps. No step is longer than 1, so t
 * should be a logarithm or a logit.
 */
export function rootOf(equation: string, start: string, steps: number): string {
  const slope = `((at(${equation}, t = t + ${DIFFERENCE}) - (${equation}))/${DIFFERENCE})`;
  const step = `t - pmax(pmin((${equation})/${slope}, 1), -1)`;
  let root = start;
  for (let k = 0; k < steps; k++) root = `at(${step}, t = ${root})`;
  return root;
}
