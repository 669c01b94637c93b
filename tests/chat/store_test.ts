import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { CHUNK_SIZE, draft, signLetter, verifyLetter } from "../../src/chat/model/letter.ts";
import { signReceipt } from "../../src/chat/model/receipt.ts";
import { unsealChunk } from "../../src/chat/model/sealing.ts";
import { Database } from "../../src/chat/store/database.ts";
import { MIGRATIONS } from "../../src/chat/store/schema.ts";
import { MAX_FILE_NAME, MAX_TEXT } from "../../src/control/chat_reports.ts";
import { openStore } from "../support/chat.ts";
import { damaged, forAll, hex } from "../support/property.ts";
import { scratch } from "../support/scratch.ts";
import sample from "./letter_v1.json" with { type: "json" };

/** A test with an author, a recipient and a carrier. */
function storeTest(name, body, carrierSettings = {}) {
  Deno.test(name, async () => {
    using folder = scratch();
    using a = openStore(folder, "a");
    using b = openStore(folder, "b");
    using c = openStore(folder, "c", carrierSettings);
    await body(a, b, c, folder);
  });
}

const forward = async (from, to, message) =>
  (await to.intake.takeLetters([from.forwarded(message)]))[0];
const take = async (store, { text, signature }) =>
  (await store.intake.takeLetters([{ text, signature, life: 1000 }]))[0].is;

/** A letter that `author` signs after changing its fields. */
function resigned(author, { text }, changes) {
  const changed = JSON.stringify({ ...JSON.parse(text), ...changes });
  return { text: changed, signature: author.host.keys.sign(`fieldhop 1 letter ${changed}`) };
}

storeTest("a letter shows once, however often and by whomever it comes", async (a, b, c) => {
  const [first, twin] = [await a.send(b.asRecipient, "hi"), await a.send(b.asRecipient, "hi")];
  assert.equal((await forward(a, c, first)).is, "held");
  await Promise.all([forward(a, b, twin), forward(c, b, first), forward(a, b, first)]);
  await b.intake.takeLetters([a.forwarded(first), a.forwarded(first)]);
  assert.deepEqual(b.history.page({ limit: 9 }).map(({ id }) => id), [first.id, twin.id]);
  assert.deepEqual(c.texts(), []);
});

storeTest("forged and altered letters are refused", async (a, b, c) => {
  const direct = a.forwarded(await a.send(b.asRecipient, "pay 5"));
  const room = a.forwarded(await a.send(undefined, "pay 5"));
  const { key, box } = c.asRecipient;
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

storeTest("only its recipient's receipt makes a letter delivered", async (a, b, c) => {
  const [message, other] = [await a.send(b.asRecipient, "1"), await a.send(b.asRecipient, "2")];
  const stateAfter = (status) => {
    a.receipts.recordStatuses([[message.id, status]]);
    return a.history.get(message.id).state;
  };
  const receipt = (signer, { id }) => ({
    is: "delivered",
    receipt: signReceipt(signer.host.keys, id),
  });
  assert.equal(stateAfter(receipt(c, message)), "queued");
  assert.equal(stateAfter(receipt(b, other)), "queued");
  assert.equal(stateAfter(await forward(a, c, message)), "carried");
  c.receipts.recordStatuses([[message.id, await forward(c, b, message)]]);
  assert.deepEqual(c.pending, []);
  assert.equal(stateAfter(await forward(a, c, message)), "delivered");
  assert.deepEqual([a.pending.map(({ id }) => id), c.pending], [[other.id], []]);
});

storeTest("a file gives no receipt until each true chunk has come", async (a, b) => {
  const file = { name: "f", bytes: randomBytes(3 * CHUNK_SIZE + 1) };
  const { id } = await a.send(b.asRecipient, "", file);
  let status = await forward(a, b, { id });
  assert.equal(b.intake.takeChunk(id, 0, a.spool.chunk(id, 1)).is, "refused");
  assert.equal(b.intake.takeChunk(id, 4, a.spool.chunk(id, 3)).is, "refused");
  const asked = [];
  while (status.is === "partial") {
    assert.equal(b.history.get(id).state, "arriving");
    asked.push(status.chunk);
    status = b.intake.takeChunk(id, status.chunk, a.spool.chunk(id, status.chunk));
  }
  assert.deepEqual([status.is, asked.sort()], ["delivered", [0, 1, 2, 3]]);
  assert.deepEqual(b.history.get(id).file, { name: "f", size: 196_609, received: 196_609 });
});

storeTest("the longest text and file name fit a letter, even all escaped", async (a, b) => {
  const file = { name: "\x01".repeat(MAX_FILE_NAME), bytes: new Uint8Array() };
  const text = "\0".repeat(MAX_TEXT);
  for (const to of [b.asRecipient, undefined]) await forward(a, b, await a.send(to, text, file));
  assert.deepEqual(b.texts(), [text, text]);
});

storeTest("a reply sorts after its question whatever the clocks say", async (a, b, c) => {
  const said = [];
  const times = [Date.UTC(2100, 0), 0, Date.UTC(9000, 0), Date.UTC(1990, 0), -5, Date.now()];
  for (const [turn, now] of times.entries()) {
    const [speaker, listener] = turn % 2 ? [b, a] : [a, b];
    speaker.env.epoch = now;
    const message = await speaker.send(undefined, `${turn}`);
    await forward(speaker, listener, message);
    said.push(message);
  }
  for (const message of said.reverse()) await forward(a, c, message);
  for (const store of [a, b, c]) assert.deepEqual(store.texts(), [..."012345"]);
});

storeTest("a peer that drives one conversation's clock up spoils no other", async (a, b, c) => {
  for (let step = 1; step <= 3; step++) {
    const drafted = await draft(a.host.keys, b.asRecipient, { text: "up", time: 0 });
    const letter = signLetter(a.host.keys, "a", drafted, { clock: 2 ** 46 + step * 2 ** 20 });
    assert.equal(await take(b, letter), "delivered");
  }
  assert.equal((await forward(b, c, await b.send(c.asRecipient, "still here"))).is, "delivered");
});

storeTest(
  "carried letters have a quota for each sender, and a limit for all",
  async (a, b, c, folder) => {
    using d = openStore(folder, "d");
    const offer = async (from, size) => {
      const message = await from.send(d.asRecipient, "", {
        name: "f",
        bytes: new Uint8Array(size),
      });
      return (await forward(from, c, message)).is;
    };
    assert.deepEqual([await offer(a, 1.5e6), await offer(a, 0.6e6)], ["partial", "refused"]);
    assert.deepEqual([await offer(b, 1.6e6), await offer(b, 0.6e6)], ["refused", "partial"]);
    const own = await a.send(c.asRecipient, "", { name: "f", bytes: new Uint8Array(3e6) });
    assert.equal(
      (await forward(a, c, own)).is,
      "partial",
      "a letter to the carrier itself is outside the quota",
    );
  },
  { quota_mb: 2, carry_limit_mb: 3 },
);

storeTest("a carried letter expires, and its author's own copy does not", async (a, b, c) => {
  const message = await a.send(b.asRecipient, "", { name: "f", bytes: randomBytes(9) });
  await forward(a, c, message);
  c.intake.takeChunk(message.id, 0, a.spool.chunk(message.id, 0));
  c.age(9_999);
  assert.equal(c.pending.length, 1);
  c.age(1);
  assert.deepEqual([c.pending, c.spool.chunk(message.id, 0)], [[], undefined]);
  a.age(1e12);
  assert.equal((await forward(a, c, message)).is, "refused");
  assert.equal((await forward(a, b, message)).is, "partial");
}, { carry_time: "10s" });

storeTest("a node that does not carry, or is at its limit, refuses", async (a, b, c) => {
  assert.equal((await forward(a, c, await a.send(b.asRecipient, "x"))).is, "refused");
  const file = { name: "f", bytes: new Uint8Array(1e6) };
  assert.equal((await forward(a, c, await a.send(undefined, "", file))).is, "refused");
  assert.equal((await forward(a, c, await a.send(undefined, "small"))).is, "held");
}, { carry: false, storage_limit_mb: 1 });

Deno.test("a migration keeps every message, one that fails changes nothing, and a later version is refused", async () => {
  using folder = scratch();
  const path = join(folder.path, "a.db");
  const migrate = (step) => new Database(path, { migrations: [...MIGRATIONS, step] });
  {
    using a = openStore(folder, "a");
    await a.send(undefined, "kept");
  }
  assert.throws(() => migrate("DELETE FROM messages; nonsense"));
  {
    using later = migrate("ALTER TABLE messages ADD is_new INTEGER DEFAULT 7");
    assert.deepEqual(later.column("SELECT content ->> 'text' || is_new FROM messages"), ["kept7"]);
  }
  const before = Deno.readFileSync(path);
  assert.throws(() => new Database(path), /format version \d+, from a later Fieldhop/);
  assert.deepEqual(Deno.readFileSync(path), before);
});

Deno.test("a letter of version 1 still opens, and gets the same receipt", async () => {
  using folder = scratch();
  using b = openStore(folder, "b", {}, "02".repeat(32));
  const { id, letter, chunk, receipt } = sample;
  await b.intake.takeLetters([letter]);
  assert.deepEqual(b.intake.takeChunk(id, 0, hex(chunk)), { is: "delivered", receipt });
  const file = unsealChunk(b.messages.get(id).content.file.key, 0, b.spool.chunk(id, 0));
  assert.deepEqual([b.texts(), `${Buffer.from(file)}`], [["hello"], "file"]);
});

Deno.test("a letter that has come in one network is unknown in another, until it comes there too", async () => {
  using folder = scratch();
  using author = openStore(folder, "author");
  const seed = "03".repeat(32);
  const message = await author.send(undefined, "private", { name: "f", bytes: randomBytes(9) });
  const inNetwork = async (network, body) => {
    using store = openStore(folder, "traveller", {}, seed, network);
    return await body(store);
  };
  const view = (
    store,
  ) => [store.intake.statusOf(message.id).is, store.room.state.count, store.texts()];
  await inNetwork("01", (store) => forward(author, store, message));
  assert.deepEqual(await inNetwork("02", view), ["wanted", 0, []]);
  await inNetwork("02", async (store) => {
    await forward(author, store, message);
    store.intake.takeChunk(message.id, 0, author.spool.chunk(message.id, 0));
  });
  for (const network of ["01", "02"]) {
    assert.deepEqual(await inNetwork(network, view), ["held", 1, ["private"]]);
  }
  await inNetwork("01", (store) => {
    store.adopt("02");
    assert.deepEqual([store.room.state, store.spool.counts()], [author.room.state, [["01", 1]]]);
  });
});
