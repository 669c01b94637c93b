// The mesh as the map draws it: the surveys' findings, over the demo's own plan if there is one.
import type { DemoLink } from "../../protocol.ts";
import type { Live } from "../live.ts";

/** Surveys in a row that must miss a node or link before it fades, since one flood can be lost. */
const FADE_AFTER = 2;

export interface GraphNode {
  readonly name: string;
  readonly fingerprint: string;
  readonly addresses: string[];
  /** Absent while it is out of reach. */
  readonly hops?: number;
}

export interface GraphLink {
  /** Fingerprints, the lesser first. */
  readonly ends: [string, string];
  /** In how many of its two directions it has lately been heard. */
  ways: number;
  /** Of the worse direction. */
  delivery: number;
  roundTripMs?: number;
  /** The ends that have an active route over it. */
  readonly senders: string[];
  demo?: DemoLink;
}

export interface Graph {
  readonly nodes: GraphNode[];
  readonly links: GraphLink[];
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

  const links = new Map<string, GraphLink>();
  function between(a: string, b: string): GraphLink {
    const ends: [string, string] = a < b ? [a, b] : [b, a];
    if (!links.has(`${ends}`)) links.set(`${ends}`, { ends, ways: 0, delivery: 1, senders: [] });
    return links.get(`${ends}`)!;
  }
  const keyOf = (name: string) => demo!.nodes.find((it) => it.name === name)!.fingerprint;
  for (const link of demo?.links ?? []) between(keyOf(link.a), keyOf(link.b)).demo = link;
  for (const { from, to, delivery, roundTripMs, missed } of map?.links ?? []) {
    const link = between(from, to);
    if (missed >= FADE_AFTER) continue;
    link.ways++;
    link.delivery = Math.min(link.delivery, delivery);
    link.roundTripMs ??= roundTripMs;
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
