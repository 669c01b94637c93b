import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { draft, signLetter } from "../../src/chat/model/letter.ts";
import { GuestDevice } from "../../src/lab/guest_device.ts";
import { ScriptedGuest } from "../../src/lab/scripted_guest.ts";
import { chatOf, untilState } from "../support/chat.ts";
import { until } from "../support/lab.ts";
import { LONG_AGO } from "./long_room.ts";
import { conversation, look, message, untilInView, write } from "./pages.ts";

/** A letter to the room with a file, which is handed over as far as the test says. */
async function slowLetter(guest, text, time) {
  const attachment = { name: `${text}.bin`, bytes: randomBytes(200_000) };
  const drafted = await draft(guest.keys, undefined, { text, attachment, time });
  const { id, ...letter } = signLetter(guest.keys, guest.name, drafted, { clock: time });
  async function upload(chunks = Infinity) {
    let status = await guest.post("letter", { text: letter.text, signature: letter.signature });
    while (status.is === "partial" && chunks-- > 0) {
      const { chunk } = status;
      status = await guest.post(`chunk?id=${id}&index=${chunk}`, drafted.chunks[chunk]);
    }
  }
  return { id, upload };
}

export async function guestCardSteps(t, { lab, n1, n2, page, guest }) {
  async function addDevice() {
    const device = await GuestDevice.add(lab, n1);
    await device.takeAddress();
    return device;
  }
  await using device = await addDevice();
  const ana = await new ScriptedGuest(device, "Ana").enter();
  const card = page.getByRole("region", { name: "Guests" });
  const row = (text) => card.getByRole("row").filter({ hasText: text });

  await t.step("a late message goes on changing after it has been read", async () => {
    const { id, upload } = await slowLetter(ana, "Late", LONG_AGO);
    await upload(1);
    const late = message(page, "Late.bin");
    await late.waitFor();
    await page.getByRole("button", { name: /^Show \d+ new/ }).click();
    await untilInView(late);
    await until("it to be read", async () => (await chatOf(n1).message(id)).isRead);
    await late.and(page.locator(":not([data-unread])")).waitFor();
    await upload();
    await late.getByRole("button", { name: "Save Late.bin" }).waitFor();
    await chatOf(n1).delete(id);
    await late.waitFor({ state: "detached" });
  });

  await t.step("Remove first names all who are on the device", async () => {
    await new ScriptedGuest(device, "Bo").enter();
    await row("Bo").waitFor();
    await row("Ana").getByRole("button", { name: "Remove" }).click();
    const question = page.getByRole("dialog", { name: "Remove a device" });
    assert.match(await question.textContent(), /Ana.*Bo/);
    await look(page, "removal");
    await question.getByRole("button", { name: "Keep them" }).click();
    await ana.enter();

    await row("Ana").getByRole("button", { name: "Remove" }).click();
    await question.getByRole("button", { name: "Remove them all" }).click();
    await row("Bo").getByText("removed").waitFor();
  });

  await t.step("a file that a removal cuts off goes, and later comes once", async () => {
    const removed = Promise.withResolvers();
    await guest.route(/chunk.*index=2/, (route) => removed.promise.then(() => route.continue()));
    await conversation(guest, "Room").tap();
    await guest.locator("input[type=file]").setInputFiles({
      name: "cut.bin",
      mimeType: "application/octet-stream",
      buffer: randomBytes(200_000),
    });
    await write(guest, "Cut off");
    await message(page, "cut.bin").waitFor();
    await row("WWWW").getByRole("button", { name: "Remove" }).click();
    await message(page, "cut.bin").waitFor({ state: "detached" });
    removed.resolve();
    await guest.getByText("has removed you").first().waitFor();
    const copies = (node) => chatOf(node).messages({ search: "cut.bin", limit: 9 });
    for (const node of [n1, n2]) assert.deepEqual(await copies(node), []);

    await row("WWWW").getByRole("button", { name: "Let in again" }).click();
    await page.getByRole("button", { name: "Save cut.bin" }).waitFor();
    await untilState(n2, (await copies(n1))[0], "delivered");
    for (const node of [n1, n2]) assert.equal((await copies(node)).length, 1);
    assert.equal(await message(guest, "cut.bin").count(), 1);
  });

  await t.step("a device that is turned away does not count as here", async () => {
    await card.getByRole("button", { name: "Shut the door" }).click();
    await card.getByRole("button", { name: "Open the door" }).waitFor();
    await using late = await addDevice();
    await assert.rejects(new ScriptedGuest(late, "Cy").enter(), /no new guests/);
    await row("Unnamed device").getByText("turned away").waitFor();
    const [heading, table] = await card.evaluate((it) =>
      ["h3", "tbody"].map((part) => it.querySelector(part).innerText)
    );
    assert.equal(heading, `Guests ${table.match(/\bhere\b/g).length} here`);
    await look(page, "guests");
    await card.getByRole("button", { name: "Open the door" }).click();
    await row("Unnamed device").getByText("here").waitFor();
  });

  await t.step("a long name leaves the buttons in the card", async () => {
    const wide = page.viewportSize();
    await page.getByRole("button", { name: "Mesh", exact: true }).click();
    for (const viewport of [{ width: 340, height: 700 }, wide]) {
      await page.setViewportSize(viewport);
      const [outer, inner] = [
        await card.boundingBox(),
        await row("WWWW").getByRole("button").boundingBox(),
      ];
      assert.ok(inner.x + inner.width <= Math.min(outer.x + outer.width, viewport.width));
      if (viewport === wide) break;
      await row("WWWW").scrollIntoViewIfNeeded();
      await look(page, "guests-phone");
    }
    await page.getByRole("button", { name: /^Messages/ }).click();
  });
}
