// One seeded history of a mesh: people write, read, delete and withdraw, while laptops restart, disks
// fill, guests walk, and the mesh splits. `Ledger` knows what truly happened, and holds all to it.
import assert from "node:assert/strict";
import { Failure } from "../../../src/base/failure.ts";
import { CHUNK_SIZE } from "../../../src/chat/model/letter.ts";
import { ROOM } from "../../../src/control/chat_reports.ts";
import { Ledger } from "./ledger.ts";
import { ChatMesh } from "./mesh.ts";

const STEPS = 40;
const DAY = 86_400_000;
const SKEWS = [365 * DAY, -3 * 365 * DAY, 2 * 3_600_000, -7 * 60_000];

/** Undefined if it was refused, as on a full disk. */
const attempt = (promise) =>
  promise.then(() => true, (error) => {
    if (!(error instanceof Failure)) throw error;
  });

function stepsOf(mesh, ledger, log) {
  const { random, laptops, guests, people } = mesh;
  const someoneOpen = () => random.pick(people.filter((it) => it.isOpen));
  const oneOf = async (person, test) => random.pick((await person.messages()).filter(test));
  const actOn = (action, test) => async () => {
    const person = someoneOpen();
    const message = person && await oneOf(person, test);
    if (!message) return;
    log(person.name, action, message.text, message.state);
    const done = await ledger.acting(person, action, message);
    if (await attempt(person.act(action, message.id))) done();
  };
  async function write() {
    const author = someoneOpen();
    if (!author) return;
    const to = random.chance(0.5) ? ROOM : random.pick(await author.conversations()).id;
    const question = (await author.messages({ conversation: to })).at(-1);
    const size = random.pick([0, 0, 0, 100, 2 * CHUNK_SIZE, 5 * CHUNK_SIZE]);
    const written = ledger.write(author, to, question, size ? mesh.bytes(size) : undefined);
    const outgoing = { ...written.outgoing, isUrgent: random.chance(0.2) };
    log(author.name, "writes", outgoing.text, "to", written.recipient?.name ?? ROOM, size);
    // As a page does that has had no answer.
    const tries = Array.from({ length: random.pick([1, 1, 2]) }, () => author.send(to, outgoing));
    written.isAccepted = (await Promise.all(tries.map(attempt))).includes(true);
  }
  return [
    ...Array(8).fill(write),
    actOn("delete", (it) => !it.withdraws),
    actOn("delete", (it) => it.state === "queued" && !it.withdraws || it.state === "arriving"),
    actOn("withdraw", (it) => it.isOwn && !it.withdraws),
    actOn("acknowledge", (it) => it.isAcknowledged === false),
    async function read() {
      const person = someoneOpen();
      if (person) await attempt(person.markSeen((await person.messages()).map(({ id }) => id)));
    },
    function split() {
      const parts = random.pick([1, 2, 2, 3]);
      mesh.partition(() => random.below(parts));
      log("sides", laptops.map(({ side }) => side).join());
    },
    function restart() {
      const person = random.pick(people);
      const staysOff = person.chat && random.chance(0.5);
      log(person.name, staysOff ? "stops" : "starts");
      person.stop();
      if (!staysOff) person.start();
    },
    function fill() {
      const person = people.find(({ isFull }) => isFull) ?? random.pick(people);
      log(person.name, "is full:", person.isFull = !person.isFull);
    },
    function walk() {
      const guest = random.pick(guests);
      guest?.moveTo(random.pick([...laptops, undefined]));
      log(guest?.name, "goes to", guest?.laptop?.name);
    },
  ];
}

/** Throws at the first falsehood, or if a message is missing in the end. Gives what it came across. */
async function runHistory(seed, log = () => {}) {
  using mesh = new ChatMesh(seed);
  const { random, time, laptops, guests } = mesh;
  const rate = { guest_limits: { messages_per_minute: random.pick([2, 30]) } };
  for (let count = 2 + random.below(3); count > 0; count--) mesh.addLaptop(rate);
  for (let count = random.below(3); count > 0; count--) {
    mesh.addGuest().laptop = random.pick(laptops);
  }
  if (random.chance(0.3)) random.pick(mesh.people).skew = random.pick(SKEWS);
  log("skews", mesh.people.map((it) => `${it.name} ${it.skew} ${it.laptop?.name ?? ""}`).join());
  for (const person of mesh.people) person.start();
  await time.pass(5_000);

  const ledger = new Ledger(mesh);
  const steps = stepsOf(mesh, ledger, (...words) => log(Math.round(time.now), ...words));
  mesh.loss = random.pick([0, 0, 0.05, 0.2]);
  for (let step = 0; step < STEPS; step++) {
    await random.pick(steps)();
    await time.pass(random.pick([0, 10, 30, 100, 500, 3_000, 10_000]));
    await ledger.checkStates();
    assert.deepEqual(mesh.errors, []);
  }

  log(Math.round(time.now), "all is well again");
  mesh.loss = 0;
  mesh.partition(() => 0);
  for (const guest of guests) if (!guest.laptop) guest.moveTo(random.pick(laptops));
  for (const person of mesh.people) {
    person.isFull = false;
    if (!person.chat) person.start();
  }
  let missing;
  for (let wait = 5_000; (missing = await ledger.missing()).length > 0 && wait < 1e6; wait *= 2) {
    await time.pass(wait);
    for (const guest of guests.filter(({ isOpen }) => isOpen)) {
      await guest.markSeen((await guest.messages()).map(({ id }) => id));
    }
    await ledger.checkStates();
  }
  const logStores = () => laptops.forEach((it) => log(it.name, it.describe()));
  if (missing.length > 0) logStores();
  assert.deepEqual([missing, mesh.errors], [[], []]);
  await ledger.checkOrder();

  // With all delivered, the mesh falls silent.
  const isSilent = async () => {
    const before = JSON.stringify(mesh.sent);
    await time.pass(45_000);
    return JSON.stringify(mesh.sent) === before;
  };
  for (let tries = 0; !await isSilent(); tries++) {
    if (tries === 10) logStores();
    assert.ok(tries < 10, "It never falls silent");
  }
  return ledger.tally();
}

export async function runHistories(first, count, log?) {
  const [failures, tally] = [[], {}];
  for (let seed = first; seed < first + count; seed++) {
    const counts = await runHistory(seed, log).catch((error) => {
      failures.push(`seed ${seed}: ${error.message}`);
    });
    for (const name in counts) tally[name] = (tally[name] ?? 0) + counts[name];
  }
  return { failures, tally };
}
