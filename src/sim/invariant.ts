// The loop invariant: along valid routes to a destination, each next hop's entry is fresher, or as
// fresh and strictly cheaper. Unconfirmed routes are held to it too, as one answer makes them valid.
import type { Uses } from "../aodv/parts.ts";
import type { Route } from "../aodv/route.ts";
import { compareSeqNums, UNKNOWN } from "../aodv/seq_num.ts";
import { EXTENSIONS_BY_NAME } from "../extensions/mod.ts";
import type { Violation } from "../extensions/simulated.ts";
import { formatPrefix } from "../ip/prefix.ts";
import type { Network } from "./network.ts";
import { type NodeEvent, numberOf } from "./node.ts";

/** What the invariant needs to know of a route. */
export interface Entry {
  readonly isUsable: boolean;
  readonly nextHop: number;
  readonly nextIncarnation: number;
  readonly seqNum: number;
  readonly metric: number;
  /** So old that the next hop, which learnt the number first, may have let it go. */
  readonly isExpiring: boolean;
}

/** Every node's entry for one destination. */
export interface Destination {
  name(): string;
  entryAt(node: number): Entry | undefined;
  incarnationOf(node: number): number;
}

export function entryOf({ parameters }: Uses, route: Route, now: number): Entry {
  const left = route.lastSeqNumUpdate + parameters.maxSeqnumLifetime - now;
  return {
    isUsable: route.stateAt(now) !== "invalid",
    nextHop: numberOf(route.nextHop.address),
    nextIncarnation: route.nextHop.incarnation,
    seqNum: left > 0 ? route.seqNum : UNKNOWN,
    metric: route.metric,
    isExpiring: left < parameters.rtemsgEntryTime + parameters.maxOfferAge,
  };
}

export function nameOf({ prefix, metricType, issuer }: Route): string {
  return `${formatPrefix(prefix)} (metric type ${metricType}, issuer ${issuer})`;
}

function isInOrder(entry: Entry, next: Entry): boolean {
  if (entry.seqNum === UNKNOWN || next.seqNum === UNKNOWN || entry.isExpiring) return true;
  const freshness = compareSeqNums(next.seqNum, entry.seqNum);
  return freshness > 0 || (freshness === 0 && next.metric < entry.metric);
}

/** Follows the next hops from one node. A loop is reported in preference to a step out of order. */
export function checkFrom(start: number, destination: Destination): Violation | undefined {
  const path = [start];
  let disorder: Violation | undefined;
  for (let entry = destination.entryAt(start); entry?.isUsable;) {
    const { nextHop } = entry;
    // A router that has restarted does not follow the routes of its former self.
    if (destination.incarnationOf(nextHop) !== entry.nextIncarnation) break;
    if (path.includes(nextHop)) {
      return {
        kind: "loop",
        text: `${destination.name()} loops: ${[...path, nextHop].join(" → ")}`,
      };
    }
    const next = destination.entryAt(nextHop);
    if (next && !isInOrder(entry, next)) {
      const show = ({ seqNum, metric }: Entry) => `number ${seqNum}, metric ${metric}`;
      const text = `${destination.name()}: node ${path.at(-1)} (${show(entry)}) goes through ` +
        `node ${nextHop} (${show(next)})`;
      disorder ??= { kind: "order", text };
    }
    path.push(nextHop);
    entry = next;
  }
  return disorder;
}

/** Checks one route of one node in a running network. It only reads, and ages nothing. */
export function checkRoute(network: Network, node: number, route: Route): Violation | undefined {
  const { prefix: { address, length }, metricType, issuer } = route;
  return checkFrom(node, {
    name: () => nameOf(route),
    incarnationOf: (number) => network.node(number).router.incarnation,
    entryAt(number) {
      const { router } = network.node(number);
      const found = router.routes.exact(address, 0, address.length, length, metricType, issuer);
      return found && entryOf(router, found, network.now);
    },
  });
}

/** Checks the extensions' own invariants at a node: all, or those that an event may have broken. */
export function checkExtensions(
  network: Network,
  node: number,
  after?: string,
): Violation | undefined {
  for (const [name, { simulation }] of EXTENSIONS_BY_NAME) {
    const invariant = simulation?.invariant;
    if (!invariant || (after ?? invariant.after) !== invariant.after) continue;
    const violation = invariant.check(node, {
      at: (number) => network.node(number).extensions[name],
      nodeOf({ address, incarnation }) {
        const { number, router } = network.node(numberOf(address));
        return router.incarnation === incarnation ? number : undefined;
      },
    });
    if (violation) return violation;
  }
  return undefined;
}

/** A loop can close only by a change, and then runs through the node that changed. */
export function checkEvent(
  network: Network,
  node: number,
  event: NodeEvent,
): Violation | undefined {
  return event.type === "route"
    ? checkRoute(network, node, event.route)
    : checkExtensions(network, node, event.type);
}
