// Processing received route information (§6.7).
import { USUAL } from "./link/estimate.ts";
import { LINK_QUALITY } from "./link/link_cost.ts";
import type { Advertisement } from "./messages.ts";
import type { Neighbor } from "./neighbor_set.ts";
import type { Uses } from "./parts.ts";
import type { Route } from "./route.ts";
import { areClose, compareSeqNums } from "./seq_num.ts";
import { sendSeqNumHint } from "./seq_num_hint.ts";

/** AdvRte.Cost. Undefined if the metric type is not in use or the cost exceeds its maximum. */
export function costOf(
  router: Uses<"metrics">,
  advertised: Advertisement,
  from: Neighbor,
): number | undefined {
  const metric = router.metrics.get(advertised.metricType);
  if (!metric) return undefined;
  const cost = advertised.metric + metric.linkCost(from);
  return cost <= metric.max ? cost : undefined;
}

/**
 * Whether taking this route would put an Unconfirmed one in place of a valid one, or a far worse way
 * in place of one that carries data.
 *
 * §6.7.2 would keep both, advertise the new one and forward by the old, which can loop. Here a
 * router has one route, and advertises only that, so the new one has to wait for its link's proof.
 */
export function wouldDisplace(
  router: Uses<"routes">,
  advertised: Advertisement,
  cost: number,
  from: Neighbor,
  isProven = from.state === "confirmed",
): boolean {
  const { now } = router;
  const route = router.routes.find(advertised);
  if (!route?.isValidAt(now) || !route.isImprovedBy(advertised.seqNum, cost, now)) return false;
  const [{ estimate, monitor }, isActive] = [route.nextHop, now < route.activeUntil];
  const isByCost = route.metricType === LINK_QUALITY.type;
  // Such searches are repeated, and would have every bystander probe its weak links.
  if (!isProven) return isActive || !isByCost;
  const isWorse = (from.estimate.isPoor && !estimate.isPoor) ||
    from.estimate.cost > 3 * Math.max(USUAL.cost, estimate.cost) ||
    (advertised.isFar === true && !route.isFar);
  return isWorse && isActive && !monitor.isStalled && (!isByCost || cost > route.metric);
}

/**
 * Evaluates and applies an advertised route. Returns this router's own route if that is at least
 * as good, so that the message may be answered or forwarded.
 */
export function learnRoute(
  router: Uses<"routes" | "routeErrors" | "transmitter">,
  advertised: Advertisement,
  cost: number,
  from: Neighbor,
): Route | undefined {
  const { routes, now } = router;
  const route = routes.find(advertised);
  if (!route || route.isImprovedBy(advertised.seqNum, cost, now)) {
    return routes.update(advertised, cost, from);
  }
  // Messages from one router overtake each other, and the older one still has a job to do.
  const isRecent = now - route.lastSeqNumUpdate <= router.parameters.reorderTime &&
    areClose(advertised.seqNum, route.seqNum);
  if (isRecent && route.stateAt(now) !== "invalid") return route;
  if (!isRecent || compareSeqNums(advertised.seqNum, route.seqNum) < 0) {
    sendSeqNumHint(router, route, from);
  }
  return undefined;
}
