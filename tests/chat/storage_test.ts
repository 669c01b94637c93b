import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { Carriers } from "../../src/chat/sync/carriers.ts";
import { signReceipt } from "../../src/chat/model/receipt.ts";
import { Congestion } from "../../src/chat/transport/congestion.ts";
import { openStore } from "../support/chat.ts";
import { scratch } from "../support/scratch.ts";
import { VirtualTime } from "../support/virtual_time.ts";

function storeTest(name, body, settings) {
  Deno.test(name, async () => {
    using folder = scratch();
    using a = openStore(folder, "a");
    using b = openStore(folder, "b", settings);
    await body(a, b);
  });
}

const file = (size) => ({ name: "f", bytes: randomBytes(size) });

async function pass(from, to, message, mostChunks = Infinity) {
  let [status] = await to.intake.takeLetters([from.forwarded(message)]);
  for (let count = 0; status.is === "partial" && count < mostChunks; count++) {
    status = to.intake.takeChunk(
      message.id,
      status.chunk,
      from.spool.chunk(message.id, status.chunk),
    );
  }
  return status.is;
}

storeTest("a full store gives up others' oldest room files, and nothing else", async (a, b) => {
  const own = await b.send(undefined, "own", file(300_000));
  const direct = await a.send(b.asRecipient, "direct", file(300_000));
  assert.equal(await pass(a, b, direct), "delivered");
  const shared = [];
  for (const text of "123") {
    shared.push(await a.send(undefined, text, file(500_000)));
    assert.equal(await pass(a, b, shared.at(-1)), "held");
  }
  const isKept = ({ id }) => !b.history.get(id).file.isGone;
  assert.deepEqual([own, direct, ...shared].map(isKept), [true, true, false, true, true]);
  assert.match(b.storage.warning, /given up 500/);

  assert.equal(await pass(a, b, await a.send(undefined, "too large", file(1_900_000))), "refused");
  assert.ok(isKept(shared[1]), "Files went, though that could not make room");
  await b.send(undefined, "over the limit", file(3_000_000));
  assert.equal(await pass(a, b, await a.send(b.asRecipient, "a medic")), "delivered");
  assert.equal(await pass(a, b, await a.send(undefined, "to all")), "held");
  assert.ok(b.texts().includes("too large"));
}, { storage_limit_mb: 2 });

storeTest("a room file that never completes expires, and a direct one waits", async (a, b) => {
  const [shared, direct] = [
    await a.send(undefined, "map", file(200_000)),
    await a.send(b.asRecipient, "photo", file(200_000)),
  ];
  for (const message of [shared, direct]) await pass(a, b, message, 1);
  b.age(9_000);
  assert.equal(b.history.get(shared.id).state, "arriving");
  b.age(1_000);
  assert.ok(b.history.get(shared.id).file.isGone);
  assert.deepEqual(b.room.state, a.room.state);
  assert.equal(await pass(a, b, direct), "delivered");
}, { carry_time: "10s" });

storeTest("what is deleted does not come again", async (a, b) => {
  for (const to of [undefined, b.asRecipient]) {
    const message = await a.send(to, "Straße", file(100_000));
    await pass(a, b, message, 1);
    assert.equal(b.history.page({ search: "STRAßE", limit: 9 }).length, 1);
    b.delete(message.id);
    assert.equal(await pass(a, b, message), to ? "refused" : "held");
    assert.deepEqual([b.texts(), b.history.overview()], [[], []]);
  }
});

storeTest("only the holder's own signature counts as its receipt", async (a, b) => {
  const { id } = await a.send(undefined, "roll call");
  const { key } = b.asRecipient;
  for (const receipt of [signReceipt(a.host.keys, id, "holding"), signReceipt(b.host.keys, id)]) {
    a.receipts.recordHolder(key, [{ id, receipt }]);
  }
  assert.deepEqual(a.spool.holdersOf(id), []);
  a.receipts.recordHolder(key, [{ id, receipt: signReceipt(b.host.keys, id, "holding") }]);
  assert.deepEqual(a.spool.holdersOf(id), [key]);
});

Deno.test("the window shrinks with a queue, and not with random loss", () => {
  const time = new VirtualTime();
  const congestion = new Congestion(time);
  let serial = 0;
  const windowAfter = (roundTrip, lost) => {
    for (let round = 0; round < 150; round++) {
      congestion.roundTrip.requested(++serial, time.now);
      time.now += roundTrip;
      congestion.acknowledged(serial, 4, lost);
    }
    return congestion.window;
  };
  assert.deepEqual([windowAfter(5, 1), windowAfter(60, 0)], [32, 4]);
});

Deno.test("a large letter goes to the nearest few, and to one who comes later", () => {
  const time = new VirtualTime();
  const [carriers, holders] = [new Carriers(time), []];
  const peers = [3, 2, 1, 2].map((hops, at) => ({ key: `${at}`, hops, metAt: 0 }));
  const handOn = () => {
    for (let round = 0; round < 9; round++, time.now += 1000) {
      holders.push(...[carriers.choose("id", holders, peers, () => false)?.key ?? []].flat());
    }
    return holders.join("");
  };
  assert.equal(handOn(), "21");
  time.now += 100_000;
  peers.push({ key: "4", hops: 1, metAt: time.now });
  assert.equal(handOn(), "214");
});
