// What each radio's driver would say of the stations that it hears, as in nl80211's station dump.
// Beacons are drawn only when a reading is asked for, so a pair that nobody asks about costs nothing.
import type { DriverFigures } from "../aodv/link/figures.ts";
import { Random } from "../base/random.ts";
import type { Clock } from "../base/timers.ts";
import type { Medium } from "./radio_link.ts";

/** With `no_retries`, their count stays at 0, as it does with rtw89. */
export const FIGURE_KINDS = ["full", "no_retries", "none"] as const;
export type FigureKind = typeof FIGURE_KINDS[number];

// Milliseconds.
export const READING_INTERVAL = 250;
const BEACON_INTERVAL = 102.4;
/** mac80211 forgets a station of an IBSS that has been silent for this long. */
const STATION_LIFETIME = 60_000;

// In dB, either way.
const MAX_MISCALIBRATION = 4;
const MAX_NOISE = 6;

const STREAM = { calibration: 4, beacons: 5 };

/** One station, as another's driver keeps it. */
class Entry {
  packets = 0;
  retries = 0;
  failures = 0;
  rate: number | undefined;
  /** The mean signal when it was last known to be in range. */
  level: number | undefined;
  heardAt = -Infinity;
  readAt = -Infinity;
  reading: DriverFigures | undefined;
}

export class StationFigures {
  /** By the radio that keeps them, and then by station. */
  readonly #entries: Map<number, Entry>[] = [];
  readonly #miscalibrations: number[] = [];
  readonly #calibration: Random;
  readonly #random: Random;

  constructor(
    private readonly clock: Clock,
    private readonly medium: Medium,
    seed: number,
    private readonly isAway: (station: number) => boolean,
  ) {
    this.#calibration = new Random(seed, STREAM.calibration);
    this.#random = new Random(seed, STREAM.beacons);
  }

  /** One try of a frame, at `rate` Mbit/s. */
  tried(own: number, other: number, rate: number, isRetry: boolean): void {
    const entry = this.#entry(own, other);
    entry.rate = Math.round(1000 * rate);
    if (isRetry) entry.retries++;
    else entry.packets++;
  }

  gaveUp(own: number, other: number, frames: number): void {
    this.#entry(own, other).failures += frames;
  }

  /** A frame or an acknowledgement has come from the other. */
  heard(own: number, other: number): void {
    const entry = this.#entries[own]?.get(other);
    if (entry) entry.heardAt = this.clock.now;
  }

  /** Undefined for a station that the driver does not list. */
  read(own: number, other: number, kind: FigureKind): DriverFigures | undefined {
    if (kind === "none") return undefined;
    const { now } = this.clock;
    const entry = this.#entry(own, other);
    if (now < entry.readAt + READING_INTERVAL) return entry.reading;
    this.#hearBeacons(entry, own, other);
    const { packets, retries, failures, rate, level, heardAt, readAt, reading } = entry;
    if (level === undefined || now - heardAt > STATION_LIFETIME) {
      this.#entries[own].delete(other);
      return undefined;
    }
    entry.readAt = now;
    return entry.reading = {
      at: now,
      signal: heardAt > readAt ? this.#measure(own, level) : reading?.signal,
      inactive: Math.round(now - heardAt),
      rate,
      packets,
      retries: kind === "full" ? retries : 0,
      failures,
    };
  }

  /** Finds the last beacon to have arrived since the last reading, over the link as it is now. */
  #hearBeacons(entry: Entry, own: number, other: number): void {
    const { clock: { now }, medium } = this;
    const link = medium.linkBetween(other, own);
    if (!link) return;
    entry.level = medium.signalBetween(other, own);
    if (this.isAway(own) || this.isAway(other)) return;
    const since = Math.max(entry.heardAt, entry.readAt, now - STATION_LIFETIME);
    for (let at = now - now % BEACON_INTERVAL; at > since; at -= BEACON_INTERVAL) {
      if (this.#random.chance(link.broadcastLoss)) continue;
      entry.heardAt = at;
      return;
    }
  }

  #measure(own: number, level: number): number {
    const errors = this.#miscalibrations;
    // In the stations' order, so that a seed's radios do not depend on who asks first.
    while (errors.length <= own) {
      errors.push(this.#calibration.between(-MAX_MISCALIBRATION, MAX_MISCALIBRATION));
    }
    const noise = MAX_NOISE * (this.#random.next() - this.#random.next());
    return Math.round(level + errors[own] + noise);
  }

  #entry(own: number, other: number): Entry {
    const entries = this.#entries[own] ??= new Map();
    let entry = entries.get(other);
    if (!entry) entries.set(other, entry = new Entry());
    return entry;
  }
}
