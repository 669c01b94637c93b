// When to broadcast this node's card in search of absent recipients. Nodes that carry the same
// letters suppress each other's announcements, as in Trickle (RFC 6206), so that a mesh hears one
// an interval however many carriers there are.
import type { Environment } from "../../base/environment.ts";
import type { ChatCard } from "../../directory/messages.ts";

/** The part of a node's card that says what it stores, and which recipients it seeks. */
export type Summary = Pick<ChatCard, "room" | "cargo" | "seeks">;

// Milliseconds. A broadcast can be lost, so the first announcements come sooner.
const FIRST_INTERVAL = 750;
const INTERVAL = 2_500;
/**
 * Once the newest letter is older than FRESH_TIME, by what is undelivered. A direct text is still to
 * reach its recipient within 10 s of their meeting.
 */
const SLOW_INTERVALS = { text: 7_000, file: 12_000, room: 30_000 };
const FRESH_TIME = { text: 30_000, file: 30_000, room: 300_000 };

export type Undelivered = keyof typeof SLOW_INTERVALS;

export class AnnounceTimer {
  #interval = FIRST_INTERVAL;
  #announcedAt = -Infinity;
  #freshSince: number;
  #jitter = 1;
  /** When a single announcement is due, of a change that others may not know of. */
  #newsAt = Infinity;

  constructor(private readonly env: Environment) {
    this.#freshSince = env.now;
  }

  get hasNews(): boolean {
    return this.#newsAt < Infinity;
  }

  /** Goes back to the shortest interval, because there is a new letter to pass on. */
  reset(): void {
    this.#interval = FIRST_INTERVAL;
    this.#freshSince = this.env.now;
  }

  /** Each call puts it off, so that it comes once things have settled. */
  announceAfter(delay: number): void {
    this.#newsAt = this.env.now + delay * (1 + this.env.random());
  }

  /** Another node's announcement replaces this node's if the same peers would respond to it. */
  heard(theirs: Summary, ours: Summary): void {
    const isSame = theirs.cargo === ours.cargo && theirs.room === ours.room &&
      ours.seeks.length > 0 && ours.seeks.every((it) => theirs.seeks.includes(it));
    if (isSame) this.#restart(INTERVAL);
  }

  /** Returning true restarts the interval, so the caller must then announce. */
  isDue(waiting: Undelivered | undefined): boolean {
    const { now } = this.env;
    const interval = !waiting
      ? Infinity
      : now - this.#freshSince < FRESH_TIME[waiting]
      ? this.#interval
      : SLOW_INTERVALS[waiting];
    if (now < this.#newsAt && !(waiting && now - this.#announcedAt >= interval * this.#jitter)) {
      return false;
    }
    this.#newsAt = Infinity;
    this.#restart(Math.min(INTERVAL, 1.5 * this.#interval));
    return true;
  }

  #restart(interval: number): void {
    this.#interval = interval;
    this.#announcedAt = this.env.now;
    this.#jitter = 1 + this.env.random() / 4;
  }
}
