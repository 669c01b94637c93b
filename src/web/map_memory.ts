// A survey is a flood and can be lost, so a node or link stays until several have missed it.
import type { Topology } from "../control/topology.ts";
import type { MeshMap, Remembered } from "./protocol.ts";

const FORGET_AFTER = 10;

function merge<T>(known: Remembered<T>[], seen: T[], key: (item: T) => string): Remembered<T>[] {
  const items = new Map(known.map((it) => [key(it), { ...it, missed: it.missed + 1 }]));
  for (const item of seen) items.set(key(item), { ...item, missed: 0 });
  return [...items.values()].filter(({ missed }) => missed < FORGET_AFTER);
}

export function remember(map: MeshMap, survey: Topology): MeshMap {
  return {
    nodes: merge(map.nodes, survey.nodes, ({ fingerprint }) => fingerprint),
    links: merge(map.links, survey.links, ({ from, to }) => `${from} ${to}`),
    ...survey.absent && { absent: survey.absent },
  };
}
