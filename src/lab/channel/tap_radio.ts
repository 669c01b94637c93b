// The simulator's radio between TAP devices, on the machine's clock.
import { Alarm } from "../../../ffi/alarm.ts";
import { Memory } from "../../../ffi/memory.ts";
import { bootTime, type Poller } from "../../../ffi/poll.ts";
import { Tun } from "../../../ffi/tun.ts";
import type { DriverFigures } from "../../aodv/link/figures.ts";
import { Clock } from "../../base/timers.ts";
import { type Driver, MAC_OVERHEAD } from "../../sim/driver.ts";
import { LinkTable } from "../../sim/link_table.ts";
import { CHANNEL_SETTINGS, Radio, type RadioSettings } from "../../sim/radio.ts";
import type { RadioLink } from "../../sim/radio_link.ts";
import { READING_INTERVAL } from "../../sim/station_figures.ts";
import type { OneWayLink } from "../air.ts";
import type { ChannelCalls, ChannelTotals } from "./calls.ts";
import { ETHERNET_HEADER_SIZE, receiverOf } from "./ethernet.ts";
import { FairQueue } from "./fair_queue.ts";
import { writeStations } from "./station_files.ts";

const MAX_FRAME = 0x10000;
/** Frames taken from one device at a turn, so that a flood there does not stop the clock. */
const BATCH = 64;

const TAP_DRIVER: Driver = {
  overhead: MAC_OVERHEAD - ETHERNET_HEADER_SIZE,
  newQueue: (limit) => new FairQueue(limit),
};

export class TapRadio implements ChannelCalls {
  readonly #clock = new Clock(bootTime());
  readonly #links = new LinkTable();
  readonly #radio: Radio;
  /** Each station's file of figures. */
  readonly #files = new Map<number, string>();
  readonly #taps = new Map<number, Tun>();
  readonly #memory = new Memory(MAX_FRAME);
  readonly #alarm = new Alarm();
  readonly #lateness = { count: 0, sum: 0, max: 0 };

  constructor(private readonly poller: Poller, seed: number) {
    this.#radio = new Radio(
      this.#clock,
      this.#links,
      CHANNEL_SETTINGS,
      seed,
      (number, { bytes }) => this.#write(number, bytes),
      TAP_DRIVER,
    );
    poller.add(this.#alarm.fd, () => {});
  }

  /** Waits until a timer is due or a descriptor is ready, and deals with it. */
  turn(): void {
    const clock = this.#clock;
    this.#alarm.set(clock.nextDue);
    this.poller.wait(Infinity);
    const now = bootTime();
    if (clock.nextDue <= now) this.#noteLateness(now - clock.nextDue);
    // Each timer runs at its own time, so waking late delays frames but wastes no airtime.
    while (clock.nextDue <= now) clock.runNext();
    clock.now = now;
    this.poller.dispatch();
  }

  addStation(number: number, device: string, file: string): void {
    const tap = Tun.openTap(device);
    this.#taps.set(number, tap);
    this.poller.add(tap.fd, () => this.#read(number, tap));
    const isNew = !this.#files.has(number);
    this.#files.set(number, file);
    if (isNew) this.#publish(number);
  }

  setLinks(links: readonly OneWayLink<Partial<RadioLink>>[]): void {
    this.#links.connect([]);
    for (const [from, to, link] of links) this.#links.setOneWay(from, to, link);
  }

  configure(settings: Partial<RadioSettings>): void {
    this.#radio.settings = { ...this.#radio.settings, ...settings };
  }

  scan(number: number, duration: number): void {
    this.#radio.scan(number, duration);
  }

  totals(): ChannelTotals {
    const { airtime, counters } = this.#radio;
    const { count, sum, max } = this.#lateness;
    return { airtime, counters, lateness: { mean: count && sum / count, max } };
  }

  /** Each station has its own timer, so that the air never waits for more than one file. */
  #publish(own: number): void {
    const stations = [...this.#files.keys()].flatMap((other): [number, DriverFigures][] => {
      const figures = this.#radio.figures(own, other);
      return figures ? [[other, figures]] : [];
    });
    writeStations(this.#files.get(own)!, stations);
    this.#clock.after(READING_INTERVAL, () => this.#publish(own));
  }

  #read(from: number, tap: Tun): void {
    for (let count = 0; count < BATCH; count++) {
      const size = tap.read(this.#memory, 0, MAX_FRAME);
      if (size < 0) return count === 0 ? this.#forgetIfDeleted(from, tap) : undefined;
      const bytes = this.#memory.bytes.slice(0, size);
      this.#radio.send({ from, to: receiverOf(bytes), isControl: false, bytes });
    }
  }

  /** A deleted device stays ready for ever, with nothing to read. */
  #forgetIfDeleted(number: number, tap: Tun): void {
    if (!tap.isDeleted()) return;
    this.poller.remove(tap.fd);
    if (this.#taps.get(number) === tap) this.#taps.delete(number);
    tap.close();
  }

  #write(number: number, bytes: Uint8Array): void {
    this.#memory.bytes.set(bytes);
    this.#taps.get(number)?.write(this.#memory, 0, bytes.length);
  }

  #noteLateness(delay: number): void {
    const lateness = this.#lateness;
    lateness.count++;
    lateness.sum += delay;
    lateness.max = Math.max(lateness.max, delay);
  }
}
