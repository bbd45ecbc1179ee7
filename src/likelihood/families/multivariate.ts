import { normals } from "../../support/random.js";
import { evaluateRows } from "../algebra/evaluate.js";
import { CORRELATIONS } from "../links.js";
import type { Family, Parameter, ResponseShape } from "./family.js";
import { positive, real } from "./parameters.js";
import { NUMBERS } from "./support.js";

const upTo = (count: number): number[] => Array.from({ length: count }, (_, k) => k + 1);

/** Entry (j, k) of the Cholesky factor of the correlation matrix. */
function loading(j: number, k: number): string {
  return [k < j ? `rho${k}_${j}` : "1", ...upTo(k - 1).map((l) => `sqrt(1 - rho${l}_${j}^2)`)].join("*");
}

/**
 * rhoK_J is the correlation of responses K and J, given those before K. Any such partial correlations make a valid
 * matrix (Lewandowski, Kurowicka and Joe 2009), so each can have a formula.
 */
export function multivariateNormal({ responses = 2 }: ResponseShape): Family {
  const all = upTo(responses);
  const pairs = all.flatMap((j) => upTo(j - 1).map((k) => ({ j, k, name: `rho${k}_${j}` })));
  const innovation = (j: number): string =>
    upTo(j - 1).reduce(
      (rest, k) => `(${rest} - rho${k}_${j}*e${k})/sqrt(1 - rho${k}_${j}^2)`,
      `(y${j} - mu${j})/sigma${j}`,
    );
  const correlation = (j: number, k: number): string =>
    upTo(k)
      .map((l) => `${loading(j, l)}*${loading(k, l)}`)
      .join(" + ");
  return {
    name: "multivariate-normal",
    responses,
    support: NUMBERS,
    parameters: [
      ...all.map((j): Parameter => ({ ...real(`mu${j}`, `(y${j} + average${j})/2`), copiesFirstFormula: true })),
      ...all.map((j) => positive(`sigma${j}`, `spread${j}`)),
      ...pairs.map(({ name }): Parameter => ({ name, range: CORRELATIONS, links: ["atanh"], start: "0" })),
    ],
    where: Object.fromEntries(all.map((j) => [`e${j}`, innovation(j)])),
    logDensity: [
      ...all.map((j) => `logDnorm(e${j}) - log(sigma${j})`),
      ...pairs.map(({ name }) => `-0.5*log(1 - ${name}^2)`),
    ].join(" + "),
    derived: Object.fromEntries(pairs.map(({ j, k }) => [`correlation${k}_${j}`, correlation(j, k)])),
  };
}

/** One draw of y1, y2 and so on for each row. */
export function drawMultivariate(
  responses: number,
  parameters: Readonly<Record<string, Float64Array>>,
  uniform: () => number,
): Record<string, Float64Array> {
  const rows = parameters.mu1.length;
  const innovations = Object.fromEntries(upTo(responses).map((k) => [`z${k}`, normals(rows, uniform)]));
  const draws = upTo(responses).map((j) => {
    const standardized = upTo(j)
      .map((k) => `${loading(j, k)}*z${k}`)
      .join(" + ");
    return [`y${j}`, evaluateRows(`mu${j} + sigma${j}*(${standardized})`, rows, { ...parameters, ...innovations })];
  });
  return Object.fromEntries(draws);
}
