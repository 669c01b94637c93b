// The page as its tests and its benchmark reach it.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import axe from "axe-core";
import { Background } from "../../src/lab/background.ts";
import { FIELDHOP } from "../../src/lab/node.ts";
import { until } from "../../src/lab/wait.ts";

/** Runs `ui` or `demo --ui`, on this machine's loopback, until it has printed its address. */
export async function startServer(args, env = {}) {
  const program = new Background([...FIELDHOP, ...args], env);
  const [address, origin, token] = await until("the page's address", () => {
    assert.ok(program.isRunning, program.output);
    return program.output.match(/(http:\S+)\/#token=(\w+)(?=\n)/);
  }, 60_000);
  const request = (path, { headers = {}, ...options } = {}) =>
    fetch(`${origin}/api/v1/${path}`, {
      headers: { authorization: `Bearer ${token}`, ...headers },
      ...options,
    });
  return {
    program,
    address,
    origin,
    token,
    request,
    [Symbol.asyncDispose]: () => program.stop("SIGINT"),
  };
}

export const startUi = (node, ...flags) =>
  startServer(["ui", "--no-open", "--state-dir", node.stateDir, ...flags]);

/** A page that notes in `faults` every error, dialog, breach of its CSP and foreign request. */
export async function openPage(browser, address, options = {}) {
  // With no GPU, the map's animations cost more than all else. Firefox has a preference for this.
  // A context may stand in for the browser, and keeps its own options.
  const still = browser.browserType?.().name() === "firefox" ? {} : { reducedMotion: "reduce" };
  const page = await browser.newPage({
    viewport: { width: 1360, height: 820 },
    ...still,
    ...options,
  });
  const { host } = new URL(address);
  const faults = [];
  const check = (it) =>
    new URL(it.url().replace(/^blob:/, "")).host === host || faults.push(it.url());
  page.setDefaultTimeout(20_000);
  page.on("request", check).on("websocket", check);
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("dialog", (dialog) => faults.push(dialog.message()) && dialog.accept());
  page.on(
    "console",
    (line) => /Content.Security|Trusted/i.test(line.text()) && faults.push(line.text()),
  );
  await page.goto(address);
  return Object.assign(page, { faults });
}

export const conversation = (page, name) =>
  page.locator(".conversations li button").filter({
    has: page.locator(".name", { hasText: name }),
  });

export const message = (page, text) => page.locator(".message", { hasText: text });

export const field = (page) => page.getByRole("textbox", { name: "Message" });

export async function write(page, text) {
  await field(page).fill(text);
  await field(page).press("Enter");
}

export const waitForState = (page, text, state) =>
  message(page, text).locator(".state", { hasText: state }).waitFor();

export async function assertFits(page) {
  const wide = await page.evaluate(() =>
    [...document.querySelectorAll("html, header, main, .log, .cards, .card, .conversations, .demo")]
      .filter((it) => it.scrollWidth > it.clientWidth).map((it) => it.className || it.tagName)
  );
  assert.deepEqual(wide, []);
}

export async function violations(page) {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => globalThis.axe.run());
  return violations.map(({ id, nodes }) =>
    `${id}: ${nodes.map((it) => `${it.target} ${it.any[0]?.message ?? ""}`).slice(0, 3)}`
  );
}

/** With FIELDHOP_SCREENSHOTS set to a folder, they are kept there. */
export async function look(page, name) {
  await assertFits(page);
  // In Firefox axe is several times slower, and a screenshot adds a style that the CSP reports.
  if (isFirefox(page)) return undefined;
  assert.deepEqual(await violations(page), [], name);
  const folder = Deno.env.get("FIELDHOP_SCREENSHOTS");
  return await page.screenshot({ path: folder && join(folder, `${name}.png`) });
}

/** Until some of it is on the screen, and not scrolled out of its box. */
export const untilInView = (target) =>
  until(
    `${target} to be in view`,
    () =>
      target.evaluate((element) =>
        new Promise((resolve) =>
          new IntersectionObserver(([{ isIntersecting }]) => resolve(isIntersecting)).observe(
            element,
          )
        )
      ),
  );

export const isFirefox = (page) => page.context().browser().browserType().name() === "firefox";

/** Firefox's driver has no touch screen. */
export const tap = (target) => isFirefox(target.page()) ? target.click() : target.tap();

/** The file that a button saves. Firefox's driver does not report it, so there it is taken from the page. */
export async function savedBy(button) {
  const page = button.page();
  if (!isFirefox(page)) {
    const [download] = await Promise.all([
      page.waitForEvent("download", { timeout: 90_000 }),
      button.click(),
    ]);
    return Buffer.from(Deno.readFileSync(await download.path()));
  }
  await page.evaluate(() => {
    // A real download would leave a file, and Firefox's panel would take the keyboard.
    const { prototype: anchor } = HTMLAnchorElement;
    anchor.click = () => delete anchor.click;
    const create = URL.createObjectURL;
    globalThis.saved = new Promise((resolve) =>
      URL.createObjectURL = (blob) => {
        URL.createObjectURL = create;
        resolve(blob);
        return create(blob);
      }
    );
  });
  await button.click();
  return Buffer.from(
    await page.evaluate(async () => (await (await globalThis.saved).bytes()).toBase64()),
    "base64",
  );
}
