// How fast the page shows the end of a long conversation, in a real browser.
import { ChatClient } from "../src/chat/client.ts";
import type { ChatStore } from "../src/chat/store/chat_store.ts";
import { Lab } from "../src/lab/lab.ts";
import { prepareHost } from "../src/lab/prepare.ts";
import { printTable, repeat, spread, timed } from "./report.ts";
import { fill, newKeys, textOf } from "./stored_chat.ts";

const STORED = 100_000;
const RUNS = 15;
const OTHER_TEXT = "Another conversation, from which to come back to the room.";

async function writeAll(store: ChatStore): Promise<void> {
  const other = newKeys();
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
  await fill(n1, writeAll);
  await n1.start();
  await new ChatClient(n1.control).status();
  await using ui = await startUi(n1);
  await using browser = await openBrowser();

  const queries = await repeat(
    RUNS,
    () => timed(async () => await (await ui.request("messages?conversation=room")).json()),
  );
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
