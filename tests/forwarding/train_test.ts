import assert from "node:assert/strict";
import { airtimeOf, Arrivals } from "../../src/forwarding/hop/train.ts";

/** What a train shows whose frames of 1,500 octets come with these gaps. */
function gapOf(gaps) {
  const arrivals = new Arrivals(1);
  let at = 0;
  for (const gap of [0, ...gaps]) arrivals.add(1412, at += gap);
  return Math.round(10 * arrivals.summary.gap) / 10;
}

Deno.test("a frame that is handed up late does not make a link look fast", () => {
  assert.equal(gapOf([1, 1, 1.8, 0.2, 1, 1]), 1);
  assert.equal(gapOf([1, 1, 3, 0, 0, 1, 1]), 1);
});

Deno.test("two gaps without another station's frame in them give the rate", () => {
  assert.equal(gapOf([2, 1, 2, 3, 1, 2, 2]), 1);
});

Deno.test("the frames of an aggregate share the gap before it", () => {
  assert.equal(gapOf([0, 4, 0, 4, 0, 4, 0]), 2);
});

Deno.test("a train that comes all at once gives no airtime", () => {
  assert.equal(airtimeOf(gapOf([0, 0.01, 0, 0, 0.02, 0, 0])), undefined);
});
