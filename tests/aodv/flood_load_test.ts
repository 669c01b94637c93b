import assert from "node:assert/strict";
import { CROWD } from "../../bench/crowd_field.ts";
import { MESSAGE_TLV } from "../../src/aodv/numbers.ts";
import { hasFlag } from "../../src/aodv/parse.ts";
import { Crowd } from "../support/crowd.ts";
import { VirtualMesh } from "../support/virtual_mesh.ts";

/** The RREQs that were originated, each once. */
const floods = (mesh) => [
  ...Map.groupBy(
    mesh.sent("rreq"),
    ({ advertised: { prefix, seqNum } }) => [...prefix.address, seqNum].join(),
  ).values(),
];

/** Runs `check` on a new crowd for each seed. */
function crowdTest(name, check) {
  Deno.test(name, async (context) => {
    for (let seed = 1; seed <= 3; seed++) {
      await context.step(`seed ${seed}`, () => check(new Crowd(seed, { usesTrains: true })));
    }
  });
}

crowdTest("where many searches make every answer late, few more are started", (crowd) => {
  // No link breaks, but half a second into the pings the channel is full.
  crowd.delay = () => crowd.now < CROWD.restMs + 500 ? 2 : 45;
  const times = crowd.round();
  const further = floods(crowd).filter(([{ wire }]) => hasFlag(wire, MESSAGE_TLV.destOnly));
  assert.ok(further.length < 60, `${further.length} retries and bypasses`);
  assert.ok(crowd.sent("rrep_ack").length < 1500, `${crowd.sent("rrep_ack").length} RREP_Acks`);
  // A search and a ping cross each hop four times, so four hops alone take 720 ms of the second.
  const near = crowd.hops().flatMap((hops, index) => hops <= 4 ? [times[index]] : []);
  const timely = near.filter((time) => time <= 1000).length;
  assert.ok(timely >= 0.85 * near.length, `${timely} of ${near.length}`);
  assert.ok(crowd.run(2000).times().every((time) => time !== undefined));
});

Deno.test("the search for a bypass keeps to the way toward its target", () => {
  // 1 sends to 4 through 2 or 3, and has a long tail of routers behind it.
  const mesh = new VirtualMesh(8, [[1, 2], [1, 3], [2, 4], [3, 4], [1, 5], [5, 6], [6, 7], [7, 8]]);
  mesh.send(4, 8).run(1000).flow(1, 4, 1000, 50);
  const { via } = mesh.route(1, 4);
  [mesh.messages, mesh.delivered] = [[], []];
  mesh.cut(1, via);
  mesh.flow(1, 4, 500, 50);
  assert.equal(mesh.route(1, 4).via, 5 - via);
  assert.equal(mesh.marks(4).length, 10);
  assert.deepEqual(mesh.sent("rreq").filter(({ from }) => from > 5), []);
});

Deno.test("a bypass that first leads away from the target is found by the second search", () => {
  const mesh = new VirtualMesh(7, [[1, 2], [2, 3], [1, 4], [4, 5], [5, 7]]);
  mesh.send(3, 7).run(1000).flow(1, 3, 1000, 50);
  mesh.link(5, 6);
  mesh.link(6, 3);
  mesh.delivered = [];
  mesh.cut(1, 2);
  mesh.flow(1, 3, 800, 50);
  assert.equal(mesh.route(1, 3).via, 4);
  assert.equal(mesh.marks(3).length, 16);
});

Deno.test("one router's sweep of a subnet makes no other router slower", () => {
  const mesh = new VirtualMesh(2, [[1, 2]]);
  for (let absent = 10; absent < 200; absent++) mesh.send(1, absent);
  mesh.run(3000);
  assert.ok(mesh.sent("rreq", 1).length > 50);
  assert.equal(mesh.router(2).budget.delay, 0);
});

crowdTest("among many searches, each is forwarded by little over half of the routers", (crowd) => {
  assert.ok(crowd.round().every((time) => time <= 1000));
  const copies = floods(crowd).slice(20).map(({ length }) => length);
  const mean = copies.reduce((a, b) => a + b) / copies.length;
  assert.ok(mean < 0.65 * CROWD.nodes, `${mean} copies`);
});

crowdTest(
  "among many searches, a link that looks poor starts none by link quality for a short flow",
  (crowd) => {
    crowd.clock.at(CROWD.restMs + 700, () => {
      for (const { router } of crowd.nodes) {
        for (const { estimate } of router.neighbors) estimate.measured(2);
      }
    });
    crowd.round();
    assert.equal(floods(crowd).filter(([{ advertised }]) => advertised.metricType !== 1).length, 0);
  },
);

Deno.test("among many searches, a transfer still leaves a poor link at once", () => {
  const links = [[1, 2], [2, 3], [1, 3], [1, 4], [1, 5], [1, 6]];
  const mesh = new VirtualMesh(6, links, { usesTrains: true }).send(1, 3).run(1000);
  for (const from of [4, 5, 6]) {
    for (let absent = 10; absent < 40; absent++) mesh.send(from, 30 * from + absent - 100);
  }
  mesh.run(1000);
  mesh.driverFigures = (from, to) => ({ at: mesh.now, signal: from * to === 3 ? -88 : -60 });
  const hopsAfter = (size) => {
    for (let sent = 0; sent < 25; sent++) mesh.send(1, 3, { size }).run(20);
    assert.ok(mesh.router(1).budget.isHeavy);
    return 65 - mesh.delivered.findLast(({ node }) => node === 3).packet.hopLimit;
  };
  assert.equal(hopsAfter(16), 1);
  assert.equal(hopsAfter(1200), 2);
});

crowdTest(
  "among many late searches, a router's second waits for its target's own flood",
  (crowd) => {
    crowd.delay = () => 30;
    crowd.round();
    assert.ok(floods(crowd).length < 115, `${floods(crowd).length} floods`);
  },
);
