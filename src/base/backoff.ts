// The doubling wait, for all that is tried again.

/** The wait after `count` earlier ones. */
export function doubled(first: number, count: number, last = Infinity): number {
  return Math.min(last, first * 2 ** count);
}

/** Something that is repeated ever more seldom. It starts afresh after a long rest. */
export class Backoff {
  count = 0;
  #at = -Infinity;

  /** If so, it counts as done. */
  isDue(now: number, first: number, last: number): boolean {
    if (now - this.#at > 2 * last) this.count = 0;
    if (this.count > 0 && now - this.#at < doubled(first, this.count - 1, last)) return false;
    this.#at = now;
    this.count++;
    return true;
  }
}
