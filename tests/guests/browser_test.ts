// Two phones, three hops apart, with a real DHCP client and a real browser each.
// Heavy: runs three browsers beside the routers.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import jsQR from "jsqr";
import { addGuestNetwork } from "../../src/lab/guest_device.ts";
import { openBrowser } from "../support/browser.ts";
import { chatOf, texts, untilAcquainted, untilState } from "../support/chat.ts";
import { chain, keyFile, labTest, until } from "../support/lab.ts";
import { addPhone } from "../support/phone.ts";
import {
  conversation,
  look,
  message,
  openPage,
  startUi,
  waitForState,
  write,
} from "../web/pages.ts";
import { keySteps } from "./key_steps.ts";
import { OFFERS, offerServices, serviceSteps } from "./service_steps.ts";

const PHONE = { viewport: { width: 375, height: 667 }, hasTouch: true, isMobile: true };

async function open(page, name) {
  const back = page.getByRole("button", { name: "Back to the conversations" });
  if (await back.isVisible()) await back.tap();
  await conversation(page, name).tap();
}

labTest("guests chat in the browser", 4, chain(4), async (lab, [n1, n2, n3, n4], t) => {
  const key = keyFile(lab);
  await lab.forEach(async (node) =>
    await node.start(
      ...key,
      ...node === n2 ? [] : await addGuestNetwork(node),
      ...node === n4 ? OFFERS : [],
    )
  );
  await Promise.all([untilAcquainted([n1, n2, n3, n4]), offerServices(n1, n4)]);
  const phones = [await addPhone(lab, n1), await addPhone(lab, n4)];
  await using first = await phones[0].openBrowser();
  await using second = await phones[1].openBrowser();
  const [ana, zoya] = await Promise.all(
    [first, second].map((it) => openPage(it, "http://chat.mesh/", PHONE)),
  );
  const fingerprintOn = (page) => page.locator(".self .fingerprint").getAttribute("title");

  await serviceSteps(t, { browser: first, options: PHONE, near: n1, far: n4 });

  await t.step("each gives a name, with no WebCrypto, and becomes known to all", async () => {
    assert.deepEqual(await ana.evaluate(() => [isSecureContext, typeof crypto.subtle]), [
      false,
      "undefined",
    ]);
    await look(ana, "entrance");
    for (const [page, name] of [[ana, "Ana María"], [zoya, "Зоя <b>"]]) {
      await page.getByLabel("Your name").fill(name);
      await page.getByRole("button", { name: "Join the chat" }).tap();
    }
    await conversation(ana, "Зоя <b>").waitFor();
    await conversation(zoya, "Ana María").waitFor();
    assert.match((await n2.fieldhop("contacts")).stdout, /ana-\w{4}@\S+ \(guest\) "Ana María"/);
  });

  await t.step("they exchange a photo, which no laptop shows", async () => {
    const photo = await look(ana, "conversations");
    await open(ana, "Зоя");
    await ana.locator("input[type=file]").setInputFiles({
      name: "view.png",
      mimeType: "image/png",
      buffer: Buffer.concat([photo, Buffer.alloc(200_000)]),
    });
    await write(ana, "<img src=x onerror=alert(1)> The bridge");
    await open(zoya, "Ana");
    const image = message(zoya, "<img src=x onerror=alert(1)> The bridge").getByRole("img", {
      name: "view.png",
    });
    await until("the photo", () => image.evaluate((it) => it.naturalWidth === 375));
    await waitForState(ana, "The bridge", "Delivered");
    await write(zoya, "Спасибо!");
    await waitForState(zoya, "Спасибо!", "Delivered");
    await look(zoya, "photo");
    for (const node of [n1, n2, n3, n4]) assert.deepEqual(await texts(node), []);
  });

  await t.step("the room counts them, and they write with laptops", async () => {
    await open(ana, "Room");
    await write(ana, "Who has water?");
    await message(ana, "Who has water?").getByRole("button", { name: "5 of 5" }).waitFor();
    const urgent = await chatOf(n2).send("room", "Leave the bridge", undefined, { isUrgent: true });
    await zoya.getByRole("button", { name: "Acknowledge" }).tap();
    await until("the receipts", async () => {
      const { receipts, acknowledgedBy } = await chatOf(n2).message(urgent.id);
      return receipts.has.length === 5 && acknowledgedBy[0]?.displayName === "Зоя <b>";
    });
    await look(ana, "room");
    await ana.getByRole("button", { name: "Acknowledge" }).tap();
    await untilState(
      n2,
      await chatOf(n2).send(await fingerprintOn(ana), "At the gate"),
      "delivered",
    );
    await open(ana, "n2");
    await write(ana, "Coming");
    await waitForState(ana, "Coming", "Delivered");
    assert.ok((await texts(n2)).includes("Coming"));
  });

  await t.step("one moves to another laptop, and gets what was sent meanwhile", async () => {
    const [fingerprint, { address }] = [await fingerprintOn(zoya), phones[1]];
    await phones[1].leave();
    await write(zoya, "Written on the way");
    await open(ana, "Зоя");
    await write(ana, "Where are you?");
    await waitForState(ana, "Where are you?", "Carried");
    await chatOf(n2).send("room", "Supper at six");

    await phones[1].moveTo(n3);
    await phones[1].connect();
    assert.notEqual(phones[1].address, address);
    await zoya.getByText("Guest of n3").waitFor({ state: "attached", timeout: 40_000 });
    await message(zoya, "Where are you?").waitFor();
    await message(ana, "Written on the way").waitFor();
    await waitForState(ana, "Where are you?", "Delivered");
    await waitForState(zoya, "Written on the way", "Delivered");

    await zoya.reload();
    await message(zoya, "The bridge").getByRole("img", { name: "view.png" }).waitFor();
    await open(zoya, "Room");
    await message(zoya, "Supper at six").waitFor();
    assert.equal(await fingerprintOn(zoya), fingerprint);
    assert.deepEqual((await n4.control.ask("guests")).guests.filter(({ person }) => person), []);
  });

  await keySteps(t, { browser: second, page: zoya, friend: n2, options: PHONE });

  await t.step("the owner's page shows the code and the guests, and removes one", async () => {
    await using ui = await startUi(n1);
    await using browser = await openBrowser();
    const page = await openPage(browser, ui.address);
    await page.getByRole("button", { name: "Invite" }).click();
    const code = page.getByRole("img", { name: "QR code for the chat" });
    const { size, pixels } = await code.evaluate((svg) => {
      const size = 4 * svg.viewBox.baseVal.width;
      const context = new OffscreenCanvas(size, size).getContext("2d");
      context.fillStyle = "#fff";
      context.fillRect(0, 0, size, size);
      context.scale(4, 4);
      context.fillStyle = getComputedStyle(svg).fill;
      context.fill(new Path2D(svg.firstChild.getAttribute("d")));
      return { size, pixels: [...context.getImageData(0, 0, size, size).data] };
    });
    assert.equal(jsQR(Uint8ClampedArray.from(pixels), size, size).data, "http://chat.mesh/");
    await page.getByText("http://203.0.113.1/").waitFor();
    await look(page, "invitation");
    await page.keyboard.press("Escape");
    await look(page, "owner");
    await page.locator(".guests tr", { hasText: "Ana María" }).getByRole("button", {
      name: "Remove",
    }).click();
    await ana.getByRole("alert").getByText("has removed you").waitFor();
    await look(ana, "removed");
    assert.match(await phones[0].get("http://chat.mesh/guest/v1/services", "-XPOST"), /\|403/);
    assert.deepEqual([...ana.faults, ...zoya.faults, ...page.faults], []);
  });
});
