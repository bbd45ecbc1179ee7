import { test } from "vitest";

/** .ci/run sets this. */
export const runsAllTests = Boolean(process.env.SMOOTHKIT_ALL_TESTS);

/** For the few that take several seconds each, so that `npm test` stays quick. */
export const longTest = runsAllTests ? test : test.skip;
