// Measures the link to one neighbour by trains: its airtime where the driver does not say, and
// the largest frame that really crosses it.
import type { TrainFigures } from "../../aodv/link/airtime.ts";
import type { Uses } from "../../aodv/parts.ts";
import type { Timer } from "../../base/timers.ts";
import { TokenBucket } from "../../base/token_bucket.ts";
import { KIND } from "../../security/frame_kind.ts";
import type { Hop } from "./hop.ts";
import {
  Arrivals,
  combined,
  decodeSummary,
  encodeSummary,
  type Outcome,
  PART,
  type Summary,
  SUMMARY_SIZE,
} from "./train.ts";

/**
 * Fillers in a train: to time a link, to time a slow one, to make the most of a pause, and only to see
 * that they cross.
 */
const FILLERS = { timed: 8, slow: 5, paused: 16, untimed: 2 } as const;
/** The sizes that one train tries, in the search for a hidden MTU. */
const RUNGS = 10;
/** Milliseconds. A whole train on such a link would hold up its neighbours for long. */
const SLOW_GAP = 1.5;
const PRECISION = 12;
const TIMEOUT = 400;

/** Whether a router is free of bulk traffic, or has made itself so by a pause. */
export type Quiet = "yes" | "paused" | "no";

interface Sent {
  readonly id: number;
  /** Set in the search for a hidden MTU: a size that has crossed, and one that has not. */
  readonly between?: readonly [number, number];
  readonly timer: Timer;
}

export class LinkProber {
  /** When the last train ended, and whether it was answered. */
  endedAt = -Infinity;
  wasAnswered = false;
  #sent: Sent | undefined;
  #arrivals: Arrivals | undefined;
  #lastId = 0;
  /** A train that timed out. It or its report may only be queued behind a slow link's data. */
  #lateId: number | undefined;
  readonly #waiting: (() => void)[] = [];
  readonly #flushes = new Map<number, () => void>();
  /** A train in return costs this router far more than the end that asks for it. */
  readonly #returnLimit = new TokenBucket(2, 2);

  constructor(
    private readonly router: Uses<"neighbors">,
    private readonly hop: Hop,
    private readonly quiet: () => Quiet,
  ) {}

  /** `mayBeQuiet` is false during a flood, whose frames would pass for retries. */
  measure(mayBeQuiet: boolean, done: () => void): void {
    this.#waiting.push(done);
    if (this.#sent) return;
    const quiet = mayBeQuiet ? this.quiet() : "no";
    const isPaused = quiet === "paused";
    this.#send(this.#usualSizes(isPaused ? FILLERS.paused : FILLERS.timed), {
      isQuiet: quiet !== "no",
      isPaused,
    });
  }

  /**
   * Sends a train with no fillers. Frames cross a link in order, so an answer shows that all those
   * before it have left. `done` is not called if none comes.
   */
  flush(done: () => void): void {
    const id = this.#nextId();
    this.#flushes.set(id, done);
    this.router.clock.after(TIMEOUT, () => this.#flushes.delete(id));
    this.#frame(PART.end, id, encodeSummary({ largest: 0, figures: undefined }));
  }

  /** Takes a frame of a train. False if it is malformed. */
  receive(number: number, body: Uint8Array, at: number): boolean {
    const [part, id] = [number >>> 24, number & 0xffff];
    if (part !== PART.filler && body.length < SUMMARY_SIZE) return false;
    if (part === PART.report) {
      if (id === this.#sent?.id) this.#answered(decodeSummary(body));
      else if (id === this.#lateId) this.#take(decodeSummary(body).figures);
      else this.#flushes.get(id)?.();
      return true;
    }
    if (this.#arrivals?.id !== id) this.#arrivals = new Arrivals(id);
    if (part === PART.filler) this.#arrivals.add(body.length, at);
    else if (part === PART.end) this.#ended(this.#arrivals, decodeSummary(body));
    return part <= PART.report;
  }

  /** One filler always has the size that the link claims, so that a link which heals is noticed. */
  #usualSizes(fillers: number): number[] {
    const { room, claimedRoom, neighbor: { airtime } } = this.hop;
    const count = airtime.isFromDriver
      ? FILLERS.untimed
      : airtime.isAtLowRate
      ? FILLERS.slow
      : fillers;
    return [...room < claimedRoom ? [claimedRoom] : [], ...Array<number>(count).fill(room)];
  }

  #send(sizes: number[], summary: Partial<Summary>, between?: Sent["between"]): void {
    const id = this.#nextId();
    this.#sent?.timer.cancel();
    this.#sent = {
      id,
      between,
      timer: this.router.clock.after(TIMEOUT, () => this.#finish(false)),
    };
    for (const size of sizes) this.#frame(PART.filler, id, new Uint8Array(size));
    this.#frame(PART.end, id, encodeSummary({ largest: 0, figures: undefined, ...summary }));
  }

  #nextId(): number {
    return this.#lastId = (this.#lastId + 1) & 0xffff;
  }

  #frame(part: number, id: number, body: Uint8Array): void {
    this.hop.sendWhole(body, { kind: KIND.train, number: (part << 24 | id) >>> 0 });
  }

  #ended(arrivals: Arrivals, end: Summary): void {
    const { airtime } = this.hop.neighbor;
    const isQuiet = end.isPaused || (end.isQuiet && this.quiet() !== "no");
    const { largest, figures } = arrivals.outcome(isQuiet ?? false, airtime.cleanGap);
    this.#arrivals = undefined;
    // Its sender's other traffic may have got between the frames, so bad news is checked the other way.
    const needsCheck = !end.isReturn && !this.#sent && figures && airtime.isWorse(figures);
    if (needsCheck && this.#returnLimit.take(this.router.now)) {
      const fillers = figures.shortest > SLOW_GAP ? FILLERS.slow : FILLERS.timed;
      return this.#send(this.#usualSizes(fillers), {
        isQuiet,
        isReturn: true,
        largest,
        figures,
      });
    }
    const both = end.isReturn ? combined(figures, end.figures) : figures;
    this.#frame(PART.report, arrivals.id, encodeSummary({ largest, figures: both }));
    if (end.isReturn && this.#sent) this.#answered({ largest: end.largest, figures: both });
    else this.#take(both, end.isPaused);
  }

  #answered({ largest, figures }: Outcome): void {
    const { hop, hop: { claimedRoom } } = this;
    const { between } = this.#sent!;
    this.router.neighbors.confirm(hop.neighbor);
    if (!between) this.#take(figures);
    if (largest >= claimedRoom) hop.narrowTo(undefined);
    else if (between) return this.#narrow(Math.max(largest, between[0]), between);
    else if (largest === 0) return this.#tryBetween(0, claimedRoom);
    this.#finish(true);
  }

  #take(figures: TrainFigures | undefined, isChecked = false): void {
    if (figures) this.hop.neighbor.airtime.measured(figures, isChecked);
  }

  /** The full size is tried twice more each time, in case its fillers were only lost. */
  #tryBetween(low: number, high: number): void {
    const step = (high - low) / (RUNGS + 1);
    const rungs = Array.from({ length: RUNGS }, (_, index) => Math.floor(low + step * (index + 1)));
    const { claimedRoom } = this.hop;
    this.#send([claimedRoom, ...rungs, claimedRoom], {}, [low, high]);
  }

  #narrow(crossed: number, [low, high]: readonly [number, number]): void {
    const step = (high - low) / (RUNGS + 1);
    if (crossed > 0 && step > PRECISION) {
      return this.#tryBetween(crossed, Math.ceil(crossed + step));
    }
    const { hop, hop: { neighbor } } = this;
    const isNews = neighbor.hiddenMtu === undefined;
    if (crossed > 0) hop.narrowTo(crossed);
    if (crossed > 0 && isNews) this.router.report({ type: "hidden_mtu", neighbor });
    this.#finish(true);
  }

  #finish(isAnswered: boolean): void {
    this.#sent?.timer.cancel();
    this.#lateId = isAnswered || this.#sent?.between ? undefined : this.#sent?.id;
    this.#sent = undefined;
    this.endedAt = this.router.now;
    this.wasAnswered = isAnswered;
    if (!isAnswered) this.hop.neighbor.airtime.unanswered();
    for (const done of this.#waiting.splice(0)) done();
  }
}
