// What a link costs: the time that 1,500 octets take, after the airtime metric of 802.11s.
//
// The signal gives a first guess, with no packet. While packets flow, the driver's rate and counters
// correct it, and where there is no driver, a train does. Frames that are lost even so add to it.
import type { Timer } from "../../base/timers.ts";
import { IN_RANGE_TIME } from "../flood/reach.ts";
import type { Neighbor } from "../neighbor_set.ts";
import type { Uses } from "../parts.ts";
import { type DriverFigures, triesBetween } from "./figures.ts";
import { tunnelCost } from "./tunnel_link.ts";

/** A clean link of 54 Mbit/s, which is also what a link is taken to be until more is known. */
export const USUAL = { cost: 16, rate: 54_000, signal: -74 } as const;
const COST = { least: 4, most: 0x2000 } as const;
/** dB for which the guess halves the rate. Radios need more, but a weak link is also a risk. */
const HALVING = 3;
/** dB by which two radios are believed to disagree. */
const MAX_ERROR = 10;
/** A link that costs more is at the end of its range. */
const POOR_COST = 4 * USUAL.cost;
/** Rate control starts low, and needs this many frames to find its rate. */
const SETTLING_PACKETS = 20;
const PACKETS_PER_SAMPLE = 8;
/**
 * The usual tries for a frame are collisions, which the flow would meet on any path. Far more are
 * the work of a hidden sender, or else show as losses.
 */
const TRIES = { usual: 1.8, most: 2.5 } as const;

// Milliseconds.
/** What a hop takes beside its payload. It is small, as radios send many frames in one go. */
const OVERHEAD = 0.05;
const INTERVAL = 250;
const BUSY_TIME = 1_200;
const SHOWN_TIME = 10_000;
/** For how long a sample weighs. Rates and losses also follow the traffic, so they are trusted later. */
const SMOOTHING = { signal: 1_000, traffic: 2_000 } as const;

/** In milliseconds, for a rate in kbit/s. */
export function airtimeAt(rate: number): number {
  return OVERHEAD + 12_000 / rate;
}

/** The inverse of `airtimeAt`. */
export function rateAt(airtime: number): number {
  return 12_000 / (airtime - OVERHEAD);
}

const USUAL_AIRTIME = airtimeAt(USUAL.rate);

export class LinkEstimate {
  /** When the driver, or a train, last said anything of the link. */
  knownAt = -Infinity;
  /** Whether it was the driver. */
  isFromDriver = false;
  /** The mean in dBm, how much more the neighbour reads, and what this radio's readings lack. */
  signal: number | undefined;
  disagreement: number | undefined;
  calibration = 0;
  /** In kbit/s, as the driver or a train last gave it. */
  rate: number | undefined;
  #isTimed = false;
  /** When the radio last heard the neighbour, if only a beacon. */
  #heardAt = -Infinity;
  #samples = 0;
  /** The measured airtime over the guess, and what losses multiply it by. */
  #correction = 1;
  #losses = 1;
  #tries: number = TRIES.usual;
  #correctedAt = -Infinity;
  /** The reading that the counters are next compared with. */
  #counted: DriverFigures | undefined;
  #cost: number = USUAL.cost;
  #updatedAt = -Infinity;
  #theirs = { cost: 0, isMeasured: false, at: -Infinity };
  #timer: Timer | undefined;

  constructor(
    private readonly router: Uses<"driverFigures">,
    private readonly neighbor: Neighbor,
  ) {}

  /** A radio hears beacons, so it can tell much sooner than the router. */
  get isInRange(): boolean {
    const { router: { now }, neighbor: { lastHeard } } = this;
    const patience = this.signal === undefined ? IN_RANGE_TIME : SMOOTHING.traffic;
    return now - Math.max(lastHeard, this.#heardAt) < patience;
  }

  /** The signal, unless it is too old to show to anyone. */
  get presentSignal(): number | undefined {
    return this.router.now - this.#heardAt < SHOWN_TIME ? this.signal : undefined;
  }

  /** Whether it carries a flow just now. */
  get isBusy(): boolean {
    return this.router.now - this.neighbor.lastData < BUSY_TIME;
  }

  get cost(): number {
    if (this.router.now - this.#updatedAt >= INTERVAL) this.update();
    return this.#cost;
  }

  /** Whether it is for use only where there is no other way, whatever the hop count. */
  get isPoor(): boolean {
    return this.cost > POOR_COST || this.isLossy;
  }

  /** Whether it delivers too little to rely on, however quick it is. */
  get isLossy(): boolean {
    return this.neighbor.quality.isLossy;
  }

  /** Whether packets of this router's have corrected the guess. */
  get isMeasured(): boolean {
    return this.router.now - this.#correctedAt < this.router.parameters.linkQualityMemory;
  }

  /** For a search, which brings the neighbour's cost too. A measurement counts before a guess. */
  get sharedCost(): number {
    const [{ cost, isMeasured }, theirs] = [this, this.#theirs];
    if (this.router.now - theirs.at > SMOOTHING.signal) return cost;
    if (isMeasured === theirs.isMeasured) return Math.sqrt(cost * theirs.cost);
    return isMeasured ? cost : theirs.cost;
  }

  /** In milliseconds. Undefined while nothing is known. */
  get airtime(): number | undefined {
    return this.knownAt > -Infinity ? this.#airtime : undefined;
  }

  /** Whether the link is known to be slow enough that a frame saved is worth some work. */
  get isScarce(): boolean {
    return (this.isFromDriver || this.#isTimed) && this.#cost > COST.least + 1;
  }

  get #airtime(): number {
    const [guess, once] = [this.#guess, this.#guess * this.#correction];
    // Each further retry also doubles the radio's backoff, which does not grow as the rate falls.
    const retries = (clamp(this.#tries, TRIES.usual, TRIES.most) / TRIES.usual) ** 4 - 1;
    const measured = once + retries * Math.min(once, 2 * USUAL_AIRTIME);
    // Short frames still cross a link that is about to fail, so no rate makes up for a weak signal.
    return Math.max(measured, guess - USUAL_AIRTIME);
  }

  get #guess(): number {
    const shortfall = Math.max(0, USUAL.signal - (this.signal ?? 0) - this.calibration);
    return airtimeAt(USUAL.rate / 2 ** (shortfall / HALVING));
  }

  /** Updates it now and once more, as a driver that was not being read needs a moment. */
  follow(): void {
    this.update();
    this.#updateSoon();
  }

  update(): void {
    const { router, router: { now }, neighbor } = this;
    const figures = router.driverFigures(neighbor);
    if (figures && (figures.at > this.knownAt || !this.isFromDriver)) this.#read(figures);
    if (!this.isMeasured) [this.#correction, this.#tries] = [1, TRIES.usual];
    // A link that delivers half costs as much as eight that lose nothing.
    const losses = Math.max(0.15, neighbor.quality.delivery) ** -3;
    this.#losses = blend(this.#losses, losses, weightOf(now - this.#updatedAt, SMOOTHING.traffic));
    this.#updatedAt = now;
    const { tunnel } = neighbor.link;
    const cost = this.#losses *
      (tunnel ? tunnelCost(tunnel) : USUAL.cost * this.#airtime / USUAL_AIRTIME);
    this.#cost = clamp(Math.round(cost), COST.least, COST.most);
    // The signal is followed only while the neighbour is heard, so an idle router sleeps.
    if (this.signal !== undefined && now - neighbor.lastHeard < IN_RANGE_TIME) this.#updateSoon();
  }

  /** Takes what a train has shown. Undefined if it came too quickly to be timed. */
  measured(airtime: number | undefined): void {
    if (this.isFromDriver) return;
    this.knownAt = this.router.now;
    this.#isTimed = airtime !== undefined;
    this.#correct(airtime ?? USUAL_AIRTIME, this.isMeasured ? 1 / 2 : 1);
    this.update();
  }

  told(cost: number, isMeasured: boolean, signal: number | undefined): void {
    if (signal && this.signal) {
      this.disagreement = clamp(signal - this.signal, -MAX_ERROR, MAX_ERROR);
    }
    this.#theirs = { cost: clamp(cost, COST.least, COST.most), isMeasured, at: this.router.now };
  }

  #updateSoon(): void {
    const { clock, now } = this.router;
    this.#timer ??= clock.at((Math.floor(now / INTERVAL) + 1) * INTERVAL, () => {
      this.#timer = undefined;
      this.update();
    });
  }

  #read(figures: DriverFigures): void {
    const { at, signal, inactive = 0, rate, packets } = figures;
    // The signal of a neighbour that has been silent since the last reading is no new sample.
    if (signal !== undefined && at - inactive > this.#heardAt) {
      const kept = 1 - weightOf(at - inactive - this.#heardAt, SMOOTHING.signal);
      const mean = this.signal ?? signal;
      this.signal = mean + (signal - mean) / (this.#samples = kept * this.#samples + 1);
      this.#heardAt = at - inactive;
    }
    [this.knownAt, this.isFromDriver] = [at, true];
    this.rate = rate;
    if (rate === undefined) return;
    if (packets === undefined) return this.#correct(airtimeAt(rate), signal ? 1 / 8 : 1);
    const counted = this.#counted;
    const sent = packets - (counted?.packets ?? Infinity);
    const isRecent = counted && sent >= 0 && at - counted.at <= SMOOTHING.traffic;
    if (isRecent && sent < PACKETS_PER_SAMPLE) return;
    this.#counted = figures;
    // A transfer's acknowledgements collide with its data on any path, so they say nothing of this one.
    const isAgainstTransfer = at - this.neighbor.bulkReceivedAt < BUSY_TIME &&
      at - this.neighbor.bulkSentAt > BUSY_TIME;
    if (!isRecent || packets < SETTLING_PACKETS || isAgainstTransfer) return;
    const weight = weightOf(INTERVAL, SMOOTHING.traffic);
    // Rate control wastes many tries as a transfer begins, which says little of the link.
    const tries = Math.min(2 * TRIES.usual, triesBetween(counted, figures));
    this.#tries += weight * (tries - this.#tries);
    this.#correct(airtimeAt(rate), weight);
  }

  #correct(airtime: number, weight: number): void {
    this.#correction = blend(this.#correction, airtime / this.#guess, weight);
    this.#correctedAt = this.router.now;
  }
}

function clamp(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, value));
}

/** Of a sample that comes so long after the last. */
function weightOf(interval: number, smoothing: number): number {
  return 1 - Math.exp(-interval / smoothing);
}

/** A running geometric mean, which one wild sample moves little. */
function blend(mean: number, sample: number, weight: number): number {
  return mean * (sample / mean) ** weight;
}
