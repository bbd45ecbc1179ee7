// A hazard is one formula that each row reads at several times. Each of those times is a predictor to the kernels.

import type { RowName } from "../data/convert.js";
import { type Predictor, predictorsOn } from "../terms/design.js";
import type { Frame } from "../terms/frame.js";
import type { Layout } from "../terms/layout.js";
import type { Share } from "./algebra/kernel.js";
import type { LinkedFamily, ResponseShape } from "./families/family.js";
import { copyName, type Timeline } from "./families/hazards.js";
import { GeneralObservations } from "./general-observations.js";
import type { RowData } from "./observations.js";

export interface Schedule extends Timeline {
  readonly parameter: string;
}

export function schedulesOf({ timeline, margins = [] }: ResponseShape): Schedule[] {
  if (timeline) return [{ ...timeline, parameter: "mu" }];
  return margins.flatMap((margin, j) => (margin.timeline ? [{ ...margin.timeline, parameter: `mu${j + 1}` }] : []));
}

export function framesOf({ column, times }: Timeline, frame: Frame): Frame[] {
  return times.map((time) => frame.having(column, new Float64Array(frame.rows).fill(time)));
}

/** One of the kernels' predictors: a parameter, or one interval of a hazard. */
interface Copy {
  readonly name: string;
  readonly parameter: number;
  readonly interval?: number;
}

/** The first copy of each parameter keeps its place. */
function copiesOf({ family }: LinkedFamily, schedules: readonly Schedule[]): Copy[] {
  const byParameter = family.parameters.map(({ name }, parameter): Copy[] => {
    const schedule = schedules.find((own) => own.parameter === name);
    return (
      schedule?.times.map((_, interval) => ({ name: copyName(name, interval), parameter, interval })) ?? [
        { name, parameter },
      ]
    );
  });
  return [...byParameter.map(([first]) => first), ...byParameter.flatMap((copies) => copies.slice(1))];
}

/** Each of the family's parameters must have a predictor. */
export class ScheduledObservations extends GeneralObservations {
  override readonly linked: LinkedFamily;
  readonly #schedules: readonly Schedule[];

  constructor(data: RowData, linked: LinkedFamily, schedules: readonly Schedule[], share: Share, rowName: RowName) {
    const copies = copiesOf(linked, schedules);
    const ofCopies = <Value>(values: readonly Value[]): Value[] => copies.map(({ parameter }) => values[parameter]);
    const parameters = ofCopies(linked.family.parameters).map((own, k) => ({ ...own, name: copies[k].name }));
    const expanded = { family: { ...linked.family, parameters }, links: ofCopies(linked.links) };
    super(
      { ...data, offset: ofCopies(data.offset) },
      expanded,
      copies.map(({ name }) => name),
      share,
      rowName,
    );
    this.linked = linked;
    this.#schedules = schedules;
  }

  predictorsOn(frame: Frame, layout: Layout): Predictor[] {
    const plain = predictorsOn(frame, layout);
    const frames = new Map(this.#schedules.map((own) => [own.parameter, framesOf(own, frame)]));
    return copiesOf(this.linked, this.#schedules).map(({ parameter, interval = 0 }) => ({
      ...plain[parameter],
      frame: frames.get(layout.modelled[parameter])?.[interval] ?? frame,
    }));
  }
}
