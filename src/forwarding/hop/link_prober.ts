// Measures the link to one neighbour by trains: the largest frame that really crosses it, and its
// airtime where no driver tells of it. An idle mesh measures nothing.
import { rateAt } from "../../aodv/link/estimate.ts";
import { BULK_SIZE } from "../../aodv/link/link.ts";
import type { Uses } from "../../aodv/parts.ts";
import type { Timer } from "../../base/timers.ts";
import { KIND } from "../../security/frame_kind.ts";
import type { Hop } from "./hop.ts";
import {
  airtimeOf,
  Arrivals,
  decodeSummary,
  encodeSummary,
  PART,
  type Summary,
  SUMMARY_SIZE,
} from "./train.ts";

/** Fillers in a train: to time a link, and only to see that they cross. */
const FILLERS = { timed: 8, untimed: 2 } as const;
/** The sizes that one train tries, in the search for a hidden MTU, and the octets that it leaves. */
const RUNGS = 10;
const PRECISION = 12;
/**
 * A train costs more than a few pings do. A link earns one by a long packet, which a hidden MTU could
 * stop. One that has to be timed also does by this many short ones, with no long pause between them.
 */
const EARNING = { packets: 24, pause: 2_000 } as const;

// Milliseconds.
const TIMEOUT = 400;
/** Between the trains on a link in use, and for how long a search, or a person, makes do with the last. */
const INTERVAL = { inUse: 5_000, search: 20_000, check: 1_500 } as const;
/** A train waits up to twice this, behind a flow's first answer and apart from the neighbours' trains. */
const SPREAD = 30;
/** For an idle link that no train has crossed. */
const FAILED_AIRTIME = 8;

interface Sent {
  readonly id: number;
  /** Set in the search for a hidden MTU: a size that has crossed, and one that has not. */
  readonly between?: readonly [number, number];
  readonly timer: Timer;
}

export class LinkProber {
  #sent: Sent | undefined;
  #arrivals: Arrivals | undefined;
  #lastId = 0;
  readonly #waiting: (() => void)[] = [];
  #nextAt = -Infinity;
  #due: Timer | undefined;
  #packets = 0;
  #packetAt = -Infinity;

  constructor(
    private readonly router: Uses<"neighbors" | "budget">,
    readonly hop: Hop,
    private readonly usesTrains: boolean,
  ) {}

  get #canMeasure(): boolean {
    const { answersTrains, state, monitor } = this.hop.neighbor;
    return this.usesTrains && answersTrains && state !== "blacklisted" && !monitor.isStalled;
  }

  /** Called for each packet that is about to go into the link. */
  sending(size: number): void {
    const { now, clock } = this.router;
    if (now < this.#nextAt) return;
    this.#packets = now - this.#packetAt > EARNING.pause ? 1 : this.#packets + 1;
    this.#packetAt = now;
    const isEarned = size > BULK_SIZE ||
      (this.#packets >= EARNING.packets && !this.hop.neighbor.estimate.isFromDriver);
    if (!isEarned || !this.#canMeasure) return;
    this.#nextAt = now + INTERVAL.inUse;
    this.#due = clock.after(SPREAD * (1 + this.router.random()), () => this.#begin());
  }

  /** For a search. `done` is not called if the link is no longer wanted when its turn comes. */
  measure(isWanted: () => boolean, done: () => void): void {
    const { router, hop: { neighbor: { estimate, monitor } } } = this;
    const interval = INTERVAL[monitor.check.isRunning ? "check" : "search"];
    // Among many floods, a whole cell's trains would fill the channel.
    const isNeeded = () => {
      estimate.update();
      return !estimate.isFromDriver && router.now - estimate.knownAt > interval &&
        this.#canMeasure && !router.budget.isHeavy;
    };
    if (!isWanted()) return;
    if (!isNeeded()) return done();
    router.clock.after(2 * SPREAD * router.random(), () => {
      if (!isWanted()) return;
      if (!isNeeded()) return done();
      this.#waiting.push(done);
      this.#begin();
    });
  }

  /** Takes a frame of a train. False if it is malformed. */
  receive(number: number, body: Uint8Array, at: number): boolean {
    const [part, id] = [number >>> 24, number & 0xffff];
    if (part !== PART.filler && body.length < SUMMARY_SIZE) return false;
    if (part === PART.report) {
      if (id === this.#lastId) this.#answered(decodeSummary(body));
      return true;
    }
    if (this.#arrivals?.id !== id) this.#arrivals = new Arrivals(id);
    if (part === PART.filler) this.#arrivals.add(body.length, at);
    else if (part === PART.end) this.#ended(this.#arrivals, decodeSummary(body));
    return part <= PART.report;
  }

  /** One filler always has the size that the link claims, so that a link which heals is noticed. */
  #begin(): void {
    if (this.#sent) return;
    // A search's train serves the flow that follows it.
    this.#due?.cancel();
    this.#nextAt = this.router.now + INTERVAL.inUse;
    const { room, claimedRoom, neighbor: { estimate } } = this.hop;
    const count = estimate.isFromDriver ? FILLERS.untimed : FILLERS.timed;
    this.#send([...room < claimedRoom ? [claimedRoom] : [], ...Array<number>(count).fill(room)]);
  }

  #send(sizes: number[], between?: Sent["between"]): void {
    const id = this.#lastId = (this.#lastId + 1) & 0xffff;
    this.#sent?.timer.cancel();
    this.#sent = { id, between, timer: this.router.clock.after(TIMEOUT, () => this.#timedOut()) };
    for (const size of sizes) this.#frame(PART.filler, id, new Uint8Array(size));
    this.#frame(PART.end, id, encodeSummary({ largest: 0 }));
  }

  #frame(part: number, id: number, body: Uint8Array): void {
    this.hop.sendWhole(body, { kind: KIND.train, number: (part << 24 | id) >>> 0 });
  }

  #ended({ id, summary }: Arrivals, end: Summary): void {
    this.#arrivals = undefined;
    const mean = end.isPaused ? summary.mean : undefined;
    this.#frame(PART.report, id, encodeSummary({ ...summary, mean }));
    if (end.isReturn) this.#answered(end);
    else this.#take(summary);
  }

  /** A report still counts after the timeout, as it may only have queued behind a slow link's data. */
  #answered(report: Summary): void {
    const { hop, hop: { claimedRoom } } = this;
    const { largest } = report;
    const between = this.#sent?.between;
    if (!between) this.#take(report);
    if (!this.#sent) return;
    this.router.neighbors.confirm(hop.neighbor);
    if (largest >= claimedRoom) hop.narrowTo(undefined);
    else if (between) return this.#narrow(Math.max(largest, between[0]), between);
    else if (largest === 0) return this.#tryBetween(0, claimedRoom);
    this.#finish();
  }

  #take({ gap }: Summary): void {
    if (gap === undefined) return;
    const [{ estimate }, airtime] = [this.hop.neighbor, airtimeOf(gap)];
    if (!estimate.isFromDriver) estimate.rate = airtime && rateAt(airtime);
    estimate.measured(airtime);
  }

  /** The full size is tried twice more each time, in case its fillers were only lost. */
  #tryBetween(low: number, high: number): void {
    const step = (high - low) / (RUNGS + 1);
    const rungs = Array.from({ length: RUNGS }, (_, index) => Math.floor(low + step * (index + 1)));
    const { claimedRoom } = this.hop;
    this.#send([claimedRoom, ...rungs, claimedRoom], [low, high]);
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
    this.#finish();
  }

  /** On a link that carries data, the data is better evidence, and the train is soon sent again. */
  #timedOut(): void {
    const { neighbor } = this.hop;
    if (!neighbor.estimate.isBusy) neighbor.estimate.measured(FAILED_AIRTIME);
    this.#nextAt = this.router.now + 2 * TIMEOUT;
    this.#finish();
  }

  #finish(): void {
    this.#sent?.timer.cancel();
    this.#sent = undefined;
    for (const done of this.#waiting.splice(0)) done();
  }
}
