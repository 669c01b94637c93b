// What matters goes first, and the cost follows the difference. Time is virtual, and octets are counted.
import assert from "node:assert/strict";
import { Random } from "../../src/base/random.ts";
import { CHUNK_SIZE } from "../../src/chat/model/letter.ts";
import { compareKeys } from "../../src/chat/model/order.ts";
import { possiblyLacking, verdictsOn } from "../../src/chat/sync/reconciliation.ts";
import { decode, encode, helloAnswer, request } from "../../src/chat/sync/wire.ts";
import { NodeKeys } from "../../src/directory/keys.ts";
import { openStore, responderFor, sessionOf } from "../support/chat.ts";
import { ChatMesh } from "../support/chat_mesh/mesh.ts";
import { scratch } from "../support/scratch.ts";

function keysOf(random, count, clocks = count) {
  const id = () =>
    Array.from({ length: 4 }, () => random.below(2 ** 32).toString(16).padStart(8, "0")).join("");
  return Array.from({ length: count }, () => ({ clock: random.below(clocks), id: id() })).sort(
    compareKeys,
  );
}

async function compare(ours, theirs) {
  let asked = 0;
  const found = await possiblyLacking(ours, (ranges) => {
    asked += ranges.length;
    return verdictsOn(theirs, ranges);
  });
  return { found, cost: asked + found.length };
}

Deno.test("a comparison finds all that a peer lacks, of any two sets", async () => {
  for (let seed = 1; seed <= 150; seed++) {
    const random = new Random(seed);
    const all = keysOf(
      random,
      random.pick([0, 1, 16, 17, 300, 1000]),
      random.pick([1, 2, 20, 1e6]),
    );
    const [ours, theirs] = [0, 1].map(() => {
      const share = random.pick([0, 0.5, 0.99, 1, 1]);
      return all.filter(() => random.chance(share));
    });
    const found = new Set((await compare(ours, theirs)).found);
    assert.deepEqual(
      [...new Set(ours).difference(new Set(theirs)).difference(found)],
      [],
      `seed ${seed}`,
    );
  }
});

Deno.test("a comparison costs a few ranges for one letter, or for one absence, in 20,000", async () => {
  const all = keysOf(new Random(1), 20_000, 1e9);
  assert.ok((await compare(all, all.toSpliced(7_777, 1))).cost < 70);
  assert.ok((await compare(all, all.toSpliced(7_777, 1_000))).cost < 1_150);
  assert.equal((await compare(all, all)).cost, 16);
});

/** Sessions from one store to another, which keep what a scheduler would, and count their octets. */
function linkOf(from, to, { isReleased }) {
  const responder = responderFor(to);
  let settled;
  return async (options) => {
    const asked = [];
    let octets = 0;
    const session = sessionOf(from, to, async (endpoint, payload, { sent }) => {
      const { value } = decode(request, payload);
      let answer = await responder.answer(payload, endpoint);
      if (isReleased && value.type === "hello") {
        answer = encode({ ...decode(helloAnswer, answer).value, compares: undefined });
      }
      sent?.(0);
      asked.push(value);
      octets += payload.length + answer.length;
      return answer;
    }, { settled, ...options });
    assert.equal(await from.env.finish(session.run()), "done");
    settled = session.settled;
    assert.ok(!isReleased || asked.every(({ type }) => type !== "compare"));
    return { octets, asked };
  };
}

async function fill(store, count) {
  store.db.run("PRAGMA synchronous = OFF");
  const messages = [];
  for (let number = 0; number < count; number++) {
    messages.push(await store.send(undefined, `${number}`));
  }
  return messages;
}

const file = (chunks) => ({ name: "f", bytes: new Uint8Array(chunks * CHUNK_SIZE) });

for (const isReleased of [false, true]) {
  const peer = isReleased ? "a peer that cannot compare" : "a peer";

  Deno.test(`what ${peer} can never be given makes no later text dearer`, async () => {
    using folder = scratch();
    using a = openStore(folder, "a");
    using b = openStore(folder, "b");
    const sync = linkOf(a, b, { isReleased });
    const messages = [...await fill(a, 400), await a.send(undefined, "photo", file(2))];
    a.handOver(messages.map(({ id }) => id));
    for (const at of [3, 200, 400]) a.delete(messages[at].id);
    await sync();
    assert.equal(b.texts().length, 398);
    await sync({ isComparing: true });
    for (const isComparing of [false, true, false]) {
      await a.send(undefined, "hello");
      const { octets } = await sync({ isComparing });
      assert.ok(octets < 2_000, `${octets}`);
    }
    assert.ok((await sync({ isComparing: true })).octets < 1_000);
    assert.equal(b.texts().length, 401);
  });

  Deno.test(`a cursor is not believed of ${peer}, if it has lost the room`, async () => {
    using folder = scratch();
    using a = openStore(folder, "a");
    using b = openStore(folder, "b");
    using wiped = openStore(folder, "wiped", {}, b.host.keys.seed);
    await fill(a, 3);
    await linkOf(a, b, { isReleased })();
    await a.send(undefined, "3");
    await linkOf(a, wiped, { isReleased })();
    assert.deepEqual(wiped.texts(), [..."0123"]);
  });
}

Deno.test("strangers whose rooms differ by one letter exchange little more than it", async () => {
  using folder = scratch();
  using author = openStore(folder, "author");
  using a = openStore(folder, "a");
  using b = openStore(folder, "b");
  const letters = (await fill(author, 600)).map(author.forwarded);
  await a.intake.takeLetters(letters);
  await b.intake.takeLetters(letters.toSpliced(123, 1).reverse());
  const { octets } = await linkOf(a, b, {})();
  assert.ok(octets < 8_000, `${octets}`);
  assert.deepEqual(b.texts(), a.texts());
});

Deno.test("a newcomer gets what is urgent, then the latest texts, then files one by one", async () => {
  using folder = scratch();
  using a = openStore(folder, "a");
  using b = openStore(folder, "b");
  const names = new Map();
  const post = async (name, ...rest) =>
    names.set((await a.send(undefined, name, ...rest)).id, name);
  await post("alarm", undefined, { isUrgent: true });
  await post("sketch", file(3), { isUrgent: true });
  for (const name of ["old", "newer"]) await post(name, file(4));
  await post("icon", file(1));
  await fill(a, 450);
  await post("map", file(6));
  await post("video", file(40));
  const { asked } = await linkOf(a, b, {})();
  const [first, second] = asked.filter(({ type }) => type === "offer");
  assert.deepEqual(first.ids.map((id) => names.get(id)), ["alarm", "sketch"]);
  assert.equal(names.get(second.ids.at(-1)), "video");
  const chunks = asked.slice(asked.findIndex(({ type }) => type === "chunk")).map(({ id }) =>
    names.get(id)
  );
  assert.deepEqual(
    chunks.filter((name, at) => name !== chunks[at - 1]),
    ["sketch", "icon", "map", "newer", "old", "video"],
  );
});

Deno.test("500 who have left hold up no text, and only a few are asked", async () => {
  using mesh = new ChatMesh(1);
  const [author, neighbor, silent] = [mesh.addLaptop(), mesh.addLaptop(), mesh.addLaptop()];
  for (const laptop of mesh.laptops) laptop.start();
  await mesh.time.pass(1_000);
  // Both are among the absent by when they were heard, and neither will say anything unasked.
  for (const it of author.contacts.all) it.heardAt -= 4 * 3_600_000;
  for (let number = 0; number < 500; number++) {
    const { publicKey: key, box } = new NodeKeys(mesh.bytes(32).toString("hex"));
    const addresses = [`10.0.${1 + (number >> 8)}.${number & 255}`];
    author.contacts.meet({ key, box, name: `p${number}`, addresses, port: 1, heardAt: Date.now() });
  }
  await mesh.time.pass(600_000);
  await author.send("room", { text: "anyone there?" });
  await mesh.time.pass(500);
  await author.send(neighbor.fingerprint, { text: "a medic", isUrgent: true });
  await mesh.time.pass(300);
  assert.equal((await neighbor.messages({ only: "urgent" })).length, 1);
  await mesh.time.pass(3_000);
  assert.equal((await silent.messages()).length, 1);
  await mesh.time.pass(60_000);
  assert.ok(mesh.sent.addresses.size < 30, `${mesh.sent.addresses.size}`);
});
