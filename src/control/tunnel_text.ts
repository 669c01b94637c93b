// A tunnel's state in words, for the terminal and the page alike.
import { formatDuration, formatSize } from "../base/units.ts";
import type { TunnelReport } from "./link_reports.ts";

function formatRate(rate: number): string {
  return rate < 1000 ? `${rate} kbit/s` : `${Number((rate / 1000).toPrecision(2))} Mbit/s`;
}

export function describeTunnel(tunnel: TunnelReport): string {
  const { to, remote, state, problem, roundTripMs, rate, pathMtu, cost } = tunnel;
  return [
    to === undefined
      ? `from ${remote}`
      : `to ${to}${remote && remote !== to ? ` (${remote})` : ""}`,
    problem ? `${state}: ${problem}` : state,
    roundTripMs !== undefined && `round trip ${formatDuration(roundTripMs)}`,
    rate && formatRate(rate),
    pathMtu && `path MTU ${pathMtu}`,
    cost && `cost ${cost}`,
    `${formatSize(tunnel.bytesSent)} sent`,
    `${formatSize(tunnel.bytesReceived)} received`,
    `${formatSize(tunnel.idleBytesPerHour)} an hour when idle`,
  ].filter(Boolean).join(", ");
}
