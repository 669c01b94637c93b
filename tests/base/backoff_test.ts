import assert from "node:assert/strict";
import { Backoff, doubled } from "../../src/base/backoff.ts";

/** The times at which it is due, when asked every 10 ms from `from` until `to`. */
function dueTimes(backoff, from, to) {
  const times = Array.from({ length: (to - from) / 10 }, (_, step) => from + 10 * step);
  return times.filter((now) => backoff.isDue(now, 100, 400));
}

Deno.test("a wait doubles from the first to the last, and stays there", () => {
  const waits = [0, 1, 2, 3, 5000].map((count) => doubled(100, count, 500));
  assert.deepEqual(waits, [100, 200, 400, 500, 500]);
  assert.equal(doubled(100, 10), 102_400);
});

Deno.test("a backoff is due at once, and then ever more seldom", () => {
  assert.deepEqual(dueTimes(new Backoff(), 0, 1600), [0, 100, 300, 700, 1100, 1500]);
});

Deno.test("a backoff starts afresh only after a rest of twice its last wait", () => {
  for (const [rest, expected] of [[800, [0, 400]], [810, [0, 100, 300]]]) {
    const backoff = new Backoff();
    const start = dueTimes(backoff, 0, 800).at(-1) + rest;
    assert.deepEqual(dueTimes(backoff, start, start + 500).map((it) => it - start), expected);
  }
});
