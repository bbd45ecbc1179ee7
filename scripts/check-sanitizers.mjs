// Builds the addon with AddressSanitizer and UndefinedBehaviorSanitizer, and runs the tests that reach most of its code.
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { nativeLibraryEnvironment } from "./native-libraries.mjs";
import { outputOf, root, run } from "./shell.mjs";

const TESTS = ["native/bindings", "native/cholesky", "native/design", "derivatives", "lme4", "qefs"];
const folder = join(root, "build", "sanitized");

run("cmake-js", ["build", "--out", folder, "--parallel", String(availableParallelism()), "--CDSMOOTHKIT_SANITIZE=ON"], {
  env: nativeLibraryEnvironment(),
});

// Node.js is not instrumented, so the runtimes go in first. It leaves memory to the system as it exits.
const runtimes = ["libasan.so", "libstdc++.so"].map((name) =>
  outputOf(process.env.CXX ?? "c++", [`-print-file-name=${name}`]),
);
const env = {
  LD_PRELOAD: runtimes.join(" "),
  ASAN_OPTIONS: "detect_leaks=0:allocator_may_return_null=1",
  SMOOTHKIT_ADDON: join(folder, "Release", "addon.node"),
};
run("vitest", ["run", ...TESTS.map((name) => `test/${name}.test.ts`)], { env });
