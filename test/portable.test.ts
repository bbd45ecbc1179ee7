// smoothkit/predict, against the addon's predictions; and in a browser.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { fitSync, loadModelSync } from "../src/index.js";
import { openModel } from "../src/predict.js";
import { lacksBrowser, withPage } from "./support/browser.js";
import { expectClose } from "./support/close.js";
import { simulate } from "./support/random.js";
import { firstRows, referenceCases, referenceData } from "./support/reference.js";
import { root, runModule, scratchFolder } from "./support/scratch.js";

const { file } = scratchFolder();

async function expectSame(model, rows, options) {
  model.saveSync(file("any.model"));
  const portable = await openModel(readFileSync(file("any.model")));
  const [ours, { parameters, extrapolatedRows, newGroupRows, warnings }] = [portable, model].map((own) =>
    own.predict(rows, options),
  );
  expect(ours).toMatchObject({ extrapolatedRows, newGroupRows, warnings });
  expect(Object.keys(ours.parameters)).toEqual(Object.keys(parameters));
  for (const [name, { estimate }] of Object.entries(parameters)) {
    expect(estimate.some(Number.isFinite), name).toBe(true);
    const filled = (values) => values.map((own) => (Number.isNaN(own) ? -1e9 : own));
    expectClose(filled(ours.parameters[name].estimate), filled(estimate), { relative: 1e-8, absolute: 1e-8 }, name);
  }
}

// Between them these have every basis, kind of term and link.
test.each(referenceCases("mgcv"))("%s", async (_, { formula, family, link, weights, knots, neighbours, data, x }) => {
  const table = await referenceData(data);
  const model = fitSync(formula, firstRows(table, 400), {
    family,
    link: link ?? undefined,
    weights,
    knots,
    neighbours,
    maxIterations: 1,
  });
  await expectSame(model, { ...firstRows(table, 14), x: x.with(3, null) });
});

test.each(readdirSync(`${root}/test/fixtures`).filter((name) => name.endsWith(".model")))("%s", async (name) => {
  const { rows } = JSON.parse(readFileSync(`${root}/test/fixtures/${name.replace(".model", ".json")}`, "utf8"));
  const controlled = rows.map((row, k) => ({ ...row, e_residual: k / 10 }));
  for (const options of [{}, { type: "link", exclude: "random" }])
    await expectSame(loadModelSync(`${root}/test/fixtures/${name}`), controlled, options);
});

test("a model with instruments asks for its first stage's residual", async () => {
  const portable = await openModel(readFileSync(`${root}/test/fixtures/format-1-stages.model`));
  expect(() => portable.predict({ e: [1] })).toThrow(/no column "e_residual".*whose mean is 0/);
});

const data = simulate();
const model = fitSync(["y ~ f + te(x, z) + s(x, z, k=8) + (1 | g)", "sigma ~ s(x)"], data);
model.saveSync(file("y.model"));
const rows = { x: [0.3], z: [0.6], f: ["b"], g: ["g2"] };
const [expected] = model.predict(rows).sigma.estimate;

test("it needs no addon", () => {
  const { stdout } = runModule(`
    import { readFileSync } from "node:fs";
    import { openModel } from "smoothkit/predict";
    process.dlopen = () => process.exit(9);
    const model = await openModel(readFileSync(${JSON.stringify(file("y.model"))}));
    console.log(model.predict(${JSON.stringify(rows)}).parameters.sigma.estimate[0]);`);
  expectClose(Number.parseFloat(stdout), expected, { relative: 1e-10 });
});

test("it imports nothing of Node.js", () => {
  const reached = new Set([join(root, "dist/predict.js")]);
  for (const path of reached) {
    const source = path.startsWith(root) ? readFileSync(path, "utf8") : "";
    for (const [, target] of source.matchAll(/ from "([^"]+)";$/gm))
      reached.add(target.startsWith(".") ? join(path, "..", target) : target);
  }
  expect([...reached].filter((path) => !path.startsWith(root))).toEqual(["fastest-levenshtein"]);
});

test("it refuses a damaged file, and what it cannot do", async () => {
  const bytes = readFileSync(file("y.model"));
  await expect(openModel(bytes.subarray(0, -1))).rejects.toMatchObject({ code: "MODEL_FILE" });
  await expect(openModel("y.model")).rejects.toMatchObject({ code: "INVALID_OPTION" });
  const portable = await openModel(bytes);
  expect(() => portable.predict(rows, { se: true })).toThrow('no option "se"');
  expect(portable.summary()).toEqual(model.summary());
});

describe.skipIf(lacksBrowser)("in a browser", () => {
  test("it predicts the same", async () => {
    const imports = { "fastest-levenshtein": "/node_modules/fastest-levenshtein/esm/mod.js" };
    const script = `
      import { openModel } from "/dist/predict.js";
      const model = await openModel(await (await fetch("/y.model")).arrayBuffer());
      document.title = model.predict(${JSON.stringify(rows)}).parameters.sigma.estimate[0];`;
    const body = `<script type="importmap">${JSON.stringify({ imports })}</script><script type="module">${script}</script>`;
    await withPage(async (page) => {
      // Every request is answered here, from the checkout.
      await page.route("**", (route) => {
        const { pathname } = new URL(route.request().url());
        return route.fulfill(
          pathname === "/"
            ? { body, contentType: "text/html" }
            : { path: pathname === "/y.model" ? file("y.model") : root + pathname },
        );
      });
      await page.goto("http://localhost/");
      await page.waitForFunction(() => document.title !== "");
      expectClose(Number(await page.title()), expected, { relative: 1e-10 });
    });
  });
});
