// A file yields to traffic that was there before it.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { CHUNK_SIZE } from "../../src/chat/model/letter.ts";
import { OwnTraffic } from "../../src/chat/sync/own_traffic.ts";
import { openStore, responderFor, sessionOf } from "../support/chat.ts";
import { scratch } from "../support/scratch.ts";
import { VirtualTime } from "../support/virtual_time.ts";

Deno.test("a node is busy with a transfer of its own, and not with a call or acknowledgements", async () => {
  const time = new VirtualTime();
  const total = { sent: 0, received: 0 };
  const traffic = new OwnTraffic(time, () => Promise.resolve({ ...total }));
  const isBusyAt = async (sentKbps, receivedKbps) => {
    for (let step = 0; step < 10; step++, time.now += 100) {
      total.sent += sentKbps * 100 / 8;
      total.received += receivedKbps * 100 / 8;
      await traffic.isBusy();
    }
    return traffic.isBusy();
  };
  assert.equal(await isBusyAt(100, 100), false);
  assert.equal(await isBusyAt(5_000, 3_000), true);
  assert.equal(await isBusyAt(2_000, 100_000), false);
  assert.equal(await isBusyAt(5_000, 0), true);
  time.now += 60_000;
  assert.equal(traffic.isBusy(), false);
});

Deno.test("a sender pauses between chunks only for a receiver that is busy", async () => {
  /** The time from each chunk to the next, if each takes 10 ms. */
  const pausesFor = async (isBusy) => {
    using folder = scratch();
    using a = openStore(folder, "a");
    using b = openStore(folder, "b");
    const [responder, starts] = [responderFor(b, { isBusy: () => isBusy }), []];
    const request = (to, payload, { sent }) => {
      if (sent) starts.push(a.env.now);
      a.env.now += 10;
      sent?.(0);
      return responder.answer(payload, to);
    };
    await a.send(undefined, "", { name: "f", bytes: randomBytes(4 * CHUNK_SIZE) });
    assert.equal(await a.env.finish(sessionOf(a, b, request).run()), "done");
    return starts.slice(1).map((it, at) => it - starts[at] - 10);
  };
  assert.deepEqual(await pausesFor(false), [0, 0, 0]);
  assert.deepEqual(await pausesFor(true), [40, 40, 40]);
});
