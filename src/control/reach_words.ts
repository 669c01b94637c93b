// Absent nodes, links and warnings in words. The terminal and the page share this.
import { formatDuration } from "../base/units.ts";
import { formatLinkRate, formatLoss, formatSignal, type LinkFigures } from "./link_grade.ts";
import type { AbsentReport, NodeReport } from "./reach_reports.ts";

const [MINUTE, DAY] = [60_000, 86_400_000];
/** Clocks that differ by less than this many milliseconds are called the same. */
const SAME_TIME = 2_000;
const UNKNOWN = "unknown";

export function formatSpan(ms: number): string {
  if (ms < 2 * MINUTE) return `${Math.round(ms / 1000)} s`;
  return ms < 2 * DAY ? formatDuration(ms) : `${Math.round(ms / DAY)} days`;
}

export function formatAgo(ms: number): string {
  return ms < 1000 ? "just now" : `${formatSpan(ms)} ago`;
}

/** To follow a warning's text. An older router gives no time. */
export function formatLastTrue({ lastTrueMsAgo: ms }: { lastTrueMsAgo?: number }): string {
  if (ms === undefined) return "";
  return ms < 1000 ? " (true now)" : ` (last true ${formatAgo(ms)})`;
}

export function formatFigures({ rateKbps, signalDbm, loss }: LinkFigures): string {
  return [
    rateKbps !== undefined && formatLinkRate(rateKbps),
    signalDbm !== undefined && formatSignal(signalDbm),
    loss === undefined ? "loss not measured" : `${formatLoss(loss)} loss`,
  ].filter(Boolean).join(", ");
}

/** As in "last heard 12 min ago beside bravo (-84 dBm, 36% loss)". */
export function describeAbsence({ lastHeardMsAgo, hasLeft, beside }: AbsentReport): string {
  const when = `${hasLeft ? "stopped its router" : "last heard"} ${formatAgo(lastHeardMsAgo)}`;
  if (!beside) return `${when}; beside whom is not known`;
  const where = `beside ${beside.name} (${formatFigures(beside.link)})`;
  return beside.msAgo - lastHeardMsAgo < MINUTE
    ? `${when} ${where}`
    : `${when}; ${formatAgo(beside.msAgo)} it was ${where}`;
}

export function formatOffset(ms: number): string {
  return `${formatSpan(Math.abs(ms))} ${ms < 0 ? "behind" : "ahead"}`;
}

/** A node's version, battery, clock and uplink. */
export function describeHealth(node: NodeReport): [string, string, string, string] {
  const { version = "0.2.0 or older", battery, clockOffsetMs, clockErrorMs = 0, uplink } = node;
  const lacking = (it: null | undefined) => it === null ? "none" : UNKNOWN;
  return [
    version,
    battery ? `${battery.percent}%${battery.isCharging ? ", on mains" : ""}` : lacking(battery),
    clockOffsetMs === undefined
      ? UNKNOWN
      : Math.abs(clockOffsetMs) < SAME_TIME + clockErrorMs
      ? "same"
      : formatOffset(clockOffsetMs),
    uplink
      ? `${uplink.interface}, ${uplink.isFailing ? "failing" : "no fault seen"}`
      : lacking(uplink),
  ];
}
