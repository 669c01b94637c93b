import assert from "node:assert/strict";
import { receiverOf } from "../../src/lab/channel/ethernet.ts";
import { FairQueue } from "../../src/lab/channel/fair_queue.ts";

/** UDP over IPv6 from a port, whose last octet is `mark`. */
function frame(port, mark) {
  const bytes = new Uint8Array(70);
  bytes.set([0x86, 0xdd, 0x60, 0, 0, 0, 0, 16, 17], 12);
  bytes[55] = port;
  bytes[69] = mark;
  return { from: 1, to: 2, isControl: false, bytes };
}

function drain(queue) {
  const marks = [];
  for (let next; (next = queue.next());) marks.push(next.bytes.at(-1));
  return marks;
}

Deno.test("flows take turns, and each keeps its order", () => {
  const queue = new FairQueue(10);
  for (const mark of [1, 2, 3, 21, 22]) queue.add(frame(mark < 20 ? 1 : 2, mark));
  assert.deepEqual(drain(queue), [1, 21, 2, 22, 3]);
});

Deno.test("a full queue drops the oldest frame of the longest flow", () => {
  const queue = new FairQueue(3);
  const fitted = [1, 2, 3, 21].map((mark) => queue.add(frame(mark < 20 ? 1 : 2, mark)));
  assert.deepEqual([fitted, drain(queue)], [[true, true, true, false], [2, 21, 3]]);
});

Deno.test("a frame is for a lab's node, for all, or for nobody", () => {
  const addresses = [[2, 0, 0, 0, 0, 7], [0x33, 0x33, 0, 0, 0, 1], [6, 1, 2, 3, 4, 7]];
  assert.deepEqual(addresses.map((it) => receiverOf(Uint8Array.from(it))), [7, undefined, 0]);
});

Deno.test("an aggregate takes its receiver's flows in turn, while they fit", () => {
  const queue = new FairQueue(10);
  for (const it of [frame(1, 1), frame(1, 2), { ...frame(3, 31), to: 3 }, frame(2, 21)]) {
    queue.add(it);
  }
  const first = queue.next();
  const taken = [69, 70, 70, 70].map((room) => queue.nextWith(first, room)?.bytes.at(-1));
  assert.deepEqual([taken, drain(queue)], [[undefined, 21, 2, undefined], [31]]);
});
