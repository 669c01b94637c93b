// Route Request: generation, reception and forwarding (§7.1).
import type { Address } from "../ip/address.ts";
import { emitForwarded, emitRreq } from "./emit.ts";
import type { Rreq } from "./messages.ts";
import type { Metric } from "./metrics.ts";
import type { McMsg } from "./multicast_message_set.ts";
import type { Neighbor } from "./neighbor_set.ts";
import type { Route } from "./route.ts";
import { costOf, learnRoute, wouldDisplace } from "./route_information.ts";
import type { Router } from "./router.ts";
import { advertiseClient, type RouterClient } from "./router_clients.ts";
import { generateRrep } from "./rrep.ts";
import { UNKNOWN } from "./seq_num.ts";
import { overtakeSeqNum } from "./seq_num_hint.ts";
import { PRIORITY } from "./transmitter.ts";

export interface Request {
  readonly client: RouterClient;
  readonly target: Address;
  readonly metric: Metric;
  readonly hopLimit: number;
}

/** §7.1.1. `isWanted` is asked when the rate limit lets the RREQ go. */
export function generateRreq(router: Router, request: Request, isWanted = () => true): void {
  const { client, target, metric, hopLimit } = request;
  router.transmitter.enqueue({
    priority: PRIORITY.ownRreq,
    to: undefined,
    build() {
      if (!router.mayOriginate || !isWanted()) return [];
      const origin = advertiseClient(client, metric, router.seqNum.next());
      const entry = router.multicastMessages.record(origin, origin.metric, target);
      if (entry) entry.sentAt = router.now;
      const known = router.routes.longest(
        target,
        (route) => route.metricType === metric.type && route.issuer === 0,
      );
      const seqNum = known?.seqNum ?? UNKNOWN;
      return [emitRreq(origin, { address: target, seqNum }, metric, hopLimit)];
    },
  });
}

/** §7.1.2. */
export function receiveRreq(router: Router, rreq: Rreq, from: Neighbor): void {
  const { advertised, target } = rreq;
  if (router.clients.includes(advertised.prefix)) return; // The echo of this router's own.
  const cost = costOf(router, advertised, from);
  if (cost === undefined) return refuseMetric(router, rreq);
  if (!from.monitor.isDoubted && !wouldDisplace(router, advertised, cost, from)) {
    return processRreq(router, rreq, cost, from);
  }

  const isNew = () =>
    router.multicastMessages.find(advertised, target)?.origin.seqNum !== advertised.seqNum;
  const isBetter = router.routes.find(advertised)?.isImprovedBy(
    advertised.seqNum,
    cost,
    router.now,
  );
  if (!isBetter && !isNew()) return;
  from.monitor.park(() => {
    if (from.state === "confirmed") return processRreq(router, rreq, cost, from);
    // Unproven, and so only better than nothing.
    const isLastResort = from.state === "heard" && isNew() &&
      !wouldDisplace(router, advertised, cost, from);
    if (isLastResort) processRreq(router, rreq, cost, from);
    else router.counters.droppedOneWay++;
  });
}

function processRreq(router: Router, rreq: Rreq, cost: number, from: Neighbor): void {
  const route = learnRoute(router, rreq.advertised, cost, from);
  const entry = route && router.multicastMessages.record(rreq.advertised, cost, rreq.target);
  if (!entry) return;
  const client = router.clients.find(rreq.target);
  if (client) {
    if (!client.seqNoRtr) overtakeSeqNum(router, rreq.targSeqNum);
    generateRrep(router, client, route);
  } else if (rreq.hopLimit > 1) forwardRreq(router, rreq, route, entry);
}

/** §7.1.3, after a jitter. A better copy that arrives meanwhile goes in place of the first. */
function forwardRreq(router: Router, rreq: Rreq, route: Route, entry: McMsg): void {
  const isScheduled = entry.pending !== undefined;
  entry.pending = () => {
    if (route.stateAt(router.now) === "invalid") return [];
    entry.sentAt = route.advertisedAt = router.now;
    return [emitForwarded(rreq, router.metrics.get(route.metricType)!, route.metric)];
  };
  if (isScheduled) return;
  const takePending = () => {
    const { pending } = entry;
    entry.pending = undefined;
    return pending!;
  };
  router.clock.after(router.random() * router.parameters.maxJitter, () => {
    router.transmitter.enqueue({
      priority: PRIORITY.forwardedRreq,
      to: undefined,
      build: () => takePending()(),
      dropped: takePending,
    });
  });
}

/** §7.1.2, steps 3 and 4. */
function refuseMetric(router: Router, { advertised, target }: Rreq): void {
  router.counters.droppedMetric++;
  const { prefix: { address: origin }, metricType } = advertised;
  const isMismatch = !router.metrics.has(metricType) && router.clients.find(target);
  // One at a time for all origins together, since the error may itself need a discovery.
  if (!isMismatch || !router.routeErrors.add(target, target)) return;
  router.report({ type: "metric_mismatch", origin, metricType });
  router.forwarding.metricMismatch(origin, target);
}
