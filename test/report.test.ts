// Plots, and the report in a real browser.
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { effects, fitSync, plots, report, toSvg } from "../src/index.js";
import { lacksBrowser, withPage } from "./support/browser.js";
import { expectClose } from "./support/close.js";
import { simulate } from "./support/random.js";
import { scratchFolder } from "./support/scratch.js";

const data = simulate();
const scratch = scratchFolder();
const RESIDUALS = ["qq", "worm", "pit", "residuals", "autocorrelation"];
const rowsOf = ({ spec }) => spec.layer.find((layer) => layer.data.values.length > 1).data.values;

test.each([
  ["y ~ f + s(x, by=f) + (1 | g)", {}, ["levels", "curve", "random-effects", "centiles", ...RESIDUALS]],
  ["hit ~ te(x, z) + s(x, g, bs='fs', k=4)", { family: "binomial" }, ["surface", "random-curves", ...RESIDUALS]],
  ["Surv(time, hit) ~ s(x)", { family: "cox" }, ["curve", "survival", ...RESIDUALS]],
  ["Surv(time, hit) ~ f", { family: "weibull" }, ["levels", "survival", ...RESIDUALS]],
  ["count ~ s(x)", { family: "quasi-poisson" }, ["curve", "residuals", "autocorrelation"]],
  ["y ~ s(x, shape='peak') + s(z, shape='convex')", {}, ["curve", "curve", "centiles", ...RESIDUALS]],
  ["hit ~ s(x) + z + link()", { family: "binomial" }, ["curve", "curve", "curve", ...RESIDUALS]],
  ["count ~ cumulative(x, lag=4, k=6)", { family: "poisson" }, ["curve", "curve", ...RESIDUALS]],
  ["count ~ cumulative(x, lag=4, k=4, form='surface')", { family: "poisson" }, ["surface", ...RESIDUALS]],
  [["y ~ x", "time ~ z"], { family: "mvn" }, ["curve", "curve"]],
])("the plots of %s %o all draw", async (formula, options, kinds) => {
  const all = plots(fitSync(formula, data, options), data);
  expect(all.map(({ kind }) => kind)).toEqual(kinds);
  for (const plot of all) {
    expect(JSON.parse(JSON.stringify(plot.spec))).toEqual(plot.spec);
    const svg = await toSvg(plot);
    expect(svg).toMatch(/^<svg .*role-mark.*<path/s);
    expect(svg).not.toMatch(/NaN|undefined/);
  }
});

test("a curve's data are the term's effect", () => {
  const model = fitSync("y ~ s(x)", data);
  const [rows, table] = [rowsOf(plots(model)[0]), effects(model, "s(x)")];
  for (const name of ["estimate", "lower", "upper"])
    expectClose(
      rows.map((row) => row[name]),
      table[name],
      { absolute: 1e-4 },
      name,
    );
});

test("thousands of groups are shown by a sample", () => {
  const many = simulate({ rows: 20_000, groups: 2000 });
  const [levels, curves] = plots(fitSync("y ~ (1 | g) + s(x, g, bs='fs', k=4)", many)).toSorted((a, b) =>
    b.kind.localeCompare(a.kind),
  );
  expect([rowsOf(levels).length, new Set(rowsOf(curves).map(({ group }) => group)).size]).toEqual([200, 30]);
  expect(curves.caption).toMatch(/sample of 30 among 2,?000 groups/);
});

describe.skipIf(lacksBrowser)("in a browser, the report", () => {
  const NAME = '<img src=x onerror="document.title=1"> a.b[0]';
  const LEVEL = "</svg><script>document.title=2</script>";
  const odd = { ...data, [NAME]: data.x, f: data.f.map((level) => (level === "b" ? LEVEL : level)) };

  test("loads nothing, fits a phone, and keeps names and levels as text", async () => {
    const model = fitSync(`y ~ f + s(\`${NAME}\`, by=f) + te(x, z) + (1 | g)`, odd);
    const url = pathToFileURL(scratch.file("report.html", await report(model, odd))).href;
    await withPage(async (page) => {
      const [requests, faults] = [[], []];
      page.on("request", (request) => requests.push(request.url()));
      page.on("console", (message) => faults.push(message.text()));
      await page.goto(url);
      expect({ requests, faults, title: await page.title() }).toEqual({
        requests: [url],
        faults: [],
        title: "Model of y",
      });
      expect(await page.locator("script, img, a").count()).toBe(0);
      expect(await page.locator("code").textContent()).toContain(NAME);
      expect(await page.locator("td").allTextContents()).toEqual(
        expect.arrayContaining([expect.stringContaining(LEVEL)]),
      );
      expect(await page.locator("svg text").allTextContents()).toContainEqual(expect.stringContaining(NAME));

      const boxes = await page
        .locator("figure svg")
        .evaluateAll((all) => all.map((svg) => svg.getBoundingClientRect().height));
      expect(boxes.map((height) => height > 200)).toEqual(plots(model, odd).map(() => true));
      await page.setViewportSize({ width: 390, height: 800 });
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(390);
    });
  });
});
