import type { Kernel } from "../basis.js";

/** Replaces squared distances by the kernel's values. */
export function applyKernel(kernel: Kernel, values: Float64Array): void {
  applyPolyharmonic(kernel.power, values);
}

function applyPolyharmonic(power: number, values: Float64Array): void {
  const halfPower = Math.floor(power / 2);
  const sign = halfPower % 2 === 0 ? -1 : 1; // makes the kernel conditionally positive definite
  const isEven = power % 2 === 0;
  for (let i = 0; i < values.length; i++) {
    const squared = values[i];
    if (squared === 0) continue;
    let value = sign * (isEven ? Math.log(squared) / 2 : Math.sqrt(squared));
    for (let k = 0; k < halfPower; k++) value *= squared;
    values[i] = value;
  }
}
