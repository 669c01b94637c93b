// How much unicast traffic crosses a link. Data frames are numbered, so the receiver sees the gaps,
// and it reports back in its own frames and acknowledgements. Measuring costs no packet.
// On Wi-Fi one class of traffic overtakes another, so each is numbered by itself.
import { read16 } from "../../ip/bytes.ts";
import { CLASSES } from "../../ip/traffic_class.ts";
import { findTlv, type Tlv } from "../../rfc5444/types.ts";
import type { Neighbor } from "../neighbor_set.ts";
import { MESSAGE_TLV } from "../numbers.ts";
import type { Uses } from "../parts.ts";
import type { LinkLoss } from "./loss.ts";

/** The weight of each frame, and of each probe, in its running average. */
const FRAME_GAIN = 1 / 12;
const PROBE_GAIN = 1 / 8;
/** A longer gap is an outage or a full queue, and says no more about the link than this one. */
const MAX_GAP = 4;
/** The extension of the link report that has the counters of all classes but best effort. */
const OTHER_CLASSES = 1;
/** Samples before the averages have left their start, before a loss is given, and in that figure. */
const SAMPLES = { settling: 12, least: 24, most: 64 } as const;

/** For a RREP_Ack that reports nothing. Without it, the neighbour would stop counting by class. */
export function countingByClass(): Tlv {
  const value = new Uint8Array(2 * (CLASSES - 1));
  return { type: MESSAGE_TLV.linkReport, ext: OTHER_CLASSES, value };
}

export class LinkQuality {
  /** Whether the neighbour counts by class too. If not, it would take overtaking for loss. */
  countsByClass = false;
  /** For each class, the number of the last frame sent to the neighbour. */
  readonly #counters = new Uint16Array(CLASSES);
  readonly #answeredCounters = new Uint16Array(CLASSES);
  readonly #lastReceived = new Uint16Array(CLASSES);
  /** The neighbour's frame counters from its last RREP_Ack, if no frame has arrived since. */
  #claim: { counters: number[]; at: number } | undefined;
  // The shares that arrive: of its frames, of ours by its report, and of probes there and back.
  #inbound = 1;
  #outbound = 1;
  #roundTrips = 1;
  #isLossy = false;
  #believedUntil = -Infinity;
  #samples = 0;
  #sampledAt = -Infinity;
  #meanDelivery = 1;

  constructor(private readonly router: Uses<"neighbors">, private readonly neighbor: Neighbor) {}

  /** The share of frames that arrive, in the worse direction. */
  get delivery(): number {
    return this.#isBelieved ? Math.min(this.#measured, this.#outbound) : 1;
  }

  /** For a person: steadier than `delivery`, and undefined until enough traffic has shown it. */
  get result(): LinkLoss | undefined {
    if (!this.#isBelieved || this.#samples < SAMPLES.least) return undefined;
    return { loss: 1 - this.#meanDelivery, at: this.#sampledAt };
  }

  get isLossy(): boolean {
    return this.#isLossy && this.#isBelieved;
  }

  /** The delivery to report to the neighbour, in 255ths, or 0 if it is not known. */
  get report(): number {
    return this.#isBelieved ? Math.ceil(this.#measured * 0xff) : 0;
  }

  get #measured(): number {
    return Math.min(this.#inbound, Math.sqrt(this.#roundTrips));
  }

  get #isBelieved(): boolean {
    return this.router.now < this.#believedUntil;
  }

  nextCounter(trafficClass: number): number {
    return ++this.#counters[trafficClass] & 0xffff;
  }

  /** The neighbour has shown that it is still there. */
  answered(): void {
    for (let at = 0; at < CLASSES; at++) this.#answeredCounters[at] = this.#counters[at];
  }

  /** Frames sent into a broken link say nothing of its quality, so together they count as one loss. */
  broken(): void {
    for (const [trafficClass, answered] of this.#answeredCounters.entries()) {
      if (this.#counters[trafficClass] !== answered) this.#counters[trafficClass] = answered + 1;
    }
    this.answered();
  }

  /** A request for acknowledgement has ended, after some tries in vain. */
  probed(lost: number, isAnswered: boolean): void {
    if (!this.#renew()) return;
    this.#roundTrips = averaged(this.#roundTrips, PROBE_GAIN, lost, isAnswered);
    this.#judge();
    this.#sample();
  }

  frameReceived(trafficClass: number, counter: number, report: number): void {
    if (!this.#renew()) return;
    this.#claim = undefined;
    this.#count(trafficClass, counter, true);
    this.#judge(report);
    this.#sample();
  }

  /** For a RREP_Ack, which shows the losses even when no frame at all gets through. */
  tlvs(): Tlv[] {
    const type = MESSAGE_TLV.linkReport;
    const [high, low, ...others] = [...this.#counters].flatMap((it) => [it >> 8, it]);
    const report = { type, ext: 0, value: Uint8Array.of(high, low, this.report) };
    const classes = { type, ext: OTHER_CLASSES, value: Uint8Array.from(others) };
    return this.router.parameters.linkQuality ? [report, classes] : [classes];
  }

  ackReceived(tlvs: Tlv[]): void {
    const value = findTlv(tlvs, MESSAGE_TLV.linkReport)?.value;
    const others = findTlv(tlvs, MESSAGE_TLV.linkReport, OTHER_CLASSES)?.value;
    this.countsByClass = others?.length === 2 * (CLASSES - 1);
    if (value?.length !== 3 || !this.#renew()) return;
    const { now, parameters: { probeDelay } } = this.router;
    const counters = [read16(value, 0)];
    if (this.countsByClass) counters.push(...[0, 2, 4].map((at) => read16(others!, at)));
    // Control overtakes data, so the frames that it tells of get time to arrive.
    if (this.#claim && now - this.#claim.at >= probeDelay / 2) {
      for (const [at, claimed] of this.#claim.counters.entries()) {
        const hasRestarted = this.#gapTo(at, counters[at]) < 0;
        if (this.#gapTo(at, claimed) > 0) this.#count(at, claimed, false);
        else if (hasRestarted) this.#lastReceived[at] = counters[at];
      }
      this.#claim = undefined;
    }
    this.#claim ??= { counters, at: now };
    this.#judge(value[2]);
  }

  #gapTo(trafficClass: number, counter: number): number {
    return ((counter - this.#lastReceived[trafficClass]) << 16) >> 16;
  }

  /** Counts the frames before this one as lost. */
  #count(trafficClass: number, counter: number, hasArrived: boolean): void {
    const lost = this.#gapTo(trafficClass, counter) - (hasArrived ? 1 : 0);
    this.#inbound = averaged(this.#inbound, FRAME_GAIN, lost, hasArrived);
    this.#lastReceived[trafficClass] = counter;
  }

  /** Prepares for a sample. False if links are not measured. */
  #renew(): boolean {
    const { now, parameters: { linkQuality, linkQualityMemory } } = this.router;
    if (!linkQuality) return false;
    if (!this.#isBelieved) {
      this.#inbound = this.#outbound = this.#roundTrips = 1;
      this.#isLossy = false;
      this.#samples = 0;
    }
    // A lossy verdict is left to expire, so that a link which is avoided gets tried again.
    if (!this.#isLossy) this.#believedUntil = now + linkQualityMemory;
    return true;
  }

  #sample(): void {
    const count = Math.min(SAMPLES.most, ++this.#samples - SAMPLES.settling);
    this.#meanDelivery += (this.delivery - this.#meanDelivery) / Math.max(1, count);
    this.#sampledAt = this.router.now;
  }

  #judge(report = 0): void {
    if (report) this.#outbound = report / 0xff;
    const wasLossy = this.#isLossy;
    const threshold = this.router.parameters.lossyLinkThreshold / 100;
    // To be trusted again, it must climb half way from the threshold to perfect.
    this.#isLossy = this.delivery < (wasLossy ? (threshold + 1) / 2 : threshold);
    if (this.#isLossy && !wasLossy) this.#warnTwins();
  }

  /** On a link with two families, the same radio is a neighbour twice. */
  #warnTwins(): void {
    const { link, incarnation } = this.neighbor;
    for (const other of this.router.neighbors) {
      if (other.link !== link || other.incarnation !== incarnation || !incarnation) continue;
      const { quality } = other;
      quality.#inbound = this.#inbound;
      quality.#outbound = this.#outbound;
      quality.#roundTrips = this.#roundTrips;
      quality.#isLossy = true;
      quality.#believedUntil = this.#believedUntil;
    }
  }
}

/** A running average after some losses, and then perhaps an arrival. */
function averaged(average: number, gain: number, lost: number, hasArrived: boolean): number {
  for (let count = Math.min(MAX_GAP, lost); count > 0; count--) average *= 1 - gain;
  return hasArrived ? average + (1 - average) * gain : average;
}
