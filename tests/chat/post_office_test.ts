import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { Database, MIGRATIONS } from "../../src/chat/database.ts";
import { CHUNK_SIZE, draft, signLetter, signReceipt, verifyLetter } from "../../src/chat/letter.ts";
import { MAX_FILE_NAME, MAX_TEXT } from "../../src/chat/reports.ts";
import { unsealChunk } from "../../src/chat/sealing.ts";
import { openOffice } from "../support/chat.ts";
import { damaged, forAll, hex } from "../support/property.ts";
import { scratch } from "../support/scratch.ts";
import sample from "./letter_v1.json" with { type: "json" };

/** A test with an author, a recipient and a carrier. */
function officeTest(name, body, carrierSettings = {}) {
  Deno.test(name, async () => {
    using folder = scratch();
    using a = openOffice(folder, "a");
    using b = openOffice(folder, "b");
    using c = openOffice(folder, "c", carrierSettings);
    await body(a, b, c, folder);
  });
}

const hand = async (from, to, message) => (await to.takeLetters([from.consign(message)]))[0];
const take = async (office, { text, signature }) =>
  (await office.takeLetters([{ text, signature, life: 1000 }]))[0].is;

/** A letter that `author` signs after changing its fields. */
function resigned(author, { text }, changes) {
  const changed = JSON.stringify({ ...JSON.parse(text), ...changes });
  return { text: changed, signature: author.owner.keys.sign(`fieldhop 1 letter ${changed}`) };
}

async function withClock(now, action) {
  const real = Date.now;
  Date.now = () => now;
  try {
    return await action();
  } finally {
    Date.now = real;
  }
}

officeTest("a letter shows once, however often and by whomever it comes", async (a, b, c) => {
  const [first, twin] = [await a.write(b.addressee, "hi"), await a.write(b.addressee, "hi")];
  assert.equal((await hand(a, c, first)).is, "held");
  await Promise.all([hand(a, b, twin), hand(c, b, first), hand(a, b, first)]);
  await b.takeLetters([a.consign(first), a.consign(first)]);
  assert.deepEqual(b.history.page({ limit: 9 }).map(({ id }) => id), [first.id, twin.id]);
  assert.deepEqual(c.texts(), []);
});

officeTest("forged and altered letters are refused", async (a, b, c) => {
  const direct = a.consign(await a.write(b.addressee, "pay 5"));
  const room = a.consign(await a.write(undefined, "pay 5"));
  const { key, box } = c.addressee;
  const forgeries = {
    "altered text": { ...room, text: room.text.replace("pay 5", "pay 9") },
    "another's signature": { ...room, signature: direct.signature },
    "signed by someone else": resigned(c, room, {}),
    "a ciphertext claimed by its carrier": resigned(c, direct, { from: key, box }),
    "an altered ciphertext": resigned(a, direct, { content: randomBytes(90).toString("base64") }),
    "a name with an escape": resigned(a, room, { name: "a\x1b[2J" }),
    "a later version": resigned(a, room, { version: 2 }),
    "a size without chunks": resigned(a, room, { size: 5 }),
    "a clock that nothing could follow": resigned(a, room, { clock: Number.MAX_SAFE_INTEGER }),
  };
  for (const [how, letter] of Object.entries(forgeries)) {
    assert.equal(await take(b, letter), "refused", how);
  }
  assert.equal(await take(c, resigned(a, direct, { to: key })), "refused", "turned to another");
  assert.deepEqual([b.texts(), b.counters.droppedForged], [[], Object.keys(forgeries).length]);
  assert.deepEqual([await take(b, direct), await take(b, room)], ["delivered", "held"]);

  await forAll([damaged([Buffer.from(direct.text)].map((it) => Uint8Array.from(it)))], (bytes) => {
    const text = Buffer.from(bytes).toString();
    assert.equal(verifyLetter({ ...direct, text }) !== undefined, text === direct.text);
  });
});

officeTest("only its recipient's receipt makes a letter delivered", async (a, b, c) => {
  const [message, other] = [await a.write(b.addressee, "1"), await a.write(b.addressee, "2")];
  const stateAfter = (standing) => {
    a.note([[message.id, standing]]);
    return a.history.get(message.id).state;
  };
  const receipt = (signer, { id }) => ({
    is: "delivered",
    receipt: signReceipt(signer.owner.keys, id),
  });
  assert.equal(stateAfter(receipt(c, message)), "queued");
  assert.equal(stateAfter(receipt(b, other)), "queued");
  assert.equal(stateAfter(await hand(a, c, message)), "carried");
  c.note([[message.id, await hand(c, b, message)]]);
  assert.deepEqual(c.pending, []);
  assert.equal(stateAfter(await hand(a, c, message)), "delivered");
  assert.deepEqual([a.pending.map(({ id }) => id), c.pending], [[other.id], []]);
});

officeTest("a file gives no receipt until each true chunk has come", async (a, b) => {
  const file = { name: "f", bytes: randomBytes(3 * CHUNK_SIZE + 1) };
  const { id } = await a.write(b.addressee, "", file);
  let standing = await hand(a, b, { id });
  assert.equal(b.takeChunk(id, 0, a.mailbag.chunk(id, 1)).is, "refused");
  assert.equal(b.takeChunk(id, 4, a.mailbag.chunk(id, 3)).is, "refused");
  const asked = [];
  while (standing.is === "partial") {
    assert.equal(b.history.get(id).state, "arriving");
    asked.push(standing.chunk);
    standing = b.takeChunk(id, standing.chunk, a.mailbag.chunk(id, standing.chunk));
  }
  assert.deepEqual([standing.is, asked.sort()], ["delivered", [0, 1, 2, 3]]);
  assert.deepEqual(b.history.get(id).file, { name: "f", size: 196_609, received: 196_609 });
});

officeTest("the longest text and file name fit a letter, even all escaped", async (a, b) => {
  const file = { name: "\x01".repeat(MAX_FILE_NAME), bytes: new Uint8Array() };
  const text = "\0".repeat(MAX_TEXT);
  for (const to of [b.addressee, undefined]) await hand(a, b, await a.write(to, text, file));
  assert.deepEqual(b.texts(), [text, text]);
});

officeTest("a reply sorts after its question whatever the clocks say", async (a, b, c) => {
  const said = [];
  const times = [Date.UTC(2100, 0), 0, Date.UTC(9000, 0), Date.UTC(1990, 0), -5, Date.now()];
  for (const [turn, now] of times.entries()) {
    const [speaker, listener] = turn % 2 ? [b, a] : [a, b];
    const message = await withClock(now, () => speaker.write(undefined, `${turn}`));
    await hand(speaker, listener, message);
    said.push(message);
  }
  for (const message of said.reverse()) await hand(a, c, message);
  for (const office of [a, b, c]) assert.deepEqual(office.texts(), [..."012345"]);
});

officeTest("a peer that drives one conversation's clock up spoils no other", async (a, b, c) => {
  for (let step = 1; step <= 3; step++) {
    const drafted = await draft(a.owner.keys, b.addressee, "up");
    const letter = signLetter(a.owner.keys, "a", drafted, 2 ** 46 + step * 2 ** 20);
    assert.equal(await take(b, letter), "delivered");
  }
  assert.equal((await hand(b, c, await b.write(c.addressee, "still here"))).is, "delivered");
});

officeTest("cargo has a quota for each sender, and a limit for all", async (a, b, c, folder) => {
  using d = openOffice(folder, "d");
  const offer = async (from, size) => {
    const message = await from.write(d.addressee, "", { name: "f", bytes: new Uint8Array(size) });
    return (await hand(from, c, message)).is;
  };
  assert.deepEqual([await offer(a, 1.5e6), await offer(a, 0.6e6)], ["partial", "refused"]);
  assert.deepEqual([await offer(b, 1.6e6), await offer(b, 0.6e6)], ["refused", "partial"]);
  const own = await a.write(c.addressee, "", { name: "f", bytes: new Uint8Array(3e6) });
  assert.equal((await hand(a, c, own)).is, "partial", "what is for the carrier is no cargo");
}, { quota_mb: 2, carry_limit_mb: 3 });

officeTest("cargo expires, and its author's own copy does not", async (a, b, c) => {
  const message = await a.write(b.addressee, "", { name: "f", bytes: randomBytes(9) });
  await hand(a, c, message);
  c.takeChunk(message.id, 0, a.mailbag.chunk(message.id, 0));
  c.age(9_999);
  assert.equal(c.pending.length, 1);
  c.age(1);
  assert.deepEqual([c.pending, c.mailbag.chunk(message.id, 0)], [[], undefined]);
  a.age(1e12);
  assert.equal((await hand(a, c, message)).is, "refused");
  assert.equal((await hand(a, b, message)).is, "partial");
}, { carry_time: "10s" });

officeTest("a node that does not carry, or is at its limit, refuses", async (a, b, c) => {
  assert.equal((await hand(a, c, await a.write(b.addressee, "x"))).is, "refused");
  const file = { name: "f", bytes: new Uint8Array(1e6) };
  assert.equal((await hand(a, c, await a.write(undefined, "", file))).is, "refused");
  assert.equal((await hand(a, c, await a.write(undefined, "small"))).is, "held");
}, { carry: false, storage_limit_mb: 1 });

officeTest("a cursor is not believed of a peer that has lost the room", async (a, b) => {
  for (const text of "123") await a.write(undefined, text);
  const { key } = b.addressee;
  a.noteShared(key, 2);
  const resumeAt = (count) => a.room.resumeAt(key, { digest: "1".repeat(16), count });
  assert.deepEqual([resumeAt(2), resumeAt(1), a.room.resumeAt(key, a.room.state)], [2, 0, 3]);
  assert.deepEqual(a.history.page({ limit: 3 }).map((it) => it.state[0]), ["c", "c", "q"]);
});

Deno.test("a migration keeps every message, one that fails changes nothing, and a later version is refused", async () => {
  using folder = scratch();
  const path = join(folder.path, "a.db");
  const migrate = (step) => new Database(path, { migrations: [...MIGRATIONS, step] });
  {
    using a = openOffice(folder, "a");
    await a.write(undefined, "kept");
  }
  assert.throws(() => migrate("DELETE FROM messages; nonsense"));
  {
    using later = migrate("ALTER TABLE messages ADD is_new INTEGER DEFAULT 7");
    assert.deepEqual(later.column("SELECT content ->> 'text' || is_new FROM messages"), ["kept7"]);
  }
  const before = Deno.readFileSync(path);
  assert.throws(() => new Database(path), /format version 2, from a later Fieldhop/);
  assert.deepEqual(Deno.readFileSync(path), before);
});

Deno.test("a letter of version 1 still opens, and gets the same receipt", async () => {
  using folder = scratch();
  using b = openOffice(folder, "b", {}, "02".repeat(32));
  const { id, letter, chunk, receipt } = sample;
  await b.takeLetters([letter]);
  assert.deepEqual(b.takeChunk(id, 0, hex(chunk)), { is: "delivered", receipt });
  const file = unsealChunk(b.history.fileKey(id), 0, b.mailbag.chunk(id, 0));
  assert.deepEqual([b.texts(), `${Buffer.from(file)}`], [["hello"], "file"]);
});
