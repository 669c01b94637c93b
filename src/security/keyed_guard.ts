// The guard of a private mesh. A packet is believed only if it is authentic and new. A sender is
// first challenged to show which packets are new, so no clock has to be right and nothing has to be
// stored across a restart. docs/security.md has the formats.
import { numberTlv } from "../aodv/emit.ts";
import type { Link } from "../aodv/link/link.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import { MESSAGE, MESSAGE_TLV } from "../aodv/numbers.ts";
import { uintTlv } from "../aodv/parse.ts";
import { TokenBucket } from "../base/token_bucket.ts";
import { type Address, IPV6_SIZE } from "../ip/address.ts";
import { read32, sameBytes, uintBytes } from "../ip/bytes.ts";
import { type EncodedMessage, encodeMessage, type OutgoingPacket } from "../rfc5444/encode.ts";
import type { Message } from "../rfc5444/types.ts";
import { Challenges } from "./challenges.ts";
import { EMPTY_PACKET, Guard, type GuardedRouter, type Wire } from "./guard.ts";
import { MAX_ICV_TLV_SIZE } from "./icv.ts";
import { KeyRequest } from "./link_keys.ts";
import { type IcvAlgorithm, KEY_ID_SIZE, MeshKey } from "./mesh_key.ts";
import { type Peer, RENEWAL_INTERVAL } from "./peer.ts";
import { PeerSet } from "./peer_set.ts";
import { NONCE_SIZE, type Primitives, TAG_SIZE } from "./primitives.ts";
import { SealedFrames } from "./sealed_frames.ts";
import { openPayload, sealPayload } from "./sealed_payload.ts";
import { type Refusal, sign, type SignedPacket, verify } from "./signed_packet.ts";
import {
  ADDRESSEE_SIZE,
  BOOT_SIZE,
  CHALLENGE_SIZE,
  type Stamp,
  stampOf,
  stampTlvs,
} from "./stamp.ts";
import { addressKey } from "./strangers.ts";

export interface Keys {
  /** The first is sent under, and all are accepted. */
  readonly secrets: readonly Uint8Array[];
  readonly algorithm: IcvAlgorithm;
  readonly crypto: Primitives;
}

/** The stamp's TLVs, at their largest in a packet that has messages. */
const STAMP_SIZE = 48;
const TIMESTAMP_TLV_SIZE = 5;
/** Milliseconds until a link key is asked for again, if no answer has come. */
const RENEWAL_RETRY = 2_000;

export class KeyedGuard extends Guard {
  override readonly head = NONCE_SIZE;
  override readonly tail = TAG_SIZE;
  keys: MeshKey[] = [];
  readonly peers: PeerSet;
  readonly #boot: Uint8Array;
  readonly #asAddressee: Uint8Array;
  readonly #challenges: Challenges;
  readonly #handshakeLimit: TokenBucket;
  readonly #unknownKeyLimit = new TokenBucket(1, 2);
  readonly #frames: SealedFrames;
  readonly #isHandled = (type: number) => this.router.handlers.has(type);
  #packetsSent = 0;

  constructor(router: GuardedRouter, wire: Wire, private readonly options: Keys) {
    super(router, wire);
    const { maxNeighbors, controlTrafficLimit } = router.parameters;
    this.#boot = options.crypto.randomBytes(BOOT_SIZE);
    this.#asAddressee = this.#boot.slice(0, ADDRESSEE_SIZE);
    this.peers = new PeerSet(this.#boot, options.crypto, maxNeighbors, router.clock);
    this.#frames = new SealedFrames(
      this.peers,
      this.counters,
      (...it) => this.#reportUnknownKey(...it),
    );
    this.#challenges = new Challenges(router, {
      keyRequest: (earlier) =>
        earlier?.meshKey === this.keys[0]
          ? earlier
          : new KeyRequest(this.keys[0], this.#boot, options.crypto),
      ask: (link, address, request) => this.#ask(link, address, request),
      provenAt: (link, address) => this.peers.at(link, address)?.boot,
      hasIpv6: (link) => wire.sources(link).some(({ length }) => length === IPV6_SIZE),
      unanswered: (link, address) => this.strangers.note(link, address, "one_way"),
    });
    this.#handshakeLimit = new TokenBucket(2 * controlTrafficLimit, 2 * controlTrafficLimit);
    router.transmitter.reserve(
      MAX_ICV_TLV_SIZE + STAMP_SIZE,
      MAX_ICV_TLV_SIZE + TIMESTAMP_TLV_SIZE,
    );
    this.setSecrets(options.secrets);
  }

  setSecrets(secrets: readonly Uint8Array[]): void {
    this.keys = secrets.map((secret) => new MeshKey(secret));
    this.peers.keepOnly(this.keys);
    // The link keys move to the first mesh key now, so that the others can be withdrawn later.
    for (const { link, address } of this.router.neighbors) {
      const peer = this.peers.at(link, address);
      if (peer?.hasLinkKeys && peer.sendingKey?.meshKeyId !== this.keys[0].id) {
        this.#renew(link, address, peer);
      }
    }
  }

  override sendControl(link: Link, to: Address | undefined, { tlvs, body }: OutgoingPacket): void {
    const addressee = to && this.peers.at(link, to)?.boot;
    if (to && !addressee) return void this.counters.droppedUnproven++;
    for (const source of this.sourcesFor(link, to)) {
      const packet = { tlvs, body: body.map((it) => this.#protected(it)) };
      this.#send(link, source, to, packet, { addressee });
    }
  }

  override receiveControl(link: Link, source: Address, bytes: Uint8Array): void {
    const packet = verify(bytes, source, this.keys, this.options.crypto, this.#isHandled);
    if (typeof packet === "string") return this.#refuse(link, source, packet, bytes);
    const stamp = stampOf(packet.tlvs);
    if (!stamp || sameBytes(stamp.boot, this.#boot)) return void this.counters.droppedReplay++;
    const isForUs = !stamp.addressee || sameBytes(stamp.addressee, this.#asAddressee);
    if (stamp.response && isForUs) this.#takeResponse(link, source, stamp);

    const peer = this.peers.at(link, source);
    const isKnown = peer !== undefined && sameBytes(peer.boot, stamp.boot);
    if (isKnown && !peer.packets.isNew(stamp.counter)) return void this.counters.droppedReplay++;
    if (!link.tunnel) this.router.budget.count(packet.messages[0], bytes.length);
    if (stamp.challenge && isForUs) this.#respond(link, source, stamp, packet.key);
    if (isKnown && peer.canBeSentTo && peer.isFresh(stamp, this.router.now, link)) {
      if (isForUs) this.#accept(link, source, peer, packet, stamp);
      if (peer.hasDrifted(this.router.now)) this.#challenges.prompt(link, source, stamp);
      return;
    }
    // Its key has changed since it was last asked, so it may be able to answer now.
    if (isKnown && !peer.canBeSentTo && stamp.challenge) this.#challenges.askAgain(link, source);
    // A packet addressed to another router, or to this one's last run, also calls for a handshake.
    const isHeld = isForUs && packet.messages.length > 0;
    this.#challenges.prompt(link, source, stamp, isHeld ? packet : undefined);
  }

  override canSeal({ link, address }: Neighbor): boolean {
    const peer = this.peers.at(link, address);
    if (peer?.hasLinkKeys) {
      const { now } = this.router;
      peer.renewAt ??= peer.sendingKey ? now + RENEWAL_INTERVAL : now;
      if (now >= peer.renewAt) this.#renew(link, address, peer);
    }
    if (peer?.canBeSentTo) return true;
    this.counters.droppedUnproven++;
    return false;
  }

  override seal(to: Neighbor, bytes: Uint8Array, start: number, end: number): void {
    this.#frames.seal(this.keys[0], to, bytes, start, end);
  }

  override sealForAll(datagram: Uint8Array): void {
    this.#frames.sealForAll(this.keys[0], this.#boot, datagram);
  }

  override open(
    link: Link,
    source: Address,
    bytes: Uint8Array,
    start: number,
    end: number,
  ): boolean {
    return this.#frames.open(this.keys, link, source, bytes, start, end);
  }

  /** Encrypts a broadcast, and stamps a RERR (§11.4). A RREP_Ack has its TIMESTAMP in any case. */
  #protected(plain: EncodedMessage): EncodedMessage {
    let { message } = plain;
    if (message.type === MESSAGE.broadcast) {
      message = sealPayload(message, this.keys[0], this.#boot, ++this.#frames.sent);
    } else if (message.type === MESSAGE.rerr) {
      const timestamp = numberTlv(MESSAGE_TLV.timestamp, this.router.seqNum.next(), 2);
      message = { ...message, tlvs: [...message.tlvs, timestamp] };
    }
    return message === plain.message ? plain : { message, bytes: encodeMessage(message) };
  }

  #send(
    link: Link,
    source: Address,
    to: Address | undefined,
    { tlvs, body }: OutgoingPacket,
    more: Partial<Stamp>,
  ): void {
    const { algorithm, crypto } = this.options;
    const stamp = stampTlvs({
      ...more,
      addressee: more.addressee?.subarray(0, ADDRESSEE_SIZE),
      boot: this.#boot,
      counter: ++this.#packetsSent,
      time: Math.floor(this.router.now),
    });
    const stamped = { tlvs: [...stamp, ...tlvs], body };
    this.wire.sendControl(link, source, to, sign(stamped, source, this.keys[0], algorithm, crypto));
  }

  /** `fields` is called only if the packet may go, as it can cost a key exchange. */
  #sendHandshake(link: Link, to: Address, fields: () => Partial<Stamp> | undefined): void {
    const [source] = this.sourcesFor(link, to);
    const more = source && this.#handshakeLimit.take(this.router.now) && fields();
    if (more) this.#send(link, source, to, EMPTY_PACKET, more);
  }

  #ask(link: Link, address: Address, request: KeyRequest): Uint8Array {
    const challenge = this.options.crypto.randomBytes(CHALLENGE_SIZE);
    this.#sendHandshake(link, address, () => ({ challenge, keyExchange: request.message }));
    return challenge;
  }

  #renew(link: Link, address: Address, peer: Peer): void {
    peer.renewAt = this.router.now + RENEWAL_RETRY;
    this.#challenges.renew(link, address, peer.boot);
  }

  #reportUnknownKey(link: Link, source: Address, id: number): void {
    if (!this.#unknownKeyLimit.take(this.router.now)) return;
    const addressee = this.peers.at(link, source)!.boot;
    this.#sendHandshake(
      link,
      source,
      () => ({ addressee, unknownKey: uintBytes(id, KEY_ID_SIZE) }),
    );
  }

  #respond(link: Link, source: Address, stamp: Stamp, meshKey: MeshKey): void {
    const { boot, counter, keyExchange: request } = stamp;
    const response = { challenge: stamp.challenge!, frames: this.#frames.sent };
    this.#sendHandshake(link, source, () => {
      const keyExchange = request &&
        this.peers.receivingKeys(boot).grant(request, counter, meshKey);
      // A response with no reply would say that this router has no link keys.
      return request && !keyExchange ? undefined : { addressee: boot, response, keyExchange };
    });
  }

  #takeResponse(link: Link, source: Address, stamp: Stamp): void {
    const { now } = this.router;
    const challenge = this.#challenges.end(link, source, stamp.response!.challenge);
    if (!challenge || !this.keys.some(({ id }) => id === challenge.request.meshKey.id)) return;
    const linkKey = stamp.keyExchange && challenge.request.finish(stamp.keyExchange);
    if (stamp.keyExchange && !linkKey) return void this.counters.droppedUnauthentic++;
    this.strangers.delete(addressKey(link, source));
    const peer = this.peers.bind(link, source, stamp.boot, stamp.response!.frames);
    if (linkKey) peer.sendUnder(linkKey);
    peer.synchronize(stamp, challenge.at);
    for (const held of challenge.held) {
      const isNew = sameBytes(held.stamp.boot, peer.boot) && peer.isFresh(held.stamp, now, link) &&
        peer.packets.isNew(held.stamp.counter);
      if (isNew) this.#accept(link, source, peer, held.packet, held.stamp);
      else this.counters.droppedReplay++;
    }
  }

  #accept(link: Link, source: Address, peer: Peer, packet: SignedPacket, stamp: Stamp): void {
    peer.packets.record(stamp.counter);
    const unknownKey = stamp.unknownKey && read32(stamp.unknownKey, 0);
    if (peer.sendingKey && peer.sendingKey.id === unknownKey) this.#renew(link, source, peer);
    const messages: Message[] = [];
    for (const message of packet.messages) {
      if (!this.#isNew(message, peer)) this.counters.droppedReplay++;
      else if (message.type !== MESSAGE.broadcast) messages.push(message);
      else {
        const opened = openPayload(message, packet.key, peer.boot);
        if (opened) messages.push(opened);
      }
    }
    const { seqNum, tlvs, discarded } = packet;
    this.router.receivePacket(link, source, { seqNum, tlvs, messages, discarded });
  }

  /** By the TIMESTAMP that a RREP_Ack or a RERR must have. */
  #isNew({ type, tlvs }: Message, peer: Peer): boolean {
    if (type !== MESSAGE.rrep_ack && type !== MESSAGE.rerr) return true;
    const timestamp = uintTlv(tlvs, MESSAGE_TLV.timestamp, 2);
    return timestamp !== undefined &&
      (type === MESSAGE.rrep_ack || peer.acceptsRerr(timestamp, this.router.now));
  }

  #refuse(link: Link, source: Address, reason: Refusal | "malformed", bytes: Uint8Array): void {
    if (reason === "malformed") return void this.router.counters.droppedMalformedControl++;
    if (reason === "bad_icv") return void this.counters.droppedUnauthentic++;
    this.counters[reason === "no_key" ? "droppedUnkeyed" : "droppedWrongKey"]++;
    this.strangers.note(link, source, reason);
    if (this.owesGreeting(bytes)) this.#sendHandshake(link, source, () => ({}));
  }
}
