// How long a link takes to carry 1,500 octets, after the airtime metric of 802.11s. The driver's
// figures count where there are any. Elsewhere a train of frames is timed as it arrives.
import type { Neighbor } from "../neighbor_set.ts";
import type { Uses } from "../parts.ts";

export interface DriverFigures {
  /** In kbit/s. */
  readonly rate: number;
  /** The share of the radio's single tries that succeed. */
  readonly delivery?: number;
}

/** The gaps between the frames of a train, in milliseconds for 1,500 octets. */
export interface TrainFigures {
  /** It shows the rate, since one gap or other escapes both retries and other senders. */
  readonly shortest: number;
  /** It shows the retries too, but only on a channel that is otherwise quiet. */
  readonly mean: number | undefined;
}

// Milliseconds.
/** A clean link of 54 Mbit/s, which is also what a link is taken to be until more is known. */
export const USUAL_AIRTIME = 0.272;
/** What a hop costs beside its payload. It is small, as radios send many frames in one go. */
const OVERHEAD = 0.05;
const MIN_AIRTIME = 0.068;
/** What 802.11g adds to the payload in the shortest gap, and what its backoff adds on average. */
const SHORTEST_SPACING = 0.125;
const MEAN_BACKOFF = 0.07;
/** For a link that no train has crossed. */
const FAILED_AIRTIME = 8;

/** Two usual hops are clearly quicker than one that takes this many times as long. */
const SLOW = 2.3;
const LOW_RATE = 5;
/** A mean counts from this many times a clean gap, and up to that many. */
const RETRIES = { from: 1.6, upTo: 6 } as const;
/** Below this many times, the link hardly retries at all. */
const CLEAN = 1.3;
/** Other frames lengthen the gaps as a low rate or retries do, but not in so many trains in a row. */
const TRAINS_TO_AGREE = { rate: 3, retries: 4 } as const;
/** Trains that are further apart do not begin an agreement. */
const AGREEMENT_TIME = 1_500;
const RETRIES_MEMORY = 60_000;
const DRIVER_MEMORY = 60_000;
/** How long a measurement is good for a search. That doubles for as long as the link is steady. */
const VALIDITY = { first: 2_000, last: 64_000 } as const;

export class Airtime {
  /** Undefined until the driver has said, or it has been measured. */
  time: number | undefined;
  /** When a train last timed the link. */
  measuredAt = -Infinity;
  /** By how much the last train's mean gap was longer than a clean one, if it was a quiet train. */
  excess: number | undefined;
  /** The shortest gap that a train has, while the link stays as it is. */
  cleanGap: number | undefined;
  #fromDriverAt = -Infinity;
  #validUntil = -Infinity;
  #validity: number = VALIDITY.first;
  /** The shortest gaps of the last trains, while each has said that the link is slower. */
  #doubts: number[] = [];
  /** Each of the last quiet trains' mean gap, over what it would have been without retries. */
  #slowdowns: number[] = [];
  #quietAt = -Infinity;
  #hasRetries = false;
  /** Whether the last train was too quick to be believed on its own. */
  #wasBunched = false;

  constructor(
    private readonly router: Uses<"neighbors" | "driverFigures">,
    private readonly neighbor: Neighbor,
  ) {}

  /** As a multiple of the usual airtime. */
  get factor(): number {
    return (this.time ?? USUAL_AIRTIME) / USUAL_AIRTIME;
  }

  get isSlow(): boolean {
    return this.factor > SLOW;
  }

  /** At the lowest rates, to which a radio falls back when a link fades. */
  get isAtLowRate(): boolean {
    return this.factor > LOW_RATE;
  }

  /** Whether the link is known to be slow enough that a frame saved is worth some work. */
  get isScarce(): boolean {
    return this.time !== undefined && this.time > 1.25 * MIN_AIRTIME;
  }

  get isFromDriver(): boolean {
    return this.router.now - this.#fromDriverAt < DRIVER_MEMORY;
  }

  /** Whether a search may rely on it without a new measurement. */
  get isCurrent(): boolean {
    return this.isFromDriver || this.router.now < this.#validUntil;
  }

  /** Whether the measurements have agreed for some seconds. */
  get isSteady(): boolean {
    return this.#validity > VALIDITY.first && !this.isInDoubt;
  }

  /** Whether the last train spoke of a lower rate, and more have yet to agree. */
  get isInDoubt(): boolean {
    return this.#doubts.length > 0;
  }

  askDriver(): void {
    const figures = this.router.driverFigures(this.neighbor);
    if (!figures) return;
    this.time = Math.max(MIN_AIRTIME, (OVERHEAD + 12_000 / figures.rate) / (figures.delivery ?? 1));
    this.#fromDriverAt = this.router.now;
  }

  /** Whether the last train spoke of retries, and those before it have yet to agree. */
  get isSuspect(): boolean {
    return !this.#hasRetries && this.excess !== undefined && this.#slowdowns.at(-1)! > RETRIES.from;
  }

  /** Whether the last train was quiet, and showed next to no retries. */
  get isClean(): boolean {
    return this.excess !== undefined && this.#slowdowns.at(-1)! < CLEAN;
  }

  /** Whether these figures would make the link clearly slower than it is thought to be. */
  isWorse({ shortest }: TrainFigures): boolean {
    return !this.isFromDriver && timeOf(shortest) > 1.4 * (this.time ?? USUAL_AIRTIME);
  }

  /** `isChecked` if the neighbour sent the train in a pause, and goes on only while it sees retries. */
  measured({ shortest, mean }: TrainFigures, isChecked = false): void {
    const { now } = this.router;
    // A busy host hands frames up together, and the link then seems as quick as a cable. That leaves
    // the mean as it was, so a quiet train gives itself away.
    if (shortest < USUAL_AIRTIME / 2 && (mean ?? 0) > USUAL_AIRTIME) {
      shortest = Math.min(mean!, this.cleanGap ?? USUAL_AIRTIME + MEAN_BACKOFF);
    }
    const isBunched = this.isScarce && shortest < Math.min(USUAL_AIRTIME, (this.cleanGap ?? 0) / 2);
    this.#wasBunched = isBunched && !this.#wasBunched;
    if (this.#wasBunched) return;
    // With no figure to go by, a search would need three trains on each of its links.
    const canWait = this.neighbor.isInUse || this.cleanGap !== undefined;
    this.measuredAt = now;
    this.excess = undefined;
    const gaps = this.isWorse({ shortest, mean }) ? [...this.#doubts, shortest] : [];
    this.#doubts = canWait && gaps.length < TRAINS_TO_AGREE.rate ? gaps : [];
    if (this.isInDoubt) return;
    const clean = this.cleanGap = Math.min(shortest, ...gaps);
    const expected = Math.max(clean, USUAL_AIRTIME) + MEAN_BACKOFF;
    const memory = this.#hasRetries ? RETRIES_MEMORY : AGREEMENT_TIME;
    if (now - this.#quietAt > memory) this.dismissRetries();
    if (mean !== undefined) {
      this.excess = mean - expected;
      this.#noteSlowdown(Math.min(RETRIES.upTo, mean / expected), isChecked);
    }
    const slowdown = this.#slowdowns.reduce((a, b) => a + b, 0) / this.#slowdowns.length;
    this.#set(timeOf(this.#hasRetries ? slowdown * expected - MEAN_BACKOFF : clean));
  }

  /** The long gaps were other stations' frames. */
  dismissRetries(): void {
    [this.#slowdowns, this.#hasRetries] = [[], false];
  }

  /** A train has had no answer. On a link that carries data, the data is better evidence. */
  unanswered(): void {
    if (!this.neighbor.isInUse) this.#set(FAILED_AIRTIME);
  }

  #noteSlowdown(slowdown: number, isChecked: boolean): void {
    this.#quietAt = this.router.now;
    this.#slowdowns = [...this.#slowdowns, slowdown].slice(-TRAINS_TO_AGREE.retries);
    const high = this.#slowdowns.filter((it) => it > RETRIES.from).length;
    // This end sets the cost of the neighbour's RREQs, so it must agree though it has missed a train.
    const needed = TRAINS_TO_AGREE.retries - (isChecked ? 1 : 0);
    this.#hasRetries = high >= needed || (this.#hasRetries && high > 0);
  }

  #set(time: number): void {
    if (this.isFromDriver) return;
    const { link } = this.neighbor;
    // A radio with figures for others sends a train in one go, so its gaps say too little.
    const isAggregated = [...this.router.neighbors].some((it) =>
      it.link === link && it.airtime.isFromDriver
    );
    if (isAggregated) time = Math.max(time, USUAL_AIRTIME);
    const isSteady = this.time && time < 1.4 * this.time && this.time < 1.4 * time;
    const isRenewal = this.router.now >= this.#validUntil;
    if (!isSteady) this.#validity = VALIDITY.first;
    else if (isRenewal) this.#validity = Math.min(VALIDITY.last, 2 * this.#validity);
    this.time = time;
    this.#validUntil = this.router.now + this.#validity;
  }
}

function timeOf(shortestGap: number): number {
  return Math.max(MIN_AIRTIME, shortestGap - SHORTEST_SPACING + OVERHEAD);
}
