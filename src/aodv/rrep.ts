// Route Reply: generation, reception and forwarding (§7.2).
import { emitForwarded, emitRrep } from "./emit.ts";
import type { Rrep } from "./messages.ts";
import { isRedundant } from "./multicast_message_set.ts";
import type { Neighbor } from "./neighbor_set.ts";
import { reportUnforwardableRrep } from "./rerr.ts";
import type { Route } from "./route.ts";
import { costOf, learnRoute } from "./route_information.ts";
import type { Router } from "./router.ts";
import { advertiseClient, type RouterClient } from "./router_clients.ts";

/** §7.2.1. */
export function generateRrep(router: Router, client: RouterClient, toOrigin: Route): void {
  if (!router.mayOriginate) return;
  const metric = router.metrics.get(toOrigin.metricType)!;
  // Numbered only as it goes, so that a flood of RREQs cannot spin the sequence number.
  toOrigin.nextHop.monitor.sendRrep(() => {
    const target = advertiseClient(client, metric, router.seqNum.next());
    // The draft's hop limit is one short, and the way back may have grown since the RREQ came.
    return emitRrep(toOrigin.prefix, target, metric, router.parameters.maxHopcount);
  });
}

/** §7.2.2 and §7.2.3. */
export function receiveRrep(router: Router, rrep: Rrep, from: Neighbor): void {
  const { advertised } = rrep;
  const cost = costOf(router, advertised, from);
  if (cost === undefined) return void router.counters.droppedMetric++;
  const request = router.multicastMessages.answeredBy(rrep);
  if (!request || router.clients.includes(advertised.prefix)) {
    return void router.counters.droppedUnsolicited++;
  }
  router.neighbors.confirm(from);
  const route = learnRoute(router, advertised, cost, from);
  if (!route || router.clients.includes(request.origin.prefix)) return;

  const reply = { ...advertised, metric: cost };
  if (request.reply && isRedundant(reply, request.reply)) return;
  const toOrigin = router.routes.find(request.origin);
  if (!toOrigin || toOrigin.stateAt(router.now) === "invalid") {
    return reportUnforwardableRrep(router, toOrigin ?? request.origin, route);
  }
  if (rrep.hopLimit <= 1) return;
  request.reply = reply;
  route.advertisedAt = router.now;
  const metric = router.metrics.get(route.metricType)!;
  const forwarded = emitForwarded(rrep, metric, route.metric);
  toOrigin.nextHop.monitor.sendRrep(() => forwarded);
}
