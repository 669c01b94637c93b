// A transfer can hide a better path from its own router. It never leaves the channel quiet enough to
// time a link's retries, and on a slow link it drowns the search for a detour, at relays that hear
// only one end. So a transfer that may be doing either is paused now and then.
import { USUAL_AIRTIME } from "../aodv/link/airtime.ts";
import { airtimeAlong, isPromising } from "../aodv/link/link_cost.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import type { Route } from "../aodv/route.ts";
import { seekDetourNow, type UpkeepContext } from "../aodv/route_upkeep.ts";
import type { IpPacket } from "../ip/packet.ts";
import type { Hop } from "./hop/hop.ts";
import { BULK, type LinkSurvey } from "./hop/link_survey.ts";
import { isPausable, type TransferPause } from "./transfer_pause.ts";

// Milliseconds.
/** A transfer's rate is taken over this time, and up to as much again, so that relays differ. */
const SAMPLE = 600;
/** Between a link's pauses. It doubles, and is the last at once for a link that proves clean. */
const WAIT = { first: 500, afterSearch: 2_000, last: 32_000 } as const;
/** For a search to measure its links, and be answered. */
const SEARCH_TIME = 400;

/** A transfer fills at least this share of the channel's time. */
const MIN_SHARE = 0.03;
/** One that fills more than this leaves no room for many retries. */
const FULL_SHARE = 0.35;
/** Hops that are further apart than this can send at the same time. */
const SHARING_HOPS = 4;

/** The transfers into one link. */
export class Transfers {
  packets = 0;
  since = -Infinity;
  until = -Infinity;
  // Rates in packets a millisecond: the last, and the highest since a pause.
  sample = 0;
  peak = 0;
  pausedAt = -Infinity;
  wait = 0;
}

export class TransferWatch {
  /** When a long packet last went that no pause would hold. */
  #unpausableAt = -Infinity;

  constructor(
    private readonly router: UpkeepContext,
    private readonly survey: LinkSurvey,
    private readonly pause: TransferPause,
  ) {}

  /** Called for each packet that is about to take a route. */
  sending(hop: Hop, packet: IpPacket, route: Route): void {
    if (packet.length <= BULK.size) return;
    const { router: { now }, pause } = this;
    if (!isPausable(packet, route)) {
      this.#unpausableAt = now;
      if (pause.isOn) pause.end();
      return;
    }
    const { transfers } = hop;
    transfers.packets++;
    if (now < transfers.until) return;
    // One low sample may only span a rest, or another router's pause.
    const sample = transfers.packets / (now - transfers.since);
    const rate = Math.max(sample, transfers.sample);
    transfers.sample = sample;
    transfers.packets = 0;
    transfers.since = now;
    transfers.until = now + SAMPLE * (1 + this.router.random());
    if (!pause.isOn && now - this.#unpausableAt > BULK.time) this.#judge(hop, packet, route, rate);
  }

  #judge(hop: Hop, packet: IpPacket, route: Route, rate: number): void {
    const { router, survey, pause } = this;
    const { transfers, neighbor, neighbor: { airtime } } = hop;
    const frameTime = airtime.time!;
    const back = router.routes.best(packet.source());
    const share = rate * Math.max(frameTime, pathTime(route, back));
    transfers.peak = Math.max(transfers.peak, rate);
    const isDue = rate < transfers.peak / 2 || router.now >= transfers.pausedAt + transfers.wait;
    if (share < MIN_SHARE || !isDue) return;
    if (share < FULL_SHARE) {
      if (airtime.isFromDriver || !survey.isFree(hop)) return;
      const end = () => this.#end(transfers, airtime.isClean ? WAIT.last : WAIT.first);
      pause.begin(frameTime, () => survey.measureInUse(hop, 0, end));
    } else if (airtime.isAtLowRate && this.#hasFirstHop(neighbor, back?.nextHop)) {
      const target = packet.destination();
      pause.begin(frameTime, () => {
        seekDetourNow(router, route, target);
        router.clock.after(SEARCH_TIME, () => this.#end(transfers, WAIT.afterSearch));
      });
    }
  }

  /** Whether a detour has anywhere to begin, beside the neighbours that the transfer passes. */
  #hasFirstHop(...onPath: (Neighbor | undefined)[]): boolean {
    const { neighbors, now } = this.router;
    return [...neighbors].some((it) =>
      isPromising(it, now) && !onPath.some((other) => other?.incarnation === it.incarnation)
    );
  }

  #end(transfers: Transfers, leastWait: number): void {
    const { now } = this.router;
    const doubled = now - transfers.pausedAt > 2 * WAIT.last ? 0 : 2 * transfers.wait;
    transfers.wait = Math.min(WAIT.last, Math.max(leastWait, doubled));
    transfers.pausedAt = now;
    transfers.peak = 0;
    this.pause.end();
  }
}

/** How long a packet should hold the channel, from its source to its destination. */
function pathTime(route: Route, back: Route | undefined): number {
  const time = airtimeAlong(route) + (back ? airtimeAlong(back) : 0);
  return Math.min(SHARING_HOPS * USUAL_AIRTIME, time);
}
