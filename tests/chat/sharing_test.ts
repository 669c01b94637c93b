// A room's file crosses a cell once.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { CHUNK_SIZE } from "../../src/chat/model/letter.ts";
import { ChunkQueue } from "../../src/chat/sync/chunk_queue.ts";
import { ChunkSharing } from "../../src/chat/sync/chunk_sharing.ts";
import { decodeDatagram } from "../../src/chat/transport/datagram.ts";
import { Exchanges, newExchange } from "../../src/chat/transport/exchanges.ts";
import { everyPair } from "../../src/lab/lab.ts";
import {
  chatOf,
  openStore,
  responderFor,
  sessionOf,
  untilAcquainted,
  untilState,
} from "../support/chat.ts";
import { counters, keyFile, labTest, until } from "../support/lab.ts";
import { scratch } from "../support/scratch.ts";
import { VirtualTime } from "../support/virtual_time.ts";

Deno.test("those who overhear a request are sent only what they have missed", async () => {
  const endpoints = [1, 2, 3, 4].map((number) => ({ address: `10.0.0.${number}`, port: 1 }));
  const time = new VirtualTime();
  const hears = [() => false, () => true, (index) => index % 10 > 0, () => false];
  const [unicasts, got] = [[0, 0, 0, 0], []];
  using all = new DisposableStack();
  const ends = endpoints.map((self, number) =>
    all.use(
      new Exchanges(time, {
        send(datagram, to, isMulticast) {
          const { index, isAck } = decodeDatagram(datagram);
          for (const [other, { address }] of endpoints.entries()) {
            if (isMulticast ? !hears[other](index) : address !== to.address) continue;
            if (!isMulticast && !isAck) unicasts[other]++;
            queueMicrotask(() => ends[other].receive(datagram, self, isMulticast));
          }
        },
        answer: (asked) => Promise.resolve((got[number] = asked, Uint8Array.of(1))),
        malformed: assert.fail,
      }),
    )
  );
  const common = randomBytes(50 * 1200);
  const send = async (number, exchange, sharing) => {
    const request = Uint8Array.from(common).with(0, number);
    const shared = { exchange, sharing };
    assert.ok(await time.finish(ends[0].request(endpoints[number], request, { shared })));
    assert.deepEqual(got[number], request);
  };
  const exchange = newExchange();
  await send(1, exchange, "multicast");
  assert.equal(got[2], undefined);
  for (const number of [2, 3]) await send(number, exchange, "repair");
  assert.deepEqual(unicasts.slice(1), [1, 5, 50]);
  // One that turns out to hear no multicast still gets it.
  await send(3, newExchange(), "multicast");
});

Deno.test("a chunk is multicast only while that costs less than unicast", () => {
  const sharingWith = (count, unicastTime, multicastTime) => {
    const sharing = new ChunkSharing(new VirtualTime());
    const listeners = Array.from(
      { length: count },
      (_, peer) => ({ peer, id: "f", isNeighbor: true, next: 0, sent: new Set() }),
    );
    for (const listener of listeners) sharing.listen(listener);
    sharing.timed(unicastTime, false);
    for (const _ of [1, 2]) sharing.timed(multicastTime, true);
    return listeners.map((it) => sharing.choose(it).shared?.sharing ?? "unicast").slice(0, 2)
      .join();
  };
  assert.equal(sharingWith(7, 55, 120), "multicast,repair");
  assert.equal(sharingWith(2, 55, 20), "unicast,unicast");
  // 802.11n, and a radio that multicasts at 1 Mbit/s.
  assert.equal(sharingWith(7, 8, 120), "unicast,unicast");
  assert.equal(sharingWith(7, 55, 650), "unicast,unicast");
});

Deno.test("multicast that was slow for a moment is soon used again, and one that stays slow seldom", () => {
  const multicastsIn = (chunks, timeOf) => {
    const sharing = new ChunkSharing(new VirtualTime());
    let multicasts = 0;
    for (let next = 0; next < chunks; next++) {
      const listeners = [0, 1, 2, 3, 4].map((peer) => ({
        peer,
        id: next,
        isNeighbor: true,
        next,
        sent: new Set(),
      }));
      for (const listener of listeners) sharing.listen(listener);
      const isMulticast = sharing.choose(listeners[0]).shared !== undefined;
      sharing.timed(isMulticast ? timeOf(multicasts++) : 10, isMulticast);
    }
    return multicasts;
  };
  assert.ok(multicastsIn(100, (count) => count === 20 || count === 21 ? 500 : 15) >= 90);
  assert.ok(multicastsIn(500, () => 500) <= 8);
});

Deno.test("a neighbour that was met through a relay shares the multicast, and a far peer waits", async () => {
  using folder = scratch();
  using all = new DisposableStack();
  const author = all.use(openStore(folder, "author"));
  const [time, chunks] = [author.env, all.use(new ChunkQueue(author.env))];
  await author.send(undefined, "", { name: "map", bytes: randomBytes(20 * CHUNK_SIZE) });
  const peers = [[2, true], [2, false], [1, true], [1, true], [1, true], [1, true]];
  const [start, { turn }] = [Promise.withResolvers(), chunks];
  let wishes = 0;
  chunks.turn = async (wish) => {
    if (++wishes === peers.length) start.resolve();
    await start.promise;
    return turn.call(chunks, wish);
  };
  /** How many chunks of each kind a peer is sent. */
  const serve = async ([hops, isInRange], number) => {
    const store = all.use(openStore(folder, `peer${number}`));
    const responder = responderFor(store, { overhears: true });
    const counts = { unicast: 0, multicast: 0, repair: 0 };
    const request = (endpoint, payload, { sent, shared }) => {
      if (sent) counts[shared?.sharing ?? "unicast"]++;
      time.now += sent ? 10 : 0;
      sent?.(shared?.sharing === "repair" && isInRange ? -0.9 : 0);
      return responder.answer(payload, endpoint);
    };
    assert.equal(await sessionOf(author, store, request, { hops, chunks }).run(), "done");
    return counts;
  };
  const [near, far] = await time.finish(Promise.all(peers.map(serve)));
  assert.ok(near.unicast <= 8, JSON.stringify(near));
  assert.deepEqual(far, { unicast: 18, multicast: 0, repair: 2 });
});

labTest(
  "a cell gets one copy of a file, and shows its progress",
  6,
  everyPair(6),
  async (lab, nodes) => {
    const [author, ...others] = nodes;
    await lab.start(...keyFile(lab));
    await untilAcquainted(nodes);
    const greeting = await chatOf(author).send("room", "Wake up");
    for (const node of others) await untilState(node, greeting, "delivered");
    await lab.air.connect(everyPair(6), { loss: 0.02 });
    const bytes = randomBytes(4e6);
    const { id } = await chatOf(author).send("room", "", { name: "map", bytes });
    const isPartly = (octets) => octets > 0 && octets < bytes.length;
    await until(
      "progress at both ends",
      async () =>
        isPartly((await chatOf(author).message(id)).file.sent) &&
        isPartly((await chatOf(others[0]).message(id)).file.received),
    );
    for (const node of others) {
      const parts = await Array.fromAsync(
        chatOf(node).download(await untilState(node, { id }, "delivered", 90_000)),
      );
      assert.ok(Buffer.concat(parts).equals(bytes));
    }
    const { packetsMulticast, bytesSent } = await counters(author);
    assert.ok(
      packetsMulticast > 2000 && bytesSent < 2.5 * bytes.length,
      `${packetsMulticast}, ${bytesSent}`,
    );
  },
);
