// From a station's counters, as they change, to what they say of the link.
import type { DriverFigures } from "../aodv/link/airtime.ts";
import type { Station } from "../host/wifi/stations.ts";

/** Rate control starts at the lowest rate, and needs some frames to find a better one. */
const SETTLING_PACKETS = 20;
/** With this many tries, a share's standard error is at most 0.07. */
const MIN_TRIES = 50;
/** Counts older than this many milliseconds say nothing of the link as it is. */
const WINDOW = 10_000;

interface Counts {
  readonly at: number;
  readonly packets: number;
  readonly retries: number;
  readonly failures: number;
}

function deliveryBetween(before: Counts, after: Counts): number | undefined {
  const packets = after.packets - before.packets;
  const retries = after.retries - before.retries;
  const failures = after.failures - before.failures;
  if (packets + retries < MIN_TRIES) return undefined;
  // A frame is given up after several retries. More failures than retries are the mark of drivers
  // such as mt7915, which count each retry as a failure too.
  const lost = failures >= retries ? failures - retries : failures;
  // A frame may be counted in one reading, and its failure in the next.
  return Math.max(0, packets - lost) / (packets + retries);
}

export class StationHistory {
  /** The newest first. */
  #counts: Counts[] = [];
  figures: DriverFigures | undefined;

  /** `countsRetries` is whether the driver is known to count them. */
  add(station: Station, countsRetries: boolean, now: number): void {
    const { rate, packets = Infinity } = station;
    const delivery = this.#delivery(station, now);
    if (rate === undefined || packets < SETTLING_PACKETS) this.figures = undefined;
    else this.figures = countsRetries && delivery !== undefined ? { rate, delivery } : { rate };
  }

  /** Over the shortest time that has enough tries. */
  #delivery({ packets, retries, failures = 0 }: Station, now: number): number | undefined {
    if (packets === undefined || retries === undefined) return undefined;
    const latest = { at: now, packets, retries, failures };
    // Counts fall when the station has left and come back, or when they wrap.
    const hasFallen = this.#counts.some((it) =>
      it.packets > packets || it.retries > retries || it.failures > failures
    );
    const earlier = hasFallen ? [] : this.#counts.filter(({ at }) => now - at <= WINDOW);
    this.#counts = [latest, ...earlier];
    return earlier.map((it) => deliveryBetween(it, latest)).find((it) => it !== undefined);
  }
}
