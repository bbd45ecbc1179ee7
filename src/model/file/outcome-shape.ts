// The shape of the response and its family in a model file.

import type { Timeline } from "../../likelihood/families/hazards.js";
import type { FamilyRecipe } from "../../likelihood/families/registry.js";
import type { Response } from "../../likelihood/response.js";
import { isRecord } from "../../support/options.js";
import { coefficientCount } from "../../terms/layout.js";
import type { Outcome } from "../outcome.js";
import type { Threshold } from "../threshold.js";
import { grouping, layout, variable } from "./layout-shape.js";
import {
  among,
  either,
  flag,
  listOf,
  optional,
  real,
  reals,
  record,
  type Shape,
  satisfying,
  size,
  text,
  texts,
} from "./shape.js";

const threshold = record<Threshold>(
  {
    rate: real,
    variables: listOf(variable),
    curve: optional(
      record<NonNullable<Threshold["curve"]>>(
        { layout, weights: reals, offsets: listOf(variable) },
        (own) => own.weights.length === coefficientCount(own.layout.slabs),
      ),
    ),
  },
  ({ variables, curve }) => curve !== undefined || variables.length === 1,
);

const timeline = record<Timeline>(
  { column: text, edges: listOf(real), times: listOf(real) },
  ({ edges, times }) => times.length > 0 && edges.length === times.length + 1,
);

const ofResponse = {
  variable,
  levels: optional(texts),
  firstCategory: optional(real),
  responses: optional(size),
  survival: optional(record<NonNullable<Response["survival"]>>({ hasEntry: flag, hasIntervals: optional(flag) })),
  timeline: optional(timeline),
  along: optional(
    record<NonNullable<Response["along"]>>({ variable, domain: among(["numbers", "positive", "shares"]) }),
  ),
};

export const outcome: Shape<Outcome> = record<Outcome>({
  family: either(text, satisfying<FamilyRecipe>(isRecord)),
  response: record<Response>(
    { ...ofResponse, margins: optional(listOf(record<Omit<Response, "margins">>(ofResponse))) },
    ({ margins }) => !margins || margins.length === 2,
  ),
  margin: optional(size),
  weights: optional(variable),
  predictors: listOf(record({ parameter: text, offsets: listOf(variable) })),
  series: optional(record<NonNullable<Outcome["series"]>>({ series: optional(variable), time: optional(variable) })),
  strata: optional(grouping),
  threshold: optional(threshold),
});
