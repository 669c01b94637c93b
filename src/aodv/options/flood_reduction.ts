// Flood reduction by counting: a router that hears several others forward a RREQ would reach few
// that they have not. The one it would have reached may be the target, so an originator allows
// this only in its first attempts. The same goes for leaving out those far from the target.
import { isHost } from "../../ip/prefix.ts";
import { IN_RANGE_TIME } from "../flood/reach.ts";
import type { Rreq } from "../messages.ts";
import { HOP_COUNT } from "../metrics.ts";
import { MESSAGE_TLV } from "../numbers.ts";
import { hasFlag } from "../parse.ts";
import type { Uses } from "../parts.ts";

/** Milliseconds for which a route says how far away its target is. */
const DISTANCE_MEMORY = 30_000;

export function mayThin(router: Uses<"routes">, rreq: Rreq): boolean {
  if (!hasFlag(rreq.wire, MESSAGE_TLV.mayThin)) return false;
  // A target that is next door, but has been silent, is not among those that the senders must reach.
  return !router.routes.longest(
    rreq.target,
    (route) =>
      route.metricType === HOP_COUNT.type && route.metric === 1 && route.isValidAt(router.now) &&
      router.now - route.nextHop.lastHeard >= IN_RANGE_TIME,
  );
}

/**
 * Whether this router knows the target to be further away than the RREQ may still go. Where its
 * originator allows, such a search then keeps to the way toward the target.
 */
export function isOffCourse({ routes, now, parameters }: Uses<"routes">, rreq: Rreq): boolean {
  if (!parameters.floodSuppression || !hasFlag(rreq.wire, MESSAGE_TLV.towardTarget)) return false;
  const route = routes.longest(rreq.target, ({ metricType }) => metricType === HOP_COUNT.type);
  return route !== undefined && route.stateAt(now) !== "invalid" && isHost(route.prefix) &&
    now - route.lastSeqNumUpdate < DISTANCE_MEMORY && route.metric >= rreq.hopLimit;
}
