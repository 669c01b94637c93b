// A guest signs only for what it has, and its page shows how far each file has come.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { chatOf, untilState } from "../support/chat.ts";
import { until } from "../support/lab.ts";
import { look, message, savedBy, waitForState } from "../web/pages.ts";
import { actOn, button, open, refuse } from "../web/tabs.ts";

/** It has ten chunks. */
const fileNamed = (name) => ({ name, bytes: randomBytes(10 * 0x10000) });
export const CHUNK = /\/chunk\?/;

export async function guestStateSteps(t, { n1, owner, guest, ana }) {
  const [{ page }, chat] = [guest, chatOf(n1)];
  await open(page, "n1");

  await t.step("an urgent text to a guest overtakes a file, which shows its progress", async () => {
    await using slow = await guest.stall(CHUNK, 5, "GET");
    const file = fileNamed("map.bin");
    const sent = await chat.send(ana, "", file);
    await message(page, "map.bin").getByText("50% here").waitFor();
    const urgent = await chat.send(ana, "Leave now", undefined, { isUrgent: true });
    await page.locator(".urgencies").getByText("Leave now").waitFor();
    await untilState(n1, urgent, "delivered");
    assert.notEqual((await chat.message(sent.id)).state, "delivered");
    await slow.end();
    await untilState(n1, sent, "delivered");
    assert.ok(file.bytes.equals(await savedBy(button(page, "Save map.bin"))));
  });

  await t.step("an acknowledgement that the laptop refuses is sent later", async () => {
    const acknowledgers = async () =>
      (await chat.messages({ search: "Leave now", limit: 1 }))[0].acknowledgedBy;
    await using busy = await guest.intercept(/\/letter$/, (it) => refuse(it, 429, "Too many"));
    await button(page, "Acknowledge").click();
    await page.getByRole("alert").getByText("Too many").waitFor();
    assert.deepEqual(await acknowledgers(), []);
    await busy.end();
    await page.reload();
    await until("the acknowledgement", async () => (await acknowledgers()).length === 1);
  });

  await t.step("a file with a damaged or a missing chunk is not signed for", async () => {
    const faults = [
      (route) => route.fulfill({ body: randomBytes(0x10010) }),
      (route) => refuse(route, 404, "This laptop does not have the file"),
    ];
    const sent = [];
    for (const [index, pattern] of [/\/chunk\?.*index=5$/, CHUNK].entries()) {
      await using _fault = await guest.intercept(pattern, faults[index], "GET");
      sent.push(await chat.send(ana, "", fileNamed(`broken${index}.bin`)));
      await message(page, `broken${index}.bin`).getByText("nobody in reach has").waitFor();
    }
    assert.match(await message(page, "broken0.bin").textContent(), /50% here, and nobody/);
    assert.doesNotMatch(await message(page, "broken1.bin").textContent(), /0%/);
    // A receipt for the files would have gone with this one's, or before it.
    await untilState(n1, await chat.send(ana, "Did they come?"), "delivered");
    for (const { id } of sent) assert.notEqual((await chat.message(id)).state, "delivered");
    await look(page, "unavailable");
  });

  await t.step(
    "one that is deleted half-way reads Declined, and the other still comes",
    async () => {
      await actOn(page, "broken0.bin", "Delete");
      await button(page, "Delete from this node").click();
      await open(owner.page, "Ana");
      await waitForState(owner.page, "broken0.bin", "Declined");
      await page.reload();
      await waitForState(owner.page, "broken1.bin", "Delivered");
    },
  );

  await t.step(
    "a guest who has read a room message with a file is listed as having it",
    async () => {
      const { id } = await chat.send("room", "The plan", fileNamed("plan.bin"));
      await open(page, "Room");
      await message(page, "The plan").waitFor();
      await until(
        "Ana to be listed",
        async () => (await chat.message(id)).receipts.has.some((it) => it.fingerprint === ana),
      );
    },
  );

  await t.step("a room's file shows its progress while it is saved", async () => {
    await using slow = await guest.stall(CHUNK, 5, "GET");
    const [saved] = await Promise.all([
      savedBy(button(page, "Save plan.bin")),
      message(page, "The plan").getByText("50% here").waitFor().finally(slow.end),
    ]);
    assert.equal(saved.length, 10 * 0x10000);
  });
}
