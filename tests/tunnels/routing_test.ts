// Routing beside tunnels, on a virtual clock.
import assert from "node:assert/strict";
import { MESSAGE } from "../../src/aodv/numbers.ts";
import { Random } from "../../src/base/random.ts";
import { linkAddress, meshAddress, numberOf } from "../../src/sim/node.ts";
import { chain, VirtualMesh } from "../support/virtual_mesh.ts";

/** Each tunnel is a link of its own between two nodes that do not hear each other. */
class Valleys extends VirtualMesh {
  /** The data frames that have gone into a tunnel. */
  crossings = 0;
  isLost = () => false;
  #tunnels = new Map();

  tunnel(a, b, roundTrip) {
    for (const [from, to] of [[a, b], [b, a]]) {
      const node = this.node(from);
      const link = { name: `tunnel:${to}`, mtu: 1500, tunnel: { roundTrip, rate: 2000 } };
      this.#tunnels.set(`${from} ${to}`, link);
      node.router.links.add(link);
      const sendControl = node.sendControl.bind(node);
      node.sendControl = (by, source, address, bytes) =>
        by === link ? this.#carry(from, to, true, bytes) : sendControl(by, source, address, bytes);
    }
    return this;
  }

  transmit(datagram) {
    const { from, to, bytes } = datagram;
    if (!this.#tunnels.has(`${from} ${to}`)) return super.transmit(datagram);
    this.crossings++;
    this.#carry(from, to, false, bytes);
  }

  #carry(from, to, isControl, bytes) {
    const [link, node] = [this.#tunnels.get(`${to} ${from}`), this.node(to)];
    if (this.isLost()) return;
    this.clock.after(link.tunnel.roundTrip / 2, () => {
      node.router.now = this.now;
      if (isControl) node.forwarder.guard.receiveControl(link, linkAddress(from), bytes);
      else node.forwarder.fromLink(link, linkAddress(from), bytes, 0, bytes.length);
      node.advance(this.now);
    });
  }

  talk(a, b, time) {
    for (let at = 0; at < time; at += 200) this.send(a, b).send(b, a).run(200);
    return this;
  }
}

const ONE_VALLEY = {
  "to one hub": (mesh, roundTrip) => mesh.tunnel(1, 7, roundTrip).tunnel(6, 7, roundTrip),
  "to each other": (mesh, roundTrip) => mesh.tunnel(1, 6, roundTrip),
  "from its inner nodes": (mesh, roundTrip) => mesh.tunnel(2, 5, roundTrip),
};

for (const [name, dig] of Object.entries(ONE_VALLEY)) {
  Deno.test(`local traffic takes five hops, and not the tunnels ${name}, until its way breaks`, () => {
    for (const [roundTrip, metric] of [[2, "hop_count"], [700, "hop_count"], [2, "link_quality"]]) {
      const mesh = dig(new Valleys(7, chain(6), { parameters: { metric } }), roundTrip);
      mesh.talk(1, 6, 25_000).run(20_000).talk(5, 1, 3000).talk(2, 6, 3000);
      assert.equal(mesh.crossings, 0, `${roundTrip} ms, by ${metric}`);

      mesh.cut(3, 4);
      mesh.talk(1, 6, 10_000).run(3000);
      mesh.delivered = [];
      assert.deepEqual(mesh.send(1, 6, { mark: 9 }).run(1000).marks(6), [9]);
      mesh.link(3, 4);
      mesh.talk(1, 6, 25_000).crossings = 0;
      assert.equal(mesh.talk(1, 6, 5000).crossings, 0, `back again, ${roundTrip} ms, by ${metric}`);
    }
  });
}

Deno.test("a node that has heard of its own valley only through a tunnel asks before it sends", () => {
  for (const metric of ["hop_count", "link_quality"]) {
    const mesh = new Valleys(7, chain(7), { parameters: { metric } }).tunnel(1, 7, 700);
    // The search stops at 4, and goes on by the tunnel.
    mesh.send(2, 4).run(3000);
    assert.equal(mesh.router(6).routes.longest(meshAddress(2), () => true).isFar, true);
    mesh.talk(6, 2, 2000);
    assert.deepEqual([mesh.crossings, mesh.marks(2).length], [0, 10]);
  }
});

Deno.test("a search that is kept nearby does not cross a tunnel", () => {
  const mesh = new Valleys(7, chain(6)).tunnel(1, 7, 2);
  mesh.talk(2, 5, 2000);
  const [searches, { seqNum }] = [mesh.sent("rreq", 1).length, mesh.route(7, 2)];
  // Its refresh goes two hops.
  mesh.talk(2, 5, 15_000);
  assert.ok(mesh.sent("rreq", 1).length > searches);
  assert.equal(mesh.route(7, 2).seqNum, seqNum);
});

Deno.test("at 700 ms and 3% loss, far nodes find each other and the link is never given up", () => {
  const random = new Random(1);
  const mesh = new Valleys(8, [[1, 2], [2, 3], [3, 4], [5, 6], [6, 7], [7, 8]]).tunnel(4, 5, 700);
  mesh.isLost = () => random.next() < 0.03;
  // One way only, so that the monitor has to ask.
  mesh.flow(1, 8, 120_000, 500).run(3000);
  const marks = mesh.marks(8);
  assert.ok(marks.length > 0.93 * 240, `${marks.length}`);
  assert.deepEqual([new Set(marks).size, mesh.errors(1)], [marks.length, []]);
  const states = mesh.events.filter((it) => it.type === "neighbor" && it.neighbor.link.tunnel);
  // Each end was heard, and then confirmed.
  assert.deepEqual(states.map(({ neighbor }) => numberOf(neighbor.address)).sort(), [4, 4, 5, 5]);
  assert.deepEqual([mesh.counters(4).packetsSalvaged, mesh.counters(1).discoveriesFailed], [0, 0]);
  const probes = mesh.events.filter(({ node, type, message, neighbor }) =>
    node === 4 && type === "sent" && message.type === MESSAGE.rrep_ack && neighbor.link.tunnel
  );
  // No more than one for each answer's wait.
  assert.ok(probes.length < 100, `${probes.length} probes`);
  assert.ok(mesh.sent("rreq", 4).length < 30, `${mesh.sent("rreq", 4).length} searches`);
});
