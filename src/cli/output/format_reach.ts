// What `doctor` finds, and who is away, as text for a person.
import type { Finding } from "../../control/finding.ts";
import { formatLinkRate, formatLoss, formatSignal } from "../../control/link_grade.ts";
import type {
  AbsentReport,
  LinkReport,
  MeshReport,
  PathReport,
} from "../../control/reach_reports.ts";
import { describeAbsence, describeHealth, formatLastTrue } from "../../control/reach_words.ts";
import { table } from "./output.ts";

/** `peers` counts any more, unless it is asked for them. */
const MAX_ABSENT = 12;

const paragraphs = (...all: (string | false)[]) => all.filter(Boolean).join("\n\n");

export function formatFindings(findings: Finding[]): string {
  return findings.map((it) =>
    [
      `${it.verdict.padEnd(5)} ${it.check.padEnd(10)} ${it.text}${formatLastTrue(it)}`,
      ...it.remedies,
    ]
      .join(`\n${" ".repeat(19)}`)
  ).join("\n");
}

export function formatAbsent(absent: AbsentReport[], most = MAX_ABSENT): string {
  if (absent.length === 0) return "Nobody who has been met is away.";
  const isAmbiguous = (name: string) => absent.filter((it) => it.name === name).length > 1;
  const rows = absent.slice(0, most).map((it) => [
    isAmbiguous(it.name) ? `${it.name}@${it.fingerprint}` : it.name,
    `away, ${describeAbsence(it)}`,
  ]);
  const more = absent.length - rows.length;
  return table(rows) +
    (more > 0 ? `\nand ${more} more, which \`fieldhop peers --absent\` lists` : "");
}

function formatLinks(heading: string, links: LinkReport[], joint: string, worst?: number): string {
  return table([
    [heading, "RATE", "SIGNAL", "LOSS", "ROUND TRIP", "GRADE"],
    ...links.map((it, index) => [
      `${it.from.name} ${joint} ${it.to.name}`,
      formatLinkRate(it.rateKbps),
      formatSignal(it.signalDbm),
      formatLoss(it.loss),
      it.roundTripMs === undefined ? "unknown" : `${Math.ceil(it.roundTripMs)} ms`,
      it.grade + (index === worst ? "  ← worst" : ""),
    ]),
  ]);
}

export function formatPath(
  { findings, path, worst, isRouteInUse, isReachable }: PathReport,
): string {
  const heading = isRouteInUse ? "PATH" : isReachable ? "LIKELY PATH" : "PATH SO FAR";
  return paragraphs(
    path.length > 0 && formatLinks(heading, path, "→", worst),
    formatFindings(findings),
  );
}

export function formatMesh({ findings, nodes, links }: MeshReport): string {
  return paragraphs(
    table([
      ["NODE", "HOPS", "VERSION", "BATTERY", "CLOCK", "UPLINK", "WARNINGS"],
      ...nodes.map((
        it,
      ) => [it.name, it.hops, ...describeHealth(it), it.warnings?.length ?? "unknown"]),
    ]),
    links.length > 0 && formatLinks("LINK, WEAKEST FIRST", links, "–"),
    formatFindings(findings),
  );
}
