import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    pool: "forks",
    testTimeout: 120_000,
    // Node.js itself loads the built package, as it does for users.
    server: { deps: { external: [/\/dist\//] } },
  },
});
