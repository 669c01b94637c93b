// "Last heard" is when someone was heard, and not when this node learnt of it.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { GuestDirectory } from "../../src/chat/guests/directory.ts";
import { Contacts } from "../../src/directory/contacts.ts";
import { NodeKeys } from "../../src/directory/keys.ts";
import { decodeDirectory, encodeDirectory } from "../../src/directory/messages.ts";
import { signVisit, verifyVisit } from "../../src/directory/visit.ts";
import { chatOf, untilAcquainted } from "../support/chat.ts";
import { chain, labTest, until } from "../support/lab.ts";
import { scratch } from "../support/scratch.ts";

const [MINUTE, YEAR] = [60_000, 365 * 86_400_000];
const newKeys = () => new NodeKeys(randomBytes(32).toString("hex"));

/** Two laptops whose clocks are a year apart. `far` has the guests, and `near` hears of them. */
async function laptops() {
  const [stack, clock] = [new AsyncDisposableStack(), { now: 50 * YEAR, skew: 0 }];
  stack.adopt(Date.now, (real) => void (Date.now = real));
  Date.now = () => clock.now + clock.skew;
  const atFar = (work) => {
    clock.skew = YEAR;
    const result = work();
    clock.skew = 0;
    return result;
  };
  async function laptop(visitsAt) {
    const [keys, host] = [newKeys(), { network: "0a", self: () => ({ name: "me" }), warn() {} }];
    const contacts = await Contacts.load(stack.use(scratch()).path, host);
    stack.defer(() => contacts.close());
    const key = () => keys.publicKey;
    const guests = new GuestDirectory({ contacts, key, visitsAt, changed() {}, heardLately() {} });
    return { keys, contacts, guests };
  }
  const [far, visits, asked] = [await laptop(), [], { count: 0 }];
  const near = await laptop(
    () => (asked.count++, Promise.resolve(far.guests.places.own.reverse())),
  );
  return {
    clock,
    asked,
    near,
    enter(keys = newKeys()) {
      visits.push(signVisit(keys, "Ana", far.keys.publicKey, 1));
      atFar(() => far.guests.meet(verifyVisit(visits.at(-1))));
      far.guests.setOwn(visits);
      return keys;
    },
    speak: (keys) => atFar(() => far.contacts.heardFrom(keys.publicKey)),
    news() {
      const node = { name: "far", addresses: [], key: far.keys.publicKey };
      const view = { ...node, at: [], hears: [], routes: [], ...atFar(() => far.guests.news) };
      return decodeDirectory(encodeDirectory({ type: "view", view }, far.keys)).view;
    },
    tell: (news) => near.guests.heard(far.keys.publicKey, news),
    minutesAgo({ publicKey }) {
      const { heardAt } = near.contacts.get(publicKey);
      return heardAt ? (clock.now - heardAt) / MINUTE : undefined;
    },
    [Symbol.asyncDispose]: () => stack.disposeAsync(),
  };
}

Deno.test("a guest was last heard when its laptop heard it, whatever that one's clock says", async () => {
  await using scene = await laptops();
  const { clock, enter, speak, news, tell, minutesAgo } = scene;
  const guests = [0, 1, 2, 3].map(() => [enter(), clock.now += 10 * MINUTE][0]);
  await tell(news());
  assert.deepEqual(guests.map(minutesAgo), [40, 30, 20, 10]);

  const stale = { ...news(), guestAges: [9999, 9999, 9999, 9999] };
  speak(guests[0]);
  clock.now += MINUTE;
  for (const it of [news(), stale]) await tell(it);
  assert.deepEqual(guests.map(minutesAgo), [1, 31, 21, 11]);
  assert.equal(scene.asked.count, 1);
});

Deno.test("no time is claimed without an age, or from the ages of other guests", async () => {
  await using scene = await laptops();
  const { clock, near, enter, news, tell, minutesAgo } = scene;
  const first = enter();
  const outdated = news();
  const second = enter();
  await tell(outdated);
  // As a laptop of release 0.2.0 says it.
  await tell({ guests: news().guests });
  assert.deepEqual([first, second].map(minutesAgo), [undefined, undefined]);

  await tell(news());
  clock.now += MINUTE;
  near.guests.meet(verifyVisit(signVisit(first, "Ana", newKeys().publicKey, 2)));
  await tell({ ...news(), guestAges: [0, 0] });
  assert.deepEqual([first, second].map(minutesAgo), [1, 0]);
});

labTest("a laptop that answers a survey has been heard", 2, chain(2), async (_lab, [n1, n2]) => {
  await Promise.all([n1.start(), n2.start()]);
  await untilAcquainted([n1, n2]);
  // Cards count too, but those of the start are too few for this.
  for (let round = 0; round < 4; round++) {
    const since = Date.now();
    await until("an answer", async () => (await n1.control.ask("topology")).nodes.length === 2);
    assert.ok(Date.parse((await chatOf(n1).find("n2")).lastHeard) >= since);
  }
});
