import { existsSync } from "node:fs";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { searchPath } from "../../src/host/process.ts";

/** The system's Chromium, with none of its own traffic. */
export async function openBrowser() {
  const executablePath = searchPath().split(":").map((it) => join(it, "chromium")).find(existsSync);
  const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking"];
  const browser = await chromium.launch({ executablePath, args });
  return Object.assign(browser, { [Symbol.asyncDispose]: () => browser.close() });
}
