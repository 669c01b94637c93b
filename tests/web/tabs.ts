// One browser's tabs on one page, which share its storage, and ways to disturb their requests.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { until } from "../../src/lab/wait.ts";
import { chatOf } from "../support/chat.ts";
import { conversation, message, openPage } from "./pages.ts";

export const PHONE = { viewport: { width: 375, height: 667 } };

export class Tabs {
  #all = [];

  constructor(context, address) {
    Object.assign(this, { context, address });
  }

  static async open(browser, address, options) {
    const tabs = new Tabs(await browser.newContext(options), address);
    tabs.page = await tabs.another();
    return tabs;
  }

  get faults() {
    return this.#all.flatMap(({ faults }) => faults);
  }

  async another() {
    const page = await openPage(this.context, this.address);
    this.#all.push(page);
    return page;
  }

  /** Closes the page, and opens a new one after `meanwhile`. */
  async reopen(meanwhile = () => {}) {
    await this.page.close();
    await meanwhile();
    return this.page = await this.another();
  }

  /** `handle` takes the route of each matching POST, or other `method`, until the result is disposed. */
  async intercept(pattern, handle, method = "POST") {
    const handler = (route) =>
      route.request().method() === method ? handle(route) : route.fallback();
    await this.context.route(pattern, handler);
    const end = () => this.context.unroute(pattern, handler);
    return { end, [Symbol.asyncDispose]: end };
  }

  /** Keeps matching requests waiting but for the first `passing`, until the result is disposed. */
  async stall(pattern, passing = 0, method) {
    const { promise, resolve } = Promise.withResolvers();
    const held = [];
    const interception = await this.intercept(pattern, (route) => {
      if (passing-- > 0) return route.continue();
      held.push(promise.then(() => route.continue()).catch(() => {}));
    }, method);
    async function end() {
      resolve();
      await Promise.all(held);
      await interception.end();
    }
    const reached = () => until("a request to stall", () => held.length > 0, 60_000);
    return { reached, end, [Symbol.asyncDispose]: end };
  }
}

export const refuse = (route, status, error) =>
  route.fulfill({ status, json: { error, remedy: "Try later." } });

export const button = (within, name) => within.getByRole("button", { name, exact: true });

export async function open(page, name) {
  const back = button(page, "Back to the conversations");
  await page.locator(".thread").waitFor({ state: "attached" });
  if (await back.isVisible()) await back.click();
  await conversation(page, name).click();
}

/** Presses Reply or Delete. */
export async function actOn(page, text, name) {
  const stored = message(page, text).filter({ has: page.locator(".actions") });
  await stored.locator(".bubble").hover();
  await button(stored, name).click();
}

/** Gives the file's contents. */
export async function attach(page, name, size) {
  const buffer = randomBytes(size);
  await page.locator("input[type=file]").setInputFiles({ name, mimeType: "", buffer });
  return buffer;
}

export const found = (node, search) => chatOf(node).messages({ search, limit: 10 });

/** The one whole message at a node with these words. */
export async function arrived(node, search) {
  const all = await until(`"${search}" at ${node.name}`, async () => {
    const all = await found(node, search);
    return all.some(({ state }) => state !== "arriving") && all;
  }, 60_000);
  assert.equal(all.length, 1, `"${search}" came more than once`);
  return all[0];
}

/** The texts and the number of files that the browser keeps of drafts and unsent messages. */
export const keptBy = (page) =>
  page.evaluate(async () => {
    const resultOf = (request) =>
      new Promise((resolve) => request.onsuccess = () => resolve(request.result));
    const db = await resultOf(indexedDB.open("fieldhop unsent"));
    const files = await resultOf(db.transaction("files").objectStore("files").count());
    db.close();
    const records = Object.entries({ ...localStorage, ...sessionStorage })
      .filter(([key]) => /draft|unsent/.test(key));
    return { texts: records.map(([, value]) => value).join(), files };
  });

export const untilNothingKept = (page) =>
  until("the browser's storage to be empty", async () => {
    const { texts, files } = await keptBy(page);
    return texts === "" && files === 0;
  });

export const untilFileKept = (page) =>
  until("the file to be stored", async () => (await keptBy(page)).files > 0);
