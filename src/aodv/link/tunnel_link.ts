// What sets a tunnel apart from a radio or a cable: it costs more than any way within a valley, and
// its answers may take a second.
import type { Parameters } from "../parameters.ts";
import type { TunnelPath } from "./link.ts";

/** The least that a tunnel costs. By either metric, that is more than 20 usual links. */
const LEAST = { cost: 512, hops: 21 } as const;
/** What each millisecond of the round trip adds, and each that 1,500 octets take at the path's rate. */
const PER_MS = { delay: 4, airtime: 20 } as const;
const MAX_COST = 0x2000;

// Milliseconds.
/** The time that a flood is given to come by the valley's own links, and the least of a hold. */
const HEAD_START = { whole: 250, least: 20 } as const;
/** The least that a search waits for its last answer, if the way led through a tunnel before. */
export const TUNNEL_SEARCH_TIME = 1_500;

export function tunnelCost({ roundTrip, rate = Infinity }: TunnelPath): number {
  const cost = LEAST.cost + PER_MS.delay * roundTrip + PER_MS.airtime * 12_000 / rate;
  return Math.round(Math.min(MAX_COST, cost));
}

/** What it counts for by hop count: 21 to 36. */
export function tunnelHops(path: TunnelPath): number {
  return LEAST.hops + Math.floor(tunnelCost(path) / LEAST.cost) - 1;
}

/** For how long a flood that has come by a tunnel is held, so that a nearer copy comes first. */
export function floodHold({ roundTrip }: TunnelPath): number {
  return Math.max(HEAD_START.least, HEAD_START.whole - roundTrip / 2);
}

/** The parameters, with each wait for the far end's answer made longer. A queue may double the delay. */
export function withDelay(parameters: Parameters, roundTrip: number): Parameters {
  // Even a quick path has queues and pauses that a single hop does not.
  const extra = 250 + 1.5 * roundTrip;
  return {
    ...parameters,
    rrepAckSentTimeout: parameters.rrepAckSentTimeout + extra,
    probeTimeout: parameters.probeTimeout + extra,
    probeDelay: parameters.probeDelay + extra,
    minProbeDelay: parameters.minProbeDelay + extra,
    maxPause: parameters.maxPause + 4 * extra,
  };
}
