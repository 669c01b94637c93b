import assert from "node:assert/strict";
import { channel } from "../support/channel.ts";

const aggregation = true;
const upTo = (count) => Array.from({ length: count }, (_, number) => number);
/** How many frames arrived at each moment. */
const bunches = (heard) => [...Map.groupBy(heard, ({ at }) => at).values()].map((it) => it.length);

Deno.test("waiting frames share transmissions of up to 4 ms, and so take less time", () => {
  const sent = (rate, settings) => {
    const it = channel([[1, 2, { rate, loss: 0 }]], settings);
    it.queue(1, 2, 100);
    it.run();
    return it;
  };
  // With its headers a frame takes 0.16 ms at 54 Mbit/s, and 1.45 ms at 6.
  const [fast, single] = [sent(54, { aggregation }), sent(54, {})];
  assert.deepEqual(bunches(fast.heard), [24, 24, 24, 24, 4]);
  assert.deepEqual(bunches(sent(6, { aggregation }).heard), Array(50).fill(2));
  assert.deepEqual(bunches(sent(1000, { aggregation }).heard), [64, 36]);
  assert.equal(single.radio.counters.transmissions, 100);
  assert.ok(fast.clock.now < 0.6 * single.clock.now);
});

Deno.test("an aggregate has one receiver, and a broadcast goes alone", () => {
  const clean = { loss: 0, broadcastLoss: 0 };
  const { queue, run, heard, radio } = channel([[1, 2, clean], [1, 3, clean]], { aggregation });
  for (const to of [2, 3, undefined, 2, 3, undefined]) queue(1, to);
  run();
  assert.equal(radio.counters.transmissions, 4);
  const got = (node) => heard.filter((it) => it.node === node).map(({ number }) => number);
  assert.deepEqual([got(2), got(3)], [[0, 3, 2, 5], [1, 4, 2, 5]]);
});

Deno.test("each frame of an aggregate is retried by itself, and all arrive once and in order", () => {
  for (let seed = 1; seed <= 10; seed++) {
    // The setting's loss takes acknowledgements too.
    const settings = { aggregation, loss: 0.1, queueLength: 1000 };
    const { queue, run, heard, radio } = channel([[1, 2, { loss: 0.5 }]], settings, seed);
    queue(1, 2, 1000);
    run();
    const numbers = heard.map(({ number }) => number);
    assert.deepEqual(numbers, upTo(1000).filter((it) => numbers.includes(it)));
    const { packets, retries, failures } = radio.figures(1, 2);
    assert.ok(numbers.length > 960 && numbers.length < 1000 && failures >= 1000 - numbers.length);
    assert.ok(packets === 1000 && retries > 1100 && retries < 1700, `${retries}`);
    assert.ok(radio.counters.transmissions < 400);
  }
});

Deno.test("a hidden sender spoils only the frames of an aggregate that it overlaps", () => {
  const links = [[1, 2, { loss: 0 }], [3, 2, { rate: 12, loss: 0 }]];
  const { queue, run, heard } = channel(links, { aggregation, retries: 0 });
  queue(1, 2, 24);
  run(1);
  queue(3, 2);
  run();
  // Its 0.8 ms touch five or six frames.
  assert.ok([18, 19].includes(heard.length) && heard.every(({ from }) => from === 1));
  assert.deepEqual([heard[0].number, heard.at(-1).number], [0, 23]);
});
