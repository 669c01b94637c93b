// Nothing that a guest types is lost or doubled, and no text waits behind a file.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { chatOf } from "../support/chat.ts";
import { until } from "../support/lab.ts";
import { field, look, message, waitForState, write } from "../web/pages.ts";
import {
  actOn,
  arrived,
  attach,
  button,
  found,
  open,
  refuse,
  untilNothingKept,
} from "../web/tabs.ts";
import { CHUNK } from "./state_steps.ts";

const LETTER = /\/letter$/;

/** The requests that a page makes from now on. */
function requestsOf(page, pattern) {
  const requests = [];
  page.on("request", (it) => pattern.test(it.url()) && requests.push(it));
  return requests;
}

/** All of a guest's messages, as its browser has stored them. */
const storedBy = (page) =>
  page.evaluate(async () => {
    const resultOf = (request) =>
      new Promise((resolve) => request.onsuccess = () => resolve(request.result));
    const { name } = (await indexedDB.databases()).find((it) => !it.name.includes("unsent"));
    const db = await resultOf(indexedDB.open(name));
    return JSON.stringify(
      await resultOf(db.transaction("entries").objectStore("entries").getAll()),
    );
  });

export async function guestSendingSteps(t, { n1, phone, guest }) {
  await t.step("a refused text keeps its bubble through a closing, and is noticed", async () => {
    await open(guest.page, "n1");
    await using full = await guest.intercept(LETTER, (it) => refuse(it, 507, "No room is left"));
    for (const text of ["Kept for later", "Reworded soon"]) await write(guest.page, text);
    await message(guest.page, "Reworded soon").getByText("No room is left").waitFor();
    const page = await guest.reopen();
    const bar = page.getByRole("alert").filter({ hasText: "Not sent to n1 (2). No room is left" });
    await bar.waitFor();
    await look(page, "guest-bar");
    await button(bar, "Show").click();
    await waitForState(page, "Kept for later", "Not sent");
    await button(message(page, "Reworded soon"), "Edit").click();
    await message(page, "Reworded soon").waitFor({ state: "detached" });
    assert.equal(await field(page).inputValue(), "Reworded soon");
    await field(page).clear();
    // Or the page's own next try could be quicker than the click.
    await using held = await guest.stall(LETTER);
    await full.end();
    await button(message(page, "Kept for later"), "Try again").click();
    await held.end();
    await waitForState(page, "Kept for later", "Delivered");
    await arrived(n1, "Kept for later");
    assert.deepEqual(await found(n1, "Reworded"), []);
  });

  await t.step("two tabs that find one unsent message write one letter", async () => {
    const { page } = guest;
    const second = await guest.another();
    await open(second, "n1");
    // As when the news of the first tab's letter is still on its way.
    await page.evaluate(() => {
      BroadcastChannel.prototype.postMessage = () => {};
      const { setItem } = Storage.prototype;
      Storage.prototype.setItem = function (...item) {
        if (item[0].includes("unsent")) globalThis.unsent = item;
        setItem.apply(this, item);
      };
    });
    await write(page, "From two tabs");
    await waitForState(page, "From two tabs", "Delivered");
    const item = await page.evaluate(() => globalThis.unsent);
    await page.close();
    guest.page = second;
    await second.evaluate((item) => localStorage.setItem(...item), item);
    await waitForState(second, "From two tabs", "Delivered");
    await untilNothingKept(second);
    await arrived(n1, "From two tabs");
  });

  await t.step("deleting stops an upload, and the laptop drops its part", async () => {
    const { page } = guest;
    await using slow = await guest.stall(CHUNK, 5);
    const chunks = requestsOf(page, CHUNK);
    await attach(page, "mistake.bin", 10 * 0x10000);
    await field(page).press("Enter");
    await message(page, "mistake.bin").getByText("50% sent").waitFor();
    await actOn(page, "mistake.bin", "Delete");
    await page.getByText("it is stopped and withdrawn").waitFor();
    await look(page, "guest-withdraw");
    await button(page, "Withdraw").click();
    await page.locator(".note").waitFor();
    await slow.end();
    await page.locator(".note .state", { hasText: "Delivered" }).waitFor();
    assert.deepEqual(await found(n1, "mistake.bin"), []);
    assert.doesNotMatch(await storedBy(page), /mistake|Reworded/);
    assert.ok(chunks.length <= 6, `${chunks.length} chunks went`);
  });

  await t.step(
    "12 MB, an urgent text that overtakes it, a lost link, a text, a closed page",
    async () => {
      await open(guest.page, "Room");
      await using slow = await guest.stall(CHUNK, 20);
      const bytes = await attach(guest.page, "video.bin", 12e6);
      await field(guest.page).press("Enter");
      await slow.reached();
      await message(guest.page, "video.bin").getByText(/\b1[01]% sent/).waitFor();
      await button(guest.page, "Urgent").click();
      await write(guest.page, "Help here");
      assert.ok((await arrived(n1, "Help here")).isUrgent);
      assert.equal((await found(n1, "video.bin"))[0].state, "arriving");

      await phone.leave();
      await write(guest.page, "Out of reach");
      await waitForState(guest.page, "Out of reach", "Queued");
      const page = await guest.reopen(async () => {
        await slow.end();
        await phone.moveTo(n1);
        await until(
          "the link",
          async () => (await phone.attempt("ping", "-c1", "-W1", n1.ipv4)).code === 0,
        );
      });
      await arrived(n1, "Out of reach");
      const parts = await Array.fromAsync(chatOf(n1).download(await arrived(n1, "video.bin")));
      assert.ok(bytes.equals(Buffer.concat(parts)));
      await untilNothingKept(page);
    },
  );

  await t.step("a file over the storage limit is offered once, and uses no rate", async () => {
    const { page } = guest;
    await open(page, "Room");
    const letters = requestsOf(page, LETTER);
    await attach(page, "more.bin", 2_100_000);
    await field(page).press("Enter");
    await message(page, "more.bin").getByText("holds up to 14 MB").waitFor();
    await look(page, "guest-refused");
    await write(page, "Still here");
    await arrived(n1, "Still here");
    const offers = letters.filter((it) => JSON.parse(it.postDataJSON().text).size > 0);
    assert.equal(offers.length, 1);

    // More often than the rate allows, as a page of release 0.2.0 offers it.
    const statuses = await page.evaluate(async ([url, headers, body]) => {
      const statuses = new Set();
      for (let count = 0; count < 35; count++) {
        statuses.add((await fetch(url, { method: "POST", headers, body })).status);
      }
      return [...statuses];
    }, [offers[0].url(), letters.at(-1).headers(), offers[0].postData()]);
    assert.deepEqual(statuses, [413]);
    await button(message(page, "more.bin"), "Discard").click();
    await message(page, "more.bin").waitFor({ state: "detached" });
  });
}
