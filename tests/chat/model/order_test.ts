import assert from "node:assert/strict";
import { Random } from "../../../src/base/random.ts";
import { compareOrder, nextStamp } from "../../../src/chat/model/order.ts";
import { Entries } from "../../../src/web/page/guest/entries.ts";

const [MINUTE, YEAR] = [60_000, 365 * 86_400_000];
const SKEWS = [30_000, -30_000, 7 * MINUTE, -7 * MINUTE, 120 * MINUTE, YEAR, 11 * YEAR, -30 * YEAR];

/** People write, and each letter reaches each other one at any later time. Gives who saw what. */
function talk(seed, skewsOf) {
  const random = new Random(seed);
  const people = skewsOf(random).map((skew) => ({ skew, entries: new Entries(), waiting: [] }));
  const letters = [];
  let now = Date.UTC(2030, 0);
  const add = ({ entries, skew }, letter) => entries.add(letter, now + skew);
  const shownAt = ({ entries }) => entries.all.sort(compareOrder).map(({ id }) => id);
  for (let step = 0; step < 25; step++, now += random.pick([1, 1_000, 10 * MINUTE])) {
    const person = random.pick(people);
    person.waiting = random.shuffled(person.waiting);
    for (const letter of person.waiting.splice(0, random.below(9))) add(person, letter);
    const time = now + person.skew;
    const stamp = nextStamp(person.entries, "room", time);
    const id = `${random.below(1e9)}`;
    const letter = { id, ...stamp, conversation: "room", content: { time } };
    letters.push({ id, seen: shownAt(person) });
    add(person, letter);
    for (const other of people) if (other !== person) other.waiting.push(letter);
  }
  for (const person of people) for (const it of random.shuffled(person.waiting)) add(person, it);
  return { letters, orders: people.map(shownAt) };
}

function assertCausal(seed, { letters, orders }) {
  for (const order of orders) {
    for (const { id, seen } of letters) {
      assert.ok(seen.every((it) => order.indexOf(it) < order.indexOf(id)), `seed ${seed}`);
    }
  }
}

Deno.test("with right clocks, everyone has one order, in which a message follows all that its author saw", () => {
  for (let seed = 1; seed <= 200; seed++) {
    const talked = talk(seed, () => [0, 0, 0]);
    assertCausal(seed, talked);
    assert.equal(new Set(talked.orders.map(String)).size, 1);
  }
});

Deno.test("a message follows all that its author saw, however wrong the clocks are", () => {
  for (let seed = 1; seed <= 2000; seed++) {
    const skewsOf = (random) => [0, 0, 0, 0].map(() => random.chance(0.5) ? random.pick(SKEWS) : 0);
    assertCausal(seed, talk(seed, skewsOf));
  }
});
