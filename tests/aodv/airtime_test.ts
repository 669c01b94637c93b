import assert from "node:assert/strict";
import { meshAddress, numberOf } from "../../src/sim/node.ts";
import { slowTest } from "../support/kinds.ts";
import { RadioMesh } from "../support/radio_mesh.ts";
import { chain, DIAMOND, VirtualMesh } from "../support/virtual_mesh.ts";

const SEEDS = [1, 2, 3, 4, 5];
const AGGREGATING = { aggregation: true, wanderingRate: true };
const SLOW = { rate: 6, loss: 0.2, broadcastLoss: 0.1 };

/** Both ends send, as they would in a transfer or a call. */
function converse(mesh, a, b, time, { interval = 20, size = 16 } = {}) {
  for (let sent = 0; sent * interval < time; sent++) {
    mesh.send(a, b, { size });
    if (size < 100 || sent % 2) mesh.send(b, a);
    mesh.run(interval);
  }
  return mesh;
}

/** The hops of each packet that has come to a node. */
const hops = (mesh, number) =>
  mesh.delivered.filter(({ node }) => node === number).map(({ packet }) => 65 - packet.hopLimit);

/** The share of a further conversation that takes so many hops, in the worse direction. */
function shareOver(count, mesh, a, b, time, options) {
  mesh.delivered = [];
  converse(mesh, a, b, time, options);
  const share = (all) => all.filter((it) => it === count).length / all.length;
  return Math.min(share(hops(mesh, a)), share(hops(mesh, b)));
}

const BULK = { interval: 3, size: 1400 };

/** What a radio may be like. With no figures, the router times its links by trains. */
const RADIOS = [{}, { figures: "no_retries" }, { figures: "none" }, AGGREGATING];

slowTest(
  "a flow leaves a slow link for a fast relay, with or without load, and stays there",
  () => {
    for (const radio of RADIOS) {
      for (const seed of SEEDS) {
        for (const options of [undefined, BULK]) {
          const mesh = new RadioMesh(3, [[1, 2], [2, 3], [1, 3, SLOW]], { seed, radio });
          converse(mesh, 1, 3, 3000, options);
          assert.equal(
            shareOver(2, mesh, 1, 3, 25_000, options),
            1,
            `${JSON.stringify(radio)}, seed ${seed}`,
          );
        }
      }
    }
  },
);

Deno.test("a new flow spends under half a second on a weak direct link", () => {
  for (let seed = 1; seed <= 20; seed++) {
    const mesh = converse(new RadioMesh(3, [[1, 2], [2, 3], [1, 3, SLOW]], { seed }), 1, 3, 500);
    assert.equal(shareOver(2, mesh, 1, 3, 500), 1, `seed ${seed}`);
  }
});

slowTest("a detour is found soon, though a transfer collides with many broadcasts", () => {
  const fast = { rate: 54, loss: 0.05, broadcastLoss: 0.3 };
  let late = 0;
  for (let seed = 1; seed <= 150; seed++) {
    const mesh = new RadioMesh(3, [[1, 2, fast], [2, 3, fast], [1, 3, SLOW]], { seed });
    converse(mesh, 1, 3, 2500, BULK);
    if (shareOver(2, mesh, 1, 3, 500, BULK) < 0.9) late++;
  }
  assert.ok(late <= 30, `${late} of 150`);
});

Deno.test("a flow leaves a fast link whose losses the radio's retries hide", () => {
  const retried = { rate: 54, loss: 0.6, broadcastLoss: 0.02 };
  for (const seed of SEEDS) {
    const mesh = new RadioMesh(3, [[1, 2], [2, 3], [1, 3, retried]], { seed });
    converse(mesh, 1, 3, 5000);
    assert.ok(shareOver(2, mesh, 1, 3, 25_000) > 0.95, `seed ${seed}`);
  }
});

Deno.test("a direct link that is only a little slower is kept", () => {
  const links = [[1, 2], [2, 3], [1, 3, { rate: 36, loss: 0.1, broadcastLoss: 0 }]];
  for (const seed of SEEDS) {
    const mesh = converse(new RadioMesh(3, links, { seed }), 1, 3, 1000);
    assert.ok(shareOver(1, mesh, 1, 3, 25_000) > 0.95, `seed ${seed}`);
  }
});

slowTest("in a row where each hears the next but one slowly, a flow takes the short hops", () => {
  const places = Object.fromEntries([1, 2, 3, 4, 5, 6, 7].map((it) => [it, [35 * it, 0]]));
  for (const seed of SEEDS) {
    const options = { interval: 6, size: 1400 };
    const mesh = converse(RadioMesh.at(places, { seed }), 1, 7, 5000, options);
    const share = shareOver(6, mesh, 1, 7, 15_000, options);
    assert.ok(share > 0.9, `${share}, seed ${seed}`);
  }
});

/** Keeps a window of packets on their way and answers every fourth, as TCP would. Call it for each step. */
function transfer(mesh, from, to, window = () => 24) {
  let [sent, arrived, seen, arrivedAt] = [0, 0, 0, mesh.now];
  return (isSending = true) => {
    for (; seen < mesh.delivered.length; seen++) {
      if (mesh.delivered[seen].node !== to) continue;
      arrivedAt = mesh.now;
      if (++arrived % 4 === 0) mesh.send(to, from);
    }
    if (mesh.now - arrivedAt > 200) [sent, arrivedAt] = [arrived, mesh.now];
    for (; isSending && sent - arrived < window(); sent++) mesh.send(from, to, { size: 1400 });
  };
}

/** The share of a transfer that takes the chain's own links, after its first 5 s, over some seeds. */
function shareAlongChain(count, ends, rate, loss, beforehand = (mesh) => mesh) {
  const links = [...chain(count), [...ends, { rate, loss, broadcastLoss: 0.05 }]];
  const shares = SEEDS.map((seed) => {
    const mesh = beforehand(new RadioMesh(count, links, { seed }));
    const step = transfer(mesh, 1, count, () => 32);
    for (; mesh.now < 25_000; mesh.run(2)) step();
    mesh.delivered = mesh.delivered.filter(({ at }) => at > 5000);
    return hops(mesh, count).filter((it) => it === count - 1).length / hops(mesh, count).length;
  });
  return shares.reduce((a, b) => a + b) / shares.length;
}

slowTest("a transfer that never rests leaves a link whose retries slow it", () => {
  for (const layout of [[3, [1, 3], 54, 0.7], [3, [1, 3], 24, 0.5], [4, [2, 4], 54, 0.6]]) {
    const share = shareAlongChain(...layout);
    assert.ok(share > 0.9, `${share} with ${layout}`);
  }
});

slowTest("a transfer leaves a slow link for relays that it drowns, and stays away", () => {
  for (const [count, rate] of [[4, 6], [4, 2], [5, 1]]) {
    const share = shareAlongChain(count, [1, count], rate, 0.1);
    assert.ok(share > 0.9, `${share} at ${rate} Mbit/s`);
  }
});

slowTest("in a busy cell, the frames of others drive no flow from its direct link", () => {
  const numbers = [1, 2, 3, 4, 5, 6, 7, 8];
  const link = { rate: 18, loss: 0.15, broadcastLoss: 0.05 };
  const links = numbers.flatMap((a) => numbers.slice(a).map((b) => [a, b, link]));
  for (const seed of SEEDS) {
    const mesh = new RadioMesh(8, links, { seed });
    mesh.isChecked = false;
    const [inBursts, late] = [transfer(mesh, 1, 2), transfer(mesh, 3, 4)];
    for (let time = 0; time < 20_000; time += 2) {
      inBursts(time % 300 < 150);
      late(time > 10_000);
      if (time > 3000 && time % 20 === 0) mesh.send(5, 6).send(6, 5);
      mesh.run(2);
    }
    for (const node of [2, 4, 6]) {
      const all = hops(mesh, node);
      const share = all.filter((it) => it === 1).length / all.length;
      assert.ok(share > 0.9, `${share} to node ${node}, seed ${seed}`);
    }
  }
});

Deno.test("a call goes on while one end walks past four relays", () => {
  const places = {
    ...Object.fromEntries([1, 2, 3, 4, 5].map((it) => [it, [60 * (it - 1), 0]])),
    6: [0, 20],
  };
  let [sent, timely] = [0, 0];
  for (const seed of SEEDS) {
    const mesh = RadioMesh.at(places, { seed }).send(6, 1).run(2000).walk(
      6,
      [260, 20],
      5,
    );
    mesh.delivered = [];
    for (let step = 0; step < 2500; step++) {
      const mark = mesh.now / 20 & 0xff;
      mesh.send(6, 1, { mark, size: 160 }).send(1, 6, { mark, size: 160 }).run(20);
    }
    sent += 5000;
    timely += mesh.run(100).delivered.filter(({ at, packet }) =>
      (at / 20 - packet.bytes.at(-1)) % 256 < 5
    ).length;
  }
  assert.ok(timely >= 0.995 * sent, `${timely} of ${sent}`);
});

Deno.test("the driver's figures choose the path where there are any", () => {
  const counting = (now, tries) => ({
    rate: 54_000,
    packets: now / 20,
    retries: (tries - 1) * now / 20,
  });
  for (
    const direct of [
      () => ({ rate: 6_000 }),
      (now) => counting(now, 1 / 0.3),
      () => ({ signal: -86 }),
    ]
  ) {
    const mesh = new VirtualMesh(3, [[1, 2], [2, 3], [1, 3]]);
    mesh.driverFigures = (from, to) => ({
      at: mesh.now,
      ...from * to === 3 ? direct(mesh.now) : counting(mesh.now, 1 / 0.95),
    });
    assert.equal(
      shareOver(2, converse(mesh, 1, 3, direct(0).packets === 0 ? 2000 : 500), 1, 3, 25_000),
      1,
    );
  }
});

Deno.test("a flow that goes one way leaves a link whose retries only its sender sees", () => {
  const mesh = new VirtualMesh(3, [[1, 2], [2, 3], [1, 3]]);
  mesh.driverFigures = (from, to) => {
    const packets = from === 1 && to === 3 ? mesh.now / 20 : 0;
    return { at: mesh.now, signal: -60, rate: 54_000, packets, retries: 2 * packets };
  };
  mesh.flow(1, 3, 5000, 20).delivered = [];
  assert.deepEqual(new Set(hops(mesh.flow(1, 3, 25_000, 20), 3)), new Set([2]));
});

Deno.test("a call leaves a fading link before it loses a packet", () => {
  const mesh = new VirtualMesh(3, [[1, 2], [2, 3], [1, 3]]);
  const signal = () => -65 - mesh.now / 1000;
  mesh.driverFigures = (from, to) => ({ at: mesh.now, signal: from * to === 3 ? signal() : -65 });
  mesh.delay = ({ from }, to) => from * to === 3 && signal() < -86 ? undefined : 1;
  converse(mesh, 1, 3, 30_000).run(100);
  assert.deepEqual([hops(mesh, 3)[0], hops(mesh, 3).length, mesh.counters(1).packetsSalvaged], [
    1,
    1500,
    0,
  ]);
});

Deno.test("a relay whose chip reads low is still taken, beside ends whose chips read high", () => {
  const mesh = new VirtualMesh(3, [[1, 2], [2, 3], [1, 3]]);
  mesh.driverFigures = (from, to) => ({
    at: mesh.now,
    signal: (from * to === 3 ? -88 : -79) + (from === 2 ? -4 : 4),
  });
  assert.equal(shareOver(2, converse(mesh, 1, 3, 3000), 1, 3, 25_000), 1);
});

Deno.test("a dear link that is the only way is searched around a few times, and then accepted", () => {
  const mesh = new VirtualMesh(3, chain(3), { parameters: { routeRefreshInterval: 0 } });
  mesh.driverFigures = () => ({ at: mesh.now, rate: 2000 });
  converse(mesh, 1, 3, 10_000);
  assert.ok(mesh.sent("rreq", 1).length > 2);
  mesh.messages = [];
  assert.deepEqual(converse(mesh, 1, 3, 120_000).sent("rreq"), []);
});

Deno.test("between two paths that are as good as each other, a flow does not flap", () => {
  const mesh = new VirtualMesh(4, DIAMOND, { parameters: { metric: "link_quality" } });
  let noise = 0;
  mesh.driverFigures = () => ({ at: mesh.now, rate: 50_000 + 4000 * Math.sin(noise++) });
  const relays = new Set();
  mesh.flow(1, 4, 1000);
  for (let step = 0; step < 3000; step++) {
    relays.add(
      numberOf(mesh.flow(1, 4, 40, 40).router(1).routes.best(meshAddress(4)).nextHop.address),
    );
  }
  assert.equal(relays.size, 1);
  assert.ok(mesh.sent("rreq", 1).length > 10);
});

Deno.test("a mesh that measures its links is silent again once it is idle", () => {
  const mesh = new RadioMesh(3, [[1, 2], [2, 3], [1, 3, SLOW]]);
  converse(mesh, 1, 3, 3000).run(2000).datagrams = [];
  assert.deepEqual(mesh.run(700_000).datagrams, []);
  assert.ok(mesh.nodes.every(({ router }) => router.nextWakeup === Infinity));
});
