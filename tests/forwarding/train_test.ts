import assert from "node:assert/strict";
import { Arrivals } from "../../src/forwarding/hop/train.ts";

/** The shortest gap of a train, as a multiple of what a train with gaps of 1 ms gives. */
function shortest(gaps, known) {
  const timed = (gaps, known) => {
    const arrivals = new Arrivals(1);
    let at = 0;
    for (const gap of [0, ...gaps]) arrivals.add(1400, at += gap);
    return arrivals.outcome(true, known).figures.shortest;
  };
  const unit = timed([1, 1]);
  return Math.round(10 * timed(gaps, known && known * unit) / unit) / 10;
}

Deno.test("a frame that is handed up late does not make a link look fast", () => {
  assert.equal(shortest([1, 1, 1.8, 0.2, 1, 1]), 1);
});

Deno.test("one gap without another station's frame in it gives the rate", () => {
  assert.equal(shortest([2, 2, 2, 1, 2, 2]), 1);
});

Deno.test("a short gap after a long one counts only if earlier trains had it", () => {
  assert.equal(shortest([2, 2, 3, 1, 2, 2]), 2);
  assert.equal(shortest([2, 2, 3, 1, 2, 2], 1), 1);
});
