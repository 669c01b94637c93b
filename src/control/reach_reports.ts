// Who is away, and how a path or the whole mesh is. What is not known is absent.
// Fields may be added, but never removed or changed.
import type { Finding } from "./finding.ts";
import type { Judgement, LinkFigures } from "./link_grade.ts";

export interface NodeName {
  name: string;
  fingerprint: string;
}

/** A node that has been met, and does not answer. */
export interface AbsentReport extends NodeName {
  addresses: string[];
  /** By this node or by any that has said so. The time is by this node's clock. */
  lastHeard: string;
  lastHeardMsAgo: number;
  /** It said that its router was being stopped. */
  hasLeft: boolean;
  /** The last node known to have been in its range, when, and over what link. */
  beside?: NodeName & { msAgo: number; link: LinkFigures };
}

export interface Battery {
  percent: number;
  /** Also when it is full, and on mains. */
  isCharging: boolean;
}

/** A node that has answered. Releases 0.1.0 and 0.2.0 give nothing from `version` on. */
export interface NodeReport extends NodeName {
  addresses: string[];
  hops: number;
  version?: string;
  uptimeMs?: number;
  /** Null if it has none. */
  battery?: Battery | null;
  /** How far its clock is ahead of the asker's, give or take `clockErrorMs`. */
  clockOffsetMs?: number;
  clockErrorMs?: number;
  /** Null unless it is a gateway. An uplink that nothing has tried may be dead all the same. */
  uplink?: { interface: string; isFailing: boolean } | null;
  warnings?: { check: string; text: string; remedy: string; lastTrueMsAgo: number }[];
}

/** A link between two nodes, with the worse of what its two ends say. */
export interface LinkReport extends LinkFigures, Judgement {
  from: NodeName;
  to: NodeName;
  roundTripMs?: number;
}

export interface MeshReport {
  findings: Finding[];
  /** The asker first. */
  nodes: NodeReport[];
  /** The weakest first. */
  links: LinkReport[];
  /** Each node without which the mesh would fall apart, and the names that would be cut off. */
  splits: (NodeName & { cutsOff: string[] })[];
  absent: AbsentReport[];
}

export interface PathReport extends NodeName {
  findings: Finding[];
  isReachable: boolean;
  /** From the asker to the node, or to its last neighbour if it is away. */
  path: LinkReport[];
  /** False if the routers on the way did not all name a next hop, so that it is only the best path. */
  isRouteInUse: boolean;
  /** The index in `path` of the weakest link. Absent if all are equally good. */
  worst?: number;
  node?: NodeReport;
  absent?: AbsentReport;
  /** The last neighbour of one that is away, if that answers, and its links now. */
  neighbor?: NodeReport & { links: LinkReport[] };
}

/** Milliseconds for a client to wait for one of these. The router ends its search well before. */
export const EXAMINATION_TIMEOUT = 90_000;
