import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { addGuestNetwork, GuestDevice } from "../../src/lab/guest_device.ts";
import { assertReaches, assertTransfers, chain } from "../support/lab.ts";
import { addPhone } from "../support/phone.ts";
import { PRESENT, releaseLabTest, sharedLabTest } from "../support/release.ts";
import { conversation, message, openPage, savedBy, waitForState, write } from "../web/pages.ts";
import { assetsOf, fillStorage, storageSteps } from "./browser_storage_steps.ts";
import { ask, download, send } from "./control.ts";
import { guestOf } from "./guest_steps.ts";
import {
  addChain,
  eventually,
  releasedKey,
  start,
  untilAcquainted,
  untilState,
} from "./routers.ts";

sharedLabTest(
  "a guest reaches a released router, and writes with it and across it",
  async (releases, lab) => {
    const [host, ...others] = await addChain(lab, releases.length + 2);
    const [released, far] = [others.slice(0, -1), others.at(-1)];
    const key = await releasedKey(releases[0], lab);
    await Promise.all([
      start(host, PRESENT, ...key, ...await addGuestNetwork(host)),
      ...released.map((node, index) => start(node, releases[index], ...key)),
      start(far, PRESENT, ...key),
    ]);
    await untilAcquainted([host, ...others]);
    await using phone = await addPhone(lab, host);
    for (const node of released) await assertReaches(node, phone.address, "-w30");
    await assertTransfers(phone.node, far, far.ipv4, 100_000);

    const ana = await guestOf(PRESENT, phone, "Ana");
    const { id } = await ana.send(undefined, "Ana is here");
    for (const node of others) {
      const message = await untilState(node, { id, text: "Ana is here" }, "delivered");
      assert.deepEqual([message.text, message.author.name], ["Ana is here", ana.name]);
    }

    const got = [];
    for (const node of others) {
      const sent = await send(node, ana.name, `From ${node.name}`);
      await eventually(`Ana to read "${sent.text}"`, async () => {
        await ana.receive((text) => got.push(text));
        return got.includes(sent.text);
      });
      await untilState(node, sent, "delivered");
    }
    await untilAcquainted([host, ...others]);
  },
);

releaseLabTest(
  "guests outlast the upgrade of their laptop",
  2,
  chain(2),
  async (release, lab, [host, friend], { step }) => {
    const key = await releasedKey(release, lab);
    const flags = [...key, ...await addGuestNetwork(host)];
    await Promise.all([start(host, release, ...flags), start(friend, PRESENT, ...key)]);
    await untilAcquainted([host, friend]);
    await using phone = await addPhone(lab, host);
    await using browser = await phone.openBrowser();
    const page = await openPage(browser, "http://chat.mesh/");
    await page.getByLabel("Your name").fill("Ana");
    await page.getByRole("button", { name: "Join the chat" }).click();
    await conversation(page, friend.name).click();
    const fingerprintOn = () => page.locator(".self .fingerprint").getAttribute("title");
    const fingerprint = await fingerprintOn();

    const files = new Map();
    const assertHasFile = async (text) => {
      const button = message(page, text).getByRole("button", { name: /carte pliée/ });
      assert.ok(files.get(text).equals(await savedBy(button)), text);
    };
    /** A file each way. Once that is delivered, only the browser has Ana's copy. */
    async function exchange(when) {
      const [buffer, text] = [randomBytes(70_000), `To Ana ${when}`];
      await page.locator("input[type=file]").setInputFiles({
        name: "view.bin",
        mimeType: "",
        buffer,
      });
      await write(page, `From Ana ${when}`);
      await waitForState(page, `From Ana ${when}`, "Delivered");
      const [got] = await ask(friend, "chat.messages", { search: `From Ana ${when}`, limit: 1 });
      assert.ok(buffer.equals(await download(friend, got)));
      files.set(text, randomBytes(70_000));
      await untilState(friend, await send(friend, fingerprint, text, files.get(text)), "delivered");
      await assertHasFile(text);
    }
    await exchange("before");
    const assets = await assetsOf(page);

    await using device = await GuestDevice.add(lab, host);
    await device.takeAddress();
    const bob = await guestOf(release, device, "Bob");
    await ask(host, "guests.remove", { guest: bob.name });

    // This one signs for letters whose author is away, and then leaves.
    const cy = await guestOf(release, phone, "Cy");
    const toCy = await eventually(
      "Cy to be known",
      () => send(friend, cy.name, "For Cy").catch(() => {}),
    );
    const toRoom = await send(friend, "room", "For all");
    await eventually("Cy's mail", async () => {
      const { direct, room } = await cy.post("mail", { own: [] });
      return direct.length > 0 && room.length > 0;
    });
    await lab.air.connect([]);
    await cy.receive(() => {});
    await ask(host, "guests.door", { isOpen: false });
    const register = async () => {
      const { isDoorOpen, guests } = await ask(host, "guests");
      const people = guests.map((
        { person, device, state },
      ) => [person.name, device, state === "removed"]);
      return { isDoorOpen, people: people.sort() };
    };
    const before = await register();
    assert.deepEqual(before.people.map(([, , isRemoved]) => isRemoved), [false, true, false]);

    await host.router.stop();
    await lab.air.link(host, friend);
    await start(host, PRESENT, ...flags);

    await step("the register has the guests, the removal and the shut door", async () => {
      assert.deepEqual(await register(), before);
      await assert.rejects(guestOf(release, phone, "Newcomer"), /no new guests/);
    });

    await step("the released page, which is still open, goes on working", async () => {
      // As when a phone is unlocked, so that it does not wait to try again.
      await page.evaluate(() => dispatchEvent(new Event("online")));
      await exchange("after");
    });

    const shown = await fillStorage({ page, friend, fingerprint });

    await step("the present page finds the key, the messages and the files", async () => {
      await page.reload();
      await conversation(page, friend.name).click();
      assert.equal(await fingerprintOn(), fingerprint);
      await waitForState(page, "From Ana before", "Delivered");
      await assertHasFile("To Ana before");
      await exchange("again");
      assert.deepEqual(page.faults, []);
    });

    await storageSteps(step, { page, friend, fingerprint, assets, shown });

    await step("a guest's receipts that waited reach the author", async () => {
      await untilState(friend, toCy, "delivered");
      await eventually("Cy to be listed", async () => {
        const { receipts } = await ask(friend, "chat.message", { id: toRoom.id });
        return receipts.has.some(({ name }) => name === cy.name);
      });
    });
  },
  { since: "0.2.0" },
);
