// What stands between the links and the router. With no key, it only notices who has one.
import { Families } from "../aodv/flood/families.ts";
import type { Link } from "../aodv/link/link.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import type { Uses } from "../aodv/parts.ts";
import type { Router } from "../aodv/router.ts";
import { TokenBucket } from "../base/token_bucket.ts";
import type { Address } from "../ip/address.ts";
import { read16 } from "../ip/bytes.ts";
import { assemblePacket, type OutgoingPacket } from "../rfc5444/encode.ts";
import { findTlv, PACKET_FLAG } from "../rfc5444/types.ts";
import { ICV, WITH_SOURCE } from "./icv.ts";
import { addressKey, Strangers } from "./strangers.ts";

/** A link's addresses and sockets. */
export interface Wire {
  /** The addresses that this router sends from on a link, one for each family. */
  sources(link: Link): readonly Address[];
  /** To a neighbour or, with no address, to LL-MANET-Routers in the source's family. */
  sendControl(link: Link, source: Address, to: Address | undefined, packet: Uint8Array): void;
}

export type GuardedRouter =
  & Uses<"neighbors" | "seqNum" | "transmitter" | "budget">
  & Pick<Router, "handlers" | "decode" | "receivePacket">;

export const EMPTY_PACKET: OutgoingPacket = { tlvs: [], body: [] };

export class GuardCounters {
  /** From a router that runs open where this one has a key, or the other way round. */
  droppedUnkeyed = 0;
  droppedWrongKey = 0;
  /** Altered, cut short or forged. */
  droppedUnauthentic = 0;
  droppedReplay = 0;
  /** From or to a neighbour that has not answered a challenge. */
  droppedUnproven = 0;
}

export class Guard {
  readonly counters = new GuardCounters();
  readonly strangers: Strangers;
  /** Octets that it adds in front of each frame, and behind. */
  readonly head: number = 0;
  readonly tail: number = 0;
  readonly #families: Families;
  readonly #greetings = new TokenBucket(0.5, 4);

  constructor(protected readonly router: GuardedRouter, protected readonly wire: Wire) {
    this.strangers = new Strangers(router.clock);
    this.#families = new Families(router);
  }

  sendControl(link: Link, to: Address | undefined, packet: OutgoingPacket): void {
    const bytes = assemblePacket(packet);
    for (const source of this.sourcesFor(link, to)) this.wire.sendControl(link, source, to, bytes);
  }

  receiveControl(
    link: Link,
    source: Address,
    bytes: Uint8Array,
    packet = this.router.decode(bytes),
  ): void {
    if (findTlv(packet.tlvs, ICV, WITH_SOURCE)) {
      // Its routes are no use, since it would take nothing from this router.
      this.counters.droppedUnkeyed++;
      if (this.owesGreeting(bytes)) this.sendControl(link, source, EMPTY_PACKET);
      return this.strangers.note(link, source, "has_key");
    }
    if (this.strangers.size > 0) this.strangers.delete(addressKey(link, source));
    this.router.budget.count(packet.messages[0], bytes.length);
    this.router.receivePacket(link, source, packet);
  }

  canSeal(_to: Neighbor): boolean {
    return true;
  }

  /** Turns `bytes[start, end)`, which is a frame between room for the head and tail, into a datagram. */
  seal(_to: Neighbor, _bytes: Uint8Array, _start: number, _end: number): void {}

  /** The same for a frame that every neighbour is to hear. */
  sealForAll(_datagram: Uint8Array): void {}

  /** The reverse. False if the datagram is to be dropped. */
  open(_link: Link, _source: Address, _bytes: Uint8Array, _start: number, _end: number): boolean {
    return true;
  }

  /**
   * A stranger hears nothing of an idle mesh, and could not tell a wrong key from an empty field.
   * So now and then it gets a packet with no messages, which is itself never answered.
   */
  protected owesGreeting(packet: Uint8Array): boolean {
    const headerSize = packet[0] & PACKET_FLAG.tlvs ? 3 + read16(packet, 1) : 1;
    return packet.length > headerSize && this.#greetings.take(this.router.now);
  }

  protected sourcesFor(link: Link, to: Address | undefined): readonly Address[] {
    const sources = this.wire.sources(link);
    return to
      ? sources.filter(({ length }) => length === to.length)
      : this.#families.choose(link, sources);
  }
}
