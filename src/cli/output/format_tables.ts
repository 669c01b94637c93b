// Routes and neighbours as text for a person.
import { formatDuration } from "../../base/units.ts";
import { formatLinkRate, formatLoss, formatSignal, gradeLink } from "../../control/link_grade.ts";
import type { NeighborReport, RouteReport } from "../../control/reports.ts";
import { EXTENSIONS } from "../../extensions/mod.ts";
import { fittedTable } from "./output.ts";

/** Milliseconds after which a loss is shown with its age. */
const FRESH = 10_000;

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
      route.state + (route.isInUse ? " *" : ""),
      route.nextHop ? `${formatDuration(route.lastUsedMsAgo)} ago` : "-",
    ]),
  ], ["SEQNUM", "LAST USED", "INTERFACE"]).split("\n");
  const notesOn = (route: RouteReport) =>
    EXTENSIONS.flatMap(({ terminal }) => terminal?.routeNote?.(route) ?? []).map((it) => `  ${it}`);
  return [
    lines[0],
    ...routes.flatMap((route, index) => [lines[index + 1], ...notesOn(route)]),
    ...routes.some(({ isInUse }) => isInUse)
      ? ["* In use: packets to that destination take this route."]
      : [],
  ]
    .join("\n");
}

function lossAndAge({ loss, measuredMsAgo = 0 }: NeighborReport): string {
  return formatLoss(loss) + (measuredMsAgo < FRESH ? "" : `, ${formatDuration(measuredMsAgo)} ago`);
}

export function formatNeighbors(neighbors: NeighborReport[]): string {
  if (neighbors.length === 0) return "No neighbours heard. An idle mesh is silent.";
  const isOlder = ({ forwardSecrecy }: NeighborReport) => forwardSecrecy === false;
  const text = fittedTable([
    [
      "NAME",
      "ADDRESS",
      "INTERFACE",
      "STATE",
      "LINK",
      "LOSS",
      "SIGNAL",
      "RATE",
      "ROUND TRIP",
      "AIRTIME",
      "LAST HEARD",
    ],
    ...neighbors.map((neighbor) => [
      (neighbor.name ?? "-") + (isOlder(neighbor) ? " *" : ""),
      neighbor.address,
      neighbor.interface,
      neighbor.state,
      gradeLink(neighbor).grade,
      lossAndAge(neighbor),
      neighbor.signalDbm === undefined ? "-" : formatSignal(neighbor.signalDbm),
      neighbor.rateKbps === undefined ? "-" : formatLinkRate(neighbor.rateKbps),
      neighbor.roundTripMs === undefined ? "-" : `${neighbor.roundTripMs} ms`,
      neighbor.airtimeMs === undefined ? "-" : `${neighbor.airtimeMs} ms`,
      `${formatDuration(neighbor.lastHeardMsAgo)} ago`,
    ]),
  ], [
    ...neighbors.every(({ name }) => name) ? ["ADDRESS"] : [],
    "AIRTIME",
    ...neighbors.some(({ rateKbps }) => rateKbps) ? [] : ["RATE"],
    ...neighbors.some(({ signalDbm }) => signalDbm) ? [] : ["SIGNAL"],
    "LAST HEARD",
    "INTERFACE",
    "ROUND TRIP",
    "RATE",
    "SIGNAL",
  ]);
  return [
    text,
    ...neighbors.some(isOlder) ? ["* An older release: this link has no forward secrecy."] : [],
    ...neighbors.some(({ loss }) => loss === undefined)
      ? ["`fieldhop links` measures the links."]
      : [],
  ].join("\n");
}
