// What is measured of a link or a path. Fields may be added, but never removed or changed.
import type { SpeedResult } from "../forwarding/speed/asking.ts";
import type { Judgement, LinkFigures } from "./link_grade.ts";

/** The link to one neighbour, whichever addresses that has on it. */
export interface LinkReport extends LinkFigures, Judgement {
  readonly name?: string;
  readonly address: string;
  readonly interface: string;
  readonly isTunnel: boolean;
  readonly roundTripMs?: number;
  readonly lastHeardMsAgo: number;
}

export interface SpeedReport extends SpeedResult {
  /** Absent for an address whose node has not been heard. */
  name?: string;
  address: string;
}

/** Milliseconds for a client to wait for a speed test, with the search for a name before it. */
export const SPEED_TIMEOUT = 60_000;
