// A speed test's result in words. The terminal and the page share this.
import { formatDuration, formatSize } from "../base/units.ts";
import type { Throughput } from "../forwarding/speed/asking.ts";
import { formatLinkRate, formatLoss } from "./link_grade.ts";
import type { SpeedReport } from "./measure_reports.ts";

export function formatRoundTrip(ms: number | undefined): string {
  if (ms === undefined) return "unknown";
  return ms < 10 ? `${ms.toFixed(1)} ms` : formatDuration(ms);
}

function formatThroughput({ rateKbps, bytes, isLowerBound }: Throughput): string {
  if (rateKbps === undefined) {
    return bytes === 0 ? "no full-sized packet arrived" : "too little arrived to be timed";
  }
  return `${isLowerBound ? "at least " : ""}${formatLinkRate(rateKbps)}`;
}

/** A heading and its value, for each line. */
export function describeSpeed(report: SpeedReport): [string, string][] {
  const { address, name = address, up, down, roundTripMs, loss } = report;
  return [
    [`To ${name}`, formatThroughput(up)],
    [`From ${name}`, formatThroughput(down)],
    ["Round trip", formatRoundTrip(roundTripMs)],
    ["Loss", `${formatLoss(loss)} of pings, there and back`],
    ["Data", formatSize(up.bytes + down.bytes)],
  ];
}
