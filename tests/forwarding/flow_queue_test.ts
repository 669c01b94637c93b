import assert from "node:assert/strict";
import { FlowQueue } from "../../src/forwarding/hop/flow_queue.ts";
import { DEFAULT_FORWARDING } from "../../src/forwarding/parameters.ts";
import { udp } from "../support/virtual_mesh.ts";

function queueWith(limits) {
  const queue = new FlowQueue({ ...DEFAULT_FORWARDING, ...limits }, () => queue.drops++);
  return Object.assign(queue, {
    drops: 0,
    put: (from, mark, queuedAt = 0, dscp = 0) =>
      queue.add({ packet: udp(from, 9, { mark, size: 1400, dscp }), queuedAt }),
    mark: (now = 0) => queue.next(now)?.packet.bytes.at(-1),
  });
}

Deno.test("a sparse flow overtakes a bulk one, which keeps its order", () => {
  const queue = queueWith();
  for (let mark = 0; mark < 8; mark++) queue.put(1, mark);
  const marks = [queue.mark(), queue.mark(), queue.mark()];
  queue.put(2, 99);
  while (queue.size > 0) marks.push(queue.mark());
  assert.deepEqual(marks, [0, 1, 2, 99, 3, 4, 5, 6, 7]);
});

Deno.test("a full queue drops from its largest flow, and an old packet is never sent", () => {
  const queue = queueWith({ queueBytes: 10_000 });
  queue.put(2, 99);
  for (let mark = 0; mark < 20; mark++) queue.put(1, mark);
  assert.deepEqual([queue.size, queue.drops, queue.mark(), queue.mark()], [7, 14, 99, 14]);
  assert.deepEqual([queue.mark(1001), queue.size], [undefined, 0]);
});

Deno.test("a standing queue is told by ever more drops, and a passing burst is not", () => {
  const dropsBy = (end) => {
    const queue = queueWith();
    for (let count = 0; count < 20; count++) queue.put(1, 0);
    for (let now = 0; now < end; now++) queue.put(1, 0, now), queue.mark(now);
    return queue.drops;
  };
  assert.deepEqual([100, 150, 400].map(dropsBy), [0, 1, 5]);
});

const [LE, AF41, EF] = [1, 34, 46];

Deno.test("a burst of voice passes any number of transfers, where unmarked it takes turns", () => {
  const lastOut = (dscp) => {
    const queue = queueWith();
    for (let count = 0; count < 300; count++) queue.put(10 + count % 30, 0);
    for (let count = 0; count < 70; count++) queue.mark();
    for (let count = 0; count < 4; count++) queue.put(1, 99, 0, dscp);
    return Array.from({ length: queue.size }, () => queue.mark()).lastIndexOf(99);
  };
  assert.ok(lastOut(EF) <= 4 && lastOut(0) > 30, `${[EF, 0].map(lastOut)}`);
});

Deno.test("no class starves another, and none saves up turns while it is idle", () => {
  const queue = queueWith();
  for (let count = 0; count < 500; count++) queue.put(1, 0), queue.mark();
  const classes = [LE, 0, AF41, EF];
  // The addresses and ports are the same, as those of chat's texts and files are.
  for (let count = 0; count < 100; count++) for (const it of classes) queue.put(1, it, 0, it);
  const marks = Array.from({ length: 114 }, () => queue.mark());
  assert.deepEqual(classes.map((it) => marks.filter((mark) => mark === it).length), [
    2,
    16,
    32,
    64,
  ]);
});
