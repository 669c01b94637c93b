// Which links are measured, and when: those that carry data, and those that a search asks about.
// One at a time, since trains that meet spoil each other. An idle mesh measures nothing.
import { isCrowded } from "../../aodv/flood/reach.ts";
import type { Neighbor } from "../../aodv/neighbor_set.ts";
import type { Uses } from "../../aodv/parts.ts";
import { TokenBucket } from "../../base/token_bucket.ts";
import { ChannelSharing } from "../channel_sharing.ts";
import type { Hop } from "./hop.ts";
import { LinkProber, type Quiet } from "./link_prober.ts";
import type { TransferPause } from "../transfer_pause.ts";

// Milliseconds.
/** How often a link in use is looked at. */
const CHECK_INTERVAL = 250;
/**
 * Between the trains on a busy link; on a steady one beside a transfer, which needs the air; and on
 * one that has little data or that the driver times.
 */
const INTERVAL = { busy: 750, loaded: 3_000, settled: 5_000 } as const;
/**
 * A train costs more than a few pings do. A link earns one by a long packet, which a hidden MTU could
 * stop, or by this many short ones with no long pause between them.
 */
const EARNING = { packets: 24, pause: 2_000 } as const;
/** So that the answer to a flow's first packet does not wait behind a train. */
const HEAD_START = 30;
/** All who hear a RREQ want to measure the link to its sender, so each neighbour adds this spread. */
const SPREAD = 3;
const MAX_SPREAD = 150;
/** A packet this long is taken for part of a transfer, which keeps the channel busy for a while. */
export const BULK = { size: 600, time: 100 } as const;
/**
 * For this time after such a packet, a search makes do with an older measurement. A whole cell's
 * trains would take the transfer's air, and its frames would spoil them.
 */
const LOADED = { time: 1_000, validity: 20_000 } as const;
const MAX_REQUESTS = 16;
const MAX_REPEATS = 6;

interface Request {
  readonly prober: LinkProber;
  readonly isForSearch: boolean;
  isWanted(): boolean;
  done(): void;
}

/** What is kept for each link. */
export class LinkUse {
  /** Since the last train. */
  packets = 0;
  hasSentBulk = false;
  sentAt = -Infinity;
  nextCheckAt = -Infinity;
  isQueued = false;
  repeats = 0;
  prober: LinkProber | undefined;
}

export class LinkSurvey {
  readonly #requests: Request[] = [];
  readonly #limit = new TokenBucket(8, 8);
  #isBusy = false;
  #bulkAt = -Infinity;
  readonly #sharing: ChannelSharing;

  constructor(
    private readonly router: Uses<"neighbors">,
    hopTo: (neighbor: Neighbor) => Hop,
    private readonly pause: TransferPause,
    private readonly usesTrains: boolean,
  ) {
    this.#sharing = new ChannelSharing(
      router,
      (to, done) => this.#measureAfter(hopTo(to), 0, done),
    );
  }

  /** Called for each packet that comes from a link. */
  received(size: number): void {
    if (size > BULK.size) this.#bulkAt = this.router.now;
  }

  /** Called for each packet that is about to go into a link. */
  sending(hop: Hop, size: number): void {
    const { now } = this.router;
    const { use } = hop;
    this.received(size);
    use.packets = now - use.sentAt > EARNING.pause ? 1 : use.packets + 1;
    use.sentAt = now;
    const isFirstBulk = size > BULK.size && !use.hasSentBulk;
    use.hasSentBulk ||= isFirstBulk;
    if (isFirstBulk || now >= use.nextCheckAt) this.#check(hop);
  }

  /** For a search. Where no train can be sent, the link keeps the cost that it has. */
  measure(hop: Hop, isWanted: () => boolean, done: () => void): void {
    const { neighbor } = hop;
    // A whole cell's trains would fill the channel, and so make every link look slow.
    const isTooBusy = isCrowded(this.router) || this.#requests.length >= MAX_REQUESTS;
    const { now } = this.router;
    const isKnownEnough = neighbor.airtime.isSteady && now - this.#bulkAt < LOADED.time &&
      now - neighbor.airtime.measuredAt < LOADED.validity;
    if (!this.canMeasure(neighbor) || isTooBusy || isKnownEnough) return done();
    const isStillWanted = () => {
      if (!isWanted()) return false;
      if (neighbor.airtime.isCurrent) done();
      return !neighbor.airtime.isCurrent;
    };
    const spread = Math.min(MAX_SPREAD, SPREAD * this.router.neighbors.size);
    const prober = this.proberOf(hop);
    let repeats = 0;
    const request: Request = {
      prober,
      isForSearch: true,
      isWanted: isStillWanted,
      done: () => {
        const isUnsettled = prober.wasAnswered && neighbor.airtime.isInDoubt;
        if (isUnsettled && ++repeats < MAX_REPEATS) this.#enqueue(request, HEAD_START);
        else done();
      },
    };
    this.#enqueue(request, this.router.random() * spread);
  }

  proberOf(hop: Hop): LinkProber {
    return hop.use.prober ??= new LinkProber(this.router, hop, () => this.#quiet);
  }

  /** Whether a link in use can be measured, and is not about to be. */
  isFree({ neighbor, use }: Hop): boolean {
    return this.canMeasure(neighbor) && !use.isQueued && !neighbor.monitor.isStalled;
  }

  canMeasure({ answersTrains, state }: Neighbor): boolean {
    return this.usesTrains && answersTrains && state !== "blacklisted";
  }

  #check(hop: Hop): void {
    const { now } = this.router;
    const { use, neighbor: { airtime } } = hop;
    use.nextCheckAt = now + CHECK_INTERVAL;
    airtime.askDriver();
    if (!this.isFree(hop) || this.pause.isOn) return;
    const isBusy = use.packets >= EARNING.packets;
    if (!isBusy && !use.hasSentBulk) return;
    const prober = this.proberOf(hop);
    const isSettled = prober.wasAnswered && (airtime.isFromDriver || !isBusy);
    const isLoaded = prober.wasAnswered && airtime.isSteady && this.#hasBulk;
    if (now - prober.endedAt < INTERVAL[isSettled ? "settled" : isLoaded ? "loaded" : "busy"]) {
      return;
    }
    use.packets = 0;
    use.hasSentBulk = false;
    // Neighbours on one path would otherwise stay in step, and spoil each other's trains.
    const spread = prober.wasAnswered ? CHECK_INTERVAL : HEAD_START;
    this.measureInUse(hop, HEAD_START + this.router.random() * spread);
  }

  /** Bad news is believed only once further trains agree, so those follow at once. */
  measureInUse(hop: Hop, delay: number, done?: () => void): void {
    const { use, neighbor, neighbor: { airtime } } = hop;
    use.isQueued = true;
    const repeatIf = (isUnsettled: boolean) => {
      if (isUnsettled && ++use.repeats < MAX_REPEATS) {
        const wait = this.pause.isDrained ? 0 : HEAD_START * (1 + this.router.random());
        return this.measureInUse(hop, wait, done);
      }
      [use.repeats, use.isQueued] = [0, false];
      done?.();
    };
    this.#measureAfter(hop, delay, (isAnswered) => {
      const isPaused = this.#quiet === "paused";
      // A pause is short, so one comparison serves for several of its trains.
      const mayBeShared = this.#quiet !== "no" && !(isPaused && this.#sharing.isFree);
      if (isAnswered && airtime.isSuspect && mayBeShared) {
        this.#sharing.check(neighbor, () => repeatIf(this.#quiet !== "no"));
      } else {
        // The other end must come to agree too, and either may have missed a train.
        repeatIf((isAnswered && airtime.isInDoubt) || (isPaused && !airtime.isClean));
      }
    });
  }

  #measureAfter(hop: Hop, delay: number, then: (isAnswered: boolean) => void): void {
    const prober = this.proberOf(hop);
    const done = () => then(prober.wasAnswered);
    this.#enqueue({ prober, isForSearch: false, isWanted: () => true, done }, delay);
  }

  get #hasBulk(): boolean {
    return this.router.now - this.#bulkAt <= BULK.time;
  }

  get #quiet(): Quiet {
    if (this.#sharing.isShared) return "no";
    return this.pause.isDrained ? "paused" : this.#hasBulk ? "no" : "yes";
  }

  #enqueue(request: Request, delay: number): void {
    this.router.clock.after(delay, () => {
      this.#requests.push(request);
      this.#next();
    });
  }

  #next(): void {
    const { clock } = this.router;
    const resume = () => {
      this.#isBusy = false;
      this.#next();
    };
    while (!this.#isBusy && this.#requests.length > 0) {
      if (clock.now < this.#limit.readyAt) {
        this.#isBusy = true;
        return void clock.at(this.#limit.readyAt, resume);
      }
      const { prober, isForSearch, isWanted, done } = this.#requests.shift()!;
      if (!isWanted()) continue;
      this.#isBusy = this.#limit.take(clock.now);
      prober.measure(!isForSearch, () => {
        done();
        resume();
      });
    }
  }
}
