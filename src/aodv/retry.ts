// How any search is retried: cheap rings first, and then floods whose waits double (§6.6).
import { doubled } from "../base/backoff.ts";
import type { Timer } from "../base/timers.ts";
import { EARLY_ATTEMPTS } from "./parameters.ts";
import type { Uses } from "./parts.ts";

/** A try that asks only nearby. It does not count as an attempt. */
export interface Ring {
  readonly hopLimit: number;
  /** For an answer. */
  readonly wait: number;
}

export interface Attempt extends Ring {
  /** How many attempts came before it. */
  readonly number: number;
  /** An early one may try to save effort. A later one asks in the way that every router answers. */
  readonly isEarly: boolean;
}

export class Retry {
  /** The attempts so far. */
  count = 0;
  #timer: Timer | undefined;

  constructor(private readonly router: Uses, private rings: Ring[] = []) {}

  get isWaiting(): boolean {
    return this.#timer !== undefined;
  }

  /** Undefined once `limit` attempts have been made. */
  next(limit: number): Attempt | undefined {
    const { maxHopcount, rreqWaitTime } = this.router.parameters;
    const number = this.count;
    if (number >= limit) return undefined;
    const ring = this.rings.shift();
    if (!ring) this.count++;
    const { hopLimit = maxHopcount, wait = doubled(rreqWaitTime, number) } = ring ?? {};
    return { number, hopLimit, wait, isEarly: number < EARLY_ATTEMPTS };
  }

  /** Goes back to where `count` attempts had been made. */
  rewind(count = 0, rings: Ring[] = []): void {
    this.count = count;
    this.rings = rings;
  }

  /** Takes the place of any earlier wait. */
  after(delay: number, action: () => void): void {
    this.stop();
    this.#timer = this.router.clock.after(delay, () => {
      this.#timer = undefined;
      action();
    });
  }

  stop(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
  }
}
