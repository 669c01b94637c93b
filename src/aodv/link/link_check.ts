// Measures one link for a person, by requests for acknowledgement (§7.3) that are never repeated.
// Every release answers them. What they show is kept from the router's own view of the link, so that
// a lost request breaks no route.
import type { Timer } from "../../base/timers.ts";
import { TokenBucket } from "../../base/token_bucket.ts";
import { findTlv, type Tlv } from "../../rfc5444/types.ts";
import { emitRrepAck } from "../emit.ts";
import type { RrepAck } from "../messages.ts";
import type { Neighbor } from "../neighbor_set.ts";
import { MESSAGE_TLV } from "../numbers.ts";
import type { Uses } from "../parts.ts";
import { countingByClass } from "./link_quality.ts";
import { type LinkLoss, lossOf, type Outcome } from "./loss.ts";

/** The link report's extension that marks a check. In an answer, it counts the requests that came. */
const CHECK = 2;
/** A loss is given from this many requests, and the latest few seconds have to hold more to do alone. */
const REQUESTS = { least: 10, enough: 30, kept: 128 } as const;
/** A second. An older release answers from the budget that its routing needs, and a tunnel may be metered. */
const RATE = { sparing: 12, toSilent: 1, answers: 40 } as const;

// Milliseconds.
const WINDOW = { usual: 5_000, most: 30_000 } as const;
/** With no answer for so long, the neighbour has gone. A radio tries long and hard for such a one. */
const SILENCE = 2_500;
const PATIENCE = { least: 200, unknown: 1_500 } as const;

interface Request extends Outcome {
  readonly timestamp: number;
  readonly at: number;
}

/** A request that every router in range answers, and none counts. */
export function rollCall(timestamp: number): ReturnType<typeof emitRrepAck> {
  return emitRrepAck(true, timestamp, [countingByClass(), checkTlv(0)]);
}

function checkTlv(...octets: number[]): Tlv {
  return { type: MESSAGE_TLV.linkReport, ext: CHECK, value: Uint8Array.from(octets) };
}

export class LinkCheck {
  /** In milliseconds, smoothed. */
  roundTrip: number | undefined;
  #requests: Request[] = [];
  #longest = 0;
  #isOlder = false;
  #unansweredSince = Infinity;
  #lease: { until: number; perSecond: number; budget: TokenBucket } | undefined;
  #timer: Timer | undefined;
  #received = 0;
  #answers: TokenBucket | undefined;

  constructor(
    private readonly router: Uses<"transmitter">,
    private readonly neighbor: Neighbor,
    private readonly nextTimestamp: () => number,
  ) {}

  get isRunning(): boolean {
    return this.#timer !== undefined;
  }

  /** When the last request went. */
  get askedAt(): number {
    return this.#requests.at(-1)?.at ?? -Infinity;
  }

  /** Undefined until enough requests have had the time to be answered. */
  get result(): LinkLoss | undefined {
    const { askedAt: at, router: { now } } = this;
    if (this.#isSilent) return { loss: 1, at };
    const patience = this.#longest ? PATIENCE.least + this.#longest : PATIENCE.unknown;
    const settled = this.#requests.filter((it) => now - it.at >= patience);
    const recent = settled.filter((it) => at - it.at < WINDOW.usual);
    const sample = recent.length >= REQUESTS.enough ? recent : settled.slice(-REQUESTS.enough);
    return sample.length < REQUESTS.least ? undefined : { loss: lossOf(sample), at };
  }

  get #isSilent(): boolean {
    const unanswered = this.#requests.length - 1 -
      this.#requests.findLastIndex((it) => it.isAnswered);
    return this.askedAt - this.#unansweredSince >= SILENCE && unanswered >= REQUESTS.least;
  }

  /** Sends requests until then, each at the cost of a token. */
  run(until: number, perSecond: number, budget: TokenBucket): void {
    const { now, clock } = this.router;
    if (this.#lease && this.#lease.until > until) return;
    this.#lease = { until, perSecond, budget };
    if (this.#timer) return;
    // What was seen before a pause may be of another place.
    if (now - this.askedAt > WINDOW.usual && perSecond >= REQUESTS.least) this.#requests = [];
    if (this.#requests.length === 0) this.#unansweredSince = Infinity;
    this.#timer = clock.after(this.router.random() * 1000 / perSecond, () => this.#ask());
  }

  /** True if the message belongs to a check, and so is dealt with. */
  receive({ isRequest, timestamp, wire }: RrepAck): boolean {
    const value = findTlv(wire.tlvs, MESSAGE_TLV.linkReport, CHECK)?.value;
    if (isRequest) {
      if (value) this.#answer(timestamp, value[0] === 1);
      return value !== undefined;
    }
    const request = this.#requests.findLast((it) => it.timestamp === timestamp);
    if (request && !request.isAnswered) this.#answered(request, value?.[0]);
    return request !== undefined || value !== undefined;
  }

  #ask(): void {
    const { router, router: { now }, neighbor } = this;
    const { until, perSecond, budget } = this.#lease!;
    this.#timer = undefined;
    if (now > until) return;
    if (budget.take(now)) {
      const timestamp = this.nextTimestamp();
      this.#requests = this.#requests.filter(({ at }) => now - at < WINDOW.most)
        .slice(1 - REQUESTS.kept);
      this.#requests.push({ timestamp, at: now, isAnswered: false });
      this.#unansweredSince = Math.min(this.#unansweredSince, now);
      const request = emitRrepAck(true, timestamp, [countingByClass(), checkTlv(1)]);
      router.transmitter.transmit(neighbor, [request]);
    }
    const isGone = this.#isSilent && now - neighbor.lastHeard > SILENCE;
    const isSparing = this.#isOlder || neighbor.link.tunnel !== undefined;
    const rate = Math.min(perSecond, isGone ? RATE.toSilent : isSparing ? RATE.sparing : Infinity);
    this.#timer = router.clock.after(
      (0.8 + 0.4 * router.random()) * 1000 / rate,
      () => this.#ask(),
    );
  }

  /** Past the control queue, whose limit would count as loss, and is for routing. */
  #answer(timestamp: number | undefined, isCounted: boolean): void {
    const { router, neighbor } = this;
    this.#answers ??= new TokenBucket(RATE.answers, RATE.answers);
    if (!this.#answers.take(router.now)) return;
    if (isCounted) this.#received = (this.#received + 1) & 0xff;
    const answer = emitRrepAck(false, timestamp, [countingByClass(), checkTlv(this.#received)]);
    router.transmitter.transmit(neighbor, [answer]);
  }

  #answered(request: Request, count: number | undefined): void {
    const time = this.router.now - request.at;
    // The time that it was away says nothing of the link that it has come back on.
    if (this.#isSilent) this.#requests = this.#requests.filter(({ at }) => at >= request.at);
    Object.assign(request, { isAnswered: true, count });
    this.#isOlder = count === undefined;
    this.#unansweredSince = Infinity;
    this.#longest = Math.max(time, 0.95 * this.#longest, 1);
    this.roundTrip = (this.roundTrip ?? time) * 7 / 8 + time / 8;
  }
}
