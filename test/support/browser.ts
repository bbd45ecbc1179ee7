import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { runsAllTests } from "./effort.js";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];
const OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];

/** From the variable CHROMIUM, or else the PATH. */
export const browserPath =
  process.env.CHROMIUM ??
  (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) => NAMES.map((name) => join(folder, name)))
    .find(existsSync);

/** Without a browser its tests are skipped, except under .ci/run, which installs one. */
export const lacksBrowser = browserPath === undefined && !runsAllTests;

export async function withPage(use) {
  const browser = await chromium.launch({ executablePath: browserPath, args: OFFLINE });
  try {
    await use(await browser.newPage());
  } finally {
    await browser.close();
  }
}
