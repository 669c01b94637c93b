// The second metric type (§5): a link costs its airtime, and more if frames are lost even so.
import type { Timer } from "../../base/timers.ts";
import type { Address } from "../../ip/address.ts";
import type { Message } from "../../rfc5444/types.ts";
import { USUAL_AIRTIME } from "./airtime.ts";
import { PRIORITY } from "../control_queue.ts";
import { IN_RANGE_TIME } from "../flood/reach.ts";
import type { Rreq } from "../messages.ts";
import type { Metric } from "../metrics.ts";
import type { McMsg } from "../multicast_message_set.ts";
import type { Neighbor } from "../neighbor_set.ts";
import type { Uses } from "../parts.ts";
import type { Route } from "../route.ts";
import { compareSeqNums } from "../seq_num.ts";

/** Of a clean link with the usual airtime. A router that measures no airtime gives this to all. */
const USUAL_COST = 16;
const LEAST_DELIVERY = 0.15;
const MAX_LINK_COST = 0x2000;
/** A good link in use costs this much of its price, so a flow moves only for a clear gain. */
const IN_USE = 0.85;
const MAX_REPEATS = 3;
const FAR_DEARER = 2;
/** A link at a low rate holds up the copies that go around it, so its own is answered later. */
const WAITS_AT_LOW_RATE = 3;

// Milliseconds.
/** A RREQ is held for this long for each unit of cost, so cheaper copies tend to come first. */
const DELAY_PER_COST = 0.25;
/** For the copy along the path in use, which keeps a flow from straying in the meantime. */
const SETTLE_TIME = 50;
/** For better copies, before the target answers. Each answer would move the flow again. */
const ANSWER_WAIT = 150;
/** A link that has carried data within this time is part of a flow. */
const BUSY_TIME = 500;

/** A link that delivers half costs as much as eight that lose nothing. */
export const LINK_QUALITY: Metric = {
  type: 224,
  name: "link_quality",
  size: 2,
  max: 0xffff,
  linkCost(neighbor) {
    const { airtime, quality } = neighbor;
    const discount = neighbor.isInUse && !isPoor(neighbor) ? IN_USE : 1;
    const losses = Math.max(LEAST_DELIVERY, quality.delivery) ** -3;
    return Math.min(MAX_LINK_COST, Math.round(USUAL_COST * airtime.factor * discount * losses));
  },
};

/** Whether a way around this link is worth looking for. */
export function isPoor({ quality, airtime }: Neighbor): boolean {
  return quality.isLossy || airtime.isSlow;
}

/**
 * The route by link quality that stands in for one into a poor link, or else that route itself. A
 * packet moves only this way, and never back, so it cannot loop.
 */
export function detourOf({ routes, now }: Uses<"routes">, route: Route): Route {
  if (!isPoor(route.nextHop) || route.isReserved) return route;
  const { prefix: { address, length }, issuer } = route;
  const detour = routes.exact(address, 0, address.length, length, LINK_QUALITY.type, issuer);
  return detour?.isValidAt(now) ? detour : route;
}

/** Whether a detour could take this link. */
export function isPromising(neighbor: Neighbor, now: number): boolean {
  return neighbor.mayWork && !isPoor(neighbor) && now - neighbor.lastHeard < IN_RANGE_TIME;
}

/**
 * Calls `resume` when a RREQ by this metric may be processed. Its link is measured first, unless
 * the copy could not be the best even if the link proved good.
 */
export function awaitLinkCost(
  router: Uses<"routes" | "multicastMessages" | "forwarding">,
  { advertised, target }: Rreq,
  from: Neighbor,
  resume: () => void,
): void {
  // If its sender is reincarnated during either wait, the route that it advertised is void.
  const { incarnation } = from;
  const isWanted = () => {
    const seen = router.multicastMessages.find(advertised, target)?.origin;
    if (!seen) return true;
    const freshness = compareSeqNums(advertised.seqNum, seen.seqNum);
    const cost = LINK_QUALITY.linkCost(from);
    const atBest = from.airtime.isCurrent ? cost : Math.min(cost, USUAL_COST);
    return freshness !== 0 || advertised.metric + atBest < seen.metric;
  };
  const settle = () => {
    const inUse = routeInUse(router, advertised.prefix.address);
    const wouldMove = inUse && inUse.nextHop !== from && !inUse.nextHop.monitor.isStalled;
    const delay = Math.min(SETTLE_TIME, DELAY_PER_COST * LINK_QUALITY.linkCost(from)) +
      (wouldMove ? SETTLE_TIME : 0);
    router.clock.after(delay, () => {
      if (from.incarnation === incarnation && from.state !== "lost") resume();
    });
  };
  from.airtime.askDriver();
  if (!isWanted()) return;
  if (from.airtime.isCurrent) settle();
  else router.forwarding.measureLink(from, isWanted, settle);
}

/**
 * Whether a RREQ came by a poor link, at far more than the cost of the path in use. That path's own
 * copy may be lost among its data, and this one must not take the flow merely for being newer.
 */
export function isFarDearer(
  router: Uses<"routes">,
  { advertised }: Rreq,
  cost: number,
  from: Neighbor,
): boolean {
  if (advertised.metricType !== LINK_QUALITY.type || !isPoor(from)) return false;
  const inUse = routeInUse(router, advertised.prefix.address);
  if (inUse?.metricType !== LINK_QUALITY.type || inUse.nextHop === from) return false;
  const { nextHop, metric } = inUse;
  return !nextHop.monitor.isStalled &&
    cost > FAR_DEARER * Math.max(metric, LINK_QUALITY.linkCost(nextHop));
}

/** Calls `reply` when the target of a RREQ is to answer. With no flow here, that is at once. */
export function awaitBestCopy(router: Uses<"neighbors">, entry: McMsg, reply: () => void): void {
  const mayWait = entry.origin.metricType === LINK_QUALITY.type &&
    [...router.neighbors].some(({ isInUse }) => isInUse);
  if (!mayWait) return reply();
  const wait = (count: number): Timer =>
    router.clock.after(ANSWER_WAIT, () => {
      const isPatient = count < WAITS_AT_LOW_RATE && entry.sender?.airtime.isAtLowRate;
      entry.replyTimer = isPatient ? wait(count + 1) : undefined;
      if (!isPatient) reply();
    });
  entry.replyTimer ??= wait(1);
}

/**
 * A flood can miss a hop, and a worse path would then take over a flow for being newer. So a RREQ
 * by this metric also goes by unicast, which the radio retries, along the path in use. The flow's
 * other direction may take another, so it goes to a few more links that carry data. A transfer
 * collides with many broadcasts, so the first and last hops of a detour get the same care.
 */
export function repeatAlongPath(
  router: Uses<"routes" | "neighbors" | "transmitter">,
  target: Address,
  metric: Metric,
  rreq: Message,
  from?: Neighbor,
): void {
  if (metric !== LINK_QUALITY) return;
  const { now, routes, neighbors } = router;
  const others = [...neighbors].filter((it) => it !== from);
  const inUse = routeInUse(router, target)?.nextHop;
  const busy = others.filter((it) => it.state === "confirmed" && now - it.lastData < BUSY_TIME);
  const firstHops = !from && inUse && isPoor(inUse) ? others : [];
  const lastHop = routes.longest(target, isOneHop)?.nextHop;
  const detours = [...others.filter((it) => it === lastHop), ...firstHops].filter((it) =>
    isPromising(it, now)
  );
  const more = [...new Set([...busy, ...detours])].slice(0, MAX_REPEATS);
  for (const to of new Set([...inUse ? [inUse] : [], ...more])) {
    router.transmitter.send(PRIORITY.forwardedRreq, to, [rreq]);
  }
}

/** A link's cost drifts after the route is learnt, so it gets some slack. */
export function isOneHop({ metricType, metric, nextHop }: Route): boolean {
  return metric <= (metricType === LINK_QUALITY.type ? 1.25 * LINK_QUALITY.linkCost(nextHop) : 1);
}

/** Roughly the milliseconds that 1,500 octets take along a route, over all its links. */
export function airtimeAlong({ metricType, metric, nextHop }: Route): number {
  const isByCost = metricType === LINK_QUALITY.type;
  return USUAL_AIRTIME * (isByCost ? metric / USUAL_COST : metric - 1 + nextHop.airtime.factor);
}

function routeInUse({ routes, now }: Uses<"routes">, address: Address): Route | undefined {
  const route = routes.best(address);
  return route?.stateAt(now) === "active" ? route : undefined;
}
