// The layering, and the examples in the docs.
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { expect, test } from "vitest";
import { node, root, scratchFolder } from "./support/scratch.js";

const LAYERS = [
  "cli",
  "runtime",
  "report",
  "analysis",
  "model",
  "inference",
  "fitters",
  "likelihood",
  "terms",
  "formula",
  "data",
  "native",
  "support",
];
const filesIn = (folder, ending) =>
  readdirSync(join(root, folder), { recursive: true }).filter((name) => name.endsWith(ending));
const read = (...path) => readFileSync(join(root, ...path), "utf8");

test("imports point down the layers", () => {
  const layerOf = (path) => LAYERS.indexOf(path.split("/")[0]);
  const upward = filesIn("src", ".ts").flatMap((name) => {
    const targets = [...read("src", name).matchAll(/from "(\.[^"]+)"/g)].map(([, path]) =>
      relative("/", resolve("/", name, "..", path)),
    );
    return targets.filter((target) => layerOf(target) < layerOf(name)).map((target) => `${name} imports ${target}`);
  });
  expect(upward).toEqual([]);
});

test("only the bindings know of Node.js", () => {
  const knowing = [...filesIn("native", ".h"), ...filesIn("native", ".cc")].filter((name) =>
    /napi/i.test(read("native", name)),
  );
  expect(knowing.filter((name) => !name.startsWith("bindings/"))).toEqual([]);
});

test("every error and warning code is documented", () => {
  const codes = [...read("src/support/errors.ts").matchAll(/\| "([A-Z_]+)"/g)].map(([, code]) => code);
  expect(codes.length).toBeGreaterThan(20);
  expect(codes.filter((code) => !read("docs/errors.md").includes(`\`${code}\``))).toEqual([]);
});

test("the API reference names every export", async () => {
  const names = Object.keys(await import("smoothkit")).map((name) => name.replace(/Sync$/, ""));
  expect(names.filter((name) => !new RegExp(`\`${name}[\`(]`).test(read("docs/api.md")))).toEqual([]);
});

const { folder, file } = scratchFolder();
mkdirSync(file("node_modules"));
symlinkSync(root, file("node_modules/smoothkit"));
cpSync(join(root, "examples"), file("examples"), { recursive: true });

// The JavaScript blocks of a page run in order, as one module.
const pages = ["README.md", ...filesIn("docs", ".md").map((name) => `docs/${name}`)];
const programs = [
  ...pages.map((page) => [page, [...read(page).matchAll(/```js\n(.*?)```/gs)].map(([, code]) => code).join("\n")]),
  ...filesIn("examples", ".mjs")
    .filter((name) => !name.includes("/"))
    .map((name) => [`examples/${name}`, `await import("./examples/${name}");`]),
];

test.each(programs.filter(([, code]) => code))("the code of %s runs", (_, code) => {
  const { status, stderr } = node([file("program.mjs", code)], { cwd: folder });
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
});
