// Which of the entries for one destination its packets take, for a person who reads the table.
import type { Uses } from "../aodv/parts.ts";
import type { Route } from "../aodv/route.ts";
import type { Address } from "../ip/address.ts";
import { sameBytes } from "../ip/bytes.ts";
import { formatPrefix } from "../ip/prefix.ts";

/** `own` are the routes that an extension puts this host's packets on. */
export function routesInUse(
  { routes, now }: Uses<"routes">,
  own: readonly Route[],
  silentGateways: readonly Address[],
): Set<Route> {
  const isActive = (route: Route) => route.stateAt(now) === "active";
  const isWorking = ({ seqNoRtr }: Route) =>
    !silentGateways.some((it) => seqNoRtr && sameBytes(it, seqNoRtr));
  const best = (rivals: Route[]) => rivals.reduce((a, b) => b.isPreferredTo(a, now) ? b : a);

  function chosen(entries: Route[]): Route[] {
    const reserved = entries.filter((it) => own.includes(it));
    const ordinary = entries.filter(({ isReserved }) => !isReserved);
    if (reserved.length > 0 || ordinary.length === 0) return reserved;
    const byIssuer = Map.groupBy(ordinary, ({ issuer }) => issuer);
    if (byIssuer.has(0)) return [best(byIssuer.get(0)!)];
    // Each connection stays at its gateway, so several may be in use. A new one takes the nearest.
    const byGateway = [...byIssuer.values()].map(best);
    if (byGateway.some(isActive)) return byGateway.filter(isActive);
    return [best(byGateway.some(isWorking) ? byGateway.filter(isWorking) : byGateway)];
  }

  const valid = [...routes].filter((it) => it.isValidAt(now));
  return new Set([
    ...[...Map.groupBy(valid, ({ prefix }) => formatPrefix(prefix)).values()].flatMap(chosen),
    // A relay carries these for their sources.
    ...valid.filter((it) => it.isReserved && isActive(it)),
  ]);
}
