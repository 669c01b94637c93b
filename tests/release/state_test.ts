import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { crash as crashWithHelper } from "../support/lab.ts";
import { PRESENT, releaseLabTest } from "../support/release.ts";
import { ask, download, send } from "./control.ts";
import {
  assertArrives,
  eventually,
  fieldhop,
  launch,
  releasedKey,
  start,
  untilAcquainted,
  untilState,
  withResolver,
} from "./routers.ts";
import { timeless } from "./shape.ts";

const TRIANGLE = [[1, 2], [1, 3], [2, 3]];
/** Three chunks, of which the last is short. */
const newFile = () => randomBytes(150_000);

/** Gives the node an uplink, and returns the flags of a gateway, which changes the host most. */
async function gatewayFlags(lab, node) {
  await lab.wire("eth0", [node, "192.0.2.1/24", "2001:db8::1/64"], [await lab.addNode()]);
  return ["--gateway", "eth0"];
}

/** One part for each kind of entry in the journal. */
async function hostOf(node) {
  return {
    sysctls: await node.run("sysctl", "-a", "-r", "conf.(all|eth0).(forwarding|accept_ra)$"),
    firewall: await node.run("nft", "list", "ruleset"),
    resolver: await node.run(...withResolver(node, "cat", "/etc/resolv.conf")),
  };
}

async function crash(release, node, untouched) {
  // Since 0.2.0 a helper would undo the changes itself, and the kernel removes its firewall rules.
  const hasHelper = release.isSince("0.2.0");
  await (hasHelper ? crashWithHelper(node) : node.router.stop("SIGKILL"));
  for (const [part, left] of Object.entries(await hostOf(node))) {
    if (hasHelper && part === "firewall") continue;
    assert.notEqual(left, untouched[part], `the crash leaves its ${part} changed`);
  }
}

async function reportsOf(node) {
  return timeless({
    status: await ask(node, "status"),
    conversations: await ask(node, "chat.conversations"),
    messages: await ask(node, "chat.messages", { limit: 1000 }),
    carried: (await ask(node, "chat.status")).carried,
  });
}

releaseLabTest(
  "a state directory that the release left in a crash opens whole",
  3,
  TRIANGLE,
  async (release, lab, [own, friend, absent], { step }) => {
    const key = await releasedKey(release, lab);
    const gateway = await gatewayFlags(lab, own);
    const untouched = await hostOf(own);
    const files = new Map();
    const write = async (from, to, text, bytes) => {
      const message = await send(from, to, text, bytes);
      if (bytes) files.set(message.id, bytes);
      return message;
    };

    // The friend takes the derived address, so that the identity has a move to remember.
    await Promise.all([launch(own, release, ...key, ...gateway), start(absent, release, ...key)]);
    const [taken] = (await ask(own, "status")).addresses;
    await launch(friend, release, ...key, "--address", taken);
    await eventually("the move", async () => (await ask(own, "status")).addresses[0] !== taken);
    await untilAcquainted([own, friend, absent]);

    const read = await write(friend, own.name, "Is the bridge open? 🌉\nSay soon.", newFile());
    const { conversation } = await untilState(own, read, "delivered");
    await ask(own, "chat.read", { conversation, upTo: read.id });
    await untilState(own, await write(own, friend.name, "On foot", newFile()), "delivered");
    await untilState(own, await write(friend, own.name, "Left unread"), "delivered");
    await untilState(own, await write(friend, "room", "Supper at six", newFile()), "delivered");
    await untilState(own, await write(own, "room", "Bring a bowl"), "carried");

    await lab.air.isolate(absent);
    const carried = await write(friend, absent.name, "Carried for a friend", newFile());
    const handedOn = await write(own, absent.name, "Handed to a carrier", newFile());
    await Promise.all([
      untilState(friend, carried, "carried"),
      untilState(own, handedOn, "carried"),
    ]);
    await lab.air.connect([]);
    await friend.router.stop("SIGKILL");
    const queued = await write(own, absent.name, "Never left this node", newFile());

    const before = await reportsOf(own);
    assert.deepEqual([before.messages.length, before.carried.messages], [7, 1]);
    await crash(release, own, untouched);
    assert.ok(Deno.statSync(join(own.stateDir, "chat.db-wal")).size > 0);
    const { reserved } = JSON.parse(Deno.readTextFileSync(join(own.stateDir, "seqnum.json")));

    // It hears nobody and changes nothing on the host, so all that follows comes from the disk.
    await launch(own, PRESENT, ...key, "--set", "resolve_names=false");
    const after = await reportsOf(own);

    await step("the node has its key, its addresses and a later sequence number", () => {
      assert.equal(after.status.fingerprint, before.status.fingerprint);
      assert.deepEqual(after.status.addresses, before.status.addresses);
      assert.ok(after.status.seqNum >= reserved, `${after.status.seqNum} is below ${reserved}`);
    });

    await step("the journal's changes to the host are undone", async () => {
      // The router that runs now has rules of its own, and no gateway's.
      const { firewall, ...rest } = await hostOf(own);
      assert.doesNotMatch(firewall, /masquerade/);
      assert.deepEqual({ ...rest, firewall: "" }, untouched);
    });

    await step("the contacts are there, with what is unread", () => {
      assert.deepEqual([before.conversations.length, after.conversations.length], [3, 3]);
      assert.partialDeepStrictEqual(after.conversations, before.conversations);
    });

    await step("every message is there, in order, and every file byte for byte", async () => {
      assert.equal(after.messages.length, before.messages.length);
      assert.partialDeepStrictEqual(after.messages, before.messages);
      for (const message of before.messages.filter(({ file }) => file)) {
        assert.ok(files.get(message.id).equals(await download(own, message)), message.text);
      }
    });

    await step("no time is made up for the old messages, and a cursor covers them", async () => {
      const times = after.messages.flatMap((it) => [
        ...it.isOwn ? [] : [it.arrivedAt],
        ...it.state === "delivered" ? [it.deliveredAt] : [],
        ...it.receipts?.has.map(({ at }) => at) ?? [],
      ]);
      assert.deepEqual(new Set(times), new Set([null]));
      const { messages, cursor } = await ask(own, "chat.arrivals", { limit: 9 });
      assert.deepEqual(messages.map(({ text }) => text), [
        read.text,
        "Left unread",
        "Supper at six",
      ]);
      assert.deepEqual((await ask(own, "chat.arrivals", { after: cursor, limit: 9 })).messages, []);
    });

    await step("undelivered and carried letters reach their recipient", async () => {
      assert.partialDeepStrictEqual(after.carried, before.carried);
      // Sealed for a contact that is known only from the disk.
      const fresh = await write(own, absent.name, "Written after the upgrade");
      await lab.air.link(own, absent);
      for (const letter of [queued, handedOn, carried, fresh]) {
        await assertArrives(absent, letter, files.get(letter.id));
      }
      for (const letter of [queued, handedOn]) {
        const { time, deliveredAt } = await untilState(own, letter, "delivered");
        assert.ok(deliveredAt > time, `${deliveredAt}`);
      }
    });
  },
);

releaseLabTest(
  "the release's room is shown, and goes to nobody until the user says where it belongs",
  3,
  TRIANGLE,
  async (release, lab, [own, friend, newcomer]) => {
    const key = await releasedKey(release, lab);
    await Promise.all([own, friend].map((node) => start(node, release, ...key)));
    await untilAcquainted([own, friend]);
    const bytes = newFile();
    const old = await send(friend, "room", "The door code", bytes);
    await untilState(own, old, "delivered");
    await friend.router.stop();
    await send(own, friend.name, "Queued");
    await own.router.stop();

    await Promise.all([start(own, PRESENT, ...key), start(newcomer, release, ...key)]);
    assert.match(own.router.output, /networks --adopt earlier/);
    await assertArrives(own, old, bytes);
    await assertArrives(newcomer, await send(own, "room", "Since the upgrade"));
    assert.equal((await ask(newcomer, "chat.messages", { limit: 9 })).length, 1);
    assert.equal((await ask(newcomer, "chat.status")).carried.messages, 0);

    await fieldhop(own, PRESENT, "networks", "--adopt", "earlier");
    await assertArrives(newcomer, old, bytes);
    assert.equal((await ask(own, "networks")).length, 1);
  },
  { until: "0.1.0" },
);

releaseLabTest(
  "`leave` undoes what the release left on the host in a crash",
  1,
  [],
  async (release, lab, [node]) => {
    const gateway = await gatewayFlags(lab, node);
    const untouched = await hostOf(node);
    await start(node, release, "--open", ...gateway);
    await crash(release, node, untouched);
    await fieldhop(node, PRESENT, "leave");
    assert.deepEqual(await hostOf(node), untouched);
  },
);
