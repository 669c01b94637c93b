// A shared channel in the manner of 802.11's DCF: carrier sense, random backoff, collisions at the
// receiver, broadcast sent once at the basic rate, and unicast sent until it is acknowledged.
import type { DriverFigures } from "../aodv/link/figures.ts";
import type { Clock } from "../base/timers.ts";
import { type Driver, type TransmitQueue, UDP_DRIVER } from "./driver.ts";
import type { Datagram } from "./node.ts";
import { Random } from "../base/random.ts";
import { LOWEST_RATE, type Medium } from "./radio_link.ts";
import { type FigureKind, StationFigures } from "./station_figures.ts";

export interface RadioSettings {
  /** The share of frames that a receiver in range misses, beyond collisions and a link's loss. */
  readonly loss: number;
  /** Mbit/s towards a station that is out of range. Each link has a rate of its own. */
  readonly unicastRate: number;
  readonly broadcastRate: number;
  readonly retries: number;
  readonly queueLength: number;
  /** What the drivers tell of their neighbours. */
  readonly figures: FigureKind;
}

/** For links that carry their own rates and losses. Seven tries are 802.11's short retry limit. */
export const CHANNEL_SETTINGS: RadioSettings = {
  loss: 0,
  unicastRate: LOWEST_RATE,
  broadcastRate: LOWEST_RATE,
  retries: 6,
  queueLength: 128,
  figures: "full",
};

const RADIO_STREAM = 3;

// 802.11g, in milliseconds.
const SLOT = 0.009;
const DIFS = 0.028;
const PREAMBLE = 0.02;
const ACK_EXCHANGE = 0.054;
const MIN_WINDOW = 16;
const MAX_WINDOW = 1024;

interface Frame {
  readonly datagram: Datagram;
  tries: number;
  /** The MAC drops the repeats of a frame whose acknowledgement was lost. */
  hasArrived: boolean;
}

class Station {
  sending: Frame | undefined;
  busySince = 0;
  busyUntil = 0;
  /** The frame that it is hearing, until another spoils it. */
  hearing: Frame | undefined;
  awayUntil = 0;

  constructor(readonly queue: TransmitQueue) {}
}

export class Radio {
  readonly counters = {
    transmissions: 0,
    receptions: 0,
    collisions: 0,
    queueDrops: 0,
    retryDrops: 0,
  };
  /** Milliseconds spent sending, summed over all stations. */
  readonly airtime = { unicast: 0, broadcast: 0 };
  readonly #stations: Station[] = [];
  readonly #random: Random;
  readonly #figures: StationFigures;

  constructor(
    private readonly clock: Clock,
    private readonly medium: Medium,
    public settings: RadioSettings,
    seed: number,
    private readonly receive: (node: number, datagram: Datagram) => void,
    private readonly driver: Driver = UDP_DRIVER,
  ) {
    this.#random = new Random(seed, RADIO_STREAM);
    const isAway = (node: number) => clock.now < this.#station(node).awayUntil;
    this.#figures = new StationFigures(clock, medium, seed, isAway);
  }

  /** What one station's driver says of another. */
  figures(own: number, other: number): DriverFigures | undefined {
    return this.#figures.read(own, other, this.settings.figures);
  }

  send(datagram: Datagram): void {
    const station = this.#station(datagram.from);
    if (!station.queue.add(datagram)) this.counters.queueDrops++;
    if (!station.sending) this.#next(station);
  }

  /** Takes a station off the channel for a time. It hears nothing, and its own frames wait. */
  scan(node: number, duration: number): void {
    const station = this.#station(node);
    station.awayUntil = Math.max(station.awayUntil, this.clock.now + duration);
    this.#occupy(station, undefined, station.awayUntil);
  }

  #station(node: number): Station {
    return this.#stations[node] ??= new Station(this.driver.newQueue(this.settings.queueLength));
  }

  #next(station: Station): void {
    const datagram = station.queue.next();
    station.sending = datagram && { datagram, tries: 0, hasArrived: false };
    if (station.sending) this.#contend(station, station.sending);
  }

  #contend(station: Station, frame: Frame): void {
    const window = Math.min(MAX_WINDOW, MIN_WINDOW << frame.tries);
    this.#countDown(station, frame, this.#random.below(window));
  }

  /** Counts off idle slots. The count stands still while another station is heard. */
  #countDown(station: Station, frame: Frame, slots: number): void {
    const { clock } = this;
    const start = Math.max(clock.now, station.busyUntil) + DIFS;
    const busyUntil = station.busyUntil;
    clock.at(start + slots * SLOT, () => {
      // What began within the same slot cannot be sensed yet.
      const isClear = station.busyUntil === busyUntil || clock.now - station.busySince < SLOT / 2;
      if (isClear && clock.now >= station.awayUntil) return this.#transmit(station, frame);
      const counted = Math.floor(Math.max(0, station.busySince - start) / SLOT);
      this.#countDown(station, frame, Math.max(0, slots - counted));
    });
  }

  #transmit(station: Station, frame: Frame): void {
    const { clock, medium, settings } = this;
    const { from, to, bytes } = frame.datagram;
    const rate = to === undefined
      ? settings.broadcastRate
      : medium.linkBetween(from, to)?.rate ?? settings.unicastRate;
    const airtime = PREAMBLE + (bytes.length + this.driver.overhead) * 8 / (rate * 1000);
    const end = clock.now + airtime + (to === undefined ? 0 : ACK_EXCHANGE);
    const hearers = medium.hearersOf(from);
    this.airtime[to === undefined ? "broadcast" : "unicast"] += end - clock.now;
    this.counters.transmissions++;
    if (to !== undefined) this.#figures.tried(from, to, rate, frame.tries > 0);
    frame.tries++;
    this.#occupy(station, undefined, end);
    for (const hearer of hearers) this.#occupy(this.#station(hearer), frame, end);
    clock.at(end, () => this.#finish(station, frame, hearers));
  }

  #occupy(station: Station, frame: Frame | undefined, end: number): void {
    const isIdle = station.busyUntil <= this.clock.now;
    station.hearing = isIdle ? frame : undefined;
    if (isIdle) station.busySince = this.clock.now;
    station.busyUntil = Math.max(station.busyUntil, end);
  }

  #finish(station: Station, frame: Frame, hearers: readonly number[]): void {
    const { datagram, datagram: { from, to } } = frame;
    if (to === undefined) {
      for (const hearer of hearers) if (this.#hears(hearer, frame)) this.#arrive(hearer, datagram);
      return this.#next(station);
    }
    const isHeard = hearers.includes(to) && this.#hears(to, frame);
    if (isHeard && !frame.hasArrived) this.#arrive(to, datagram);
    frame.hasArrived ||= isHeard;
    // A link's loss is that of a whole try, so it does not count again for the acknowledgement.
    const isAcknowledged = isHeard && this.medium.linkBetween(to, from) &&
      !this.#isLost(this.settings.loss);
    if (isAcknowledged) {
      this.#figures.heard(from, to);
      return this.#next(station);
    }
    if (frame.tries <= this.settings.retries) return this.#contend(station, frame);
    this.counters.retryDrops++;
    this.#figures.gaveUp(from, to);
    this.#next(station);
  }

  #arrive(node: number, datagram: Datagram): void {
    this.counters.receptions++;
    this.#figures.heard(node, datagram.from);
    this.receive(node, datagram);
  }

  #hears(node: number, frame: Frame): boolean {
    const station = this.#station(node);
    if (station.hearing !== frame) {
      if (this.clock.now >= station.awayUntil) this.counters.collisions++;
      return false;
    }
    const { from, to } = frame.datagram;
    // A frame that was on the air when its link went still arrives.
    const link = this.medium.linkBetween(from, node);
    const loss = to === undefined ? link?.broadcastLoss : link?.loss;
    return !this.#isLost(this.settings.loss) && !this.#isLost(loss);
  }

  #isLost(share = 0): boolean {
    return share > 0 && this.#random.chance(share);
  }
}
