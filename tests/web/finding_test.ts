// A laptop with a long room and guests, and a peer. The steps share its page and one guest's.
// Heavy: runs two browsers beside the routers.
import assert from "node:assert/strict";
import { addGuestNetwork } from "../../src/lab/guest_device.ts";
import { openBrowser } from "../support/browser.ts";
import { untilAcquainted } from "../support/chat.ts";
import { chain, labTest } from "../support/lab.ts";
import { addPhone } from "../support/phone.ts";
import { guestCardSteps } from "./guest_card_steps.ts";
import { fillRoom } from "./long_room.ts";
import { conversation, openPage, startUi } from "./pages.ts";
import { searchSteps } from "./search_steps.ts";
import { urgentSteps } from "./urgent_steps.ts";
import { wordingSteps } from "./wording_steps.ts";

labTest("finding things on the pages", 2, chain(2), async (lab, [n1, n2], t) => {
  fillRoom(n1);
  await Promise.all([
    n1.start(...await addGuestNetwork(n1)),
    n2.start("--display-name", "Søren Müller"),
  ]);
  await untilAcquainted([n1, n2]);
  await using ui = await startUi(n1);
  await using browser = await openBrowser();
  await using phone = await addPhone(lab, n1);
  await using phoneBrowser = await phone.openBrowser();
  const [page, guest] = await Promise.all([
    openPage(browser, ui.address),
    openPage(phoneBrowser, "http://chat.mesh/", {
      viewport: { width: 360, height: 700 },
      hasTouch: true,
    }),
  ]);
  await guest.getByLabel("Your name").fill("W".repeat(40));
  await guest.getByRole("button", { name: "Join the chat" }).tap();
  await conversation(guest, "n2").waitFor();

  const scene = { lab, n1, n2, ui, page, phone, guest };
  for (const steps of [searchSteps, urgentSteps, guestCardSteps, wordingSteps]) {
    await steps(t, scene);
  }
  assert.deepEqual([...page.faults, ...guest.faults], []);
});
