import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { decode, encode, helloAnswer, letterStatuses, request } from "../../src/chat/sync/wire.ts";
import {
  decodeDatagram,
  encodeDatagram,
  FRAGMENT_SIZE,
  MAX_FRAGMENTS,
} from "../../src/chat/transport/datagram.ts";
import { Exchanges } from "../../src/chat/transport/exchanges.ts";
import { openStore, responderFor, sessionOf } from "../support/chat.ts";
import { damaged, fc, forAll } from "../support/property.ts";
import { scratch } from "../support/scratch.ts";
import { VirtualTime } from "../support/virtual_time.ts";

const [HERE, THERE] = ["10.0.0.1", "10.0.0.2"].map((address) => ({ address, port: 1 }));
const SEED = { seed: Number(Deno.env.get("FIELDHOP_SEED") ?? 269) };

/** Runs a session whose requests go straight to `answer`. */
const sync = (from, to, answer) =>
  from.env.finish(sessionOf(from, to, (_, payload) => answer(payload)).run());

Deno.test("a datagram has its documented octets", () => {
  const datagram = {
    exchange: "0102030405060708",
    isAnswer: true,
    isAck: false,
    serial: 258,
    index: 2,
    count: 256,
    body: Uint8Array.of(0xaa),
  };
  const bytes = encodeDatagram(datagram);
  assert.equal(Buffer.from(bytes).toString("hex"), "01010102030405060708010202ffaa");
  assert.deepEqual(decodeDatagram(bytes), datagram);
});

Deno.test("requests and answers cross loss, doubling and reordering whole, and once", async () => {
  const fates = await fc.sample(fc.nat(99), { ...SEED, numRuns: 9973, unbiased: true });
  const time = new VirtualTime();
  let [turn, served] = [0, 0];
  const end = (self, other) =>
    new Exchanges(time, {
      send(datagram) {
        const fate = fates[turn++ % fates.length];
        const copies = fate < 30 ? 0 : fate < 40 ? 2 : 1;
        for (let n = 0; n < copies; n++) {
          time.after(fate % 4, () => other().receive(datagram, self));
        }
      },
      answer: (asked) => Promise.resolve((served++, asked.toReversed())),
      malformed: assert.fail,
    });
  using here = end(HERE, () => there);
  using there = end(THERE, () => here);
  const sizes = [1, FRAGMENT_SIZE, FRAGMENT_SIZE + 1, 40_000, MAX_FRAGMENTS * FRAGMENT_SIZE];
  await time.finish(Promise.all(sizes.map(async (size) => {
    const asked = new Uint8Array(randomBytes(size));
    assert.ok(Buffer.from(await here.request(THERE, asked)).equals(asked.toReversed()));
  })));
  assert.equal(served, sizes.length);
});

Deno.test("no datagram, however damaged, throws or is answered with more than an acknowledgement", async () => {
  const samples = [false, true].flatMap((isAck) =>
    [1, 3].map((count) =>
      Uint8Array.from(encodeDatagram({
        exchange: "00".repeat(8),
        isAnswer: false,
        isAck,
        serial: 4,
        index: 0,
        count,
        body: randomBytes(30),
      }))
    )
  );
  let [acks, malformed] = [0, 0];
  const time = new VirtualTime();
  using exchanges = new Exchanges(time, {
    send: (datagram) => acks += +decodeDatagram(datagram).isAck || assert.fail(),
    answer: () => Promise.resolve(),
    malformed: () => malformed++,
  });
  const junk = fc.oneof(damaged(samples), fc.uint8Array({ maxLength: 1300, size: "max" }));
  await forAll([junk], (bytes) => void exchanges.receive(bytes, HERE), 10_000);
  await time.pass(20);
  assert.ok(acks > 100 && malformed > 100, `${acks}, ${malformed}`);
});

Deno.test("damaged requests put nothing false in the store, and damaged answers lose nothing", async () => {
  using folder = scratch();
  using a = openStore(folder, "a");
  using b = openStore(folder, "b");
  const responder = responderFor(b);
  const file = { name: "f", bytes: randomBytes(100) };
  const written = [await a.send(undefined, "to all", file), await a.send(b.asRecipient, "to b")];

  const edits = await fc.sample(fc.tuple(fc.nat(7), fc.nat(), fc.nat(255)), {
    ...SEED,
    numRuns: 9973,
  });
  let turn = 0;
  const damage = (payload) => {
    const [chance, at, value] = edits[turn++ % edits.length];
    return chance < 3 ? payload.with(at % payload.length, value) : payload;
  };
  for (let round = 0; round < 300; round++) {
    written.push(await a.send(round % 2 ? b.asRecipient : undefined, `${round}`));
    await sync(a, b, async (payload) => {
      const answer = await responder.answer(damage(payload), HERE);
      return answer && damage(answer);
    });
    for (const { id, state } of a.history.page({ limit: 5 })) {
      assert.ok(state !== "delivered" || b.history.get(id));
    }
  }
  assert.ok(b.counters.droppedForged > 0 && b.counters.droppedMalformed > 0);
  for (const _ of [1, 2]) await sync(a, b, (payload) => responder.answer(payload, HERE));
  assert.deepEqual(b.texts(), written.map(({ text }) => text));
  assert.deepEqual(a.pending, []);
});

Deno.test("any JSON at all is parsed or refused, and never thrown at", async () => {
  const values = fc.oneof(
    fc.jsonValue(),
    fc.record({
      type: fc.constantFrom("hello", "offer", "give", "chunk", "compare"),
      ids: fc.jsonValue(),
    }),
  );
  await forAll([values], (value) => {
    assert.equal(decode(request, encode(value)), undefined);
    assert.equal(decode(helloAnswer, encode(value)), undefined);
    assert.deepEqual(decode(letterStatuses, encode(value))?.value ?? [], []);
  }, 3000);
});

Deno.test("a request counts only with the ticket that was sent to its address", async () => {
  using folder = scratch();
  using a = openStore(folder, "a");
  using b = openStore(folder, "b");
  const responder = responderFor(b);
  await a.send(undefined, "hi");
  let asked = 0;
  const outcome = await sync(a, b, (payload) => responder.answer(payload, asked++ ? THERE : HERE));
  assert.deepEqual([outcome, b.texts()], ["unreachable", []]);
});

Deno.test("a responder that asks for chunks without end is given up on", async () => {
  using folder = scratch();
  using a = openStore(folder, "a");
  using b = openStore(folder, "b");
  const responder = responderFor(b);
  await a.send(b.asRecipient, "", { name: "f", bytes: randomBytes(9) });
  let asked = 0;
  const greedy = (payload) =>
    asked++ ? encode([{ is: "partial", chunk: 0 }]) : responder.answer(payload, HERE);
  assert.deepEqual([await sync(a, b, greedy), asked], ["refused", 3]);
});
