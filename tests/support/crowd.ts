// The moving crowd, on ideal links.
import { CROWD, CrowdField } from "../../bench/crowd_field.ts";
import { numberOf } from "../../src/sim/node.ts";
import { VirtualMesh } from "./virtual_mesh.ts";

export class Crowd extends VirtualMesh {
  #pings = [];

  constructor(seed, options) {
    super(CROWD.nodes, [], { seed, ...options });
    this.field = new CrowdField(seed);
  }

  deliver(node, packet) {
    const mark = packet.bytes[packet.end - 1];
    const ping = this.#pings[mark];
    const from = numberOf(packet.source());
    if (packet.protocol !== 17 || !ping) return;
    if (from === ping.from && node.number === ping.to) {
      this.clock.after(0, () => this.send(ping.to, from, { mark }));
    } else if (from === ping.to && node.number === ping.from) ping.took ??= this.now - ping.at;
  }

  /** The length of the shortest path for each of the last round's pings. */
  hops() {
    const links = this.field.links().flatMap(([a, b]) => [[a, b], [b, a]]);
    return this.#pings.map(({ from, to }) => {
      const distances = new Map([[from, 0]]);
      for (const [node, distance] of distances) {
        for (const [a, b] of links) {
          if (a === node && !distances.has(b)) distances.set(b, distance + 1);
        }
      }
      return distances.get(to);
    });
  }

  /** The milliseconds that each of them took, or undefined where no answer has come. */
  times() {
    return this.#pings.map(({ took }) => took);
  }

  round() {
    this.field.move();
    this.links.clear();
    for (const [a, b] of this.field.links()) this.link(a, b);
    [this.messages, this.datagrams, this.events, this.#pings] = [[], [], [], []];
    this.run(CROWD.restMs);
    for (const [mark, [from, to]] of this.field.pings().entries()) {
      this.#pings.push({ from, to, at: this.now });
      this.send(from, to, { mark }).run(CROWD.pingingMs / CROWD.pings);
    }
    return this.run(CROWD.deadlineMs).times();
  }
}
