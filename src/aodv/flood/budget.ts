// The airtime that floods have lately taken, sent and heard. Among many, every answer is late, and a
// router that took a late answer for a lost one would flood again. So all that is beyond the budget
// lengthens the waits, and a busy mesh quiets itself, as in Trickle (RFC 6206).
import { ExpiringMap } from "../../base/expiring_map.ts";
import { keyOf } from "../../ip/bytes.ts";
import { findTlv, type Message } from "../../rfc5444/types.ts";
import type { Neighbor } from "../neighbor_set.ts";
import { MESSAGE, MESSAGE_TLV } from "../numbers.ts";
import type { Uses } from "../parts.ts";

const MAX_ORIGINS = 256;
// Milliseconds.
/** So much airtime delays nothing. It counts for half after HALF_LIFE. */
const BUDGET = 16;
const HALF_LIFE = 1_000;
/** What a second budget's worth adds to the wait for an answer, and the most that all do. */
const DELAY = { first: 50, most: 800 } as const;
/** A neighbour that relays many floods is seldom silent for longer. */
const MAX_SILENCE = 300;

/** In milliseconds, with the headers, at the 1 Mbit/s at which many radios broadcast. */
export function broadcastAirtime(octets: number): number {
  return 0.008 * (110 + octets);
}

export class AirBudget {
  // Each sum of airtime is kept as the time at which it will have faded to 1 ms.
  #all = -Infinity;
  #busiest = -Infinity;
  readonly #byOrigin: ExpiringMap<string, number>;

  constructor(private readonly router: Uses) {
    this.#byOrigin = new ExpiringMap(router.clock, 10 * HALF_LIFE, MAX_ORIGINS, router.sweeper);
  }

  /** In budgets. The busiest origin is left out, so a sweep or a lone flow's repair slows nobody. */
  get load(): number {
    return (this.#airtime(this.#all) - this.#airtime(this.#busiest)) / BUDGET;
  }

  get isHeavy(): boolean {
    return this.load > 1;
  }

  /** How much later than usual an answer may come. Like a queue, it grows faster than the load. */
  get delay(): number {
    return Math.min(DELAY.most, DELAY.first * Math.max(0, this.load - 1) ** 2);
  }

  /** Until when a neighbour that has been heard among the floods is taken to be there. */
  presentUntil({ lastHeard }: Neighbor): number {
    return lastHeard + Math.min(this.delay, MAX_SILENCE);
  }

  /** Counts a packet against the origin of its first message. Unicast is too quick to matter. */
  count(first: Message | undefined, octets: number): void {
    const isPayload = first?.type === MESSAGE.broadcast && !findTlv(first.tlvs, MESSAGE_TLV.asker);
    const origin = first?.originator ?? first?.addresses[0]?.address;
    if (!origin || !(isPayload || first?.type === MESSAGE.rreq)) return;
    const add = (sum = -Infinity) =>
      this.router.now + HALF_LIFE * Math.log2(this.#airtime(sum) + broadcastAirtime(octets));
    const own = add(this.#byOrigin.get(keyOf(origin)));
    this.#byOrigin.set(keyOf(origin), own);
    [this.#all, this.#busiest] = [add(this.#all), Math.max(this.#busiest, own)];
  }

  #airtime(sum: number): number {
    return 2 ** ((sum - this.router.now) / HALF_LIFE);
  }
}
