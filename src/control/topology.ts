// The mesh as its nodes describe it, for the map. Fields may be added, but never removed or changed.
import type { LinkFigures } from "./link_grade.ts";
import type { AbsentReport } from "./reach_reports.ts";

export interface TopologyNode {
  name: string;
  fingerprint: string;
  addresses: string[];
  /** 0 for the node that asked. */
  hops: number;
  /** Its Active routes, with the fingerprint of each one's next hop. */
  routes: { destination: string; via: string }[];
}

/** One direction of a link, between two fingerprints: `to` has lately heard `from`. */
export interface TopologyLink extends LinkFigures {
  from: string;
  to: string;
  /** The link address from which `from` was heard. */
  address?: string;
  /** The share of unicast frames that cross it. 1 until measured, while `loss` is absent. */
  delivery: number;
  roundTripMs?: number;
}

export interface Topology {
  nodes: TopologyNode[];
  links: TopologyLink[];
  /** The latest 64 that have been met, and missed this survey. An older router gives none. */
  absent?: AbsentReport[];
}
