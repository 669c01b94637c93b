// What the web API says, beyond the reports of chat and the router.
// Fields and types may be added, but never removed or changed.
import type { AbsentReport } from "../control/reach_reports.ts";
import type { RouteReport, RouterEvent, Status } from "../control/reports.ts";
import type { TopologyLink, TopologyNode } from "../control/topology.ts";
import type { Problem } from "../http/refusal.ts";

export type { Problem };

export const API = "/api/v1";

/** A browser cannot set a WebSocket's headers, so the token follows this as a second subprotocol. */
export const SUBPROTOCOL = "fieldhop";

/** `missed` counts the surveys in a row that have not shown it. */
export type Remembered<T> = T & { missed: number };

export interface MeshMap {
  nodes: Remembered<TopologyNode>[];
  links: Remembered<TopologyLink>[];
  /** Those that have been met, and that the last survey missed. They may still be among `nodes`. */
  absent?: AbsentReport[];
}

/** A provider of a service. A router without service location lists none. */
export interface Provider {
  service: string;
  address: string;
  hops: number;
  expiresInMs?: number;
  isOwn: boolean;
}

export interface DemoLink {
  a: string;
  b: string;
  isUp: boolean;
}

export interface DemoMesh {
  nodes: { name: string; fingerprint: string; addresses: string[] }[];
  links: DemoLink[];
  /** Where the page of a guest at the first node is. */
  guestPage?: string;
}

/** What the live socket sends. */
export type Update =
  | { type: "chat"; changed: string[]; problem?: Problem }
  | {
    type: "router";
    status?: Status;
    routes: RouteReport[];
    services: Provider[];
    problem?: Problem;
  }
  | { type: "map"; map: MeshMap; problem?: Problem }
  | { type: "event"; event: RouterEvent; node?: string }
  | { type: "demo"; mesh: DemoMesh };
