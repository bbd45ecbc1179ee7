import { SmoothkitError } from "../support/errors.js";
import { isRecord } from "../support/options.js";
import { quote } from "../support/wording.js";
import type { Plot } from "./plot.js";

/** What is used of Vega and Vega-Lite. They are optional, so their own types may not be installed. */
interface Vega {
  logger(): object;
  parse(specification: unknown): unknown;
  View: new (runtime: unknown, options: { renderer: "none" }) => { toSVG(): Promise<string>; finalize(): void };
}

interface VegaLite {
  compile(specification: unknown, options: { logger: object }): { spec: unknown };
}

const PACKAGES: readonly string[] = ["vega", "vega-lite"];

async function loadVega(): Promise<[Vega, VegaLite]> {
  try {
    const [vega, lite] = await Promise.all(PACKAGES.map((name) => import(name)));
    return [vega, lite];
  } catch (cause) {
    throw new SmoothkitError(
      "PACKAGE_MISSING",
      `drawing a plot needs two optional packages; run npm install ${PACKAGES.join(" ")}`,
      { cause },
    );
  }
}

/** A plot as a standalone SVG image. */
export async function toSvg(plot: Plot): Promise<string> {
  if (!isRecord(plot) || !isRecord(plot.spec))
    throw new SmoothkitError("INVALID_OPTION", `toSvg needs one of the plots that plots() gives, not ${quote(plot)}`);
  const [vega, lite] = await loadVega();
  // Vega's logger is silent, and Vega-Lite's own would print.
  const view = new vega.View(vega.parse(lite.compile(plot.spec, { logger: vega.logger() }).spec), { renderer: "none" });
  try {
    return await view.toSVG();
  } finally {
    view.finalize();
  }
}
