// One direction of a speed test. The sender follows the rate at which its packets arrive, as BBR
// does, so random loss does not slow it, and it builds no long queue in front of other traffic.
import type { Clock, Timer } from "../../base/timers.ts";
import { type Say, TYPE } from "./wire.ts";

/** The pace over the best recent rate: until the path is first full, while it has room, and full. */
const GAIN = { starting: 2.5, probing: 1.25, full: 1 } as const;
/** The path is full if less than this share arrives of what random loss would leave. */
const FULL_BELOW = { starting: 0.7, later: 0.9 } as const;
/** Packets: in the first flight, in any, in one turn of the loop, in a sample, and for a report. */
const PACKETS = { first: 16, least: 4, burst: 64, sample: 8, report: 128 } as const;
/** Packets a millisecond, about 2 Mbit/s. */
const FIRST_PACE = 0.2;

// Milliseconds.
const REPORT_INTERVAL = 20;
/** The queue that is allowed to stand, which also lets a radio fill its aggregates. */
const QUEUE = 30;
const SAMPLE = { least: 40, most: 500 } as const;
/** With no report for so long beyond a round trip, the other end has gone. */
const SILENCE = 3_000;

export interface Plan {
  readonly durationMs: number;
  readonly packets: number;
  readonly roundTripMs: number;
  /** The share of packets that arrive on the idle path. */
  readonly delivery: number;
}

/** So many packets had arrived by that time on the receiver's clock, and the last had that number. */
export interface Progress {
  readonly highest: number;
  readonly count: number;
  readonly at: number;
}

/** Packets a second, leaving out the first third, in which the sender sought the rate. */
export function rateOf(history: readonly Progress[]): number | undefined {
  const last = history.at(-1);
  const first = last && (history.findLast(({ count }) => count <= last.count / 3) ?? history[0]);
  return first && last.at > first.at
    ? 1000 * (last.count - first.count) / (last.at - first.at)
    : undefined;
}

export class Receiver {
  readonly history: Progress[] = [];
  /** As the sender says. */
  wasFull = false;
  hasEnded = false;
  #latest: Progress = { highest: 0, count: 0, at: 0 };
  #startedAt: number | undefined;
  #timer: Timer | undefined;

  constructor(private readonly clock: Clock, private readonly say: Say) {}

  get count(): number {
    return this.#latest.count;
  }

  receive([number, wasFull, isLast]: readonly number[]): void {
    const { highest, count } = this.#latest;
    const at = this.clock.now - (this.#startedAt ??= this.clock.now);
    this.#latest = { highest: Math.max(highest, number), count: count + 1, at };
    this.wasFull ||= wasFull === 1;
    this.hasEnded ||= isLast === 1;
    if (count % PACKETS.report === 0 || isLast) this.#report();
    else this.#timer ??= this.clock.after(REPORT_INTERVAL, () => this.#report());
  }

  stop(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
  }

  #report(): void {
    const { highest, count, at } = this.#latest;
    this.stop();
    this.history.push(this.#latest);
    this.say(TYPE.report, highest, count, 1000 * at);
  }
}

export class Sender {
  readonly history: Progress[] = [];
  wasFull = false;
  hasEnded = false;
  /** When each packet went. They are numbered from 1. */
  readonly #sentAt = [0];
  /** Packets a millisecond that arrived, and when that was learnt. */
  #samples: { rate: number; at: number }[] = [];
  #sampleStart: Progress | undefined;
  #pace: number = FIRST_PACE;
  #window: number = PACKETS.first;
  #credit = 1;
  #turnAt: number;
  #heardAt: number;
  readonly #endsAt: number;
  #timer: Timer | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly say: Say,
    private readonly plan: Plan,
  ) {
    this.#turnAt = this.#heardAt = clock.now;
    this.#endsAt = clock.now + plan.durationMs;
    this.#timer = clock.after(0, () => this.#turn());
  }

  get count(): number {
    return this.#sentAt.length - 1;
  }

  receive([highest, count, micros]: readonly number[]): void {
    const [progress, last] = [{ highest, count, at: micros / 1000 }, this.history.at(-1)];
    if (highest > this.count || count > highest || count <= (last?.count ?? 0)) return;
    this.history.push(progress);
    this.#heardAt = this.clock.now;
    this.#sample(this.#sampleStart ??= progress, progress);
    if (this.hasEnded) return;
    this.#timer?.cancel();
    this.#timer = this.clock.at(this.#turnAt + 1, () => this.#turn());
  }

  stop(): void {
    this.hasEnded = true;
    this.#timer?.cancel();
  }

  #sample(from: Progress, to: Progress): void {
    const { clock: { now }, plan: { roundTripMs, delivery } } = this;
    const [arrived, time] = [to.count - from.count, to.at - from.at];
    if (time < (arrived < PACKETS.sample ? SAMPLE.most : SAMPLE.least)) return;
    this.#sampleStart = to;
    const sendingTime = this.#sentAt[to.highest] - this.#sentAt[from.highest];
    // What a queue lets go at once arrives faster than the path can carry it.
    const rate = arrived / Math.max(time, sendingTime);
    const memory = 2 * roundTripMs + SAMPLE.most;
    this.#samples = [...this.#samples.filter(({ at }) => now - at < memory), { rate, at: now }];

    const expected = (to.highest - from.highest) * delivery * Math.min(1, time / sendingTime || 1);
    const share = this.wasFull ? FULL_BELOW.later : FULL_BELOW.starting;
    const delay = now - this.#sentAt[to.highest] - roundTripMs - REPORT_INTERVAL;
    const isFull = arrived + Math.sqrt(expected) < share * expected ||
      delay > QUEUE + roundTripMs / 10;
    this.wasFull ||= isFull;

    const best = Math.max(...this.#samples.map((it) => it.rate)) / delivery;
    const gain = isFull ? GAIN.full : this.wasFull ? GAIN.probing : GAIN.starting;
    this.#pace = gain * best;
    this.#window = PACKETS.least + this.#pace * (1.1 * roundTripMs + REPORT_INTERVAL + QUEUE);
  }

  #turn(): void {
    const { clock, clock: { now }, plan: { packets, roundTripMs } } = this;
    if (now - this.#heardAt > SILENCE + roundTripMs) return this.stop();
    this.#credit = Math.min(PACKETS.burst, this.#credit + (now - this.#turnAt) * this.#pace);
    this.#turnAt = now;
    const room = () => this.#window - this.count + (this.history.at(-1)?.highest ?? 0);
    // All that was in flight, or its report, may have been lost.
    const nudgeAt = Math.max(this.#heardAt, this.#sentAt.at(-1)!) + roundTripMs + 2 * QUEUE;
    if (now >= nudgeAt || now >= this.#endsAt) {
      this.#send(now >= this.#endsAt || this.count + 1 >= packets);
    }
    while (!this.hasEnded && this.#credit >= 1 && room() >= 1) {
      this.#send(this.count + 1 >= packets);
    }
    if (this.hasEnded) return;
    const due = room() >= 1 ? now + (1 - this.#credit) / this.#pace : nudgeAt;
    this.#timer = clock.at(Math.max(now + 1, Math.min(due, this.#endsAt)), () => this.#turn());
  }

  #send(isLast: boolean): void {
    this.#credit = Math.max(0, this.#credit - 1);
    this.#sentAt.push(this.clock.now);
    this.hasEnded = isLast;
    this.say(TYPE.data, this.count, Number(this.wasFull), Number(isLast));
  }
}
