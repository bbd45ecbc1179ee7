// Formats the C and C++ sources, or with --check only reports those that are not formatted.
import { join } from "node:path";
import { root, run, tree } from "./shell.mjs";

const sources = tree(join(root, "native")).filter((file) => /\.(c|cc|h)$/.test(file));
const mode = process.argv.includes("--check") ? ["--dry-run", "--Werror"] : ["-i"];
run("clang-format", [...mode, ...sources]);
