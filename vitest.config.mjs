import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

/** Some tests take a gigabyte. */
const MOST_WORKERS = 4;

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // Those in test/cluster need Slurm and MPI, and are for npm run test:cluster.
    exclude: process.env.SLURM_CONF_FOR_TESTS ? [] : ["test/cluster/**"],
    pool: "forks",
    maxWorkers: Math.min(availableParallelism(), MOST_WORKERS),
    testTimeout: 120_000,
    // Node.js itself loads the built package, as it does for users.
    server: { deps: { external: [/\/dist\//] } },
  },
});
