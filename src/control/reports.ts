// What a router tells of itself, through the library, the control socket and `--json`.
// Fields may be added, but never removed or changed.
import type { ExtensionEvent } from "../extensions/mod.ts";
import type { TunnelReport } from "./link_reports.ts";
import type { AbsentReport } from "./reach_reports.ts";
import type { NeighborReport, RouteReport } from "./table_reports.ts";

export type { NeighborReport, RouteReport };

/** Something that is wrong, and that the router cannot put right by itself. */
export interface Warning {
  /** What it is about, as in the lines of `doctor`. */
  check: string;
  text: string;
  remedy: string;
  /** Since the last sign of it. 0 for what the router can see at any time, and sees now. */
  lastTrueMsAgo?: number;
}

/** Milliseconds after the last sign of it at which a warning ends, if nothing has ended it before. */
export const WARNING_LIFETIME = 3_600_000;

/** A router at a glance. */
export interface Status {
  name: string;
  /** Of the code that this router was started from. Releases 0.1.0 and 0.2.0 give none. */
  version?: string;
  /** That code's commit, if it is known. */
  commit?: string;
  /** Of the node's identity key. */
  fingerprint: string;
  /** The router's own mesh addresses, each with the length of the mesh's prefix. */
  addresses: string[];
  /** True once some interface is up and has an address to send from. */
  forwarding: boolean;
  /** The TUN device. */
  device: { name: string; mtu: number };
  /** The host's devices, and then the tunnels that are up. Only a tunnel has `roundTripMs`. */
  interfaces: {
    name: string;
    up: boolean;
    mtu: number;
    addresses: string[];
    roundTripMs?: number;
  }[];
  /** Those that are up, and those that are being called. Releases 0.1.0 and 0.2.0 give none. */
  tunnels?: TunnelReport[];
  /** The UDP port of `--accept-links`. */
  acceptLinks?: number;
  dataPort: number;
  security: {
    mode: "open" | "keyed";
    /** The first is sent under, and all are accepted. */
    keyIds: string[];
    /** Routers that are heard, but cannot be talked to. Anyone in range can forge an entry. */
    strangers: {
      address: string;
      interface: string;
      problem: "no_key" | "has_key" | "wrong_key" | "one_way";
      lastHeardMsAgo: number;
    }[];
  };
  dataPath: {
    mode: "tuned" | "partly tuned" | "plain";
    tunOffload: boolean;
    udpGso: boolean;
    udpGro: boolean;
    /** Absent in an open mesh. */
    cipher?: "libcrypto" | "builtin";
  };
  seqNum: number;
  uptimeMs: number;
  /** Entries in each table. */
  tables: Record<string, number>;
  /** Totals since the start. The name of each reason for a drop begins with "dropped". */
  counters: Record<string, number>;
  warnings: Warning[];
  /** With `--allow`, the only ports at which members reach this host, besides ping and replies. */
  allowed?: string[];
  /** Absent if chat is off. */
  chatPort?: number;
  /** Only at a gateway. */
  gateway?: { uplink: string; masquerades: boolean };
  /** The prefixes of `--client`. */
  clients?: string[];
  /** With `--guests`: where they are, and this host's address there, with the length of their block. */
  guests?: { interface: string; address: string; goOutside?: boolean };
}

/** The part that the routing thread knows. */
export type RoutingStatus = Omit<
  Status,
  | "version"
  | "commit"
  | "fingerprint"
  | "allowed"
  | "chatPort"
  | "gateway"
  | "clients"
  | "guests"
>;

/** A node that has answered. Its name and addresses are its own claim, under its signature. */
export interface PeerReport {
  name: string;
  addresses: string[];
  hops: number;
  fingerprint: string;
  /** This name was first met with another key. */
  isNewKey: boolean;
  /** Two running nodes have this key, as after a disk was copied. */
  isShared: boolean;
  /** If so, how long ago both were last known to run. */
  sharedMsAgo?: number;
}

/** A network that this node has been in. Each has its own room, letters and contacts. */
export interface NetworkReport {
  /** "earlier" for what release 0.1.0 stored, which names no network. */
  id: string;
  name: string;
  /** Absent for "earlier". */
  security?: "open" | "keyed";
  isCurrent: boolean;
  /** When this node last started in it. */
  lastJoined?: string;
  contacts: number;
  /** Those of its room, and the direct ones that still wait. Absent while chat is off. */
  messages?: number;
}

/** An event without its time. */
export type Happening =
  | { type: "route"; route: RouteReport }
  | { type: "neighbor"; neighbor: NeighborReport }
  | {
    type: "discovery";
    target: string;
    state: "searching" | "found" | "failed";
    attempts: number;
  }
  | { type: "sent" | "received"; message: string; addresses: string[]; neighbor?: string }
  | { type: "peer"; state: "here"; peer: Pick<PeerReport, "name" | "fingerprint" | "addresses"> }
  | { type: "peer"; state: "away"; peer: AbsentReport }
  | ExtensionEvent
  | { type: "notice"; text: string }
  | { type: "missed"; count: number };

/** Something that a router did. More types may come, so ignore those that you do not know. */
export type RouterEvent = Happening & { time: string };

/** What each of the core's types of event tells. An extension lists its own. */
export const EVENT_TYPES: Record<Exclude<Happening, ExtensionEvent>["type"] | "notice", string> = {
  peer: "a node is here, or away",
  neighbor: "a link is heard, confirmed, blacklisted or lost",
  route: "a route is found, used, idle or invalid",
  discovery: "a search for a route is under way, has found one, or has failed",
  sent: "a routing message goes out, such as a RREQ",
  received: "a routing message comes in",
  notice: "a line for the log, such as a warning",
  missed: "events came too fast, and so many were left out",
};

/** What is wrong with a stranger, in words. */
export const PROBLEMS = {
  no_key: "has no key: it runs open",
  has_key: "has a key, and this router runs open",
  wrong_key: "has another key",
  one_way: "has the key, but does not seem to hear this router",
};

export const STRANGER_REMEDY =
  "Compare the passphrase and the network's name, or the key ids in `status`.";

export const ONE_WAY_REMEDY = "Move closer, and run `doctor` there to check its firewall.";

export function describeStranger(
  it: Omit<Status["security"]["strangers"][number], "lastHeardMsAgo">,
): string {
  return `${it.address} on ${it.interface} ${PROBLEMS[it.problem]}`;
}

/** The host's own interfaces, without the tunnels. */
export function devicesOf({ interfaces }: Pick<Status, "interfaces">): Status["interfaces"] {
  return interfaces.filter(({ roundTripMs }) => roundTripMs === undefined);
}

/** A router's warnings, with one for each stranger. Release 0.1.0 has only the strangers. */
export function allWarnings({ warnings = [], security }: Status): Warning[] {
  return [
    ...warnings,
    ...security.strangers.map((it) => ({
      check: "neighbours",
      text: describeStranger(it),
      remedy: it.problem === "one_way" ? ONE_WAY_REMEDY : STRANGER_REMEDY,
      lastTrueMsAgo: it.lastHeardMsAgo,
    })),
  ];
}
