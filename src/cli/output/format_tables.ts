// Routes and neighbours as text for a person.
import { formatDuration } from "../../base/units.ts";
import type { NeighborReport, RouteReport } from "../../control/reports.ts";
import { EXTENSIONS } from "../../extensions/mod.ts";
import { fittedTable } from "./output.ts";

export function formatRoutes(routes: RouteReport[]): string {
  if (routes.length === 0) return "No routes. One is found when a packet needs it.";
  const lines = fittedTable([
    ["DESTINATION", "NAME", "NEXT HOP", "INTERFACE", "METRIC", "SEQNUM", "STATE", "LAST USED"],
    ...routes.map((route) => [
      route.destination + (route.seqNoRtr ? ` at ${route.seqNoRtr}` : ""),
      route.name ?? "-",
      route.nextHopName ?? (route.nextHop || "-"),
      route.interface || "-",
      route.metricType === "hop_count" ? route.metric : `${route.metric} (${route.metricType})`,
      route.seqNum,
      route.state,
      route.nextHop ? `${formatDuration(route.lastUsedMsAgo)} ago` : "-",
    ]),
  ], ["SEQNUM", "LAST USED", "INTERFACE"]).split("\n");
  const notesOn = (route: RouteReport) =>
    EXTENSIONS.flatMap(({ terminal }) => terminal?.routeNote?.(route) ?? []).map((it) => `  ${it}`);
  return [lines[0], ...routes.flatMap((route, index) => [lines[index + 1], ...notesOn(route)])]
    .join("\n");
}

export function formatNeighbors(neighbors: NeighborReport[]): string {
  if (neighbors.length === 0) return "No neighbours heard. An idle mesh is silent.";
  const isOlder = ({ forwardSecrecy }: NeighborReport) => forwardSecrecy === false;
  const text = fittedTable([
    ["NAME", "ADDRESS", "INTERFACE", "STATE", "ROUND TRIP", "DELIVERY", "AIRTIME", "LAST HEARD"],
    ...neighbors.map((neighbor) => [
      (neighbor.name ?? "-") + (isOlder(neighbor) ? " *" : ""),
      neighbor.address,
      neighbor.interface,
      neighbor.state,
      neighbor.roundTripMs === undefined ? "-" : `${neighbor.roundTripMs} ms`,
      `${Math.round(100 * neighbor.delivery)}%`,
      neighbor.airtimeMs === undefined ? "-" : `${neighbor.airtimeMs} ms`,
      `${formatDuration(neighbor.lastHeardMsAgo)} ago`,
    ]),
  ], [
    ...neighbors.every(({ name }) => name) ? ["ADDRESS"] : [],
    "LAST HEARD",
    "AIRTIME",
    "INTERFACE",
  ]);
  return neighbors.some(isOlder)
    ? `${text}\n* An older release: this link has no forward secrecy.`
    : text;
}
