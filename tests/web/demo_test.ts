// Heavy: runs a browser beside the routers.
import assert from "node:assert/strict";
import { run } from "../../src/host/system/process.ts";
import { openBrowser } from "../support/browser.ts";
import { rootTest } from "../support/kinds.ts";
import { conversation, message, openPage, startServer, waitForState, write } from "./pages.ts";

rootTest("the demo's page", async (t) => {
  await using demo = await startServer(["demo", "--ui", "--no-open"]);
  await using browser = await openBrowser();
  const page = await openPage(browser, demo.address, {
    hasTouch: true,
    reducedMotion: "no-preference",
  });
  const knob = (action, a, b) =>
    page.getByRole("button", { name: `${action} the link between ${a} and ${b}` });
  const inUse = (link) => page.locator(`.used[data-link='${link}']`);

  await t.step("a click cuts the link in use, and the route goes the other way", async () => {
    const first = inUse("n2 n3").or(inUse("n2 n4")).first();
    const relay = (await first.getAttribute("data-link")).slice(-2);
    const other = relay === "n3" ? "n4" : "n3";
    await knob("Cut", "n2", relay).click();
    await knob("Restore", "n2", relay).waitFor();
    for (const link of [`n2 ${other}`, `${other} n5`]) {
      await inUse(link).waitFor({ state: "attached" });
    }
    const drawn = await page.locator(".used[data-link]").evaluateAll((all) =>
      all.map((it) => it.dataset.link)
    );
    assert.deepEqual([...new Set(drawn)].sort(), ["n1 n2", `n2 ${other}`, `${other} n5`]);
  });

  await t.step(
    "a message from a node that is cut off waits, and arrives once the link is back",
    async () => {
      await knob("Cut", "n1", "n2").tap();
      await knob("Restore", "n1", "n2").waitFor();
      await conversation(page, "n5").click();
      await write(page, "Written while alone");
      await page.locator("[data-node=n5]", { hasText: "away" }).waitFor();
      await waitForState(page, "Written while alone", "Queued");
      await knob("Restore", "n1", "n2").press("Enter");
      await waitForState(page, "Written while alone", "Delivered");
    },
  );

  await t.step("a person reads and writes as another node", async () => {
    await page.getByRole("radio", { name: "n5" }).check();
    await conversation(page, "n1").filter({ hasText: "1 unread" }).click();
    await message(page, "Written while alone").waitFor();
    await write(page, "Read at last");
    await waitForState(page, "Read at last", "Delivered");
    assert.deepEqual(page.faults, []);
  });

  await t.step(
    "a guest's view is offered, and what is written there reaches the room",
    async () => {
      const guest = await openPage(
        browser,
        await page.getByRole("link", { name: "guest's view" }).getAttribute("href"),
      );
      await guest.getByLabel("Your name").fill("Ana");
      await guest.keyboard.press("Enter");
      await write(guest, "From a phone");
      await conversation(page, "Room").filter({ hasText: "From a phone" }).waitFor();
      await guest.close();
    },
  );

  await t.step("an unknown link or node is refused, and Ctrl-C cleans up", async () => {
    const body = JSON.stringify({ a: "n1", b: "n5", isUp: true });
    assert.match(
      (await (await demo.request("demo/links", { method: "POST", body })).json()).error,
      /no such link/,
    );
    assert.match(
      (await (await demo.request("conversations?node=n9")).json()).error,
      /no such node/,
    );
    assert.equal(await demo.program.stop("SIGINT"), 0, demo.program.output);
    assert.ok(!(await run(["ip", "netns"])).includes(`fieldhop${demo.program.pid}-`));
  });
});
