// Routers on ideal links and a virtual clock, with a record of all that they send and deliver.
import { DEFAULT_PARAMETERS } from "../../src/aodv/parameters.ts";
import { parseMessage } from "../../src/aodv/parse.ts";
import { Clock } from "../../src/aodv/timers.ts";
import { buildPacket, PROTOCOL } from "../../src/ip/packet.ts";
import { hostPrefix } from "../../src/ip/prefix.ts";
import { decodePacket } from "../../src/rfc5444/decode.ts";
import { encodePacket } from "../../src/rfc5444/encode.ts";
import { meshAddress, numberOf, SimNode } from "../../src/sim/node.ts";
import { Random } from "../../src/sim/random.ts";

export { chain } from "../../src/lab/lab.ts";
export const DIAMOND = [[1, 2], [1, 3], [2, 4], [3, 4]];

export const host = (number) => hostPrefix(meshAddress(number));

/** A UDP packet between nodes or addresses, whose last octet is `mark`. */
export function udp(from, to, { mark = 0, size = 16, hopLimit = 64, df = false } = {}) {
  const address = (it) => typeof it === "number" ? meshAddress(it) : it;
  const payload = new Uint8Array(size);
  payload[size - 1] = mark;
  const header = { source: address(from), destination: address(to), hopLimit };
  const packet = buildPacket({ ...header, protocol: PROTOCOL.udp }, payload);
  if (df) packet.bytes[6] = 0x40;
  packet.updateHeaderChecksum();
  return packet;
}

export class VirtualMesh {
  clock = new Clock(0);
  nodes = new Map();
  links = new Set();
  /** Each control message: its parsed fields, with `from`, `to` and `at`. */
  messages = [];
  datagrams = [];
  delivered = [];
  events = [];
  /** Milliseconds that a datagram takes to a node, or undefined to lose it. */
  delay = (_datagram, _to) => 1;

  /** `options` are node options for all, and `each` holds more for single nodes. */
  constructor(count, pairs = [], { each = {}, seed = 1, ...options } = {}) {
    this.random = new Random(seed);
    const surroundings = {
      transmit: (datagram) => this.#transmit(datagram),
      deliver: (node, packet) => this.delivered.push({ node: node.number, packet: packet.copy() }),
      report: (node, event) => this.events.push({ node: node.number, at: this.now, ...event }),
      random: () => this.random.next(),
    };
    for (let number = 1; number <= count; number++) {
      const own = each[number] ?? {};
      const parameters = { ...DEFAULT_PARAMETERS, ...options.parameters, ...own.parameters };
      const all = { ...options, ...own, parameters };
      this.nodes.set(number, new SimNode(number, all, surroundings, own.seqNum));
    }
    for (const [a, b] of pairs) this.link(a, b);
  }

  get now() {
    return this.clock.now;
  }

  node(number) {
    return this.nodes.get(number);
  }

  router(number) {
    return this.node(number).router;
  }

  counters(number) {
    return { ...this.router(number).counters, ...this.node(number).forwarder.counters };
  }

  link(a, b) {
    this.links.add(`${a} ${b}`).add(`${b} ${a}`);
  }

  cut(a, b) {
    this.links.delete(`${a} ${b}`);
    this.links.delete(`${b} ${a}`);
  }

  send(from, to, options) {
    this.node(from).send(this.now, udp(from, to, options));
    return this;
  }

  /** Sends a packet every `interval` for `time`, marked with its number. */
  flow(from, to, time, interval = 100) {
    for (let sent = 0; sent * interval < time; sent++) {
      this.send(from, to, { mark: sent & 0xff }).run(interval);
    }
    return this;
  }

  /** Hands a node RFC 5444 messages from a neighbour, which need not exist. */
  inject(from, to, ...messages) {
    const bytes = encodePacket({ tlvs: [], messages });
    this.node(to).receive(this.now, { from, to, isControl: true, bytes });
    return this;
  }

  run(time) {
    const end = this.now + time;
    while (true) {
      const [first] = [...this.nodes.values()]
        .sort((a, b) => a.router.nextWakeup - b.router.nextWakeup);
      const wakeup = first.router.nextWakeup;
      if (Math.min(wakeup, this.clock.nextDue) > end) break;
      if (this.clock.nextDue <= wakeup) this.clock.runNext();
      else first.advance(this.clock.now = Math.max(this.now, wakeup));
    }
    this.clock.now = end;
    for (const node of this.nodes.values()) node.advance(end);
    return this;
  }

  sent(kind, from) {
    return this.messages.filter((it) => it.kind === kind && (from ?? it.from) === it.from);
  }

  /** The marks of the UDP packets that a node got, in order. */
  marks(number) {
    return this.#got(number).filter(({ protocol }) => protocol === PROTOCOL.udp)
      .map(({ bytes }) => bytes.at(-1));
  }

  /** The ICMP errors that a node got. */
  errors(number) {
    return this.#got(number).filter(({ protocol }) => protocol !== PROTOCOL.udp).map((packet) => {
      const [type, code, , , , , high, low] = packet.bytes.subarray(packet.payloadAt);
      return { from: numberOf(packet.source()), type, code, mtu: high * 256 + low };
    });
  }

  /** A node's hop count route to a node or prefix, in brief. */
  route(number, to) {
    const prefix = typeof to === "number" ? host(to) : to;
    const route = this.router(number).routes.find({ prefix, metricType: 1, issuer: 0 });
    if (!route) return undefined;
    const { metric, seqNum, nextHop } = route;
    return { via: numberOf(nextHop.address), metric, seqNum, state: route.stateAt(this.now) };
  }

  neighbor(number, other) {
    return [...this.router(number).neighbors].find(({ address }) => numberOf(address) === other);
  }

  #got(number) {
    return this.delivered.filter(({ node }) => node === number).map(({ packet }) => packet);
  }

  #transmit(datagram) {
    const { from, to, isControl, bytes } = datagram;
    this.datagrams.push({ ...datagram, at: this.now });
    for (const wire of isControl ? decodePacket(bytes).messages : []) {
      this.messages.push({ ...parseMessage(wire), wire, from, to, at: this.now });
    }
    for (const [number, node] of this.nodes) {
      if ((to ?? number) !== number || !this.links.has(`${from} ${number}`)) continue;
      const delay = this.delay(datagram, number);
      if (delay !== undefined) this.clock.after(delay, () => node.receive(this.now, datagram));
    }
  }
}
