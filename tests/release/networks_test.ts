import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { addGuestNetwork } from "../../src/lab/guest_device.ts";
import { PRESENT, releaseLabTest } from "../support/release.ts";
import { ask, download, send } from "./control.ts";
import {
  assertArrives,
  eventually,
  fieldhop,
  releasedKey,
  start,
  untilAcquainted,
  untilState,
  withResolver,
} from "./routers.ts";
import { timeless } from "./shape.ts";

/** With no words, so all comes from what was remembered. */
const recall = (node) => node.launch(withResolver(node, ...PRESENT.command, "up"));

async function reportsOf(node) {
  const { name, fingerprint, addresses, security: { keyIds } } = await ask(node, "status");
  const networks = await ask(node, "networks");
  return {
    status: { name, fingerprint, addresses, keyIds },
    networks: networks.sort((a, b) => a.id.localeCompare(b.id))
      .map((it) => it.isCurrent ? { ...it, lastJoined: "now" } : it),
    isDoorOpen: (await ask(node, "guests")).isDoorOpen,
    conversations: await ask(node, "chat.conversations"),
    room: await ask(node, "chat.messages", { conversation: "room", limit: 1000 }),
    messages: await ask(node, "chat.messages", { isEverywhere: true, limit: 1000 }),
  };
}

function assertSame(now, before) {
  assert.partialDeepStrictEqual(timeless(now), timeless(before));
  for (const list of ["networks", "conversations", "room", "messages"]) {
    assert.equal(now[list].length, before[list].length, list);
  }
}

async function exportOf(node, build, folder) {
  await fieldhop(node, build, "export", folder);
  const names = readdirSync(folder).sort();
  const attached = names.filter((name) => !name.startsWith("messages."));
  return {
    names,
    json: JSON.parse(Deno.readTextFileSync(join(folder, "messages.json"))),
    files: attached.map((name) => Deno.readFileSync(join(folder, name)).toHex()),
  };
}

releaseLabTest(
  "the release's networks outlast an upgrade, a backup and an export",
  3,
  [[1, 2]],
  async (release, lab, [own, friend, spare], { step }) => {
    const [key, guests] = [await releasedKey(release, lab), await addGuestNetwork(own)];
    await addGuestNetwork(spare);
    const camp = [...key, "--network", "camp"];
    await Promise.all([
      start(own, release, "--open", "--network", "fair"),
      start(friend, release, ...camp, "--display-name", "Зоя"),
    ]);
    const elsewhere = await send(own, "room", "At the fair");
    await own.router.stop();
    await start(own, release, ...camp, ...guests, "--remember");
    await untilAcquainted([own, friend]);

    // One message for each table and column that holds more than a text.
    const bytes = randomBytes(70_000);
    const withFile = await send(friend, "room", "The map", bytes);
    const urgent = { text: "Leave the bridge", isUrgent: true };
    const theirs = await ask(friend, "chat.send", { to: own.name, ...urgent });
    const ours = await ask(own, "chat.send", { to: "room", ...urgent });
    const deleted = await send(friend, "room", "Deleted");
    for (const sent of [withFile, theirs, deleted]) await untilState(own, sent, "delivered");
    await untilState(friend, ours, "delivered");
    await ask(friend, "chat.acknowledge", { id: ours.id });
    await ask(own, "chat.acknowledge", { id: theirs.id });
    await ask(own, "chat.delete", { id: deleted.id });
    const reply = await ask(own, "chat.send", {
      to: friend.name,
      text: "Gone",
      replyTo: theirs.id,
    });
    await untilState(own, reply, "delivered");
    await eventually("the acknowledgement and the receipt", async () => {
      const { acknowledgedBy, receipts } = await ask(own, "chat.message", { id: ours.id });
      return acknowledgedBy.length === 1 && receipts.has.length === 1;
    });
    await ask(own, "guests.door", { isOpen: false });

    // From here on, only networks.json says that the new key is the same network's.
    Deno.removeSync(key[1]);
    await releasedKey(release, lab);
    await Promise.all([own, friend].map((node) => ask(node, "rekey")));
    await lab.air.connect([]);
    const backup = join(lab.folder, "laptop.backup");
    const [before, exported] = await Promise.all([
      reportsOf(own),
      exportOf(own, release, join(lab.folder, "released")),
      fieldhop(own, release, "backup", backup),
      fieldhop(own, PRESENT, "export", join(lab.folder, "early")),
    ]);
    assert.deepEqual(
      [before.networks.length, before.room.length, before.messages.length, exported.files.length],
      [2, 2, 5, 1],
    );

    const restoring = fieldhop(spare, PRESENT, "restore", backup).then(() => recall(spare));
    await Promise.all([restoring, own.router.stop().then(() => recall(own))]);

    for (const [node, how] of [[own, "an upgrade"], [spare, "`restore`"]]) {
      await step(`after ${how}, the network is remembered, and all is there`, async () => {
        assertSame(await reportsOf(node), before);
        assert.ok(bytes.equals(await download(node, withFile)));
      });
    }

    await step("an export has the same files and fields", async () => {
      const now = await exportOf(own, PRESENT, join(lab.folder, "present"));
      assert.partialDeepStrictEqual(timeless(now), timeless(exported));
      // The first was made while the release's router still ran, and the second after the upgrade.
      for (const folder of ["early", "present"]) {
        const csv = Deno.readTextFileSync(join(lab.folder, folder, "messages.csv"));
        const rows = csv.trim().split("\r\n").slice(1);
        assert.deepEqual(
          rows.map((it) => it.match(/\dT\d/g).length),
          [1, 1, 1, 1, 1],
          "only written",
        );
        for (const { name } of [own, friend]) {
          assert.match(csv, new RegExp(`"not recorded","${name}@[^"]*: not recorded","\\w{32}"`));
        }
      }
    });

    await step("another network's room goes to nobody until it is adopted", async () => {
      await lab.air.link(own, friend);
      await assertArrives(friend, await send(own, "room", "Since the upgrade"));
      await assert.rejects(ask(friend, "chat.message", { id: elsewhere.id }));
      const { id } = before.networks.find(({ name }) => name === "fair");
      await fieldhop(own, release, "networks", "--adopt", id);
      await assertArrives(friend, elsewhere);
    });
  },
  { since: "0.2.0" },
);
