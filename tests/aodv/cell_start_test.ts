// A cell of 30 that broadcasts at 1 Mbit/s, in which everyone starts.
import assert from "node:assert/strict";
import { everyPair } from "../../src/lab/lab.ts";
import { BUILTIN } from "../../src/security/builtin.ts";
import { meshAddress } from "../../src/sim/node.ts";
import { RadioMesh } from "../support/radio_mesh.ts";
import { VirtualMesh } from "../support/virtual_mesh.ts";

const keys = { secrets: [new Uint8Array(32)], algorithm: "hmac-sha256", crypto: BUILTIN };
const radio = { broadcastRate: 1 };

function announce(mesh, number, size = 560) {
  const send = () =>
    mesh.router(number).flooding.send(meshAddress(number), 1, new Uint8Array(size));
  mesh.node(number).act(mesh.now, send);
}

const hearers = (mesh) => mesh.events.filter(({ type }) => type === "directory").length;

/** The delays of a flow between two routers, while the other 28 come up within `time`. */
function delaysBesideStart(time, options) {
  const mesh = new RadioMesh(30, [[1, 2]], { radio, usesTrains: true, ...options });
  // The first searches may be lost, and the flow is to have its route before the others start.
  assert.equal(mesh.send(1, 2).run(4000).delivered.length, 1);
  mesh.delivered = [];
  for (let number = 3; number <= 30; number++) {
    mesh.clock.after(time * (number - 3 + mesh.random()) / 28, () => {
      for (let other = 1; other < number; other++) mesh.link(number, other);
      for (const wait of [100, 500 + 2000 * mesh.random()]) {
        mesh.clock.after(wait, () => announce(mesh, number));
      }
    });
  }
  const start = mesh.now;
  return mesh.flow(1, 2, 5000, 20).run(100).delivered.map(({ at, packet }) =>
    at - start - 20 * packet.bytes.at(-1)
  );
}

for (const [name, options] of [["an open", {}], ["a keyed", { keys }]]) {
  Deno.test(`${name} cell that starts within a second or three adds under 50 ms to a flow`, () => {
    for (const [time, seed] of [1, 2, 3].flatMap((seed) => [[1000, seed], [3000, seed]])) {
      const delays = delaysBesideStart(time, { seed, ...options });
      assert.equal(delays.length, 250);
      assert.ok(Math.max(...delays) < 50, `${Math.max(...delays)} ms with seed ${seed}`);
    }
  });
}

Deno.test("a keyed cell that starts at once clears its channel, and then floods to all", () => {
  const mesh = new RadioMesh(30, everyPair(30), { keys, radio });
  for (const wait of [400, 20_000]) {
    for (const { number } of mesh.nodes) {
      announce(mesh, number);
      mesh.run(10);
    }
    mesh.run(wait);
  }
  const { airtime, counters } = mesh.radio;
  assert.ok(airtime.broadcast + airtime.unicast < 4000, JSON.stringify(airtime));
  assert.equal(counters.queueDrops, 0);
  mesh.run(10_000).events = [];
  announce(mesh, 1);
  assert.equal(hearers(mesh.run(1500)), 29);
});

Deno.test("a question does not wait behind the cards", () => {
  const mesh = new VirtualMesh(10, everyPair(10));
  for (let count = 0; count < 20; count++) announce(mesh, 1);
  mesh.run(5).events = [];
  announce(mesh, 1, 30);
  assert.equal(hearers(mesh.run(2)), 9);
});

/** How often each router takes in a payload, when all in a cell send one and a last hangs on it. */
function takenInCell(count, size) {
  const mesh = new VirtualMesh(count + 1, [...everyPair(count), [count, count + 1]]);
  for (let number = 1; number <= count; number++) announce(mesh, number, size);
  const taken = mesh.run(60_000).events.filter(({ type }) => type === "directory");
  const sent = mesh.messages.length;
  assert.equal(mesh.run(30_000).messages.length, sent, "the floods have ended");
  const pairs = Map.groupBy(taken, ({ node, from }) => `${node} ${from}`);
  return [...pairs.values()].map(({ length }) => length);
}

Deno.test("payloads in pieces come together, though their turns are seconds apart", () => {
  assert.deepEqual(takenInCell(20, 1200), Array(400).fill(1));
  assert.deepEqual(takenInCell(10, 2500), Array(100).fill(1));
  assert.deepEqual(takenInCell(40, 1200), Array(1600).fill(1));
});

Deno.test("a large cell's one way out passes on all its cards", () => {
  assert.deepEqual(takenInCell(60, 560), Array(3600).fill(1));
});

Deno.test("a payload that has waited too long for its turn does not start a new flood", () => {
  assert.deepEqual(new Set(takenInCell(30, 5000)), new Set([1]));
});

Deno.test("a search is answered while the handshakes of a cell's start are still put off", () => {
  const mesh = new VirtualMesh(30, everyPair(30), { keys });
  for (const { number } of mesh.nodes) announce(mesh, number);
  assert.deepEqual(mesh.run(20).send(7, 8).run(1500).marks(8), [0]);
});
