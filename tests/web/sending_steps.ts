// Nothing that is typed on the owner's page is lost or doubled.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { chatOf } from "../support/chat.ts";
import { until } from "../support/lab.ts";
import { field, look, message, waitForState, write } from "./pages.ts";
import {
  actOn,
  arrived,
  attach,
  button,
  found,
  keptBy,
  open,
  refuse,
  untilFileKept,
  untilNothingKept,
} from "./tabs.ts";

const SEND = /\/api\/v1\/messages/;

export async function sendingSteps(t, { n1, n2, owner }) {
  await t.step(
    "a text is stored and shown before its request, and a reload sends it once",
    async () => {
      const { page } = owner;
      await open(page, "n2");
      let request;
      await using lost = await owner.intercept(SEND, (route) => request = route);
      await write(page, "Only once");
      await waitForState(page, "Only once", "Sending");
      assert.match((await keptBy(page)).texts, /Only once/);
      // The router takes it, and the page never hears of that.
      await page.route(/messages\?conversation/, (route) => route.abort());
      await (await until("the request", () => request)).fetch();
      await lost.end();
      await page.reload();
      await untilNothingKept(page);
      await page.unrouteAll();
      await page.reload();
      await waitForState(page, "Only once", "Delivered");
      assert.equal(await field(page).inputValue(), "");
      await arrived(n1, "Only once");
    },
  );

  await t.step(
    "a file and a text outlast a lost server and a closed page, in two tabs",
    async () => {
      await using lost = await owner.intercept(SEND, (route) => route.abort());
      const bytes = await attach(owner.page, "survey.bin", 300_000);
      await write(owner.page, "With a file");
      await write(owner.page, "And without");
      for (const text of ["With a file", "And without"]) {
        await message(owner.page, text).getByText("lost its server").waitFor();
      }
      await untilFileKept(owner.page);
      await using both = await owner.stall(SEND);
      const [page, second] = [await owner.reopen(), await owner.another()];
      await open(second, "n2");
      await waitForState(second, "With a file", "Sending");
      await lost.end();
      await both.end();
      for (const it of [page, second]) await untilNothingKept(it);
      await second.close();
      for (const text of ["With a file", "And without"]) await arrived(n1, text);
      const parts = await Array.fromAsync(chatOf(n2).download(await arrived(n2, "With a file")));
      assert.ok(bytes.equals(Buffer.concat(parts)));
    },
  );

  await t.step(
    "a text does not wait behind a file, which can be discarded on its way",
    async () => {
      const { page } = owner;
      await open(page, "n2");
      let isFileHeld = false;
      await using _slow = await owner.intercept(
        SEND,
        (route) => isFileHeld ? route.continue() : isFileHeld = true,
      );
      await attach(page, "slow.bin", 1000);
      await field(page).press("Enter");
      await until("the file's request", () => isFileHeld);
      await write(page, "Ahead of it");
      await waitForState(page, "Ahead of it", "Delivered");
      await button(message(page, "slow.bin"), "Discard").click();
      await untilNothingKept(page);
      assert.deepEqual(await found(n1, "slow.bin"), []);
    },
  );

  await t.step(
    "a draft keeps its mark, reply and file through a reload and a closing",
    async () => {
      await actOn(owner.page, "With a file", "Reply");
      await button(owner.page, "Urgent").click();
      await attach(owner.page, "notes.bin", 1000);
      await field(owner.page).fill("Half written");
      await untilFileKept(owner.page);
      assert.doesNotMatch((await keptBy(owner.page)).texts, /With a file/);
      for (const leave of [() => owner.page.reload(), () => owner.reopen()]) {
        await leave();
        const { page } = owner;
        await open(page, "n2");
        await page.locator(".chips", { hasText: /n1: survey.bin With a file.*notes.bin/ })
          .waitFor();
        assert.equal(await field(page).inputValue(), "Half written");
        assert.equal(await button(page, "Urgent").getAttribute("aria-pressed"), "true");
      }
      await field(owner.page).press("Enter");
      const { isUrgent, replyTo, file } = await arrived(n2, "Half written");
      assert.deepEqual([isUrgent, replyTo.text, file.size], [true, "With a file", 1000]);
      await untilNothingKept(owner.page);
    },
  );

  await t.step("a draft of release 0.2.0 comes back, and only once", async () => {
    const { page } = owner;
    await open(page, "Room");
    await page.evaluate(() => sessionStorage.setItem("draft  room", "From before"));
    for (const _ of [1, 2]) {
      await page.reload();
      assert.equal(await field(page).inputValue(), "From before");
    }
    await field(page).clear();
    await untilNothingKept(page);
  });

  await t.step(
    "a failure is noticed elsewhere, and can be retried, edited or dropped",
    async () => {
      const { page } = owner;
      await open(page, "n2");
      const left = Promise.withResolvers();
      await using full = await owner.intercept(SEND, async (route) => {
        await left.promise;
        await refuse(route, 409, "The disk is full");
      });
      for (const text of ["Retrying", "Changing", "Dropping"]) await write(page, text);
      await open(page, "Room");
      left.resolve();
      const bar = page.getByRole("alert").filter({
        hasText: "Not sent to n2 (3). The disk is full",
      });
      await bar.waitFor();
      await full.end();
      await page.reload();
      await button(bar, "Show").click();
      await waitForState(page, "Retrying", "Not sent");
      await message(page, "Retrying").getByText("The disk is full").waitFor();
      await look(page, "not-sent");

      await button(message(page, "Dropping"), "Discard").click();
      await button(message(page, "Changing"), "Edit").click();
      assert.equal(await field(page).inputValue(), "Changing");
      await write(page, "Edited");
      await button(message(page, "Retrying"), "Try again").dblclick();
      await untilNothingKept(page);
      for (const text of ["Edited", "Retrying"]) await arrived(n2, text);
      for (const text of ["Dropping", "Changing"]) assert.deepEqual(await found(n1, text), []);
    },
  );

  await t.step(
    "a browser that stores nothing still sends, and warns before it forgets",
    async () => {
      const page = await owner.another();
      await open(page, "n2");
      await page.evaluate(() => {
        Storage.prototype.setItem = IDBObjectStore.prototype.put = () => {
          throw new DOMException("Full", "QuotaExceededError");
        };
      });
      const wouldWarn = () =>
        page.evaluate(() => !dispatchEvent(new Event("beforeunload", { cancelable: true })));
      await attach(page, "unkept.bin", 1000);
      await field(page).fill("With no storage");
      assert.ok(await wouldWarn());
      await field(page).press("Enter");
      await waitForState(page, "With no storage", "Delivered");
      await until("no warning", async () => !await wouldWarn());
      await page.close();
    },
  );
}

/** These give both nodes new keys, and take the first to another network. */
export async function senderSteps(t, { n1, n2, owner }) {
  const { page } = owner;

  await t.step('a double click on "Send to the new key" asks once', async () => {
    const { fingerprint } = await n2.control.ask("status");
    await open(page, "n2");
    await n2.control.ask("identity.renew");
    await chatOf(n1).send(fingerprint, "For the old key");
    let count = 0;
    await using _counting = await owner.intercept(/resend/, (route) => ++count && route.continue());
    await button(message(page, "For the old key"), "Send to the new key").dblclick();
    await message(page, "For the old key").waitFor({ state: "detached" });
    await arrived(n2, "For the old key");
    assert.equal(count, 1);
  });

  await t.step("what waits goes neither into another network nor as another node", async () => {
    const bar = page.getByRole("alert").filter({ hasText: "Waits for the node and network" });
    /** The page makes its request before the change, and the router gets it afterwards. */
    async function writeDuring(text, change) {
      await using slow = await owner.stall(SEND);
      await write(page, text);
      await field(page).fill("A draft");
      await slow.reached();
      await change();
      const [answer] = await Promise.all([
        page.waitForResponse((it) => it.request().method() === "POST" && SEND.test(it.url())),
        slow.end(),
      ]);
      assert.equal(answer.status(), 409);
      await bar.getByText(text).waitFor();
      await until("the draft to be put away", async () => await field(page).inputValue() === "");
      assert.deepEqual(await found(n1, text), []);
    }
    const restart = (...flags) => n1.router.stop().then(() => n1.start(...flags));
    await open(page, "Room");
    await writeDuring("For the camp", () => restart("--network", "other"));
    await restart();
    await arrived(n1, "For the camp");
    await until("the draft", async () => await field(page).inputValue() === "A draft");

    await writeDuring("Signed before", () => n1.control.ask("identity.renew"));
    await look(page, "other-sender");
    await button(bar, "Discard").click();
    assert.doesNotMatch((await keptBy(page)).texts, /Signed before/);
  });
}
