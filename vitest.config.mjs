import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

/** Some tests take a gigabyte. */
const MOST_WORKERS = 4;

/** Their time goes to starting processes. cli.test.ts has the everyday commands, and .ci/run has them all. */
const LONG_FILES = ["test/cli-*.test.ts", "test/unattended.test.ts"];
/** These need Slurm and MPI, and are for npm run test:cluster. */
const CLUSTER_FILES = ["test/cluster/**"];
const { SLURM_CONF_FOR_TESTS: hasCluster, SMOOTHKIT_ALL_TESTS: runsAll } = process.env;

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: [...(hasCluster ? [] : CLUSTER_FILES), ...(runsAll ? [] : LONG_FILES)],
    pool: "forks",
    // Files that share a process load and warm up the source once.
    isolate: Boolean(runsAll || hasCluster),
    maxWorkers: Math.min(availableParallelism(), MOST_WORKERS),
    testTimeout: 120_000,
    // Node.js itself loads the built package, as it does for users.
    server: { deps: { external: [/\/dist\//] } },
  },
});
