import assert from "node:assert/strict";
import { Directory } from "../../src/directory/directory.ts";
import { KnownNames } from "../../src/directory/known_names.ts";
import { until } from "../../src/lab/wait.ts";

const FROM = Uint8Array.of(10, 109, 0, 1);

const card = (number, key = `${number}`.repeat(64)) => ({
  name: number === 1 ? "twin" : "Twin",
  addresses: [`10.109.0.${number}`],
  key,
  run: `${number}`.repeat(16),
  chat: {},
});

/** A directory whose contacts are `known`. `answering` has the cards that each question brings. */
function directoryOf(known) {
  const contacts = { all: known.map((it) => ({ ...it, network: "here", port: 1, heardAt: 1 })) };
  const mesh = { answering: [], questions: 0 };
  const sentTo = [];
  const hear = (card) =>
    directory.receive({ type: "here", card }, { from: FROM, hops: 2, isAnswer: true });
  const knownNames = new KnownNames({
    contacts,
    network: "here",
    isInMesh: () => true,
    hasRouteTo: () => Promise.resolve(false),
    keyAt: () => Promise.resolve(undefined),
    warn() {},
  });
  const directory = new Directory({
    name: "asker",
    key: () => "00".repeat(32),
    knownNames,
    addresses: () => ["10.109.0.9"],
    chat: () => ({}),
    broadcast({ type }, audience) {
      if (type === "here") return sentTo.push(audience.asker);
      const cards = mesh.answering[mesh.questions++];
      queueMicrotask(() => cards?.forEach(hear));
    },
    heard() {},
    arrived() {},
    keyShared() {},
    isNewKey: () => false,
  });
  let ahead = 0;
  const now = performance.now.bind(performance);
  performance.now = () => now() + ahead;
  return {
    hear,
    sentTo,
    /** Beyond any cached answer. */
    pass: () => ahead += 60_000,
    async lookUp(...answering) {
      this.pass();
      Object.assign(mesh, { answering, questions: 0 });
      const found = await directory.named("twin");
      return { found: found.length, questions: mesh.questions };
    },
    [Symbol.dispose]: () => delete performance.now,
  };
}

const [first, second] = [card(1), card(2)];

Deno.test("a namesake that has been met is waited for, though its answer is late", async () => {
  using node = directoryOf([first, second]);
  assert.deepEqual(await node.lookUp([first], [first], [second]), { found: 2, questions: 3 });
  assert.deepEqual(await node.lookUp([second], [first]), { found: 2, questions: 2 });
  assert.deepEqual(await node.lookUp([first, second]), { found: 2, questions: 1 });
});

Deno.test("one that is away delays one lookup, and is waited for again when it is back", async () => {
  using node = directoryOf([first, second]);
  assert.deepEqual(await node.lookUp([first]), { found: 1, questions: 3 });
  assert.deepEqual(await node.lookUp([first]), { found: 1, questions: 1 });
  await node.hear(second);
  assert.deepEqual(await node.lookUp([first], [second]), { found: 2, questions: 2 });
});

Deno.test("so is a copy of the same disk, but not the owner's earlier run", async () => {
  using node = directoryOf([first]);
  const copy = card(2, first.key);
  await node.hear(copy);
  assert.deepEqual(await node.lookUp([first]), { found: 1, questions: 1 });
  node.pass();
  for (const it of [first, copy]) await node.hear(it);
  assert.deepEqual(await node.lookUp([first], [copy]), { found: 2, questions: 2 });
});

Deno.test("a stranger that answers to its name by unicast is sent this node's card", async () => {
  using node = directoryOf([]);
  assert.deepEqual(await node.lookUp([first]), { found: 1, questions: 1 });
  await until("a welcome", () => node.sentTo.length > 0);
  assert.deepEqual(node.sentTo, [FROM]);
});
