// How long a sender of files rests after each chunk. Wi-Fi gives each station its share however
// small its window is, so LEDBAT alone cannot yield to another. The rest is the chunk's own time,
// multiplied by the strongest sign that others want the air.
import type { Environment } from "../../base/environment.ts";
import { ExpiringMap } from "../../base/expiring_map.ts";

// Milliseconds.
/** Well within the time for which a receiver waits for its supplier. */
const LONGEST_REST = 1_000;
/** For how long the best time is the measure, unless it is met again. */
const SPEED_MEMORY = 15_000;
/** For how long a receiver's word holds that it has other traffic. */
const BUSY_TIME = 2_000;
/** A chunk that takes longer than this, against the best, has met other traffic or a busy peer. */
const slowFor = (best: number) => 1.25 * best + 8;

/** A few other stations cannot slow a chunk by more than this. Frames that a hop has to resend can. */
const MOST_BY_SHARING = 4;
/** Slow chunks in a row that count for nothing. Each further one adds its time once more. */
const SLOW_IN_A_ROW = { ignored: 3, most: 8 };
const BUSY_FACTOR = 4;
/** Multicast frames are long, and nothing retries them, so their losses show the others' traffic. */
const multicastFactor = (resentShare: number) => Math.min(3, 0.4 + 6 * resentShare);

/** A whole chunk, as it was sent. */
export interface Sent {
  readonly resentShare: number;
  readonly isMulticast: boolean;
}

export class Pacer {
  /** By hops, since the first chunks to any one peer may all have met other traffic. Multicast is 0. */
  readonly #bestTimes: ExpiringMap<number, number>;
  #slowInARow = 0;
  #busyAt = -Infinity;
  #restsUntil = -Infinity;

  constructor(private readonly env: Environment) {
    this.#bestTimes = new ExpiringMap(env, SPEED_MEMORY, 256);
  }

  /** Milliseconds until the next chunk may go. */
  get rest(): number {
    return Math.max(0, this.#restsUntil - this.env.now);
  }

  /** A chunk's time cannot show traffic that was there before the first one. */
  receiverIsBusy(): void {
    this.#busyAt = this.env.now;
  }

  sent({ resentShare, isMulticast }: Sent, hops: number, time: number): void {
    const { now } = this.env;
    const path = isMulticast ? 0 : hops;
    const best = this.#bestTimes.get(path) ?? Infinity;
    const isSlow = time > slowFor(best);
    const isLossy = (resentShare > 0 && !isMulticast) || time > MOST_BY_SHARING * best;
    this.#slowInARow = isSlow && !isLossy
      ? Math.min(this.#slowInARow + 1, SLOW_IN_A_ROW.most)
      : Math.floor(this.#slowInARow / 2);
    if (!isSlow) this.#bestTimes.set(path, Math.min(time, best));
    const factor = Math.max(
      this.#slowInARow - SLOW_IN_A_ROW.ignored,
      now - this.#busyAt < BUSY_TIME ? BUSY_FACTOR : 0,
      isMulticast ? multicastFactor(resentShare) : 0,
    );
    this.#restsUntil = now + Math.min(LONGEST_REST, factor * time);
  }
}
