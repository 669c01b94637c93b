// What `doctor` makes of a path or of the whole mesh.
import { counted } from "../../base/units.ts";
import { fail, type Finding, findingOf, ok, warn } from "../../control/finding.ts";
import { isPoor } from "../../control/link_grade.ts";
import type {
  AbsentReport,
  LinkReport,
  MeshReport,
  NodeReport,
  PathReport,
} from "../../control/reach_reports.ts";
import { describeAbsence, formatFigures, formatOffset } from "../../control/reach_words.ts";

/** In percent. */
const LOW_BATTERY = 20;
/** Milliseconds by which a clock may differ from most before the times of its messages mislead. */
const WRONG_CLOCK = 60_000;
/** More lines of one kind are only counted. */
const MAX_LINES = 8;

const between = ({ from, to }: LinkReport) => `${from.name} – ${to.name}`;

export function judgeMesh(
  { nodes, links, splits, absent }: Omit<MeshReport, "findings">,
): Finding[] {
  const doubtful = links.flatMap(judgeLink);
  return [
    ...nodes.length === 1
      ? [fail("mesh", "no other node answers", "`fieldhop doctor` checks this host.")]
      : [],
    ...nodes.flatMap((node) => judgeNode(node, nodes)),
    ...capped("away", absent.map((it) => judgeAbsence(it, links))),
    ...capped("link", doubtful),
    ...links.length > 0 && doubtful.length === 0
      ? [ok("link", `every link has been measured, and none is weak`)]
      : [],
    ...capped(
      "split",
      splits.map(({ name, cutsOff }) =>
        warn("split", `without ${name}, the mesh would split: ${cutsOff.join(", ")} cut off`)
      ),
    ),
    ...splits.length === 0 && nodes.length > 2
      ? [ok("split", "the mesh would hold together without any one node")]
      : [],
  ];
}

export function judgePath(report: Omit<PathReport, "findings">, mesh: NodeReport[]): Finding[] {
  const { name, path, worst, node, absent, neighbor, isReachable } = report;
  const onPath = mesh.filter((it) =>
    it === node || path.some(({ to }) => to.fingerprint === it.fingerprint)
  );
  const weakest = worst === undefined ? undefined : path[worst];
  const pathFindings = [
    ...weakest
      ? [{
        ...judgeLink(weakest)[0] ?? ok("link", ""),
        text: `the worst link is ${between(weakest)}, which is ${weakest.grade}: ${
          formatFigures(weakest)
        }`,
      }]
      : path.length > 0
      ? [ok("link", `every link as far as ${path.at(-1)!.to.name} is good`)]
      : [],
    ...path.filter((it) => it !== weakest).flatMap(judgeLink),
    ...onPath.flatMap((it) => judgeNode(it, mesh)),
  ];
  if (!absent || isReachable) {
    const hops = node?.hops === 0
      ? "is this node"
      : path.length === 0
      ? "answers, by a path that is not known"
      : `answers, ${counted(path.length, "hop")} away`;
    const isSound = pathFindings.every((it) => it.check !== "link" || it.verdict === "ok");
    return [(isSound ? ok : warn)("path", `${name} ${hops}`), ...pathFindings];
  }
  const { text } = judgeAbsence(absent, neighbor?.links ?? []);
  const { beside, hasLeft } = absent;
  const remedy = hasLeft
    ? "Start it again there."
    : beside
    ? `Look for it beyond ${beside.name}, or place a relay there. Its laptop may be asleep or off.`
    : "`fieldhop doctor --mesh` shows who answers. An older release remembers no neighbours.";
  return [fail("away", text, remedy), ...judgeNeighbor(absent, neighbor), ...pathFindings];
}

function judgeNeighbor(absent: AbsentReport, neighbor: PathReport["neighbor"]): Finding[] {
  const { name, fingerprint, beside } = absent;
  if (!beside) return [];
  if (!neighbor) {
    return [warn("neighbour", `${beside.name} is away too`, `fieldhop doctor ${beside.name}`)];
  }
  const isSought = ({ to }: LinkReport) => to.fingerprint === fingerprint;
  const link = neighbor.links.find(isSought);
  const others = neighbor.links.filter((it) => !isSought(it))
    .map((it) => `${it.to.name} (${formatFigures(it)})`);
  const ofIt = !link
    ? `does not hear ${name} now`
    : link.grade === "lost"
    ? `hears ${name} now, but gets no answer`
    : `hears ${name} now (${formatFigures(link)})`;
  const hears = others.length > 0 ? `it hears ${others.join(", ")}` : "it hears nobody else";
  return [warn("neighbour", `${neighbor.name} ${ofIt}; ${hears}`)];
}

function judgeAbsence(absent: AbsentReport, links: LinkReport[]): Finding {
  const { name, fingerprint } = absent;
  const isHeard = links.some(({ to }) => to.fingerprint === fingerprint);
  return warn(
    "away",
    `${name} ${isHeard ? "does not answer" : "is away"}: ${describeAbsence(absent)}`,
    `\`fieldhop doctor ${name}\` says more, and \`fieldhop peers --forget ${name}\` drops it.`,
  );
}

function judgeLink(link: LinkReport): Finding[] {
  const { grade, reason } = link;
  if (grade === "unknown") {
    return [warn("link", `${between(link)} has not been measured, so it may be weak`)];
  }
  if (grade === "lost") {
    const remedy = "Move closer, and run `doctor` at both ends to check their firewalls.";
    return [warn("link", `${between(link)} works one way at best: ${reason}`, remedy)];
  }
  const remedy = "Move them closer or into sight, or place a relay by `fieldhop links --watch`.";
  return isPoor(grade) ? [warn("link", `${between(link)} is ${grade}: ${reason}`, remedy)] : [];
}

function judgeNode(node: NodeReport, mesh: NodeReport[]): Finding[] {
  const { name, battery, warnings, clockOffsetMs, clockErrorMs = 0 } = node;
  if (!warnings) {
    const unknown = "its warnings, battery, clock and uplink are not known";
    return [warn("version", `${name} runs 0.2.0 or older, so ${unknown}`, "Upgrade it.")];
  }
  const usual = usualOffset(mesh);
  const offset = (clockOffsetMs ?? usual) - usual;
  const others = usual === 0 ? `${mesh[0].name}'s` : "most others";
  return [
    ...warnings.map((it) => findingOf({ ...it, text: `${name}: ${it.text}` })),
    ...battery && !battery.isCharging && battery.percent <= LOW_BATTERY
      ? [warn("battery", `${name} has ${battery.percent}% of its battery left`, "Charge it.")]
      : [],
    ...Math.abs(offset) - clockErrorMs > WRONG_CLOCK
      ? [warn(
        "clock",
        `${name}'s clock is ${formatOffset(offset)}${offset < 0 ? "" : " of"} ${others}`,
        "Set it, or the times in its messages and its log will mislead.",
      )]
      : [],
  ];
}

/** The offset that most clocks agree with. It may be the asker's own clock that is wrong. */
function usualOffset(nodes: NodeReport[]): number {
  const offsets = nodes.flatMap(({ clockOffsetMs }) => clockOffsetMs ?? []);
  const support = (offset: number) =>
    offsets.filter((it) => Math.abs(it - offset) < WRONG_CLOCK / 2).length;
  return offsets.reduce((best, it) => support(it) > support(best) ? it : best, 0);
}

function capped(check: string, findings: Finding[]): Finding[] {
  if (findings.length <= MAX_LINES + 1) return findings;
  return [...findings.slice(0, MAX_LINES), warn(check, `and ${findings.length - MAX_LINES} more`)];
}
