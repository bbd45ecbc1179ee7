import { RowDensity } from "../../src/likelihood/density.js";
import { buildEngine } from "../../src/model/engine.js";
import { estimate } from "../../src/model/estimate.js";
import { withStarts } from "../../src/model/precursor.js";
import { prepare } from "../../src/model/prepare.js";
import { expectClose } from "./close.js";
import { dot } from "./dense.js";

const STEP = 1e-6;

/**
 * Near a model's estimate and along one direction, its gradient and observed information are the differences of its
 * deviance and gradient, and a sampler's gradient is that of its density. `slack` is a share of the curvature.
 */
export function expectDerivatives(formula, data, options, slack = 1e-5) {
  const prepared = withStarts(prepare(formula, data, options, () => {}));
  const engine = buildEngine(prepared, (resource) => resource);
  const { coefficients } = estimate(engine, prepared, { options, startedAt: 0 }, () => {}).point.mode;
  const direction = coefficients.map((_, k) => (engine.hessian.held.includes(k) ? 0 : Math.sin(3 * k + 1)));
  const [before, here, after] = [-STEP, 0, STEP].map((step) =>
    coefficients.map((own, k) => own + (1e-3 + step) * direction[k]),
  );
  const difference = (f) => (f(after) - f(before)) / (2 * STEP);

  const { likelihood } = engine.model;
  const slopeAt = (point) => {
    likelihood.moveTo(point);
    return dot(likelihood.gradient(), direction);
  };
  const density = new RowDensity(prepared.observations, engine.design, engine.layout);
  expectClose(
    [slopeAt(here), dot(density.slope(here).gradient, direction)],
    [difference((point) => -likelihood.moveTo(point) / 2), difference((point) => density.value(point))],
    { relative: 1e-6, absolute: 1e-4 },
    "gradient",
  );
  const bend = -difference(slopeAt);
  likelihood.moveTo(here);
  const product = engine.cholesky.pattern.multiply(likelihood.information("observed").values, direction);
  expectClose(dot(product, direction), bend, { relative: slack }, "curvature");
}
