// The sleep study; the example server, by real requests; and the desktop example's page, in Chromium, on its real
// fitting code.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { pathToFileURL } from "node:url";
import { fitSync } from "smoothkit";
import { afterAll, describe, expect, test } from "vitest";
import { analyst } from "../examples/electron/analyst.mjs";
import { lacksBrowser, withPage } from "./support/browser.js";
import { expectClose } from "./support/close.js";
import { runsAllTests } from "./support/effort.js";
import { simulate } from "./support/random.js";
import { node, root, scratchFolder, toCsv } from "./support/scratch.js";

const { file } = scratchFolder();
const data = simulate({ rows: 20_000, groups: 100 });
const SLOW = "hit ~ te(x, z, k=20) + s(x, g, bs='fs', k=30)";
const PATIENCE = { timeout: 60_000, interval: 20 };

test("the sleep study's curve is all but the straight line of lme4", () => {
  const { stdout } = node(["examples/sleep.mjs"]);
  const milliseconds = Array.from(stdout.matchAll(/day \d: (\d+) ms/g), ([, time]) => Number(time));
  // lmer(Reaction ~ Days + (Days | Subject)) at days 0, 3, 6 and 9. The example rounds to whole milliseconds.
  expectClose(milliseconds, [251.41, 282.81, 314.21, 345.61], { absolute: 1.5 });
});

describe("the server", async () => {
  const server = spawn(process.execPath, [`${root}/examples/server/server.mjs`, "0"]);
  afterAll(() => server.kill());
  const address = String(await once(server.stdout, "data")).trim();
  const ask = async (method, path, body, headers) => {
    const response = await fetch(address + path, {
      method,
      headers,
      body: typeof body === "object" ? JSON.stringify(body) : body,
    });
    return { http: response.status, ...(await response.json()) };
  };
  const uploaded = await ask("POST", "/data", toCsv(data));
  const start = async (model) => `/fits/${(await ask("POST", "/fits", { data: uploaded.id, ...model })).id}`;
  const reaches = (path, report) => expect.poll(() => ask("GET", path), PATIENCE).toMatchObject(report);

  test("takes an upload, fits it and predicts", async () => {
    expect([address, uploaded]).toMatchObject([expect.stringContaining("127.0.0.1"), { http: 201, rowCount: 20_000 }]);
    const path = await start({ formula: "y ~ s(x)" });
    await reaches(path, { status: "done", summary: { n: 20_000 } });
    const { estimate, se } = fitSync("y ~ s(x)", data, { threads: 1 }).predict({ x: [0.4] }, { se: true }).mu;
    expect(await ask("POST", `${path}/predict`, [{ x: 0.4 }])).toMatchObject({ estimate: [...estimate], se: [...se] });
  });

  test("reports progress, and cancels", async () => {
    const path = await start({ formula: SLOW, family: "binomial", method: "efs" });
    await reaches(path, { status: "running", progress: { iteration: expect.any(Number) } });
    expect((await ask("POST", `${path}/predict`, [])).http).toBe(409);
    await ask("DELETE", path);
    await reaches(path, { status: "cancelled" });
  });

  test("answers bad requests, and lives on", async () => {
    await reaches(await start({ formula: "y ~ s(w)" }), { status: "failed", error: { code: "UNKNOWN_COLUMN" } });
    const answers = [
      await ask("POST", "/data", 'a,b\n"1,2\n'),
      await ask("POST", "/fits", "{"),
      await ask("POST", "/fits", " ".repeat(2e6)),
      await ask("POST", "/fits", { data: "none" }),
      await ask("POST", "/fits", {}, { origin: "null" }),
    ];
    expect(answers.map(({ http }) => http)).toEqual([422, 400, 413, 404, 403]);
  });
});

const browserTest = test.runIf(runsAllTests && !lacksBrowser);

browserTest("the desktop page opens a file, fits, shows progress, cancels and draws", async () => {
  await withPage(async (page) => {
    // These stand for main.mjs and preload.cjs, which need Electron.
    const handle = analyst((event) => page.evaluate((own) => window.deliver(own), event));
    const path = file("data.csv", toCsv({ ...data, "<b>odd</b>": data.x }));
    await page.exposeFunction("request", (request) => void handle({ ...request, path }));
    await page.addInitScript(() => {
      window.analysis = {
        open: () => window.request({ kind: "open" }),
        fit: (formulas, family) => window.request({ kind: "fit", formulas, family }),
        cancel: () => window.request({ kind: "cancel" }),
        listen: (listener) => Object.assign(window, { deliver: listener }),
      };
    });
    await page.goto(pathToFileURL(`${root}/examples/electron/index.html`).href);
    const shows = (selector, pattern) => expect.poll(() => page.textContent(selector), PATIENCE).toMatch(pattern);
    const submit = async (formulas, family) => {
      await page.fill("#formulas", formulas);
      await page.fill("#family", family);
      await page.click("#fit");
    };

    await page.click("#open");
    await shows("#file", /20000 rows of x, z.*<b>odd<\/b>/);
    await submit("y ~ s(w)", "gaussian");
    await shows("#status", /no column "w"/);
    await submit(SLOW, "binomial");
    await shows("#status", /^Iteration/);
    await page.click("#cancel");
    await shows("#status", /^Cancelled/);
    await submit("y ~ s(x) + (1 | g)\nsigma ~ s(z)", "gaussian");
    await shows("#status", /^Done/);
    await shows("#summary", /sigma ~ s\(z\)/);
    const widths = () => page.locator("img").evaluateAll((images) => images.map((image) => image.naturalWidth));
    await expect.poll(widths).toEqual(Array(9).fill(460));
    if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
  });
});
