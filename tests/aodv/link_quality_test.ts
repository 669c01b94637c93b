import assert from "node:assert/strict";
import { LINK_QUALITY } from "../../src/aodv/link/link_cost.ts";
import { hostPrefix } from "../../src/ip/prefix.ts";
import { meshAddress } from "../../src/sim/node.ts";
import { chain, VirtualMesh } from "../support/virtual_mesh.ts";

/** Makes the link between two nodes lose unicast, and pass every multicast. */
function spoil(mesh, [a, b], loss, isDataOnly = false) {
  mesh.delay = ({ from, to, isControl }) => {
    const isAcross = (from === a && to === b) || (from === b && to === a);
    return isAcross && !(isDataOnly && isControl) && mesh.random() < loss ? undefined : 1;
  };
  return mesh;
}

/** The share of a further flow that arrives. */
function delivery(mesh, from, to, time, interval) {
  mesh.delivered = [];
  mesh.flow(from, to, time, interval).run(20);
  return mesh.marks(to).length / (time / interval);
}

const SHAPES = [
  { bad: [1, 2], target: 2, links: [[1, 2], [1, 3], [3, 4], [4, 2]] },
  { bad: [2, 3], target: 4, links: [...chain(4), [2, 5], [5, 6], [6, 3]] },
  { bad: [2, 3], target: 3, links: [...chain(3), [1, 4], [4, 5], [5, 6], [6, 3]] },
];

Deno.test("traffic leaves a lossy link for a clean detour within 15 s, and stays away", () => {
  for (const { bad, target, links } of SHAPES) {
    for (const [loss, isDataOnly] of [[0.6, false], [0.8, false], [0.7, true], [1, true]]) {
      for (let seed = 1; seed <= 4; seed++) {
        const mesh = new VirtualMesh(6, links, { seed }).flow(1, target, seed % 2 * 3000, 200);
        spoil(mesh, bad, loss, isDataOnly).flow(1, target, 15_000, 200);
        const share = delivery(mesh, 1, target, 120_000, 200);
        assert.ok(share >= 0.975, `${share} past ${bad} at ${loss}, ${isDataOnly}, seed ${seed}`);
      }
    }
  }
});

Deno.test("a lossy link is used when it is the only one", () => {
  for (let seed = 1; seed <= 5; seed++) {
    const mesh = spoil(new VirtualMesh(4, chain(4), { seed }), [2, 3], 0.6);
    const share = delivery(mesh, 1, 4, 60_000, 100);
    assert.ok(share > 0.25, `${share}, seed ${seed}`);
    assert.ok(mesh.neighbor(2, 3).quality.delivery < 0.8);
  }
});

Deno.test("traffic returns to a lossy link when the detour breaks", () => {
  const { bad, links } = SHAPES[0];
  const mesh = spoil(new VirtualMesh(4, links), bad, 0.6).flow(1, 2, 20_000);
  mesh.cut(3, 4);
  assert.ok(delivery(mesh, 1, 2, 30_000, 100) > 0.25);
});

Deno.test("a link that has healed is tried again once its measurement is old", () => {
  const { bad, links } = SHAPES[0];
  const mesh = spoil(new VirtualMesh(4, links), bad, 0.7, true).flow(1, 2, 20_000, 500);
  const ttlOfLast = () => mesh.delivered.at(-1).packet.hopLimit;
  assert.equal(ttlOfLast(), 62);
  spoil(mesh, bad, 0).flow(1, 2, 330_000, 500);
  assert.equal(ttlOfLast(), 64);
});

Deno.test("data that control messages overtake is not taken for lost", () => {
  const mesh = new VirtualMesh(2, chain(2));
  mesh.delay = ({ isControl }) => isControl ? 1 : 40;
  mesh.flow(1, 2, 500, 10);
  for (let round = 0; round < 20; round++) {
    mesh.neighbor(1, 2).monitor.probe();
    mesh.flow(1, 2, 50, 10);
    assert.equal(mesh.neighbor(2, 1).quality.delivery, 1);
  }
});

Deno.test("a packet waits for its route's new link to be confirmed, and takes no Idle route", () => {
  const mesh = new VirtualMesh(4, [...chain(3), [2, 4], [4, 3]]).send(1, 3).run(1000);
  // A search that fails lets everyone hear its neighbours, and confirms no link.
  mesh.send(3, 9).run(20_000).cut(2, 3);
  mesh.neighbor(2, 4).state = "heard";
  const key = { prefix: hostPrefix(meshAddress(3)), metricType: LINK_QUALITY.type, issuer: 0 };
  for (const [at, via, metric] of [[4, 3, 16], [2, 4, 32], [1, 2, 48]]) {
    mesh.router(at).now = mesh.now;
    mesh.router(at).routes.update({ ...key, seqNum: 900, metric }, metric, mesh.neighbor(at, via));
  }
  assert.equal(mesh.router(2).routes.find(key).stateAt(mesh.now), "unconfirmed");
  mesh.datagrams = [];
  assert.equal(mesh.send(1, 3).run(50).marks(3).length, 2);
  assert.ok(!mesh.datagrams.some(({ from, to }) => from === 2 && to === 3));
});
