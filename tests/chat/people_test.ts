// What a report costs is counted in looks at the contacts, which no machine's speed changes.
import assert from "node:assert/strict";
import { reporter } from "../../src/chat/people.ts";
import { readLines, writeResult } from "../../src/control/protocol.ts";
import { Contacts } from "../../src/directory/contacts.ts";
import { scratch } from "../support/scratch.ts";

const keyOf = (number) => number.toString(16).padStart(64, "0");
const meeting = (number, name = `n${number}`) => (
  { key: keyOf(number), box: keyOf(number), name, addresses: [], port: 1, heardAt: number }
);

async function crowd(folder, count) {
  const self = () => ({ name: "me", fingerprint: "" });
  const contacts = await Contacts.load(folder.path, { network: "0a", self, warn() {} });
  for (let number = 1; number <= count; number++) contacts.meet(meeting(number));
  await contacts.close();
  return contacts;
}

Deno.test("a page of messages looks at each contact a few times, however many there are", async () => {
  using folder = scratch();
  const contacts = await crowd(folder, 200);
  const messages = contacts.all.flatMap(({ key, name, fingerprint }) => [
    { isOwn: true, conversation: "room", holders: [{ key, at: 1 }], isInThisRoom: true },
    { isOwn: true, conversation: fingerprint, to: name, state: "queued" },
    { isOwn: false, author: { name, fingerprint } },
  ]);
  let looks = 0;
  for (const contact of contacts.all) {
    for (const [field, value] of Object.entries(contact)) {
      Object.defineProperty(contact, field, { get: () => (looks++, value) });
    }
  }
  const reports = messages.map(reporter(contacts));
  assert.ok(looks < 30 * 200, `${looks} looks`);
  const { has, lacks } = reports[3].receipts;
  assert.deepEqual([has.map(({ name }) => name), lacks.length], [["n2"], 199]);
  assert.equal(reports[5].author.lastHeard, new Date(2).toISOString());
});

Deno.test("a name passes on when its first key is renamed or forgotten", async () => {
  using folder = scratch();
  const contacts = await crowd(folder, 1);
  const newKeys = () => contacts.all.map((it) => contacts.describe(it).isNewKey);
  for (const number of [2, 3]) contacts.meet(meeting(number, "N1"));
  assert.deepEqual(newKeys(), [false, true, true]);
  contacts.meet(meeting(1, "other"));
  assert.deepEqual(newKeys(), [false, true, false]);
  const { name, fingerprint } = contacts.get(keyOf(2));
  await contacts.forget(contacts.get(keyOf(2)));
  assert.deepEqual(newKeys(), [false, false]);
  assert.deepEqual(contacts.describe({ name, fingerprint }), { name, fingerprint, isNewKey: true });
});

Deno.test("a long answer is one line, and lets other work in before it is all made", async () => {
  let [made, madeAtTurn] = [0, undefined];
  const text = "ü".repeat(10_000);
  const list = Array.from({ length: 100 }, () => ({ toJSON: () => (made++, text) }));
  const parts = [];
  const connection = {
    write: (bytes) => Promise.resolve(parts[parts.push(bytes.slice(0, 999)) - 1].length),
    read: (into) => Promise.resolve(parts[0] ? (into.set(parts[0]), parts.shift().length) : null),
  };
  setImmediate(() => madeAtTurn = made);
  for (const result of [list, [], [undefined]]) await writeResult(connection, result);
  assert.ok(madeAtTurn < 20, `${madeAtTurn} were made first`);
  assert.deepEqual(
    (await Array.fromAsync(readLines(connection))).map((line) => JSON.parse(line).result),
    [list.map(() => text), [], [null]],
  );
});
