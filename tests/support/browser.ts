import { existsSync } from "node:fs";
import { join } from "node:path";
import { chromium, firefox } from "playwright-core";
import { searchPath } from "../../src/host/system/process.ts";

export const pathOf = (program) =>
  searchPath().split(":").map((it) => join(it, program)).find(existsSync);

export const CHROMIUM_FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--disable-background-networking",
];

/** The system's Chromium, with none of its own traffic, or its Firefox, by WebDriver BiDi. */
export async function openBrowser(name = "chromium") {
  const browser = await (name === "firefox"
    ? firefox.launch({
      channel: "moz-firefox",
      executablePath: pathOf("firefox-esr"),
      firefoxUserPrefs: { "ui.prefersReducedMotion": 1 },
    })
    : chromium.launch({ executablePath: pathOf("chromium"), args: CHROMIUM_FLAGS }));
  return Object.assign(browser, { [Symbol.asyncDispose]: () => browser.close() });
}
