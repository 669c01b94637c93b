// How fast the page shows the end of a long conversation, in a real browser.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { ChatClient } from "../src/chat/client.ts";
import { realEnvironment } from "../src/base/environment.ts";
import { Database } from "../src/chat/store/database.ts";
import { ChatStore } from "../src/chat/store/chat_store.ts";
import { readSettings } from "../src/config/settings.ts";
import { Identity } from "../src/directory/identity.ts";
import { NodeKeys } from "../src/directory/keys.ts";
import { Networks } from "../src/directory/networks.ts";
import { Lab } from "../src/lab/lab.ts";
import type { LabNode } from "../src/lab/node.ts";
import { prepareHost } from "../src/lab/prepare.ts";
import { printTable, repeat, spread } from "./report.ts";

const STORED = 100_000;
const RUNS = 15;
const OTHER_TEXT = "Another conversation, from which to come back to the room.";

const textOf = (number: number) => `The path by the river is clear as far as marker ${number}.`;

/** As `send` stores them, but with no wait for the disk. */
async function fill({ stateDir, name }: LabNode): Promise<void> {
  Deno.mkdirSync(stateDir);
  using db = new Database(join(stateDir, "chat.db"));
  db.run("PRAGMA synchronous = OFF");
  const { keys } = await Identity.load(stateDir, undefined, console.log);
  const { current } = await Networks.join(stateDir, "", [], console.log);
  const store = new ChatStore(db, {
    env: realEnvironment,
    keys,
    name,
    network: current.id,
    settings: readSettings().chat,
    changed() {},
    met() {},
  });
  const other = new NodeKeys(randomBytes(32).toString("hex"));
  await store.write({ key: other.publicKey, name: "n2", box: other.box }, { text: OTHER_TEXT });
  for (let number = 1; number <= STORED; number++) {
    await store.write(undefined, { text: textOf(number) });
  }
}

/** Runs in the page. It notes each press, and when the frame with the newest message is drawn. */
const STOPWATCH = `
  let startedAt = 0;
  addEventListener("click", (event) => startedAt = event.timeStamp, true);
  globalThis.timing = () => new Promise(function look(done) {
    const text = document.querySelector(".message:last-child p")?.textContent;
    if (text === ${
  JSON.stringify(textOf(STORED))
}) setTimeout(() => done(performance.now() - startedAt));
    else requestAnimationFrame(() => look(done));
  });
  globalThis.shown = timing();`;

export async function newestPage(): Promise<void> {
  await prepareHost({ chromium: "chromium" });
  // By computed names, since the tests' helpers carry no types.
  const { openBrowser } = await import(import.meta.resolve("../tests/support/browser.ts"));
  const { conversation, message, startUi } = await import(
    import.meta.resolve("../tests/web/pages.ts")
  );

  await using lab = new Lab();
  const [n1] = await lab.build(1, []);
  await fill(n1);
  await n1.start();
  await new ChatClient(n1.control).status();
  await using ui = await startUi(n1);
  await using browser = await openBrowser();

  const queries = await repeat(RUNS, async () => {
    const start = performance.now();
    await (await ui.request("messages?conversation=room")).json();
    return performance.now() - start;
  });
  const page = await browser.newPage({ viewport: { width: 1360, height: 820 } });
  await page.addInitScript(STOPWATCH);
  const loads = await repeat<number>(RUNS, async () => {
    await page.goto("about:blank");
    await page.goto(ui.address);
    return await page.evaluate("shown");
  });
  const reloads = await repeat<number>(RUNS, async () => {
    await page.reload();
    return await page.evaluate("shown");
  });
  const openings = await repeat<number>(RUNS, async () => {
    await conversation(page, "n2").click();
    await message(page, OTHER_TEXT).waitFor();
    await page.evaluate("void (shown = timing())");
    await conversation(page, "Room").click();
    return await page.evaluate("shown");
  });

  printTable([
    [`With ${STORED.toLocaleString("en")} messages stored`, "The newest 50"],
    ["From the web API", spread(queries)],
    ["Drawn, from a click on the conversation", spread(openings)],
    ["Drawn, from a reload of the whole page", spread(reloads)],
    ["Drawn, from a first visit, with a new renderer", spread(loads)],
  ]);
}
