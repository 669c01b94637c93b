// How many fragments may be in flight to one peer: LEDBAT (RFC 6817), on the round trip. It backs off
// as queues grow, before anyone loses a packet. As in TCP Veno, a loss counts as congestion only if
// there is a queue, since a radio loses frames at random.
import type { Environment } from "../../base/environment.ts";
import { RoundTrip } from "../../base/round_trip.ts";

/** Milliseconds of queueing. The RFC allows up to 100, which a call would notice. */
const TARGET = 20;
/** The least is what a receiver acknowledges at once. */
const WINDOW = { least: 4, first: 16, most: 32 };
/**
 * A path whose least round trip is so long has a satellite in it. Its delay varies by more than
 * TARGET with no queue at all, and a whole chunk in flight does not fill it.
 */
const FAR = { roundTrip: 300, target: 100, most: 64 };
const CURRENT_FILTER = 4;
/** Milliseconds for which a base delay is kept. Routes change far more often than on the internet. */
const BASE_TIME = 10_000;

export class Congestion {
  readonly roundTrip = new RoundTrip();
  window = WINDOW.first;
  readonly #current: number[] = [];
  #base = [Infinity, Infinity];
  #baseSince: number;
  #halvedAt = -Infinity;
  #transfers = 0;

  constructor(private readonly env: Environment) {
    this.#baseSince = env.now;
  }

  get queueingDelay(): number {
    return this.#current.length === 0
      ? 0
      : Math.max(0, Math.min(...this.#current) - Math.min(...this.#base));
  }

  /**
   * What a new transfer adds to its serials here. Each counts from 1, so without it the answer to
   * one would be timed against another's fragment, and a long path would seem short and queued.
   */
  newOffset(): number {
    return this.#transfers++ * 0x10000;
  }

  /** An acknowledgement up to `serial` has shown so many fragments as arrived, and as lost. */
  acknowledged(serial: number, arrived: number, lost: number): void {
    const { now } = this.env;
    const delay = this.roundTrip.timeOf(serial, now);
    this.roundTrip.answered(serial, now);
    if (delay !== undefined) this.#sample(delay, now);
    const base = Math.min(...this.#base);
    const isFar = base >= FAR.roundTrip && base < Infinity;
    const [target, most] = isFar ? [FAR.target, FAR.most] : [TARGET, WINDOW.most];
    const offTarget = (target - this.queueingDelay) / target;
    // One more fragment for each round trip would take half a minute to fill such a path.
    const isStarting = isFar && offTarget > 0.5 && this.#halvedAt === -Infinity;
    let window = this.window + (isStarting ? arrived : offTarget * arrived / this.window);
    if (lost > 0 && offTarget < 0.5 && now - this.#halvedAt > this.roundTrip.smoothed!) {
      [window, this.#halvedAt] = [window / 2, now];
    }
    this.window = Math.min(most, Math.max(WINDOW.least, window));
  }

  #sample(delay: number, now: number): void {
    if (now - this.#baseSince > BASE_TIME) {
      [this.#base, this.#baseSince] = [[Infinity, this.#base[0]], now];
    }
    this.#base[0] = Math.min(this.#base[0], delay);
    if (this.#current.push(delay) > CURRENT_FILTER) this.#current.shift();
  }
}
