import assert from "node:assert/strict";
import { channel } from "../support/channel.ts";

/** The rates, in Mbit/s, that the driver reports over some seconds of 200 frames each. */
function ratesOver({ queue, run, radio }, seconds) {
  return Array.from({ length: 4 * seconds }, () => {
    for (let sent = 0; sent < 50; sent++) {
      queue(1, 2);
      run(5);
    }
    return radio.figures(1, 2).rate / 1000;
  });
}

const median = (rates) => rates.toSorted((a, b) => a - b)[rates.length >> 1];

Deno.test("a wandering rate starts low, finds the link's own, and shows its samples", () => {
  for (const rate of [2, 6, 18, 36, 54, 150]) {
    const seen = new Set();
    for (let seed = 1; seed <= 5; seed++) {
      const it = channel([[1, 2, { rate }]], { wanderingRate: true }, seed);
      const rates = ratesOver(it, 40).slice(20);
      const near = rates.filter((it) => it >= 0.85 * rate && it <= rate).length / rates.length;
      assert.ok(near > 0.7, `${near} at ${rate} Mbit/s in seed ${seed}`);
      for (const it of rates) seen.add(it);
    }
    assert.ok(seen.size >= 3 && Math.max(...seen) <= Math.max(54, rate), `${[...seen]}`);
  }
  const firsts = Array.from({ length: 20 }, (_, seed) => {
    const { send, radio, run } = channel([[1, 2]], { wanderingRate: true }, seed);
    send(1, 2);
    run(250);
    return radio.figures(1, 2).rate;
  });
  assert.equal(median(firsts), 6000);
});

Deno.test("it follows a link that fades and recovers, and stays as it was on an idle one", () => {
  for (let seed = 1; seed <= 5; seed++) {
    const it = channel([[1, 2]], { wanderingRate: true, aggregation: true }, seed);
    const last = ratesOver(it, 5).at(-1);
    it.table.link(1, 2, { rate: 18 });
    it.run(10_000);
    assert.equal(it.radio.figures(1, 2).rate, 1000 * last);
    assert.equal(median(ratesOver(it, 10).slice(20)), 18);
    it.table.link(1, 2);
    assert.ok(median(ratesOver(it, 15).slice(40)) >= 48);
  }
});
