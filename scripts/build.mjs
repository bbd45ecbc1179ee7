// Brings a checkout up to date: dependencies, the addon, then dist/. Each step is skipped when it is current.
import { chmodSync, existsSync, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { nativeLibraryEnvironment } from "./native-libraries.mjs";
import { isStale, root, run } from "./shell.mjs";

const isLinux = process.platform === "linux";
const addon = `prebuilds/${process.platform}-${process.arch}/smoothkit${isLinux ? ".glibc" : ""}.node`;
const command = "dist/cli/main.js";

if (!existsSync(join(root, "node_modules", "cmake-js"))) {
  run("npm", ["ci", "--ignore-scripts", "--include=dev", "--global=false", "--dry-run=false"]);
}

if (isStale(addon, ["native", "CMakeLists.txt"])) {
  const env = { CMAKE_BUILD_PARALLEL_LEVEL: String(availableParallelism()), ...nativeLibraryEnvironment() };
  // cmake-js reads prebuildify's --target as the name of the CMake target.
  run(
    "prebuildify",
    ["--napi", "--strip", ...(isLinux ? ["--tag-libc"] : []), "--node-gyp", "cmake-js", "--target", "addon"],
    { env },
  );
}

if (isStale(command, ["src", "tsconfig.json"])) {
  rmSync(join(root, "dist"), { recursive: true, force: true });
  run("tsc", []);
  chmodSync(join(root, command), 0o755);
}
