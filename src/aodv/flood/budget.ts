// How many searches are on the air. Among many, every answer is late. A router that took each late
// answer for a lost one would flood again, and so make the next answers later still.
import { RecentSet } from "../../base/recent_set.ts";
import type { Address } from "../../ip/address.ts";
import { keyOf } from "../../ip/bytes.ts";
import type { Neighbor } from "../neighbor_set.ts";
import type { Uses } from "../parts.ts";

/** So many recent floods delay nothing. */
const USUAL_FLOODS = 7;
const MAX_ORIGINS = 256;

// Milliseconds.
/** A flood counts for half after this. */
const HALF_LIFE = 1_000;
/** One origin counts once in this time, so that its sweep of a subnet slows nobody else. */
const ORIGIN_INTERVAL = 250;
/** What each further flood adds to the wait for an answer, and the most that all do. */
const DELAY = { each: 50, most: 800 } as const;
/** A neighbour that relays many floods is seldom silent for longer. */
const MAX_SILENCE = 300;

export class AirBudget {
  #floods = 0;
  #countedAt = -Infinity;
  readonly #origins: RecentSet;

  constructor(private readonly router: Uses) {
    this.#origins = new RecentSet(router.clock, ORIGIN_INTERVAL, MAX_ORIGINS, router.sweeper);
  }

  /** How much later than usual an answer may come. */
  get delay(): number {
    return Math.min(DELAY.most, DELAY.each * Math.max(0, this.#recent - USUAL_FLOODS));
  }

  get isHeavy(): boolean {
    return this.#recent > USUAL_FLOODS;
  }

  get #recent(): number {
    return this.#floods * 0.5 ** ((this.router.now - this.#countedAt) / HALF_LIFE);
  }

  /** Called for the first copy of each RREQ. */
  count(origin: Address): void {
    if (!this.#origins.add(keyOf(origin))) return;
    [this.#floods, this.#countedAt] = [this.#recent + 1, this.router.now];
  }

  /** Until when a neighbour that has been heard among the floods is taken to be there. */
  presentUntil({ lastHeard }: Neighbor): number {
    return lastHeard + Math.min(this.delay, MAX_SILENCE);
  }
}
