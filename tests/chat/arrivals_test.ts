// A reader with a cursor gets each message once, in the order that they came.
import assert from "node:assert/strict";
import { join } from "node:path";
import { arrivals } from "../../src/chat/following.ts";
import { formatMessage } from "../../src/chat/message_text.ts";
import { backUp, restore } from "../../src/daemon/backup.ts";
import { chatOf, openStore, untilAcquainted, untilState } from "../support/chat.ts";
import { ChatMesh } from "../support/chat_mesh/mesh.ts";
import { ChatState, deliver } from "../support/chat_state.ts";
import {
  assertFallsSilent,
  assertRefusal,
  chain,
  FIELDHOP,
  labTest,
  until,
} from "../support/lab.ts";
import { scratch } from "../support/scratch.ts";

const HOUR = 3_600_000;

/** What a script would get from one run, and the cursor that it would keep. */
async function read({ client }, wanted = {}) {
  const pages = await Array.fromAsync(arrivals(client, { limit: 2, ...wanted }));
  const messages = pages.flatMap((it) => it.messages);
  return {
    messages,
    texts: messages.map(({ text }) => text),
    cursor: messages.at(-1)?.cursor ?? pages.at(-1).cursor,
    wasRestored: pages.some((it) => it.wasRestored),
  };
}

function stateTest(name, body) {
  Deno.test({ name, sanitizeOps: false, sanitizeResources: false }, async () => {
    using folder = scratch();
    using base = await ChatState.create(folder, "base");
    using scout = openStore(folder, "scout");
    const say = async (text, to) => deliver(scout, base.store, await scout.send(to, text));
    await body({ folder, base, scout, say });
  });
}

stateTest("one that comes late and sorts early is after the cursor", async (scene) => {
  const { folder, base, say } = scene;
  using slow = openStore(folder, "slow");
  slow.env.epoch -= 3 * HOUR;
  const late = await slow.send(undefined, "late");
  for (const text of ["1", "2", "3"]) await say(text);
  const first = await read(base);
  // Nor does this node's own clock count.
  base.store.env.epoch -= HOUR;
  await deliver(slow, base.store, late);
  await base.store.send(undefined, "own");
  await say("4", base.store.asRecipient);
  assert.equal(base.store.texts()[0], "late");
  assert.match(formatMessage(base.store.history.get(late.id)), /! arrived at .*\d\d:\d\d$/);
  assert.deepEqual(first.texts, ["1", "2", "3"]);
  assert.deepEqual((await read(base, { after: first.cursor })).texts, ["late", "4"]);

  const all = await read(base);
  for (const [at, { cursor }] of all.messages.entries()) {
    assert.deepEqual((await read(base, { after: cursor })).texts, all.texts.slice(at + 1));
  }
  assert.deepEqual((await read(base, { last: 3 })).texts, ["3", "late", "4"]);
  assert.deepEqual((await read(base, { last: 9 })).texts, all.texts);
  assert.deepEqual((await read(base, { after: "" })).texts, all.texts);
  assert.deepEqual((await read(base, { after: `${first.cursor}\r\n` })).texts, ["late", "4"]);
  assert.deepEqual((await read(base, { after: "now" })).texts, []);
  assert.deepEqual((await read(base, { conversation: "room" })).texts, ["1", "2", "3", "late"]);
  base.store.markSeen([late.id, all.messages[0].id]);
  assert.deepEqual((await read(base, { isUnread: true })).texts, ["2", "3", "4"]);
});

stateTest("a cursor outlasts its message, and no number is given twice", async ({ base, say }) => {
  const [deleted, dropped] = [await say("deleted"), await say("dropped")];
  const { messages } = await read(base);
  base.store.delete(deleted.id);
  base.store.change(() => base.store.messages.forget(dropped.id));
  await say("next");
  for (const { cursor } of messages) {
    assert.deepEqual((await read(base, { after: cursor })).texts, ["next"]);
  }
});

stateTest("what came in another network since a cursor is not skipped", async ({ base, say }) => {
  await say("at camp");
  const { cursor } = await read(base);
  await base.join("fair");
  const { id } = await say("at the fair");
  const fair = base.store.host.network;
  await base.join("camp");
  await say("back");
  assert.deepEqual((await read(base)).texts, ["at camp", "back"]);
  const { texts, messages } = await read(base, { after: cursor });
  assert.deepEqual([texts, messages[0].network], [["at the fair", "back"], fair]);
  base.store.adopt(fair);
  assert.deepEqual((await read(base, { after: messages[1].cursor })).texts, []);
  assert.equal(base.store.history.get(id).network, base.store.host.network);
});

stateTest("nothing is missed after a restore, and another store is refused", async (scene) => {
  const { folder, base, say } = scene;
  const [backup, copy] = ["backup", "copy"].map((it) => join(folder.path, it));
  await say("1");
  const early = await read(base);
  await say("2");
  await backUp(base.path, backup);
  await say("lost");
  const late = await read(base);
  base.leave();
  await restore(base.path, backup);
  Deno.copyFileSync(join(base.path, "chat.db"), copy);
  await base.join("camp");
  for (const text of ["3", "4"]) await say(text);

  const [fromEarly, fromLate] = [
    await read(base, { after: early.cursor }),
    await read(base, { after: late.cursor }),
  ];
  assert.deepEqual([fromEarly.texts, fromEarly.wasRestored], [["2", "3", "4"], false]);
  assert.deepEqual([fromLate.texts, fromLate.wasRestored], [["3", "4"], true]);
  assert.deepEqual((await read(base, { after: fromLate.cursor })).texts, []);

  using other = await ChatState.create(folder, "other");
  await assert.rejects(read(other, { after: early.cursor }), /from another store/);
  for (const after of ["7", "null", early.cursor.slice(0, -2), `${early.cursor}0`]) {
    await assert.rejects(read(base, { after }), /not well formed/);
  }

  // A copy that is put back by hand: first with fewer messages, and then with as many others.
  Deno.renameSync(copy, join(folder.path, "chat.db"));
  using byHand = openStore(folder, "chat");
  const resume = () => byHand.history.arrivals({ after: fromLate.cursor, limit: 9 });
  assert.throws(resume, /from another copy/);
  for (const text of ["5", "6"]) await byHand.send(undefined, text);
  assert.throws(resume, /from another copy/);
});

Deno.test("a worker that starts after a failure makes readers look again", async () => {
  using mesh = new ChatMesh(1);
  const laptop = mesh.addLaptop();
  laptop.start();
  const reader = laptop.handlers["chat.watch"]().getReader();
  await reader.read();
  let isTold = false;
  reader.read().then(() => isTold = true);
  assert.equal(await mesh.time.until(() => isTold, 400_000), false);
  laptop.listener.trouble({ cause: "Chat failed", remedy: "" });
  laptop.chat.thread.wake();
  assert.ok(await mesh.time.until(() => isTold, 1));
});

labTest("a script follows the inbox", 2, chain(2), async (lab, [n1, n2], t) => {
  await lab.start();
  await untilAcquainted(lab.nodes);
  const say = async (text) => untilState(n1, await chatOf(n2).send("n1", text), "delivered");
  const inbox = (
    ...flags
  ) => [...FIELDHOP, "inbox", "--json", "--state-dir", n1.stateDir, ...flags];
  const linesOf = (output) =>
    output.split("\n").slice(0, -1).filter((it) => !it.startsWith("warning")).map(JSON.parse);
  const textsOf = (output) => linesOf(output).map(({ text }) => text.trim());
  const unread = async () => (await chatOf(n1).messages({ only: "unread", limit: 99 })).length;
  await say("before");
  const follower = n1.spawn(inbox("--follow"));
  const expected = ["before"];
  const untilPrinted = async (...more) => {
    expected.push(...more);
    await until("the lines", () => linesOf(follower.output).length >= expected.length, 60_000);
    assert.deepEqual(textsOf(follower.output), expected);
  };

  await t.step("through a restart, and while it is not reading", async () => {
    await untilPrinted();
    await say("live");
    await untilPrinted("live");
    await n1.router.stop();
    await chatOf(n2).send("n1", "while it was off");
    await n1.start();
    await untilPrinted("while it was off");
    await follower.suspend();
    for (const text of ["a", "b"]) await say(text);
    follower.signal("SIGCONT");
    await untilPrinted("a", "b");
    await assertFallsSilent(lab.nodes);
    await follower.stop();
    assert.equal(await unread(), 5);
  });

  await t.step("it resumes by a cursor, and refuses a stranger's", async () => {
    const { cursor } = linesOf(follower.output)[2];
    assert.deepEqual(textsOf(await n1.run(...inbox("--after", cursor))), ["a", "b"]);
    assertRefusal(
      await n2.fieldhop("inbox", "--follow", "--after", cursor),
      /another store/,
      /now/,
    );
  });

  await t.step("a closed pipe ends it, and leaves unread what it could not write", async () => {
    // More than a pipe holds.
    for (let count = 0; count < 12; count++) await say(`${count}`.padEnd(15_000));
    const command = inbox("--follow", "--unread", "--mark-read");
    const first = await n1.run("bash", "-c", 'set -o pipefail; "$@" | head -n 1', "-", ...command);
    assert.deepEqual(textsOf(first), ["before"]);
    const left = await unread();
    assert.ok(left >= 5, `${left}`);
    const rest = textsOf(await n1.run(...inbox("--unread", "--mark-read")));
    assert.deepEqual([rest.length, rest.at(-1), await unread()], [left, "11", 0]);
  });
});
