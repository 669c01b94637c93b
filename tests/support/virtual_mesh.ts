// Routers on ideal links and a virtual clock, with a record of all that they send and deliver.
import { DEFAULT_AODV } from "../../src/extensions/mod.ts";
import { write16 } from "../../src/ip/bytes.ts";
import { buildPacket, PROTOCOL } from "../../src/ip/packet.ts";
import { hostPrefix } from "../../src/ip/prefix.ts";
import { decodePacket } from "../../src/rfc5444/decode.ts";
import { encodePacket } from "../../src/rfc5444/encode.ts";
import { checkEvent } from "../../src/sim/invariant.ts";
import { Network } from "../../src/sim/network.ts";
import { meshAddress, numberOf } from "../../src/sim/node.ts";

export { chain } from "../../src/lab/lab.ts";
export const DIAMOND = [[1, 2], [1, 3], [2, 4], [3, 4]];

export const host = (number) => hostPrefix(meshAddress(number));

let identification = 0;

/** A UDP packet between nodes or addresses, whose last octet is `mark`. */
export function udp(
  from,
  to,
  { mark = 0, size = 16, hopLimit = 64, df = false, dscp = 0, protocol = PROTOCOL.udp } = {},
) {
  const address = (it) => typeof it === "number" ? meshAddress(it) : it;
  const payload = new Uint8Array(size);
  payload[size - 1] = mark;
  const header = { source: address(from), destination: address(to), hopLimit };
  const packet = buildPacket({ ...header, protocol }, payload);
  write16(packet.bytes, 4, packet.isIpv4 ? ++identification : payload.length);
  if (packet.isIpv4) packet.bytes[1] = dscp << 2;
  else write16(packet.bytes, 0, 0x6000 | dscp << 6);
  if (df) packet.bytes[6] = 0x40;
  packet.updateHeaderChecksum();
  return packet;
}

export class VirtualMesh extends Network {
  /** Whether each change of route or tree is held to its invariant. Injected messages may lie. */
  isChecked = true;
  links = new Set();
  /** Each control message: its parsed fields, with `from`, `to` and `at`. */
  messages = [];
  datagrams = [];
  delivered = [];
  events = [];
  /** Milliseconds that a datagram takes to a node, or undefined to lose it. */
  delay = (_datagram, _to) => 1;

  /**
   * `options` are node options for all, and `each` holds more for single nodes. Ideal links take no
   * airtime, so trains are off unless they are asked for.
   */
  constructor(count, pairs = [], { each = {}, seed = 1, ...options } = {}) {
    super(seed);
    for (let number = 1; number <= count; number++) {
      const own = each[number] ?? {};
      const parameters = { ...DEFAULT_AODV, ...options.parameters, ...own.parameters };
      this.add({ usesTrains: false, ...options, ...own, parameters }, own.seqNum);
    }
    for (const [a, b] of pairs) this.link(a, b);
  }

  deliver(node, packet) {
    this.delivered.push({ node: node.number, packet: packet.copy(), at: this.now });
  }

  report(node, event) {
    const violation = this.isChecked && checkEvent(this, node.number, event);
    if (violation) throw new Error(violation.text);
    this.events.push({ node: node.number, at: this.now, ...event });
  }

  router(number) {
    return this.node(number).router;
  }

  counters(number) {
    const { router, forwarder, extensions } = this.node(number);
    return Object.assign(
      {},
      ...[router, forwarder, ...Object.values(extensions)].map((it) => it.counters),
    );
  }

  extensions(number) {
    return this.node(number).extensions;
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
    this.isChecked = false;
    const bytes = encodePacket({ tlvs: [], messages });
    this.node(to).receive(this.now, { from, to, isControl: true, bytes });
    return this;
  }

  run(time) {
    this.runUntil(this.now + time);
    for (const node of this.nodes) node.advance(this.now);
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

  transmit(datagram) {
    const { from, to, isControl, bytes } = datagram;
    this.datagrams.push({ ...datagram, at: this.now });
    for (const wire of isControl ? decodePacket(bytes).messages : []) {
      this.messages.push({
        ...this.router(from).handlers.get(wire.type)?.parse(wire),
        wire,
        from,
        to,
        at: this.now,
      });
    }
    for (const node of this.nodes) {
      const { number } = node;
      if ((to ?? number) !== number || !this.links.has(`${from} ${number}`)) continue;
      const delay = this.delay(datagram, number);
      if (delay !== undefined) this.clock.after(delay, () => node.receive(this.now, datagram));
    }
  }
}
