// Measured links and paths as text for a person.
import { formatLinkRate, formatLoss, formatSignal } from "../../control/link_grade.ts";
import { labelOf, type LinksView } from "../../control/link_watch.ts";
import type { LinkReport, SpeedReport } from "../../control/measure_reports.ts";
import { describeSpeed, formatRoundTrip } from "../../control/speed_words.ts";
import { fittedTable, screenWidth, table } from "./output.ts";

const NOBODY = "No neighbour answers. If one should, `fieldhop doctor` may say why.";

function figuresOf({ grade, isTunnel, signalDbm, rateKbps, loss }: LinkReport): string[] {
  if (grade === "lost") return ["-", "-", formatLoss(loss)];
  return [isTunnel ? "-" : formatSignal(signalDbm), formatLinkRate(rateKbps), formatLoss(loss)];
}

function linkTable<T extends LinkReport>(links: T[], words: (link: T) => string): string {
  return fittedTable([
    ["NAME", "INTERFACE", "SIGNAL", "RATE", "LOSS", "ROUND TRIP", "LINK"],
    ...links.map((link) => [
      labelOf(link),
      link.interface,
      ...figuresOf(link),
      link.grade === "lost" ? "-" : formatRoundTrip(link.roundTripMs),
      words(link),
    ]),
  ], ["ROUND TRIP", "INTERFACE"]);
}

export function formatLinks(links: LinkReport[]): string {
  if (links.length === 0) return NOBODY;
  return linkTable(links, ({ grade, reason }) => grade === "good" ? grade : `${grade}: ${reason}`);
}

export function formatWatch({ links, advice }: LinksView): string {
  const folded = advice?.replace(new RegExp(`(.{1,${screenWidth()}})(?: |$)`, "g"), "$1\n");
  // Columns that came and went with the words would be hard to read on the move.
  const rows = links.map((link) => [labelOf(link), ...figuresOf(link), link.words]);
  const heading = ["NAME", "SIGNAL  ", "RATE        ", "LOSS        ", "LINK"];
  return [
    "Links, every second (q quits)",
    ...links.length > 0 ? [fittedTable([heading, ...rows], [heading[2]])] : advice ? [] : [NOBODY],
    ...folded ? [folded] : [],
  ].join("\n\n");
}

/** For a pipe or a file, where each line has to stand alone. */
export function formatLinksLines({ links, advice }: LinksView, time: Date): string {
  const rows = links.map((link) => {
    const [signal, rate, loss] = figuresOf(link);
    return [labelOf(link), `signal ${signal}`, `rate ${rate}`, `loss ${loss}`, link.words];
  });
  const lines = [...rows.length > 0 ? table(rows).split("\n") : [], ...advice ? [advice] : []];
  const stamp = time.toTimeString().slice(0, 8);
  return (lines.length > 0 ? lines : [NOBODY]).map((line) => `${stamp}  ${line}`).join("\n");
}

export function formatSpeed(report: SpeedReport): string {
  return table(describeSpeed(report));
}
