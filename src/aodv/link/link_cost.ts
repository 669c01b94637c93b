// The second metric type (§5), in which a link costs its estimate, and how a RREQ by it travels.
import type { Address } from "../../ip/address.ts";
import type { Message } from "../../rfc5444/types.ts";
import { PRIORITY } from "../control_queue.ts";
import type { Rreq } from "../messages.ts";
import type { Metric } from "../metrics.ts";
import type { McMsg } from "../multicast_message_set.ts";
import type { Neighbor } from "../neighbor_set.ts";
import type { Uses } from "../parts.ts";
import type { Route } from "../route.ts";
import { compareSeqNums, UNKNOWN } from "../seq_num.ts";
import { USUAL } from "./estimate.ts";
import { noteCosts, withCosts } from "./shared_costs.ts";

/** A link in use is let off shares of its own cost and of a usual one, so a flow does not flap. */
const IN_USE = { share: 0.1, usual: 0.25 } as const;
/** A link is dear when it costs this many times what its route was chosen for. */
const DEARER = 1.5;
const MAX_REPEATS = 3;

// Milliseconds.
/** A RREQ is held for this long for each unit of cost, so cheaper copies tend to come first. */
const DELAY_PER_COST = 0.25;
/** For the copy along the path in use, which keeps a flow from straying in the meantime. */
const SETTLE_TIME = 50;
/** For better copies, before the target answers. Each answer would move the flow again. */
const ANSWER_WAIT = 150;
/** Every other copy stems from the originator's, so beside a flow that one goes twice. */
const REPEAT_DELAY = 10;
/** Searches that end closer together meet the same collisions, and count as one. */
export const SEARCH_TIME = 500;

export const LINK_QUALITY: Metric = {
  type: 224,
  name: "link_quality",
  size: 2,
  max: 0xffff,
  linkCost({ estimate: { sharedCost: cost, isBusy } }) {
    const discount = IN_USE.share * cost + IN_USE.usual * Math.min(cost, USUAL.cost);
    return Math.round(isBusy ? cost - discount : cost);
  },
};

/**
 * For a route that is about to be renewed. A search can miss the best path, so each search that ends
 * on the same link only doubles what that may cost. A tunnel is metered, and is settled by two.
 */
export function acceptedCostOf(route: Route, nextHop: Neighbor, now: number): number {
  if (route.metricType !== LINK_QUALITY.type) return USUAL.cost;
  const isAnother = now - route.lastSeqNumUpdate >= SEARCH_TIME;
  const most = route.nextHop !== nextHop || route.seqNum === UNKNOWN
    ? 2 * USUAL.cost
    : route.acceptedCost * (!isAnother ? 1 : nextHop.link.tunnel ? Infinity : 2);
  return Math.min(most, Math.max(USUAL.cost, nextHop.estimate.cost));
}

/** Whether a way around the route's link is worth looking for. */
export function isDear({ nextHop, acceptedCost }: Route): boolean {
  return nextHop.estimate.cost > DEARER * acceptedCost;
}

/**
 * The route by link quality that stands in for one into a dear link, or else that route itself. A
 * packet moves only this way, and never back, so it cannot loop.
 */
export function detourOf({ routes, now }: Uses<"routes">, route: Route): Route {
  if (route.metricType === LINK_QUALITY.type || route.isReserved) return route;
  const { prefix: { address, length }, issuer } = route;
  const detour = routes.exact(address, 0, address.length, length, LINK_QUALITY.type, issuer);
  if (detour?.isFar && !route.isFar) return route;
  return detour?.isValidAt(now) && (now < detour.activeUntil || isDear(route)) ? detour : route;
}

/**
 * Calls `resume` when a RREQ by this metric may be processed. A link of which nothing is known is
 * measured first, unless the copy could not be the best even if the link proved good.
 */
export function awaitLinkCost(
  router: Uses<"routes" | "multicastMessages" | "forwarding" | "incarnation" | "neighbors">,
  { advertised, target, wire }: Rreq,
  from: Neighbor,
  resume: () => void,
): void {
  noteCosts(router, wire, from);
  const { incarnation } = from;
  const isWanted = () => {
    const seen = router.multicastMessages.find(advertised, target)?.origin;
    return !seen || compareSeqNums(advertised.seqNum, seen.seqNum) !== 0 ||
      advertised.metric + Math.min(LINK_QUALITY.linkCost(from), USUAL.cost) < seen.metric;
  };
  router.forwarding.measureLink(from, isWanted, () => {
    const inUse = routeInUse(router, advertised.prefix.address);
    const wouldMove = inUse && inUse.nextHop !== from && !inUse.nextHop.monitor.isStalled;
    const delay = Math.min(ANSWER_WAIT / 2, DELAY_PER_COST * LINK_QUALITY.linkCost(from)) +
      (wouldMove ? SETTLE_TIME : 0);
    if (from.incarnation === incarnation) holdRreq(router, from, delay, resume);
  });
}

/** If its sender is reincarnated meanwhile, the route that it advertised is void. */
export function holdRreq({ clock }: Uses, from: Neighbor, delay: number, resume: () => void): void {
  const { incarnation } = from;
  clock.after(delay, () => from.incarnation === incarnation && from.state !== "lost" && resume());
}

/** Calls `reply` when the target of a RREQ is to answer. With no flow here, that is at once. */
export function awaitBestCopy(router: Uses<"neighbors">, entry: McMsg, reply: () => void): void {
  const mayWait = entry.origin.metricType === LINK_QUALITY.type &&
    [...router.neighbors].some(({ estimate }) => estimate.isBusy);
  if (!mayWait) return reply();
  entry.replyTimer ??= router.clock.after(ANSWER_WAIT, () => {
    entry.replyTimer = undefined;
    reply();
  });
}

/**
 * Returns the RREQ to multicast. A transfer collides with many broadcasts, and a worse path would
 * then take it over for being newer. So a RREQ by this metric also goes by unicast, which the radio
 * retries: along the path in use, in either direction, and over a cheaper link or the last hop.
 */
export function prepareRreq(
  router: Uses<"routes" | "neighbors" | "transmitter" | "incarnation">,
  { origin, target, sender: from }: Pick<McMsg, "origin" | "target" | "sender">,
  rreq: Message,
): Message {
  if (origin.metricType !== LINK_QUALITY.type) return rreq;
  rreq = withCosts(router, rreq);
  const { routes, neighbors, transmitter, clock } = router;
  const send = (to?: Neighbor) => transmitter.send(PRIORITY.forwardedRreq, to, [rreq]);
  const others = [...neighbors].filter((it) => it !== from && it.mayWork);
  const inUse = routeInUse(router, target)?.nextHop;
  if (inUse && !from) clock.after(REPEAT_DELAY, send);
  const isOnPath = inUse ?? routeInUse(router, origin.prefix.address);
  const busy = others.filter((it) => isOnPath && it.state === "confirmed" && it.estimate.isBusy);
  const lastHop = routes.longest(target, isOneHop)?.nextHop;
  const bar = inUse ? inUse.estimate.cost / DEARER : 0;
  // A frame for a station that has left holds up the radio for all the others.
  const detours = others.filter((it) =>
    (it === lastHop || it.estimate.cost < bar) && !it.estimate.isPoor && it.estimate.isInRange
  ).sort((a, b) => a.estimate.cost - b.estimate.cost);
  const more = [...new Set([...busy, ...detours])].slice(0, MAX_REPEATS);
  for (const to of new Set([...inUse ? [inUse] : [], ...more])) send(to);
  return rreq;
}

/** A link's cost drifts after the route is learnt, so it gets some slack. */
export function isOneHop({ metricType, metric, nextHop }: Route): boolean {
  return metric <= (metricType === LINK_QUALITY.type ? 1.25 * LINK_QUALITY.linkCost(nextHop) : 1);
}

function routeInUse({ routes, now }: Uses<"routes">, address: Address): Route | undefined {
  const route = routes.best(address);
  return route?.stateAt(now) === "active" ? route : undefined;
}
