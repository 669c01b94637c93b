// V8 compiles code only once it has run, so a new router would meet its first crowd at a fraction of
// its speed. Four routers in memory therefore find routes, pass packets and lose links for a moment.
// They touch no socket, and share nothing with the real router but the code.
import type { Link } from "../aodv/link/link.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import { RouterClientSet } from "../aodv/router_clients.ts";
import { Random } from "../base/random.ts";
import { DEFAULT_AODV, startExtensions } from "../extensions/mod.ts";
import { Forwarder } from "../forwarding/forwarder.ts";
import type { Output } from "../forwarding/hop/hop.ts";
import { DEFAULT_FORWARDING } from "../forwarding/parameters.ts";
import { type Address, parseAddress } from "../ip/address.ts";
import { buildPacket, PROTOCOL } from "../ip/packet.ts";
import { parsePrefix } from "../ip/prefix.ts";
import { KeyedGuard, type Keys } from "../security/keyed_guard.ts";

const ROUNDS = 10;
/** Milliseconds on the virtual clock. A rest lets the routes lapse. */
const TIME = { step: 5, patience: 500, rest: 210_000 } as const;
const PACKETS = 6;
const SUBNET = parsePrefix("192.0.2.0/24");

/** One corner of a square, in which each router hears those beside it. */
class Corner implements Output {
  readonly link: Link = { name: "", mtu: 1500 };
  readonly linkAddress: Address;
  readonly address: Address;
  readonly forwarder: Forwarder;
  #frame: { to: Address; size: number } | undefined;

  constructor(
    private readonly square: Square,
    readonly number: number,
    readonly frames: Uint8Array,
    keys?: Keys,
  ) {
    this.linkAddress = parseAddress(`fe80::${number + 1}`);
    this.address = parseAddress(`192.0.2.${number + 1}`);
    const forwarder = new Forwarder(
      {
        parameters: DEFAULT_AODV,
        forwarding: DEFAULT_FORWARDING,
        clients: new RouterClientSet([this.address]),
        subnets: [SUBNET],
        routed: [],
        keys,
        usesTrains: true,
        seqNum: 1,
        incarnation: number + 1,
        now: square.now,
      },
      { random: () => square.random.next(), report() {}, driverFigures: () => undefined },
      this,
    );
    const host = { isListening: () => false, linkRate() {} };
    startExtensions(forwarder, { host, settings: {}, report() {} });
    forwarder.router.links.add(this.link);
    this.forwarder = forwarder;
  }

  /** Does something as the routing loop would. */
  handle(action?: () => void): void {
    this.forwarder.router.now = this.square.now;
    action?.();
    this.forwarder.router.advance();
    this.#flush();
  }

  sources(): Address[] {
    return [this.linkAddress];
  }

  sendControl(_link: Link, _source: Address, to: Address | undefined, packet: Uint8Array): void {
    this.square.transmit(this, to, ({ forwarder, link }) => {
      forwarder.guard.receiveControl(link, this.linkAddress, packet);
    });
  }

  reserveFrame(to: Neighbor, size: number): number {
    this.#flush();
    this.#frame = { to: to.address, size };
    return 0;
  }

  multicastFrame(): void {}

  isReady(): boolean {
    return true;
  }

  arrivalTime(): number {
    return this.square.now;
  }

  deliver(): void {
    this.square.delivered++;
  }

  #flush(): void {
    if (!this.#frame) return;
    const { frames } = this;
    const { to, size } = this.#frame;
    const bytes = frames.slice(0, size);
    this.#frame = undefined;
    this.square.transmit(this, to, ({ forwarder, link }) => {
      frames.set(bytes, link.mtu);
      forwarder.fromLink(link, this.linkAddress, frames, link.mtu, link.mtu + size);
    });
  }
}

class Square {
  now = 0.5;
  delivered = 0;
  /** It neither hears nor is heard. */
  absent: Corner | undefined;
  readonly random = new Random(1);
  readonly corners: Corner[];
  readonly #inFlight: (() => void)[] = [];

  constructor(frames: Uint8Array, keys?: Keys) {
    this.corners = [0, 1, 2, 3].map((number) => new Corner(this, number, frames, keys));
  }

  transmit(from: Corner, to: Address | undefined, receive: (hearer: Corner) => void): void {
    for (const it of this.corners) {
      const hears = (it.number + from.number) % 2 === 1 && it !== this.absent &&
        from !== this.absent;
      const isAddressed = !to || to.at(-1) === it.linkAddress.at(-1);
      if (hears && isAddressed) this.#inFlight.push(() => it.handle(() => receive(it)));
    }
  }

  /** Sends a packet, and runs until it has arrived. */
  send(from: Corner, to: Corner): void {
    const payload = new Uint8Array(64);
    const packet = buildPacket({
      source: from.address,
      destination: to.address,
      protocol: PROTOCOL.udp,
    }, payload);
    const [before, deadline] = [this.delivered, this.now + TIME.patience];
    from.handle(() => from.forwarder.fromHost(packet.bytes, packet.start, packet.end, false));
    for (; this.now < deadline; this.now += TIME.step) {
      for (const it of this.corners) if (it.forwarder.router.nextWakeup <= this.now) it.handle();
      while (this.#inFlight.length > 0) this.#inFlight.shift()!();
      if (this.delivered > before) return;
    }
  }
}

/**
 * Yields after each packet, with the packets that have arrived so far. The first few thousand octets
 * of `frames` are overwritten in each.
 */
export function* warmUp(frames: Uint8Array, keys?: Keys): Generator<number> {
  const square = new Square(frames, keys);
  for (let round = 0; round < ROUNDS; round++) {
    const [from, beside, to] = [0, 1, 2].map((step) => square.corners[(round + step) % 4]);
    for (let count = 0; count < PACKETS; count++) {
      square.absent = count === PACKETS - 1 ? beside : undefined;
      square.send(from, to);
      yield square.delivered;
      square.send(to, from);
      yield square.delivered;
    }
    square.now += TIME.rest;
  }
  for (const { forwarder: { guard } } of square.corners) {
    if (guard instanceof KeyedGuard) guard.peers.keepOnly([]);
  }
}
