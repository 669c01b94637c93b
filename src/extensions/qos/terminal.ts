// `fieldhop qos`, and how constrained routes read in a terminal.
import type { Asker } from "../../base/command.ts";
import { Failure } from "../../base/failure.ts";
import { type Outcome, SEARCH_PATIENCE, type Terminal, type Typed } from "../terminal.ts";
import type { Commands } from "./commands.ts";
import type { QosEvent, QosReport, QosRouteFields } from "./reports.ts";

export const terminal: Terminal<Commands, QosEvent, QosRouteFields> = {
  commands: [{
    name: "qos",
    description: "ask for a route within bounds, or list those asked for",
    argument: [
      "[address]",
      "a name or an address in the mesh; exit 1 if no path to it meets the bounds",
    ],
    options: [
      { flags: "--max-delay <time>", description: "one way, such as 20ms" },
      { flags: "--min-bandwidth <rate>", description: "of each link, such as 2Mbit" },
      {
        flags: "--clear",
        description: "go back to ordinary routes",
        conflicts: ["maxDelay", "minBandwidth"],
      },
    ],
    examples: [
      "fieldhop qos kestrel --max-delay 20ms --min-bandwidth 2Mbit",
      "fieldhop qos --json",
      "fieldhop qos 10.109.0.5 --clear",
    ],
    run,
  }],
  events: {
    types: ["qos_met", "qos_lost"],
    format: ({ qos }) => `${qos.destination} within ${formatDemand(qos)}`,
  },
  routeNote: ({ qos }) => qos && `QoS ${formatDemand(qos)}`,
};

async function run(router: Asker<Commands>, given: Typed): Promise<Outcome> {
  const destination = given.argument && await given.address(given.argument);
  const hasBounds = given.has("maxDelay") || given.has("minBandwidth");
  if ((destination !== undefined) !== (hasBounds || given.has("clear"))) {
    throw new Failure(
      destination === undefined ? "No address is given" : "No bound is given",
      "Give an address with --max-delay, --min-bandwidth or --clear, or nothing for the list.",
    );
  }
  if (destination === undefined) return listed(await router.ask("qos"));
  if (!hasBounds) return listed(await router.ask("qos_clear", { destination }));
  const bounds = { max_delay: given.value("maxDelay"), min_bandwidth: given.value("minBandwidth") };
  const demands = await router.ask("qos_set", { destination, ...bounds }, SEARCH_PATIENCE);
  return { ...listed(demands), hasFailed: demands[0].state !== "met" };
}

function listed(report: QosReport[]): Outcome {
  if (report.length === 0) return { report, text: "No QoS routes are asked for." };
  return { report, text: report.map((it) => [it.destination, formatDemand(it)]) };
}

const REASONS = {
  no_path: "no path meets it",
  delay: "the path has become too slow",
  bandwidth: "the path has become too narrow",
  broken: "the path has broken",
};

function formatFigures(delay: number | undefined, kbps: number | undefined): string {
  const rate = kbps && (kbps < 1000 ? `${kbps} kbit/s` : `${kbps / 1000} Mbit/s`);
  return [delay !== undefined && `${Number(delay.toFixed(1))} ms`, rate].filter(Boolean).join(", ");
}

function formatDemand(qos: QosReport): string {
  const { state, reason, maxDelayMs, minBandwidthKbps, delayMs, bandwidthKbps } = qos;
  const outcome = reason
    ? `QOS_LOST, ${REASONS[reason]}`
    : state === "met"
    ? `met with ${formatFigures(delayMs, bandwidthKbps)}`
    : state;
  return `${formatFigures(maxDelayMs, minBandwidthKbps)}: ${outcome}`;
}
