// Route Request: generation, reception and forwarding (§7.1).
import type { Address } from "../ip/address.ts";
import { keyOf, sameBytes } from "../ip/bytes.ts";
import type { Message } from "../rfc5444/types.ts";
import { PRIORITY } from "./control_queue.ts";
import { emitForwarded, emitRreq, withFlags } from "./emit.ts";
import { IN_RANGE_AMONG_FLOODS } from "./flood/reach.ts";
import {
  awaitBestCopy,
  awaitLinkCost,
  holdRreq,
  LINK_QUALITY,
  prepareRreq,
} from "./link/link_cost.ts";
import type { Rreq } from "./messages.ts";
import { HOP_COUNT, type Metric } from "./metrics.ts";
import type { McMsg } from "./multicast_message_set.ts";
import type { Neighbor } from "./neighbor_set.ts";
import { MESSAGE_TLV } from "./numbers.ts";
import { learnAddedRoutes, withAddedRoutes } from "./options/added_routes.ts";
import { isOffCourse, mayThin } from "./options/flood_reduction.ts";
import { replyAsIntermediate } from "./options/intermediate_rrep.ts";
import type { Uses } from "./parts.ts";
import type { Route } from "./route.ts";
import { costOf, learnRoute, wouldDisplace } from "./route_information.ts";
import { advertiseClient, type RouterClient } from "./router_clients.ts";
import { generateRrep } from "./rrep.ts";
import { areClose, UNKNOWN } from "./seq_num.ts";
import { overtakeSeqNum } from "./seq_num_hint.ts";

type Context = Uses<
  | "clients"
  | "neighbors"
  | "seqNum"
  | "routes"
  | "multicastMessages"
  | "routeErrors"
  | "metrics"
  | "transmitter"
  | "discoveries"
  | "forwarding"
  | "anycast"
  | "incarnation"
>;

export type RequestContext = Uses<
  "seqNum" | "neighbors" | "routes" | "multicastMessages" | "transmitter" | "incarnation"
>;

/** Milliseconds for a copy to come by way of a few relays. */
const POOR_LINK_WAIT = 100;

export interface Request {
  readonly client: RouterClient;
  readonly target: Address;
  /** The ADDRESS_TYPE of an anycast target. */
  readonly targetType?: number;
  readonly metric: Metric;
  readonly hopLimit: number;
  /** Types of message TLVs that have no value. */
  readonly flags: number[];
}

/** §7.1.1. `isWanted` is asked when the rate limit lets the RREQ go. */
export function generateRreq(
  router: RequestContext,
  request: Request,
  isWanted = () => true,
): void {
  const { client, target, targetType: type, metric, hopLimit, flags } = request;
  router.transmitter.enqueue({
    priority: PRIORITY.ownRreq,
    to: undefined,
    build() {
      if (!router.seqNum.isUsable || !isWanted()) return [];
      const origin = advertiseClient(router, client, metric, router.seqNum.next());
      const entry = router.multicastMessages.record(origin, origin.metric, target);
      if (entry) entry.sentAt = router.now;
      const known = router.routes.longest(
        target,
        (route) => route.metricType === metric.type && route.issuer === 0,
      );
      const sought = { address: target, seqNum: known?.seqNum ?? UNKNOWN, type };
      // A tunnel is one hop, so this copy would come where the others have stopped short.
      const nearby = hopLimit < router.parameters.maxHopcount ? [MESSAGE_TLV.nearby] : [];
      const rreq = withFlags(emitRreq(origin, sought, metric, hopLimit), ...flags, ...nearby);
      return [prepareRreq(router, { origin, target, sender: undefined }, rreq)];
    },
  });
}

/** §7.1.2. */
export function receiveRreq(router: Context, rreq: Rreq, from: Neighbor): void {
  const { advertised, target } = rreq;
  if (rreq.isAnycast && !router.anycast!.isOn) return void router.counters.droppedSwitchedOff++;
  // The echo of this router's own RREQ, unless another has the same address.
  if (router.clients.owns(advertised)) {
    const isEcho = router.multicastMessages.find(advertised, target);
    return isEcho ? undefined : router.report({ type: "address_used" });
  }
  const evaluate = () => evaluateRreq(router, rreq, from);
  if (router.metrics.get(advertised.metricType) === LINK_QUALITY) {
    awaitLinkCost(router, rreq, from, evaluate);
  } else if (!from.estimate.isPoor || from.link.tunnel) evaluate();
  // Hop count favours poor links, so a copy by one counts only if no other comes, but by a tunnel.
  else {
    holdRreq(router, from, POOR_LINK_WAIT, () => {
      const seen = router.multicastMessages.find(advertised, target)?.origin;
      if (isFirstCopy(router, rreq) || seen!.isFar) evaluate();
    });
  }
}

/** A RREQ that came by a link in doubt waits, for proof of the link or for a better copy. */
function evaluateRreq(router: Context, rreq: Rreq, from: Neighbor): void {
  const { advertised, target } = rreq;
  const seen = router.multicastMessages.find(advertised, target);
  const cost = costOf(router, advertised, from);
  if (cost === undefined) return refuseMetric(router, rreq, from);
  if (seen?.origin.seqNum === advertised.seqNum) {
    if (seen.isPending) seen.heardFrom(from);
    if (seen.origin.metric <= cost) return;
  }
  const displaces = (isProven?: true) => wouldDisplace(router, advertised, cost, from, isProven);
  const isSound = () => !from.monitor.isDoubted && !displaces();
  if (isSound()) return processRreq(router, rreq, cost, from);
  // A link that is refused for its cost needs no proof, and a probe on it would hold up the radio.
  if (displaces(true)) return void router.counters.droppedOneWay++;
  from.monitor.park(() => {
    // A doubtful link is better than none, but never takes the place of one that works.
    const isLastResort = from.state !== "blacklisted" && isFirstCopy(router, rreq) && !displaces();
    if (isSound() || isLastResort) processRreq(router, rreq, cost, from);
    else router.counters.droppedOneWay++;
  });
}

function isFirstCopy(router: Context, { advertised, target }: Rreq): boolean {
  return router.multicastMessages.find(advertised, target)?.origin.seqNum !== advertised.seqNum;
}

function processRreq(router: Context, rreq: Rreq, cost: number, from: Neighbor): void {
  const added = learnAddedRoutes(router, rreq, from);
  const { advertised } = rreq;
  const isOverheard = advertised.isFar && isBystander(router, rreq);
  const route = learnRoute(
    router,
    isOverheard ? { ...advertised, isOverheard } : advertised,
    cost,
    from,
  );
  const entry = route && router.multicastMessages.record(rreq.advertised, cost, rreq.target);
  if (!entry) return;
  entry.sender = from;
  // A router that seeks its own address has come back (return_notice.ts).
  if (sameBytes(rreq.advertised.prefix.address, rreq.target)) router.discoveries.retryAll();
  if (answer(router, rreq, route, entry) || rreq.hopLimit <= 1 || isOffCourse(router, rreq)) return;
  forwardRreq(router, rreq, route, entry, added);
  entry.heardFrom(from);
}

/** Whether the RREQ is for another, and this router has not found out that its origin is far. */
function isBystander(router: Context, { advertised, target }: Rreq): boolean {
  const known = router.routes.find(advertised);
  const isSure = known?.isFar && !known.isOverheard && known.isValidAt(router.now);
  return !isSure && !(router.clients.find(target) ?? externalClient(router, target));
}

/** False if the RREQ is to go on. */
function answer(router: Context, rreq: Rreq, toOrigin: Route, entry: McMsg): boolean {
  if (rreq.isAnycast) return router.anycast!.answer(rreq, toOrigin);
  const own = router.clients.find(rreq.target);
  const client = own ?? externalClient(router, rreq.target);
  if (!client) return replyAsIntermediate(router, rreq, toOrigin);
  if (!client.seqNoRtr) overtakeSeqNum(router, rreq.targSeqNum);
  router.report({ type: "address_used" });
  awaitBestCopy(router, entry, () => {
    if (toOrigin.stateAt(router.now) === "invalid") return;
    generateRrep(router, client, toOrigin, [], entry.wayBack(toOrigin));
  });
  // Another gateway may lie beyond this one.
  return client === own;
}

/** A gateway leaves an address to the mesh router that is known to serve it. */
function externalClient(router: Context, target: Address): RouterClient | undefined {
  const client = router.clients.external(target);
  return client && !router.routes.longest(target, ({ issuer }) => issuer === 0)
    ? client
    : undefined;
}

/** §7.1.3. */
function forwardRreq(
  router: Context,
  rreq: Rreq,
  route: Route,
  entry: McMsg,
  added: Route[],
): void {
  const metric = router.metrics.of(route);
  const build = (): Message[] => {
    const holds = route.stateAt(router.now) !== "invalid" &&
      areClose(route.seqNum, rreq.advertised.seqNum);
    if (!holds) return [];
    entry.sentAt = router.now;
    const forwarded = emitForwarded(rreq, metric, router.routes.advertise(route));
    return [withAddedRoutes(router, forwarded, added, route.metricType)];
  };
  const to = entry.isPending ? undefined : hopTowardTarget(router, rreq, entry.sender!);
  const origin = keyOf(route.prefix.address);
  if (to) router.transmitter.enqueue({ priority: PRIORITY.forwardedRreq, to, origin, build });
  entry.mayThin = mayThin(router, rreq);
  entry.forward(PRIORITY.forwardedRreq, () => {
    return build().map((it) => prepareRreq(router, entry, it));
  });
}

/**
 * Among many floods, a RREQ waits at each hop to share a packet, which adds up on a long path. Most
 * of an old route still holds, so a copy follows it at once by unicast.
 */
function hopTowardTarget(router: Context, rreq: Rreq, from: Neighbor): Neighbor | undefined {
  const { now, routes, transmitter, parameters } = router;
  const isDelayed = transmitter.floodsDueAt > now + parameters.maxJitter;
  if (!isDelayed || rreq.advertised.metricType !== HOP_COUNT.type) return undefined;
  const route = routes.best(rreq.target);
  if (route?.metricType !== HOP_COUNT.type || route.metric >= rreq.hopLimit) return undefined;
  const { nextHop, nextHop: { incarnation, lastHeard, monitor } } = route;
  const hasHeardIt = nextHop === from || from.reach.includes(incarnation);
  const isThere = !monitor.isStalled && now - lastHeard < IN_RANGE_AMONG_FLOODS;
  return isThere && !hasHeardIt ? nextHop : undefined;
}

/** §7.1.2, steps 3 and 4. */
function refuseMetric(router: Context, { advertised, target }: Rreq, from: Neighbor): void {
  router.counters.droppedMetric++;
  if (from.state === "blacklisted") return;
  const { prefix: { address: origin }, metricType } = advertised;
  const isMismatch = !router.metrics.get(metricType) && router.clients.find(target);
  // One at a time for all origins together, since the error may itself need a discovery.
  if (!isMismatch || !router.routeErrors.add(target, target)) return;
  router.report({ type: "metric_mismatch", origin, metricType });
  router.forwarding.metricMismatch(origin, target);
}
