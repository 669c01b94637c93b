// A shared channel in the manner of 802.11's DCF: carrier sense, random backoff, collisions at the
// receiver, broadcast sent once at the basic rate, and unicast sent until it is acknowledged.
import type { DriverFigures } from "../aodv/link/figures.ts";
import type { Clock } from "../base/timers.ts";
import { Aggregate, type Frame } from "./aggregate.ts";
import { type Driver, UDP_DRIVER } from "./driver.ts";
import type { Datagram } from "./node.ts";
import { Random } from "../base/random.ts";
import { LOWEST_RATE, type Medium } from "./radio_link.ts";
import { lossAt, rateAt, RateControl } from "./rate_control.ts";
import { PREAMBLE, Station, type Transmission } from "./station.ts";
import { type FigureKind, StationFigures } from "./station_figures.ts";

export interface RadioSettings {
  /** The share of frames that a receiver in range misses, beyond collisions and a link's loss. */
  readonly loss: number;
  /** Mbit/s towards a station that is out of range. Each link has a rate of its own. */
  readonly unicastRate: number;
  readonly broadcastRate: number;
  readonly retries: number;
  readonly queueLength: number;
  /** Whether frames that wait for one receiver go in one transmission. */
  readonly aggregation: boolean;
  /** Whether a radio must search for each link's rate, in place of knowing it. */
  readonly wanderingRate: boolean;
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
  aggregation: false,
  wanderingRate: false,
  figures: "full",
};

const RADIO_STREAM = 3;

// 802.11g, in milliseconds.
const SLOT = 0.009;
const DIFS = 0.028;
const ACK_EXCHANGE = 0.054;
const MIN_WINDOW = 16;
const MAX_WINDOW = 1024;

/** The most that one transmission carries: milliseconds of payload, and frames. */
const AGGREGATE = { airtime: 4, frames: 64 };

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
    station.occupy(undefined, this.clock.now, station.awayUntil);
  }

  #station(node: number): Station {
    return this.#stations[node] ??= new Station(this.driver.newQueue(this.settings.queueLength));
  }

  #next(station: Station): void {
    const datagram = station.queue.next();
    station.sending = datagram && new Aggregate(datagram);
    if (station.sending) this.#contend(station, station.sending);
  }

  #contend(station: Station, aggregate: Aggregate): void {
    const window = Math.min(MAX_WINDOW, MIN_WINDOW * 2 ** aggregate.misses);
    this.#countDown(station, aggregate, this.#random.below(window));
  }

  /** Counts off idle slots. The count stands still while another station is heard. */
  #countDown(station: Station, aggregate: Aggregate, slots: number): void {
    const { clock } = this;
    const start = Math.max(clock.now, station.busyUntil) + DIFS;
    const busyUntil = station.busyUntil;
    clock.at(start + slots * SLOT, () => {
      // What began within the same slot cannot be sensed yet.
      const isClear = station.busyUntil === busyUntil || clock.now - station.busySince < SLOT / 2;
      if (isClear && clock.now >= station.awayUntil) return this.#transmit(station, aggregate);
      const counted = Math.floor(Math.max(0, station.busySince - start) / SLOT);
      this.#countDown(station, aggregate, Math.max(0, slots - counted));
    });
  }

  #transmit(station: Station, aggregate: Aggregate): void {
    const { clock, clock: { now: start } } = this;
    const { from, to } = aggregate.first;
    const { frames, rate, step } = to === undefined
      ? { frames: aggregate.pending, rate: this.settings.broadcastRate, step: undefined }
      : this.#planUnicast(station, aggregate, to);
    let airtime = PREAMBLE;
    for (const frame of frames) {
      airtime += this.#airtimeOf(frame, rate);
      if (to !== undefined) this.#figures.tried(from, to, rate, frame.tries > 0);
      frame.tries++;
    }
    const end = start + airtime + (to === undefined ? 0 : ACK_EXCHANGE);
    const hearers = this.medium.hearersOf(from);
    const transmission = { frames, hearers, start, end, rate, step };
    this.airtime[to === undefined ? "broadcast" : "unicast"] += end - start;
    this.counters.transmissions++;
    station.occupy(undefined, start, end);
    for (const hearer of hearers) this.#station(hearer).occupy(transmission, start, end);
    clock.at(end, () => this.#finish(station, aggregate, transmission));
  }

  #planUnicast(
    station: Station,
    aggregate: Aggregate,
    to: number,
  ): Pick<Transmission, "frames" | "rate" | "step"> {
    const { settings } = this;
    const { first, pending, misses } = aggregate;
    const link = this.medium.linkBetween(first.from, to);
    const isNew = pending[0].datagram === first && pending[0].tries === 0;
    const control = settings.wanderingRate ? this.#rateControl(station, to) : undefined;
    const sample = isNew ? control?.sample() : undefined;
    const step = sample ?? control?.stepAfter(misses);
    const rate = step === undefined ? link?.rate ?? settings.unicastRate : rateAt(step, link);
    // A sample may well fail, so it risks only one frame.
    const mayGrow = settings.aggregation && isNew && sample === undefined;
    let room = AGGREGATE.airtime * rate * 1000 / 8;
    let count = 0;
    // A retry at a lower rate may not have room for all that is pending.
    for (; count < pending.length && count < AGGREGATE.frames; count++) {
      room -= pending[count].datagram.bytes.length + this.driver.overhead;
      if (room < 0 && count > 0) break;
      if (!mayGrow || pending.length === AGGREGATE.frames) continue;
      const datagram = station.queue.nextWith(first, room - this.driver.overhead);
      if (datagram) aggregate.add(datagram);
    }
    return { frames: pending.slice(0, count), rate, step };
  }

  #rateControl({ rateControls }: Station, to: number): RateControl {
    let control = rateControls.get(to);
    if (!control) rateControls.set(to, control = new RateControl(this.#random));
    return control;
  }

  #airtimeOf({ datagram }: Frame, rate: number): number {
    return (datagram.bytes.length + this.driver.overhead) * 8 / (rate * 1000);
  }

  #finish(station: Station, aggregate: Aggregate, transmission: Transmission): void {
    const { first, first: { from, to } } = aggregate;
    const { frames, hearers, step } = transmission;
    const { retries, loss } = this.settings;
    if (to === undefined) {
      for (const hearer of hearers) {
        if (this.#hear(hearer, transmission) > 0) this.#arrive(hearer, first);
      }
      return this.#next(station);
    }
    const heard = hearers.includes(to) ? this.#hear(to, transmission) : 0;
    aggregate.release(retries, (datagram) => this.#arrive(to, datagram));
    // A link's loss is that of a whole try, so it does not count again for the acknowledgement.
    const isAcknowledged = heard > 0 && !!this.medium.linkBetween(to, from) && !this.#isLost(loss);
    if (isAcknowledged) this.#figures.heard(from, to);
    if (step !== undefined) {
      const successes = isAcknowledged ? heard : 0;
      this.#rateControl(station, to).note(step, frames.length, successes, this.clock.now);
    }
    const givenUp = aggregate.settle(isAcknowledged, retries);
    this.counters.retryDrops += givenUp;
    this.#figures.gaveUp(from, to, givenUp);
    if (aggregate.pending.length > 0) this.#contend(station, aggregate);
    else this.#next(station);
  }

  #arrive(node: number, datagram: Datagram): void {
    this.counters.receptions++;
    this.#figures.heard(node, datagram.from);
    this.receive(node, datagram);
  }

  /** Marks the frames that reach a node, and returns how many they are. */
  #hear(node: number, transmission: Transmission): number {
    const { hearing, drownedFrom, drownedUntil, awayUntil } = this.#station(node);
    const { frames, rate, step } = transmission;
    if (hearing !== transmission) {
      if (this.clock.now >= awayUntil) this.counters.collisions += frames.length;
      return 0;
    }
    const { from, to } = frames[0].datagram;
    // A frame that was on the air when its link went still arrives.
    const link = this.medium.linkBetween(from, node);
    const loss = to === undefined ? link?.broadcastLoss : link?.loss;
    const tooFast = step === undefined ? 0 : lossAt(step, link);
    let heard = 0;
    let end = transmission.start + PREAMBLE;
    for (const frame of frames) {
      const start = end;
      end = frame === frames.at(-1) ? transmission.end : start + this.#airtimeOf(frame, rate);
      if (drownedFrom < end && drownedUntil > start) this.counters.collisions++;
      else if (!this.#isLost(this.settings.loss) && !this.#isLost(loss) && !this.#isLost(tooFast)) {
        frame.hasArrived = true;
        heard++;
      }
    }
    return heard;
  }

  #isLost(share = 0): boolean {
    return share > 0 && this.#random.chance(share);
  }
}
