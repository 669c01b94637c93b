// Heavy: runs two browsers beside the routers.
// Two laptops, with the owner's page and a guest's phone at the first. The steps build on each other.
import assert from "node:assert/strict";
import { addGuestNetwork } from "../../src/lab/guest_device.ts";
import { guestSendingSteps } from "../guests/sending_steps.ts";
import { guestStateSteps } from "../guests/state_steps.ts";
import { openBrowser } from "../support/browser.ts";
import { untilAcquainted } from "../support/chat.ts";
import { chain, labTest } from "../support/lab.ts";
import { addPhone } from "../support/phone.ts";
import { conversation, startUi } from "./pages.ts";
import { senderSteps, sendingSteps } from "./sending_steps.ts";
import { stateSteps } from "./state_steps.ts";
import { PHONE, Tabs } from "./tabs.ts";

labTest("what is sent from a page, and its states", 2, chain(2), async (lab, [n1, n2], t) => {
  const flags = [...await addGuestNetwork(n1), "--set", "guest_limits.storage_mb=14"];
  await Promise.all([n1.start(...flags), n2.start()]);
  await using ui = await startUi(n1);
  await using browser = await openBrowser();
  await untilAcquainted([n1, n2]);
  const owner = await Tabs.open(browser, ui.address, { viewport: { width: 1000, height: 700 } });
  const scene = { lab, n1, n2, owner };
  await sendingSteps(t, scene);
  await stateSteps(t, scene);

  const phone = await addPhone(lab, n1);
  await using phoneBrowser = await phone.openBrowser();
  const guest = await Tabs.open(phoneBrowser, "http://chat.mesh/", PHONE);
  await guest.page.getByLabel("Your name").fill("Ana");
  await guest.page.getByRole("button", { name: "Join the chat" }).click();
  await conversation(guest.page, "n1").waitFor();
  const ana = await guest.page.locator(".self .fingerprint").getAttribute("title");
  await guestStateSteps(t, { ...scene, guest, ana });
  await guestSendingSteps(t, { ...scene, phone, guest, ana });

  await senderSteps(t, scene);
  await t.step("nothing failed in any tab", () => {
    assert.deepEqual([...owner.faults, ...guest.faults], []);
  });
});
