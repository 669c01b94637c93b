// From the core's live entries to reports.
import type { RoutingEvent } from "../aodv/events.ts";
import { areTwins } from "../aodv/link/link_checks.ts";
import type { RouteKey } from "../aodv/messages.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import type { Uses } from "../aodv/parts.ts";
import type { Route } from "../aodv/route.ts";
import type { Happening, NeighborReport, RouteReport, Status } from "../control/reports.ts";
import type { Running } from "../extensions/extension.ts";
import { messageName } from "../extensions/mod.ts";
import { type Address, formatAddress } from "../ip/address.ts";
import { formatPrefix } from "../ip/prefix.ts";
import type { Guard } from "../security/guard.ts";
import { KeyedGuard } from "../security/keyed_guard.ts";
import { formatKeyId } from "../security/mesh_key.ts";
import { describeSilence } from "./gateway_warnings.ts";
import { routesInUse } from "./routes_in_use.ts";

type Context = Uses<"routes" | "metrics" | "neighbors">;

function wantedRoutes(extensions: readonly Running[]): { key: RouteKey; fields: object }[] {
  return extensions.flatMap((it) => it.wantedRoutes?.() ?? []);
}

function describeRoute(router: Context, extensions: readonly Running[], route: Route): RouteReport {
  const { now, routes } = router;
  const wanted = route.isReserved ? wantedRoutes(extensions) : [];
  return {
    destination: formatPrefix(route.prefix),
    nextHop: formatAddress(route.nextHop.address),
    interface: route.nextHop.link.name,
    metric: route.metric,
    metricType: router.metrics.of(route).name,
    seqNum: route.seqNum,
    seqNoRtr: route.seqNoRtr && formatAddress(route.seqNoRtr),
    state: route.stateAt(now),
    lastUsedMsAgo: Math.round(now - route.lastUsed),
    ...wanted.find(({ key }) => routes.find(key) === route)?.fields,
  };
}

/** The Local Route Set, and a line for each route that an extension wants but does not have. */
export function describeRoutes(
  router: Context,
  extensions: readonly Running[],
  silentGateways: readonly Address[] = [],
): RouteReport[] {
  const wanted = wantedRoutes(extensions);
  const missing = wanted.filter(({ key }) => !router.routes.find(key));
  const own = wanted.flatMap(({ key }) => router.routes.find(key) ?? []);
  const inUse = routesInUse(router, own, silentGateways);
  return [...router.routes].map((route): RouteReport => ({
    ...describeRoute(router, extensions, route),
    isInUse: inUse.has(route),
  })).concat(
    missing.map(({ key, fields }) => ({
      destination: formatPrefix(key.prefix),
      nextHop: "",
      interface: "",
      metric: 0,
      metricType: router.metrics.of(key).name,
      seqNum: 0,
      state: "invalid",
      lastUsedMsAgo: 0,
      isInUse: false,
      ...fields,
    })),
  );
}

/** Milliseconds for which a check counts before what traffic shows, at all, and against being heard. */
const CHECK_AGE = { preferred: 10_000, most: 300_000, silence: 2_000 } as const;

/** What is known of a radio, under any of its addresses. */
function describeFigures(now: number, twins: Neighbor[]): Partial<NeighborReport> {
  const checked = twins.flatMap((it) => it.monitor.check.result ?? [])
    // Silence is no news of a neighbour that has been heard since.
    .filter(({ loss, at }) =>
      loss < 1 || twins.every((it) => it.lastHeard < at + CHECK_AGE.silence)
    )
    .filter(({ at }) => now - at < CHECK_AGE.most)
    .map((it) => ({ ...it, rank: it.at + CHECK_AGE.preferred }));
  const seen = twins.flatMap((it) => it.quality.result ?? []).map((it) => ({ ...it, rank: it.at }));
  const best = [...checked, ...seen].sort((a, b) => b.rank - a.rank).at(0);
  const estimates = twins.map((it) => it.estimate).sort((a, b) => b.knownAt - a.knownAt || 0);
  const signal = estimates.find((it) => it.presentSignal)?.presentSignal;
  const rate = estimates.find((it) => it.rate)?.rate;
  return {
    loss: best && Number(best.loss.toFixed(2)),
    measuredMsAgo: best && Math.round(now - best.at),
    signalDbm: signal && Math.round(signal),
    rateKbps: rate && Math.round(rate),
  };
}

export function describeNeighbor(
  { now, neighbors }: Uses<"neighbors">,
  guard: Guard,
  neighbor: Neighbor,
): NeighborReport {
  const { monitor: { roundTrip, check }, estimate: { airtime } } = neighbor;
  const isChecked = now - check.askedAt < CHECK_AGE.preferred;
  const smoothed = (isChecked ? check.roundTrip : roundTrip.smoothed) ?? roundTrip.smoothed ??
    check.roundTrip;
  const twins = [...neighbors].filter((it) => areTwins(it, neighbor));
  const first = twins.find(({ state }) => state !== "lost") ?? twins.at(0) ?? neighbor;
  return {
    address: formatAddress(neighbor.address),
    interface: neighbor.link.name,
    state: neighbor.state,
    lastHeardMsAgo: Math.round(now - neighbor.lastHeard),
    roundTripMs: smoothed && Number(smoothed.toFixed(2)),
    delivery: Number(neighbor.quality.delivery.toFixed(2)),
    ...describeFigures(now, twins),
    twinOf: first === neighbor ? undefined : formatAddress(first.address),
    isTunnel: neighbor.link.tunnel && true,
    airtimeMs: airtime && Number(airtime.toFixed(2)),
    hiddenMtu: neighbor.hiddenMtu,
    forwardSecrecy: guard instanceof KeyedGuard
      ? guard.peers.at(neighbor.link, neighbor.address)?.hasLinkKeys
      : undefined,
  };
}

export function describeSecurity({ now }: Uses, guard: Guard): Status["security"] {
  return {
    mode: guard instanceof KeyedGuard ? "keyed" : "open",
    keyIds: guard instanceof KeyedGuard ? guard.keys.map(({ id }) => formatKeyId(id)) : [],
    strangers: [...guard.strangers.values()].map(({ address, link, problem, heardAt }) => ({
      address: formatAddress(address),
      interface: link.name,
      problem,
      lastHeardMsAgo: Math.round(now - heardAt),
    })),
  };
}

const NOTICES = new Set<RoutingEvent["type"]>([
  "metric_mismatch",
  "hidden_mtu",
  "seq_num_recovered",
  "uplink",
  "gateway",
]);

/** The events that belong in the log, which are reported even when nobody follows the rest. */
export function isNotice({ type }: RoutingEvent): boolean {
  return NOTICES.has(type);
}

export function describeEvent(
  { router, guard }: { router: Context; guard: Guard },
  extensions: readonly Running[],
  event: RoutingEvent,
): Happening {
  switch (event.type) {
    case "route":
      return { type: "route", route: describeRoute(router, extensions, event.route) };
    case "neighbor":
      return { type: "neighbor", neighbor: describeNeighbor(router, guard, event.neighbor) };
    case "discovery":
      return { ...event, target: formatAddress(event.target) };
    case "sent":
    case "received":
      return {
        type: event.type,
        message: messageName(event.message.type)!,
        addresses: event.message.addresses.map(formatPrefix),
        neighbor: event.neighbor && formatAddress(event.neighbor.address),
      };
    case "hidden_mtu": {
      const { address, link, hiddenMtu } = event.neighbor;
      return {
        type: "notice",
        text:
          `warning: the link to ${formatAddress(address)} on ${link.name} drops frames of over ` +
          `${hiddenMtu} bytes, so smaller ones are sent`,
      };
    }
    case "uplink":
    case "gateway":
      return { type: "notice", text: describeSilence(event) };
    case "metric_mismatch":
      return {
        type: "notice",
        text: `${formatAddress(event.origin)} asks for a route by metric type ` +
          `${event.metricType}, which this router does not use`,
      };
    case "seq_num_recovered":
      return {
        type: "notice",
        text: `The mesh remembers sequence number ${event.remembered}; continuing past it`,
      };
  }
}
