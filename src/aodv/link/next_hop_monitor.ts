// Next hop monitoring (§6.2) by RREP_Ack (§7.3). One exchange does three jobs: it proves that a new
// link works both ways, it makes a RREP reliable, and it finds out that a link in use has died.
import { doubled } from "../../base/backoff.ts";
import { RoundTrip } from "../../base/round_trip.ts";
import type { Timer } from "../../base/timers.ts";
import type { Message } from "../../rfc5444/types.ts";
import { PRIORITY } from "../control_queue.ts";
import { emitRrepAck } from "../emit.ts";
import type { RrepAck } from "../messages.ts";
import type { Neighbor } from "../neighbor_set.ts";
import { LOSSY_PATIENCE } from "../parameters.ts";
import type { Uses } from "../parts.ts";
import { LinkCheck } from "./link_check.ts";
import { SilenceWatch } from "./silence_watch.ts";

type Context = Uses<"neighbors" | "transmitter" | "incarnation" | "budget">;

/** A request for acknowledgement, alone (a probe) or with a message, and each try at sending it. */
interface Request {
  readonly payload?: () => Message[];
  readonly tries: { timestamp: number; at: number }[];
  timer?: Timer;
}

/** Work that waits for the link to be confirmed. */
interface Parked {
  readonly resume: () => void;
  readonly timer: Timer;
}

const MAX_REQUESTS = 32;
const MAX_PARKED = 8;
const CLEAN_DELIVERY = 0.95;
/** A stall that lasts this long was a pause, and not a lost frame or two. */
const MIN_PAUSE = 150;

export class NextHopMonitor {
  readonly roundTrip = new RoundTrip();
  readonly check: LinkCheck;
  readonly #requests = new Set<Request>();
  readonly #parked = new Set<Parked>();
  #probe: Request | undefined;
  #ackSeqNum: number;
  readonly #silence: SilenceWatch;
  #lastAnswer = -Infinity;
  /** Since when a request has been overdue on this confirmed link, or Infinity. */
  #stalledAt = Infinity;
  /** When an answer last came far too late. */
  #lateAt = -Infinity;
  #wasBroken = false;

  constructor(private readonly router: Context, private readonly neighbor: Neighbor) {
    this.#ackSeqNum = Math.floor(router.random() * 0x10000);
    this.#silence = new SilenceWatch(router, neighbor, () => this.probe());
    this.check = new LinkCheck(router, neighbor, () => this.#nextTimestamp());
  }

  /** Whether this confirmed link is overdue with an answer. It may be broken, or only paused. */
  get isStalled(): boolean {
    return this.#stalledAt !== Infinity;
  }

  /** Whether there is a sign that this unconfirmed neighbour cannot hear this router. */
  get isDoubted(): boolean {
    if (this.neighbor.state === "confirmed") return false;
    if (this.#wasBroken || this.neighbor.state === "blacklisted") return true;
    for (const request of this.#requests) if (request.tries.length > 1) return true;
    return false;
  }

  /** Whether the last data sent to the neighbour has been followed by a sign of life. */
  get isAnswered(): boolean {
    return this.#silence.since === Infinity;
  }

  /** Since when data has been unanswered, or Infinity. */
  get silentSince(): number {
    return this.#silence.since;
  }

  get #isHeardAmongFloods(): boolean {
    return this.router.now < this.router.budget.presentUntil(this.neighbor);
  }

  /** Among many floods, a link that has lost nothing is left to the radio's own retries. */
  get #needsNoAck(): boolean {
    const { state, quality } = this.neighbor;
    return this.router.budget.isHeavy && this.#isHeardAmongFloods && state === "confirmed" &&
      quality.delivery >= CLEAN_DELIVERY && !this.isStalled;
  }

  /** Sends a message until it is acknowledged, as §7.2.1 does a RREP. It is made when it first goes. */
  sendReliably(make: () => Message): void {
    let made: Message | undefined;
    const { incarnation } = this.router;
    // A new incarnation voids the routes that the message offers, so it is not sent again.
    const payload = () => this.router.incarnation === incarnation ? [made ??= make()] : [];
    if (this.#needsNoAck) {
      this.router.transmitter.enqueue({
        priority: PRIORITY.rrep,
        to: this.neighbor,
        build: payload,
      });
    } else if (this.#requests.size < MAX_REQUESTS) this.#send({ payload, tries: [] });
    else this.router.counters.droppedControlLimit++;
  }

  probe(): void {
    if (!this.#probe) this.#send(this.#probe = { tries: [] });
  }

  /** Probes, and calls `resume` once the link is confirmed or the answer is overdue. */
  park(resume: () => void): void {
    if (this.#parked.size >= MAX_PARKED) return;
    const timer = this.router.clock.after(this.neighbor.parameters.rrepAckSentTimeout, () => {
      this.#parked.delete(parked);
      resume();
    });
    const parked = { resume, timer };
    this.#parked.add(parked);
    if (this.neighbor.state !== "confirmed") this.probe();
  }

  confirmed(): void {
    this.#wasBroken = false;
    // The round trip is measured now, so that a later break can be told from a slow link.
    if (this.roundTrip.timeout === undefined) this.probe();
    for (const parked of this.#parked) {
      this.#parked.delete(parked);
      parked.timer.cancel();
      parked.resume();
    }
  }

  /** Called for each data packet that goes to the neighbour. */
  dataSent(): void {
    this.neighbor.lastData = this.router.now;
    this.#silence.sent();
  }

  /** Called for each data packet that comes from the neighbour. */
  dataReceived(): void {
    this.neighbor.lastData = this.router.now;
    this.#silence.answered();
    // The probe's last try may still be on its way.
    this.#answered(this.#probe ? this.#probe.tries.length - 1 : 0, false);
    // §6.10.1: a neighbour sends data only over a link that it has found to work both ways.
    this.router.neighbors.confirm(this.neighbor);
  }

  /** §7.3.2 and §7.3.3. */
  receiveAck(ack: RrepAck): void {
    if (this.check.receive(ack)) return;
    const [{ router, neighbor }, { isRequest, timestamp, wire }] = [this, ack];
    neighbor.quality.ackReceived(wire.tlvs);
    if (isRequest) {
      const response = emitRrepAck(false, timestamp, neighbor.quality.tlvs());
      return router.transmitter.enqueue({
        priority: PRIORITY.rrepAck,
        to: neighbor,
        isTimed: true,
        build: () => [response],
      });
    }
    if (timestamp !== undefined) this.#timeAnswer(timestamp);
    for (const request of this.#requests) {
      const sent = request.tries.find((it) => (timestamp ?? it.timestamp) === it.timestamp);
      if (!sent) continue;
      if (timestamp === undefined) this.#timeAnswer(sent.timestamp);
      this.#close(request);
      this.#silence.proven();
      this.#answered(request.tries.indexOf(sent), true);
      return router.neighbors.confirm(neighbor);
    }
  }

  /** Forgets all that was in progress. */
  reset(): void {
    for (const request of this.#requests) this.#close(request);
    for (const { timer } of this.#parked) timer.cancel();
    this.#parked.clear();
    this.#silence.stop();
    this.#stalledAt = Infinity;
    this.#wasBroken = this.neighbor.state === "lost";
  }

  /**
   * The answers that a pause has held up all come at once, and are not timed. On a link that has
   * become slow, late answers keep coming.
   */
  #timeAnswer(timestamp: number): void {
    const { router: { now }, neighbor: { parameters }, roundTrip } = this;
    const time = roundTrip.timeOf(timestamp, now);
    if (time === undefined) return;
    const sinceLate = now - this.#lateAt;
    if (sinceLate < parameters.probeTimeout / 2) return;
    const isLate = time > Math.max(parameters.probeTimeout, roundTrip.timeout ?? Infinity);
    if (isLate) this.#lateAt = now;
    if (!isLate || sinceLate < parameters.maxPause) roundTrip.answered(timestamp, now);
  }

  /** `lost` is how many tries of a request are known to have been in vain. */
  #answered(lost: number, isAcknowledged: boolean): void {
    const { router, neighbor } = this;
    const stall = router.now - this.#stalledAt;
    const wasPaused = stall >= MIN_PAUSE;
    this.#stalledAt = Infinity;
    this.#lastAnswer = router.now;
    // What is lost in a pause says nothing of the link before and after it.
    if (lost > 0 || isAcknowledged) neighbor.quality.probed(wasPaused ? 1 : lost, isAcknowledged);
    neighbor.quality.answered();
    if (this.#probe) this.#close(this.#probe);
    if (stall >= 0) router.neighbors.listener.linkRestored(neighbor, wasPaused);
  }

  #send(request: Request): void {
    const { router, neighbor } = this;
    this.#requests.add(request);
    router.transmitter.enqueue({
      priority: request.payload ? PRIORITY.rrep : PRIORITY.rrepAck,
      to: neighbor,
      isTimed: true,
      build: () => {
        if (!this.#requests.has(request)) return [];
        const timestamp = this.#nextTimestamp();
        request.timer = router.clock.after(this.#timeout(request), () => this.#timedOut(request));
        request.tries.push({ timestamp, at: router.now });
        this.roundTrip.requested(timestamp, router.now);
        const ack = emitRrepAck(true, timestamp, neighbor.quality.tlvs());
        return [...request.payload?.() ?? [], ack];
      },
      dropped: () => {
        this.#close(request);
        this.#silence.stop();
      },
    });
  }

  #nextTimestamp(): number {
    return this.#ackSeqNum = (this.#ackSeqNum + 1) & 0xffff;
  }

  #timeout({ tries }: Request): number {
    const { rrepAckSentTimeout, probeTimeout, probeAttempts } = this.neighbor.parameters;
    const { state, quality } = this.neighbor;
    if (state !== "confirmed" && !quality.isLossy) return doubled(rrepAckSentTimeout, tries.length);
    const timeout = Math.max(probeTimeout, this.roundTrip.timeout ?? rrepAckSentTimeout);
    // Later tries only wait for the end of a pause, so they are spaced out.
    const isLate = !quality.isLossy && tries.length >= probeAttempts / 2;
    return isLate ? Math.max(timeout, 3 * probeTimeout) : timeout;
  }

  #timedOut(request: Request): void {
    const { router: { neighbors }, neighbor, neighbor: { parameters } } = this;
    const { tries } = request;
    const isConfirmed = neighbor.state === "confirmed";
    const isSilent = this.#lastAnswer < tries[0].at;
    const maxTries = isConfirmed ? parameters.probeAttempts : 1 + parameters.rrepRetries;
    const patience = neighbor.quality.isLossy ? LOSSY_PATIENCE : 1;
    // Only the routes in use gain from waiting.
    const isNeeded = neighbor.routes.values().some((it) =>
      it.stateAt(this.router.now) === "active"
    );
    const mayBePaused = isConfirmed && isSilent && isNeeded &&
      tries.at(-1)!.at - tries[0].at < parameters.maxPause;
    if (tries.length < maxTries * patience || mayBePaused) {
      this.#send(request);
      return isConfirmed && isSilent ? this.#stall(tries.length) : undefined;
    }
    this.#close(request);
    neighbor.quality.probed(tries.length, false);
    if (!isSilent) return;
    if (isConfirmed) neighbors.lose(neighbor);
    else neighbors.blacklist(neighbor);
  }

  /** One late request means nothing on a lossy link or a tunnel, beside a transfer, or among many floods. */
  #stall(lost: number): void {
    const { router, neighbor, neighbor: { parameters } } = this;
    const isExcused = neighbor.quality.delivery < CLEAN_DELIVERY || this.#isHeardAmongFloods ||
      neighbor.link.tunnel !== undefined ||
      router.now - Math.max(neighbor.bulkSentAt, neighbor.bulkReceivedAt) < parameters.maxPause;
    if (isExcused && lost < parameters.probeAttempts / 2) return;
    this.#stalledAt = Math.min(this.#stalledAt, router.now);
    router.neighbors.listener.linkStalled(neighbor);
    const isLong = !neighbor.quality.isLossy &&
      lost === Math.floor(parameters.probeAttempts / 2) + 1;
    if (isLong) router.neighbors.listener.linkFailing(neighbor);
  }

  #close(request: Request): void {
    request.timer?.cancel();
    this.#requests.delete(request);
    if (request === this.#probe) this.#probe = undefined;
  }
}
