import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // Those in test/cluster need Slurm and MPI, and are for npm run test:cluster.
    exclude: process.env.SLURM_CONF_FOR_TESTS ? [] : ["test/cluster/**"],
    pool: "forks",
    testTimeout: 120_000,
    // Node.js itself loads the built package, as it does for users.
    server: { deps: { external: [/\/dist\//] } },
  },
});
