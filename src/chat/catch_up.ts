// When two parts of a mesh meet, one node of each announces what its room holds, and whoever differs
// then syncs with it. As in Trickle (RFC 6206), hearing the same said by another is enough.
import type { Cancellable, Environment } from "../base/environment.ts";

// Milliseconds.
const DELAY = { least: 500, most: 3_000 };
/** A flood that was heard this shortly before a meeting was most likely the cause of it. */
const SAME_FLOOD = 1_000;
const LEAST_INTERVAL = 15_000;

export class CatchUp {
  #timer: Cancellable | undefined;
  #saidAt = -Infinity;

  constructor(private readonly env: Environment, private readonly announce: () => void) {}

  meeting(): void {
    const since = this.env.now - this.#saidAt;
    if (since < SAME_FLOOD) return;
    const delay = DELAY.least + this.env.random() * (DELAY.most - DELAY.least);
    this.#timer ??= this.env.after(delay + Math.max(0, LEAST_INTERVAL - since), () => {
      this.said();
      this.announce();
    });
  }

  /** This node, or another with the same room, has announced. */
  said(): void {
    this[Symbol.dispose]();
    this.#saidAt = this.env.now;
  }

  [Symbol.dispose](): void {
    this.#timer?.cancel();
    this.#timer = undefined;
  }
}
