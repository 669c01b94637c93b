import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { chatOf } from "../support/chat.ts";
import { until } from "../support/lab.ts";
import {
  conversation,
  field,
  look,
  message,
  openPage,
  savedBy,
  tap,
  violations,
  write,
} from "./pages.ts";

export async function attentionSteps(t, { lab, n1, n4, ui, browser, page, farPage }) {
  await t.step("an urgent message stays in view until it is acknowledged", async () => {
    for (const it of [page, farPage]) await conversation(it, "Room").click();
    await farPage.getByRole("button", { name: "Urgent", exact: true }).click();
    await write(
      farPage,
      "Come to 46.5581, 7.9812 or see http://n4.mesh/map. Not javascript:alert(1)",
    );
    const banner = page.locator(".urgencies");
    await banner.waitFor();
    await message(page, "Come to").waitFor();
    const targets = await message(page, "Come to").locator("a").evaluateAll((all) =>
      all.map(({ href }) => href)
    );
    assert.deepEqual(targets, ["geo:46.5581,7.9812", "http://n4.mesh/map"]);
    await message(farPage, "Come to").getByRole("button", { name: "3 of 3" }).click();
    await message(page, "Come to").locator(".bubble").hover();
    await message(page, "Come to").getByRole("button", { name: "Reply" }).click();
    await write(page, "On my way");
    await message(farPage, "On my way").locator("blockquote", { hasText: "Come to" }).waitFor();

    for (const colorScheme of ["dark", "light"]) {
      await page.emulateMedia({ colorScheme });
      assert.deepEqual(await violations(page), [], colorScheme);
    }
    await banner.getByRole("button", { name: "Acknowledge" }).click();
    await banner.waitFor({ state: "hidden" });
    await farPage.locator(".outcome li", { hasText: /n1.*has acknowledged it, .*\d:\d\d/ })
      .waitFor();
    await message(page, "Come to 46").first().locator(".clock").click();
    assert.match(
      await page.locator(".times").innerText(),
      /Written.*:\d\d\b.*Arrived here: .*:\d\d\b.*You acknowledged it: .*:\d\d/s,
    );
    await look(page, "times");
    await message(page, "Come to 46").first().locator(".clock").click();
  });

  await t.step("the API gives the inbox by a cursor, and waits for what comes", async () => {
    const inbox = async (query) => (await ui.request(`inbox?${query}`)).json();
    const { cursor, messages } = await inbox("after=now&wait=0.1");
    assert.deepEqual(messages, []);
    const waiting = inbox(`after=${cursor}&wait=60`);
    await chatOf(n4).send("room", "For a script");
    const next = await waiting;
    assert.deepEqual(next.messages.map(({ text }) => text), ["For a script"]);
    assert.deepEqual((await inbox(`after=${next.cursor}`)).messages, []);
    assert.match((await inbox("after=c1-000000000000-0-x")).error, /another store/);
    assert.equal((await ui.request("inbox?wait=-1")).status, 400);
  });

  await t.step("a message can be found, exported and deleted", async () => {
    const search = page.getByRole("searchbox");
    await search.fill("ON MY");
    await page.locator(".found button", { hasText: "On my way" }).waitFor();
    await search.clear();
    assert.match(
      `${await savedBy(page.getByRole("button", { name: "Export" }))}`,
      /Count 0\..*On my way/s,
    );
    const archive = await savedBy(page.getByRole("button", { name: "Save the log of all" }));
    assert.match(`${archive}`, /^PK.*messages\.csv.*messages\.html.*Acknowledged by n1@/s);
    await message(page, "On my way").locator(".bubble").hover();
    await message(page, "On my way").getByRole("button", { name: "Delete" }).click();
    await page.getByRole("button", { name: "Delete from this node" }).click();
    await message(page, "On my way").waitFor({ state: "detached" });
  });

  await t.step(
    "one that comes late is offered, and is unread until it has been in view",
    async () => {
      await lab.air.cut(lab.nodes[2], n4);
      const { id } = await chatOf(n4).send("room", "Carried for long");
      for (let count = 0; count < 55; count++) await chatOf(n1).send("room", `Later ${count}`);
      await lab.air.link(lab.nodes[2], n4);
      await message(page, "Carried for long").waitFor({ timeout: 60_000 });
      assert.equal((await chatOf(n1).message(id)).isRead, false);
      await page.getByRole("button", { name: "Show 1 new" }).click();
      await until("it to be read", async () => (await chatOf(n1).message(id)).isRead);
    },
  );

  await t.step("a photo can be shrunk and has a preview, and a sound plays in place", async () => {
    await conversation(page, "n4").click();
    const noise = await page.evaluate(() => {
      const canvas = Object.assign(document.createElement("canvas"), { width: 1500, height: 300 });
      const pixels = Uint8ClampedArray.from({ length: 1500 * 300 * 4 }, () => 256 * Math.random());
      canvas.getContext("2d").putImageData(new ImageData(pixels, 1500), 0, 0);
      return canvas.toDataURL().split(",")[1];
    });
    const photo = Buffer.from(noise, "base64");
    await page.locator("input[type=file]").setInputFiles({
      name: "big.png",
      mimeType: "image/png",
      buffer: photo,
    });
    await page.getByRole("button", { name: "Shrink" }).click();
    await page.locator(".chips", { hasText: "big.jpg" }).waitFor();
    await field(page).press("Enter");
    const [{ file }] = await until("the photo", async () => {
      const found = await chatOf(n4).messages({ search: "big.jpg", limit: 1 });
      return found.length > 0 && found;
    });
    assert.ok(file.size < photo.length / 4 && file.preview.startsWith("/9j/"));

    const header =
      "52494646641f000057415645666d74201000000001000100401f0000401f00000100080064617461401f0000";
    await chatOf(n4).send("n1", "", {
      name: "call.wav",
      bytes: Buffer.concat([Buffer.from(header, "hex"), Buffer.alloc(8000, 128)]),
    });
    await until(
      "its length",
      () => page.locator("audio").evaluate(({ duration }) => duration === 1),
    );
  });

  await t.step("a phone's Back button leads to the list", async () => {
    const phone = await openPage(browser, ui.address, {
      viewport: { width: 360, height: 700 },
      hasTouch: true,
    });
    await tap(conversation(phone, "n4"));
    await field(phone).waitFor();
    assert.deepEqual(await violations(phone), []);
    await phone.goBack();
    await conversation(phone, "Room").waitFor();
    await phone.close();
  });
}
