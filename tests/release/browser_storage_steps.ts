// A guest's browser goes between laptops of both builds, so each page must open what the other stored.
import assert from "node:assert/strict";
import { chatOf } from "../support/chat.ts";
import { until } from "../support/lab.ts";
import { conversation, field, message, savedBy, waitForState, write } from "../web/pages.ts";
import { actOn, arrived, attach, button, untilNothingKept } from "../web/tabs.ts";

const LETTER = /\/letter$/;

/** The page's own files, by their URLs. */
export const assetsOf = (page) =>
  page.evaluate(() =>
    Promise.all(["/", "/main.js", "/main.css"].map(async (path) => {
      const response = await fetch(path);
      const contentType = response.headers.get("content-type");
      return [response.url, { contentType, body: await response.text() }];
    }))
  );

/** What both builds show of each message in a conversation, once `last` is there. */
async function thread(page, name, last) {
  await conversation(page, name).click();
  await message(page, last).last().waitFor();
  return await page.locator(".message").evaluateAll((all) =>
    all.map((it) => [
      it.classList.contains("own"),
      ...[".bubble > p", ".file bdi", "blockquote", ".bubble > .tag"].map((part) =>
        it.querySelector(part)?.textContent
      ),
    ])
  );
}

/** Makes the released page store one of each kind. Gives what it then shows. */
export async function fillStorage({ page, friend, fingerprint }) {
  await chatOf(friend).send(fingerprint, "Storm coming", undefined, { isUrgent: true });
  await button(page, "Acknowledge").click();
  await actOn(page, "Storm coming", "Reply");
  await write(page, "We shelter");
  await waitForState(page, "We shelter", "Delivered");
  await chatOf(friend).send(fingerprint, "Unwanted");
  await actOn(page, "Unwanted", "Delete");
  await button(page, "Delete from this node").click();
  await message(page, "Unwanted").waitFor({ state: "detached" });
  await conversation(page, "Room").click();
  await write(page, "Hello all");
  await message(page, "For all").waitFor();
  await arrived(friend, "Hello all");
  const room = await thread(page, "Room", "Hello all");
  await field(page).fill("Half a thought");

  // Only the released page is kept from sending it.
  await page.evaluate(() => {
    const { fetch } = globalThis;
    globalThis.fetch = (path, init) =>
      path.endsWith("/letter") ? new Promise(() => {}) : fetch(path, init);
  });
  await conversation(page, friend.name).click();
  await write(page, "Left waiting");
  await waitForState(page, "Left waiting", "Queued");
  return { room, direct: await thread(page, friend.name, "Left waiting") };
}

export async function storageSteps(step, { page, friend, fingerprint, assets, shown }) {
  await step("the present page shows all that the released one stored", async () => {
    await waitForState(page, "Left waiting", "Delivered");
    await arrived(friend, "Left waiting");
    const direct = await thread(page, friend.name, "Left waiting");
    assert.deepEqual(direct.slice(0, shown.direct.length), shown.direct);
    assert.deepEqual(await thread(page, "Room", "Hello all"), shown.room);
    assert.equal(await field(page).inputValue(), "Half a thought");
    assert.equal(await button(page, "Acknowledge").count(), 0);
  });

  await step("the released page shows all that the present one stored, and goes on", async () => {
    await conversation(page, friend.name).click();
    await write(page, "Taken back");
    await waitForState(page, "Taken back", "Delivered");
    await actOn(page, "Taken back", "Delete");
    await button(page, "Withdraw").click();
    await waitForState(page, "Withdrew", "Delivered");
    const urgent = await chatOf(friend).send(fingerprint, "Hail", undefined, { isUrgent: true });
    await button(page, "Acknowledge").click();
    const isAcknowledged = async () => (await chatOf(friend).message(urgent.id)).acknowledgedBy[0];
    await until("the acknowledgement", isAcknowledged);
    await conversation(page, "Room").click();
    await field(page).clear();
    await conversation(page, friend.name).click();

    await page.route(LETTER, (route) => route.abort());
    const bytes = await attach(page, "late.bin", 70_000);
    await write(page, "Still waiting");
    await waitForState(page, "Still waiting", "Queued");
    await untilNothingKept(page);
    const before = await thread(page, friend.name, "Still waiting");

    for (const [url, response] of assets) await page.route(url, (route) => route.fulfill(response));
    await page.reload();
    await page.unroute(LETTER);
    assert.deepEqual(await thread(page, friend.name, "Still waiting"), before);
    assert.equal(await page.locator(".note").count(), 0, "This is not the released page");
    assert.equal(await button(page, "Acknowledge").count(), 0);
    assert.ok(bytes.equals(await savedBy(button(page, "Save late.bin"))));
    await waitForState(page, "Still waiting", "Delivered");
    await arrived(friend, "Still waiting");
    assert.deepEqual(page.faults, []);
  });
}
