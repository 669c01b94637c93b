// The mesh as the map draws it: the surveys' findings, over the demo's own plan if there is one.
import { type LinkFigures, weakestFirst } from "../../../control/link_grade.ts";
import type { AbsentReport } from "../../../control/reach_reports.ts";
import type { DemoLink } from "../../protocol.ts";
import type { Live } from "../live.ts";

/** Surveys in a row that must miss a node or link before it fades, since one flood can be lost. */
const FADE_AFTER = 2;
/** Of the nodes that are away, the map has room for the latest. */
const MAX_ABSENT = 8;

export interface GraphNode {
  readonly name: string;
  readonly fingerprint: string;
  readonly addresses: string[];
  /** Absent while it is out of reach. */
  readonly hops?: number;
  /** What is known of it then. */
  readonly absence?: AbsentReport;
}

export interface GraphLink {
  /** Fingerprints, the lesser first. */
  readonly ends: [string, string];
  /** In how many of its two directions it has lately been heard. */
  ways: number;
  /** As the end that has measured it says, or the one that says worse. */
  figures: LinkFigures;
  /** If one end is away, and was last heard over this link. */
  absence?: AbsentReport;
  roundTripMs?: number;
  /** The ends that have an active route over it. */
  readonly senders: string[];
  demo?: DemoLink;
}

export interface Graph {
  readonly nodes: GraphNode[];
  readonly links: GraphLink[];
  /** Those that are away, and are only listed. */
  readonly undrawn?: GraphNode[];
  readonly isSurveyed: boolean;
}

export function graphOf({ map, demo, status }: Live): Graph {
  const nodes = new Map<string, GraphNode>(demo?.nodes.map((it) => [it.fingerprint, it]));
  if (status) {
    const { name, fingerprint, addresses } = status;
    nodes.set(fingerprint, { name, fingerprint, addresses, hops: 0 });
  }
  for (const node of map?.nodes ?? []) {
    nodes.set(node.fingerprint, {
      ...node,
      hops: node.missed < FADE_AFTER || node.fingerprint === status?.fingerprint
        ? node.hops
        : undefined,
    });
  }
  const away = (map?.absent ?? []).filter((it) => nodes.get(it.fingerprint)?.hops === undefined)
    .map((it) => ({
      name: it.name,
      fingerprint: it.fingerprint,
      addresses: it.addresses,
      absence: it,
    }));
  for (const [index, node] of away.entries()) {
    if (index < MAX_ABSENT || nodes.has(node.fingerprint)) nodes.set(node.fingerprint, node);
  }

  const links = new Map<string, GraphLink>();
  function between(a: string, b: string): GraphLink {
    const ends: [string, string] = a < b ? [a, b] : [b, a];
    if (!links.has(`${ends}`)) links.set(`${ends}`, { ends, ways: 0, figures: {}, senders: [] });
    return links.get(`${ends}`)!;
  }
  const keyOf = (name: string) => demo!.nodes.find((it) => it.name === name)!.fingerprint;
  for (const link of demo?.links ?? []) between(keyOf(link.a), keyOf(link.b)).demo = link;
  for (const { from, to, delivery, roundTripMs, missed, ...figures } of map?.links ?? []) {
    const link = between(from, to);
    if (missed >= FADE_AFTER) continue;
    link.ways++;
    // A router of an older release gives only the delivery.
    if (delivery < 1) figures.loss ??= 1 - delivery;
    const measured = [link.figures, figures].filter(({ loss }) => loss !== undefined);
    link.figures = measured.sort(weakestFirst)[0] ?? figures;
    link.roundTripMs ??= roundTripMs;
  }
  for (const { fingerprint, absence } of away) {
    if (absence.beside) between(fingerprint, absence.beside.fingerprint).absence = absence;
  }
  for (const { fingerprint, routes, missed } of map?.nodes ?? []) {
    const nextHops = new Set(missed < FADE_AFTER && !demo ? routes.map(({ via }) => via) : []);
    for (const via of nextHops) between(fingerprint, via).senders.push(fingerprint);
  }
  // In the demo only the ping's path is in use, from the first node to the last, and not chat's.
  const [first, last] = [demo?.nodes[0], demo?.nodes.at(-1)];
  const passed = new Set<string>();
  for (let at = first?.fingerprint; at && !passed.has(at);) {
    passed.add(at);
    const node = map?.nodes.find((it) => it.fingerprint === at && it.missed < FADE_AFTER);
    const via = node?.routes.find((it) => hostOf(it.destination) === last!.addresses[0])?.via;
    if (via) between(at, via).senders.push(at);
    at = via;
  }

  return {
    nodes: [...nodes.values()],
    links: [...links.values()].filter(({ ends: [a, b] }) =>
      a !== b && nodes.has(a) && nodes.has(b)
    ),
    undrawn: away.filter((it) => !nodes.has(it.fingerprint)),
    isSurveyed: map !== undefined,
  };
}

export function hopsTo({ nodes }: Graph, fingerprint: string): number | undefined {
  return nodes.find((it) => it.fingerprint === fingerprint)?.hops;
}

/** Leaves a prefix that is wider than one host as it is. */
export function hostOf(prefix: string): string {
  return prefix.replace(prefix.includes(":") ? /\/128$/ : /\/32$/, "");
}

export function nodeAt({ nodes }: Graph, address: string): GraphNode | undefined {
  const host = hostOf(address);
  return nodes.find(({ addresses }) => addresses.some((it) => it.split("/")[0] === host));
}
