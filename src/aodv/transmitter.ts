// Message transmission (§6.5): the rate limit, and packing into packets.
import { TokenBucket } from "../base/token_bucket.ts";
import { type Address, IPV6_SIZE } from "../ip/address.ts";
import { IPV6, udpOverhead } from "../ip/packet.ts";
import { type EncodedMessage, encodeMessage, type OutgoingPacket } from "../rfc5444/encode.ts";
import { findTlv, type Message, type Tlv } from "../rfc5444/types.ts";
import { ControlQueue, type Transmission } from "./control_queue.ts";
import { flagTlv, numberTlv } from "./emit.ts";
import { MAX_REACH_TLV_SIZE, Reach } from "./flood/reach.ts";
import { type Link, USUAL_MTU } from "./link/link.ts";
import type { Neighbor } from "./neighbor_set.ts";
import { MESSAGE, MESSAGE_TLV, PACKET_TLV } from "./numbers.ts";
import { Aggregator } from "./options/aggregation.ts";
import type { Uses } from "./parts.ts";
import { PayloadSpacing } from "./flood/payload_spacing.ts";

/** Sends to a neighbour or, with no address, to LL-MANET-Routers. */
export type SendPacket = (link: Link, to: Address | undefined, packet: OutgoingPacket) => void;

/** More than the packet header ever takes. */
const HEADER_ROOM = 16;
/** The most milliseconds for which forwarded floods gather after a multicast. */
export const MAX_GAP = 150;

export class Transmitter {
  /** The interfaces on which a forwarded flood is multicast. All else goes on every one. */
  readonly onlyOn = new WeakMap<Message, Link[]>();
  /** From when a forwarded flood may go. Among many, a packet for each would fill air and processor. */
  floodsDueAt = -Infinity;
  readonly #payloads: PayloadSpacing;
  readonly #queue: ControlQueue;
  readonly #limit: TokenBucket;
  readonly #aggregator: Aggregator;
  readonly #reach = new WeakMap<Link, Reach>();
  #packetReserve = 0;
  #messageReserve = 0;

  constructor(
    private readonly router: Uses<"links" | "neighbors" | "incarnation" | "budget" | "transmitter">,
    private readonly sendPacket: SendPacket,
    private readonly answersTrains: boolean,
  ) {
    const { controlTrafficLimit, controlTrafficBurst } = router.parameters;
    this.#queue = new ControlQueue(router);
    this.#limit = new TokenBucket(controlTrafficLimit, controlTrafficBurst);
    this.#payloads = new PayloadSpacing(router);
    this.#aggregator = new Aggregator(router, (to, messages) => this.transmit(to, messages));
  }

  /** When `flush` next has something to do. */
  get nextDue(): number {
    return this.#queue.size > 0 ? this.#limit.readyAt : Infinity;
  }

  /** The octets that messages may fill in a packet that every link and neighbour can take. */
  get room(): number {
    let mtu: number = IPV6.minimumMtu;
    for (const link of this.router.links) mtu = Math.min(mtu, link.mtu);
    return mtu - udpOverhead(IPV6_SIZE) - HEADER_ROOM - this.#packetReserve - this.#messageReserve;
  }

  reachOn(link: Link): Reach {
    if (!this.#reach.has(link)) this.#reach.set(link, new Reach(this.router, link));
    return this.#reach.get(link)!;
  }

  /** Leaves room for what a security layer adds to each packet, and to each message. */
  reserve(perPacket: number, perMessage: number): void {
    this.#packetReserve = perPacket;
    this.#messageReserve = perMessage;
  }

  send(priority: number, to: Neighbor | undefined, messages: Message[]): void {
    this.enqueue({ priority, to, build: () => messages });
  }

  enqueue(transmission: Transmission): void {
    (transmission.isSpaced ? this.#payloads : this.#queue).add(transmission);
  }

  /** Sends what the rate limit allows. */
  flush(): void {
    const { now } = this.router;
    let hasSent = false;
    while (this.nextDue <= now) {
      const transmission = this.#queue.takeNext();
      const messages = transmission.build();
      if (messages.length === 0) continue;
      this.#limit.take(now);
      this.#aggregator.add(transmission.to, messages, transmission.isTimed);
      hasSent = true;
    }
    // Even with no delay, what is due together shares a packet, so a busy router sends fewer.
    if (hasSent && this.router.parameters.aggregationDelay === 0) this.releaseHeld();
  }

  /** Sends what is waiting only to share a packet. */
  releaseHeld(): void {
    this.#aggregator.releaseAll();
  }

  /** Sends at once, in as few packets as the MTU allows. */
  transmit(to: Neighbor | undefined, messages: Message[]): void {
    const { router, room } = this;
    let body: EncodedMessage[] = [];
    let size = 0;
    for (const message of messages) {
      const bytes = tryEncode(message);
      // Only a forwarded message can be this large, with the TLVs of others in it.
      if (!bytes || bytes.length > room) {
        router.counters.droppedControlTooBig++;
        continue;
      }
      if (size + bytes.length > room) {
        this.#sendOnLinks(to, body);
        [body, size] = [[], 0];
      }
      body.push({ message, bytes });
      size += bytes.length + this.#messageReserve;
      router.counters.messagesSent++;
      router.report({ type: "sent", message, neighbor: to });
    }
    if (body.length > 0) this.#sendOnLinks(to, body);
  }

  #sendOnLinks(to: Neighbor | undefined, body: EncodedMessage[]): void {
    for (const link of this.router.links) {
      if (!to) this.#multicast(link, body);
      else if (to.link === link) {
        this.sendPacket(link, to.address, { tlvs: this.#tlvs(link), body });
      }
    }
  }

  #multicast(link: Link, all: EncodedMessage[]): void {
    const body = all.filter(({ message }) =>
      (this.onlyOn.get(message)?.includes(link) ?? true) &&
      !(link.tunnel && findTlv(message.tlvs, MESSAGE_TLV.nearby))
    );
    if (body.length === 0) return;
    const reach = this.reachOn(link);
    const size = body.reduce((sum, { bytes }) => sum + bytes.length + this.#messageReserve, 0);
    const hasList = this.room - size + this.#messageReserve >= MAX_REACH_TLV_SIZE;
    const [{ now, budget, parameters: { maxJitter } }, [{ message }]] = [this.router, body];
    reach.multicastAt = now;
    // The router's own messages do not wait, and must not put off those that do.
    if (now >= this.floodsDueAt) {
      this.floodsDueAt = now + Math.min(MAX_GAP, maxJitter + budget.delay);
    }
    if (!link.tunnel) budget.count(message, HEADER_ROOM + this.#packetReserve + size);
    const list = hasList ? reach.tlvs(message.type === MESSAGE.broadcast) : [];
    this.sendPacket(link, undefined, { tlvs: this.#tlvs(link, list), body });
  }

  #tlvs(link: Link, more: Tlv[] = []): Tlv[] {
    const mtu = Math.min(0xffff, link.mtu);
    const tlvs = [numberTlv(PACKET_TLV.incarnation, this.router.incarnation, 2), ...more];
    if (mtu !== USUAL_MTU) tlvs.push(numberTlv(PACKET_TLV.linkMtu, mtu, 2));
    if (this.answersTrains) tlvs.push(flagTlv(PACKET_TLV.answersTrains));
    return tlvs;
  }
}

/** A forwarded message that came in a more compact encoding may be too long in this one. */
function tryEncode(message: Message): Uint8Array | undefined {
  try {
    return encodeMessage(message);
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
