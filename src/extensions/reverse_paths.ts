// Floods whose replies go back the way that they came, which need not be the route to their
// originator (AODV 1999 §6.5).
import { PRIORITY } from "../aodv/control_queue.ts";
import { Flood, type FloodContext, FloodCounter } from "../aodv/flood/flood.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import { ExpiringMap } from "../base/expiring_map.ts";
import { TokenBucket } from "../base/token_bucket.ts";
import { type Address, isRoutableUnicast } from "../ip/address.ts";
import { concatBytes, keyOf, uintBytes } from "../ip/bytes.ts";
import { findTlv, type Message } from "../rfc5444/types.ts";

/** An originator's address and then its count of floods: the draft's Broadcast ID. */
export type FloodId = Uint8Array;

export const FLOOD_ID_TLV = 232;

export function floodIdOf({ tlvs }: Message): FloodId | undefined {
  const id = findTlv(tlvs, FLOOD_ID_TLV)?.value;
  return id && isRoutableUnicast(originatorOf(id)) ? id : undefined;
}

export function originatorOf(id: FloodId): Address {
  return id.subarray(0, -2);
}

export class ReversePath<Offer> extends Flood {
  /** Where the best copy came from. Undefined at the originator. */
  back: Neighbor | undefined;
  /** The best reply so far. */
  offer: Offer | undefined;

  /** The cost grows at each hop, so the way back has no loop. */
  constructor(router: FloodContext, id: FloodId, public cost: number) {
    super(router, originatorOf(id));
  }

  passOn(message: Message, mayThin: boolean): void {
    this.mayThin = mayThin;
    this.forward(PRIORITY.search, () => [message]);
  }
}

export class ReversePaths<Offer> {
  readonly #paths: ExpiringMap<string, ReversePath<Offer>>;
  readonly #ownLimit: TokenBucket;
  readonly #othersLimit: TokenBucket;
  readonly #counter: FloodCounter;

  /** `refused` is called for each flood that is over the rate limit. */
  constructor(private readonly router: FloodContext, private readonly refused: () => void) {
    const { rtemsgEntryTime, maxMulticastMessages, searchRateLimit } = router.parameters;
    this.#paths = new ExpiringMap(
      router.clock,
      rtemsgEntryTime,
      maxMulticastMessages,
      router.sweeper,
    );
    this.#ownLimit = new TokenBucket(searchRateLimit, 2 * searchRateLimit);
    this.#othersLimit = new TokenBucket(2 * searchRateLimit, 4 * searchRateLimit);
    this.#counter = new FloodCounter(router);
  }

  find(id: FloodId): ReversePath<Offer> | undefined {
    return this.#paths.get(keyOf(id));
  }

  /** Numbers a flood from this router. Undefined if it has sent too many lately. */
  originate(originator: Address): FloodId | undefined {
    if (!this.#ownLimit.take(this.router.now)) return void this.refused();
    const id = concatBytes(originator, uintBytes(this.#counter.next(), 2));
    this.#add(id, -Infinity);
    return id;
  }

  /** Notes a copy. A new flood has no way back yet. Undefined if too many are new. */
  hear(id: FloodId, from: Neighbor): ReversePath<Offer> | undefined {
    let path = this.find(id);
    if (!path && !this.#othersLimit.take(this.router.now)) return void this.refused();
    path ??= this.#add(id, Infinity);
    path.heardFrom(from);
    return path;
  }

  #add(id: FloodId, cost: number): ReversePath<Offer> {
    const path = new ReversePath<Offer>(this.router, id, cost);
    this.#paths.set(keyOf(id), path);
    return path;
  }
}
