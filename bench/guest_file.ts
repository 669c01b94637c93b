// Urgent texts to and from a guest's real browser, all the while that a large file moves the same way.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ChatClient } from "../src/chat/client.ts";
import { CHUNK_SIZE } from "../src/chat/model/letter.ts";
import { addGuestNetwork } from "../src/lab/guest_device.ts";
import { Lab } from "../src/lab/lab.ts";
import { prepareHost } from "../src/lab/prepare.ts";
import { until } from "../src/lab/wait.ts";
import { percent, printTable, spread } from "./report.ts";

const SIZE = 45_000_000;
const SHAPER = "root tbf rate 20mbit burst 32kb latency 50ms".split(" ");
/** Milliseconds between texts. */
const PAUSE = 500;

/** Runs in the page, whose clock is this machine's. */
const STOPWATCH = `
  globalThis.longest = 0;
  new PerformanceObserver((list) => {
    for (const { duration } of list.getEntries()) longest = Math.max(longest, duration);
  }).observe({ type: "longtask" });
  globalThis.drawn = (text) => new Promise(function look(done) {
    if (document.querySelector(".urgencies").textContent.includes(text)) done(Date.now());
    else requestAnimationFrame(() => look(done));
  });
  // In one step, since each of the driver's would add its own wait for the page.
  globalThis.sendUrgent = (text) => {
    const field = document.getElementById("draft");
    field.value = text;
    field.dispatchEvent(new Event("input"));
    document.querySelector(".composer [aria-label=Urgent]").click();
    field.form.requestSubmit();
  };
  globalThis.shownShare = () =>
    [...document.querySelectorAll(".file small")].at(-1)?.textContent.match(/(\\d+)% (sent|here)/)?.[1] / 100;`;

interface Direction {
  readonly name: string;
  start(): Promise<unknown>;
  /** Gives the time of day at which the other side had it. */
  sendUrgent(text: string): Promise<number>;
}

export async function guestFile(): Promise<void> {
  await prepareHost({ chromium: "chromium", udhcpc: "udhcpc" });
  // By computed names, since the tests' helpers carry no types.
  const { addPhone } = await import(import.meta.resolve("../tests/support/phone.ts"));
  const { conversation, openPage } = await import(import.meta.resolve("../tests/web/pages.ts"));

  await using lab = new Lab();
  const [host] = await lab.build(1, []);
  await host.start(...await addGuestNetwork(host), "--set", "guest_limits.messages_per_minute=600");
  const chat = new ChatClient(host.control);
  const phone = await addPhone(lab, host);
  await using browser = await phone.openBrowser();
  const page = await openPage(browser, "http://chat.mesh/", {
    viewport: { width: 375, height: 667 },
  });
  await page.getByLabel("Your name").fill("Ana");
  await page.getByRole("button", { name: "Join the chat" }).click();
  await conversation(page, host.name).click();
  const guest = await page.locator(".self .fingerprint").getAttribute("title");
  await page.evaluate(`{${STOPWATCH}}`);
  const [bytes, path] = [randomBytes(SIZE), join(lab.folder, "from.bin")];
  await Deno.writeFile(path, bytes);

  const latest = async (search: string) => (await chat.messages({ search, limit: 1 }))[0];
  const directions: Direction[] = [{
    name: "from",
    async start() {
      await page.locator("input[type=file]").setInputFiles(path);
      await page.getByRole("button", { name: "Send", exact: true }).click();
    },
    async sendUrgent(text) {
      await page.evaluate(`sendUrgent("${text}")`);
      await until("the text", () => latest(text), 60_000);
      return Date.now();
    },
  }, {
    name: "to",
    start: () => chat.send(guest, "", { name: "to.bin", bytes }),
    async sendUrgent(text) {
      await chat.send(guest, text, undefined, { isUrgent: true });
      return await page.evaluate(`drawn("${text}")`);
    },
  }];
  await phone.node.run("tc", "qdisc", "add", "dev", "g0", ...SHAPER);
  await host.run("tc", "qdisc", "add", "dev", phone.node.name, ...SHAPER);
  let chunks = 0;
  page.on("requestfinished", (it: { url(): string }) => chunks += +it.url().includes("/chunk?"));

  const rows = [["", "An urgent text", "Longest task", "Progress is off by", "The file"]];
  for (const { name, start, sendUrgent } of directions) {
    const [times, errors]: number[][] = [[], []];
    const startedAt = Date.now();
    chunks = 0;
    await page.evaluate("longest = 0");
    await start();
    while ((await latest(`${name}.bin`))?.state !== "delivered") {
      const sentAt = Date.now();
      times.push(await sendUrgent(`Help${sentAt}`) - sentAt);
      await sleep(PAUSE);
      const [shown, share] = [await page.evaluate("shownShare()"), chunks * CHUNK_SIZE / SIZE];
      // Once the link has carried all of it, the page has no share to show.
      if (share < 1) errors.push(Math.abs((shown || 0) - share));
    }
    rows.push([
      `${name} the guest`,
      spread(times),
      `${await page.evaluate("longest") || "under 50"} ms`,
      `up to ${percent(Math.max(...errors), 1)}`,
      `${((Date.now() - startedAt) / 1000).toFixed(1)} s`,
    ]);
  }
  printTable(rows);
}
