// A payload for every router, which each forwards once at most (AODV 1999 §9). Duplicates are told by
// originator and number (RFC 6621 §6.2). A payload too long for one message goes in pieces.
//
// When every router answers a question, flooding the answers would cost the square of a cell's size.
// So an answer goes back by unicast, the way that the question came.
import { ExpiringMap } from "../../base/expiring_map.ts";
import { RecentSet } from "../../base/recent_set.ts";
import { TokenBucket } from "../../base/token_bucket.ts";
import type { Address } from "../../ip/address.ts";
import { concatBytes, keyOf } from "../../ip/bytes.ts";
import type { Message } from "../../rfc5444/types.ts";
import { PRIORITY } from "../control_queue.ts";
import { flagTlv } from "../emit.ts";
import type { Arrival } from "../events.ts";
import { Flood, FloodCounter } from "./flood.ts";
import { crowdSize } from "./reach.ts";
import type { Broadcast } from "../messages.ts";
import type { Neighbor } from "../neighbor_set.ts";
import { DIRECTORY_CONTENT, MESSAGE, MESSAGE_TLV } from "../numbers.ts";
import { hasFlag, parseBroadcast } from "../parse.ts";
import type { Uses } from "../parts.ts";
import { broadcastAirtime } from "./budget.ts";

type Context = Uses<
  "links" | "clients" | "neighbors" | "transmitter" | "discoveries" | "budget"
>;

/** The message's header and TLV headers, and what encryption adds. */
const OVERHEAD = 96;
const MAX_PIECES = 64;
/** Turns go round a cell, so each of its routers can have a payload half sent. */
const MAX_UNFINISHED = 128;
const MAX_PENDING = 256;
/** In RteMsg_ENTRY_TIMEs. A large cell's one way out needs many turns to pass on all its cards. */
const MEMORY = 3;
/** An idle router may have forgotten its neighbours, so its jitter allows for a few. */
const LEAST_NEIGHBORS = 2;
/** Milliseconds. Among many floods, those that wait together multiply the jitter. */
const MAX_JITTER = { alone: 280, together: 8_000 } as const;
/** Octets. A question is shorter, and does not wait behind the cards. */
const LONG = 200;

export interface Audience {
  /** Makes it an answer to that router's last flood, which nobody else needs. */
  readonly asker?: Address;
  /** Every router forwards it, so each hears all its neighbours. */
  readonly isUnthinned?: boolean;
}

/** Where the best copy of an originator's latest flood came from. */
interface WayBack {
  readonly id: string;
  readonly neighbor: Neighbor;
  readonly hopCount: number;
}

export class PayloadFlooding {
  /** For how many milliseconds a payload is known. */
  readonly #memory: number;
  readonly #seen: RecentSet;
  readonly #unfinished: ExpiringMap<string, Uint8Array[]>;
  /** One for each kind of content, so that applications cannot starve the directory. */
  readonly #limits: TokenBucket[] = [];
  readonly #counter: FloodCounter;
  readonly #waysBack: ExpiringMap<string, WayBack>;
  /** The pieces that wait to be forwarded, and still need to be. */
  readonly #pending: ExpiringMap<string, Flood>;
  /** An answer that is flooded serves all who have asked, so few are needed. */
  readonly #floodedAnswers = new TokenBucket(0.5, 2);

  constructor(
    private readonly router: Context,
    private readonly received: (content: number, payload: Uint8Array, arrival: Arrival) => void,
  ) {
    const { clock, sweeper, parameters: { rtemsgEntryTime, maxMulticastMessages } } = router;
    const memory = this.#memory = MEMORY * rtemsgEntryTime;
    this.#seen = new RecentSet(clock, memory, maxMulticastMessages, sweeper);
    // In a busy cell, the pieces of one payload get their turns seconds apart.
    this.#unfinished = new ExpiringMap(clock, memory, MAX_UNFINISHED, sweeper);
    this.#waysBack = new ExpiringMap(clock, rtemsgEntryTime, maxMulticastMessages, sweeper);
    this.#pending = new ExpiringMap(clock, memory, MAX_PENDING, sweeper);
    this.#counter = new FloodCounter(router);
  }

  send(originator: Address, content: number, whole: Uint8Array, audience: Audience = {}): void {
    const { asker, isUnthinned } = audience;
    const { router } = this;
    const size = router.transmitter.room - OVERHEAD;
    const pieces = Math.ceil(whole.length / size);
    const rate = router.parameters.broadcastRateLimit;
    const limit = this.#limits[content] ??= new TokenBucket(rate, 2 * rate);
    if (pieces > MAX_PIECES || !limit.take(router.now)) {
      return void router.counters.droppedBroadcastLimit++;
    }
    if (asker && !this.#wayBack(asker) && !this.#mayFloodAnswer()) return;
    const seqNum = this.#counter.next();
    for (let piece = 0; piece < pieces; piece++) {
      const message: Message = {
        type: MESSAGE.broadcast,
        addressSize: originator.length,
        originator,
        seqNum,
        hopLimit: router.parameters.maxHopcount,
        hopCount: 0,
        tlvs: [
          { type: MESSAGE_TLV.piece, ext: 0, value: Uint8Array.of(content, piece, pieces) },
          {
            type: MESSAGE_TLV.payload,
            ext: 0,
            value: whole.slice(piece * size, (piece + 1) * size),
          },
          ...isUnthinned ? [] : [flagTlv(MESSAGE_TLV.mayThin)],
          ...asker ? [{ type: MESSAGE_TLV.asker, ext: 0, value: asker }] : [],
        ],
        addresses: [],
      };
      const broadcast = parseBroadcast(message)!;
      this.#seen.add(keyOfPiece(broadcast));
      if (asker && this.#sendBack(message, asker)) continue;
      const build = () => [forAll(message)];
      router.transmitter.enqueue({
        priority: PRIORITY.broadcast,
        to: undefined,
        isSpaced: isSpaced(broadcast),
        build,
      });
    }
  }

  receive(broadcast: Broadcast, from: Neighbor): void {
    const { router } = this;
    const { wire, hopLimit, hopCount, content, asker } = broadcast;
    const originator = wire.originator!;
    if (broadcast.pieces > MAX_PIECES) return;
    const isNew = this.#seen.add(keyOfPiece(broadcast));
    this.#noteWayBack(broadcast, from, isNew);
    if (!isNew) return this.#noteCopy(broadcast, from);
    router.discoveries.heardFrom(originator);
    const isAnswer = asker !== undefined && router.clients.find(asker) !== undefined;
    if (hopLimit > 1 && hopCount < 0xff && !isAnswer) {
      const onward = { ...wire, hopLimit: hopLimit - 1, hopCount: hopCount + 1 };
      const isForAll = !asker || !(this.#sendBack(onward, asker) || router.budget.isHeavy);
      if (isForAll) this.#flood(broadcast, onward, from);
    }
    const whole = this.#assemble(broadcast);
    const arrival = { from: originator, hops: hopCount + 1, via: from.address, isAnswer };
    if (whole) this.received(content, whole, arrival);
  }

  #flood(broadcast: Broadcast, onward: Message, from: Neighbor): void {
    const { router } = this;
    const flood = new Flood(router, onward.originator!, true);
    flood.mayThin = hasFlag(onward, MESSAGE_TLV.mayThin);
    const key = keyOfPiece(broadcast);
    this.#pending.set(key, flood);
    flood.heardFrom(from);
    // Any later, the neighbours might have forgotten it, and would flood it again.
    const staleAt = router.now + this.#memory * 3 / 4;
    const build = () => this.#pending.get(key) && router.now < staleAt ? [forAll(onward)] : [];
    flood.forward(PRIORITY.broadcast, build, {
      jitter: () => this.#jitter(broadcast),
      isSpaced: isSpaced(broadcast),
      ended: () => this.#pending.delete(key),
    });
  }

  #noteCopy(broadcast: Broadcast, from: Neighbor): void {
    const key = keyOfPiece(broadcast);
    const flood = this.#pending.get(key);
    // Those who have it only from this copy may take as long again to forward it.
    this.#seen.set(key, true);
    flood?.heardFrom(from);
    if (flood?.links.length === 0) this.#pending.delete(key);
  }

  /** It leaves each neighbour twice the time that its copy takes. */
  #jitter({ payload }: Broadcast): number {
    const { budget, parameters: { maxJitter } } = this.router;
    const neighbors = Math.max(LEAST_NEIGHBORS, crowdSize(this.router));
    const copies = 2 * neighbors * broadcastAirtime(OVERHEAD + payload.length);
    const alone = maxJitter && Math.max(maxJitter, Math.min(MAX_JITTER.alone, copies));
    return Math.min(MAX_JITTER.together, alone * (budget.isHeavy ? this.#pending.size || 1 : 1));
  }

  /** False if the answer must be flooded. */
  #sendBack(answer: Message, asker: Address): boolean {
    const to = this.#wayBack(asker);
    to?.monitor.sendReliably(() => answer);
    return to !== undefined;
  }

  /** Among many floods, links are in doubt because the channel is full, and floods would keep it so. */
  #mayFloodAnswer(): boolean {
    return !this.router.budget.isHeavy && this.#floodedAnswers.take(this.router.now);
  }

  /** Undefined if there is none that can be relied on. */
  #wayBack(asker: Address): Neighbor | undefined {
    const to = this.#waysBack.get(keyOf(asker))?.neighbor;
    const isDoubted = !to || to.state === "lost" || to.monitor.isDoubted || to.monitor.isStalled ||
      to.estimate.isLossy;
    return isDoubted ? undefined : to;
  }

  #noteWayBack({ id, hopCount, wire }: Broadcast, neighbor: Neighbor, isNew: boolean): void {
    const key = keyOf(wire.originator!);
    const known = this.#waysBack.get(key);
    const isBetter = known?.id === id ? hopCount < known.hopCount && !neighbor.link.tunnel : isNew;
    if (isBetter) this.#waysBack.set(key, { id, neighbor, hopCount });
  }

  #assemble({ id, piece, pieces, payload }: Broadcast): Uint8Array | undefined {
    const parts = this.#unfinished.get(id) ?? Array.from({ length: pieces });
    parts[piece] = payload;
    if (parts.includes(undefined!)) return void this.#unfinished.set(id, parts);
    this.#unfinished.delete(id);
    return concatBytes(...parts);
  }
}

/** The message as a router multicasts it. */
function forAll(message: Message): Message {
  return { ...message, tlvs: message.tlvs.filter(({ type }) => type !== MESSAGE_TLV.asker) };
}

/** A short last piece waits too, or it would be forgotten by the time that the others came. */
function isSpaced({ content, pieces, payload }: Broadcast): boolean {
  return content === DIRECTORY_CONTENT && (pieces > 1 || payload.length >= LONG);
}

function keyOfPiece({ id, piece }: Broadcast): string {
  return id + String.fromCharCode(piece);
}
