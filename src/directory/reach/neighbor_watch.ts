// Reads the routing thread's neighbours while any is being heard, since that forgets them within
// minutes. It sends nothing, and rests while the mesh does.
import { IN_RANGE_TIME } from "../../aodv/flood/reach.ts";
import type { Cancellable, Environment } from "../../base/environment.ts";
import type { NeighborReport } from "../../control/reports.ts";

// Milliseconds.
const INTERVAL = 2_000;
/** Two readings of one time differ by rounding, and by how long each took. */
const JITTER = 200;

export interface NeighborWatchHost {
  readonly env: Environment;
  /** With those that are lost. */
  neighbors(): Promise<NeighborReport[]>;
  /** It has been heard again, at `time`, and these are its figures soon after. */
  heard(neighbor: NeighborReport, time: number): void;
}

export class NeighborWatch {
  /** The round trip of the slowest link. It is kept while the mesh rests. */
  roundTripMs = 0;
  #heardAt = new Map<string, number>();
  #timer: Cancellable | undefined;
  #isClosed = false;

  constructor(private readonly host: NeighborWatchHost) {}

  /** A neighbour has been heard. */
  wake(): void {
    if (!this.#timer) this.#readAfter(INTERVAL / 4);
  }

  /** Reads at once. It fails only if the router has stopped. */
  async read(): Promise<NeighborReport[]> {
    const { host } = this;
    const neighbors = await host.neighbors();
    if (this.#isClosed) return neighbors;
    const before = this.#heardAt;
    this.#heardAt = new Map();
    for (const neighbor of neighbors) {
      const key = `${neighbor.interface} ${neighbor.address}`;
      const [time, known] = [host.env.now - neighbor.lastHeardMsAgo, before.get(key) ?? -Infinity];
      const isNews = time - known > JITTER;
      this.#heardAt.set(key, isNews ? time : known);
      if (isNews) host.heard(neighbor, time);
    }
    const trips = neighbors.flatMap((it) => it.state !== "lost" && it.roundTripMs || []);
    if (trips.length > 0) this.roundTripMs = Math.max(...trips);
    return neighbors;
  }

  [Symbol.dispose](): void {
    this.#isClosed = true;
    this.#timer?.cancel();
  }

  #readAfter(delay: number): void {
    if (this.#isClosed) return;
    this.#timer = this.host.env.after(delay, async () => {
      const neighbors = await this.read().catch(() => []);
      this.#timer = undefined;
      // One that is heard after a longer silence than this is a meeting, which wakes the watch.
      if (neighbors.some((it) => it.lastHeardMsAgo < IN_RANGE_TIME + INTERVAL)) {
        this.#readAfter(INTERVAL);
      }
    });
  }
}
