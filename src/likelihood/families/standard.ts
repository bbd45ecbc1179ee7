// Symmetric distributions in standard form, from which location-scale and Box-Cox families are made.

export interface Symmetric {
  logDensity(z: string): string;
  logCdf(z: string): string;
  readonly isRough?: boolean;
}

export const standardNormal: Symmetric = {
  logDensity: (z) => `logDnorm(${z})`,
  logCdf: (z) => `logPnorm(${z})`,
};

export function student(freedom: string): Symmetric {
  return {
    logDensity: (z) => `logDt(${z}, ${freedom})`,
    logCdf: (z) => `logPt(${z}, ${freedom})`,
  };
}

/** With a variance of 1. A power of 2 is the normal, and 1 the Laplace. */
export function powerExponential(power: string): Symmetric {
  const logScale = `(lgamma(1/${power}) - lgamma(3/${power}))/2`;
  const exponent = (square: string): string => `(${square})^(${power}/2)*exp(-${power}*${logScale})`;
  const tail = (z: string): string => `(logUpperGamma(${exponent(`(${z})^2`)}, 1/${power}) - log(2))`;
  return {
    // Rounding only lowers the density, so that no scale can gain by it.
    logDensity: (z) => `(log(${power}/2) - ${logScale} - lgamma(1/${power}) - ${exponent(`(${z})^2 + rounding^2`)})`,
    logCdf: (z) => `ifelse(${z} < 0, ${tail(z)}, log1mexp(${tail(z)}))`,
    isRough: true,
  };
}
