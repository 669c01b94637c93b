// What a router tells of its tunnels, and of a change to its links.
// Fields may be added, but never removed or changed.

/** A link over a routed network. */
export interface TunnelReport {
  /** As `neighbors` and `routes` name it, such as "tunnel:1". */
  name: string;
  /** HOST:PORT, if this router is the one that calls. */
  to?: string;
  /** The UDP ports that it calls from just now. */
  localPorts?: number[];
  state: "up" | "calling" | "down";
  /** Why it is not up, in words. */
  problem?: string;
  /** The far end's address and port, as they are seen from here. */
  remote?: string;
  /** The far router's link address, as in `neighbors`. */
  neighbor?: string;
  roundTripMs?: number;
  /** In kbit/s, towards the far end. Absent until it is measured. */
  rate?: number;
  /** The largest IP packet that is known to cross the network. */
  pathMtu?: number;
  /** By link quality, where a good Wi-Fi link costs 16. */
  cost?: number;
  lastHeardMsAgo?: number;
  /** On the outer network, with the IP and UDP headers. */
  bytesSent: number;
  bytesReceived: number;
  /** What it spends with no traffic, both ways together. While it calls, what the calls take. */
  idleBytesPerHour: number;
}

/** What `links add` and `links remove` name. */
export interface LinkChange {
  interfaces?: string[];
  /** Each as HOST:PORT. */
  linkTo?: string[];
  acceptLinks?: number;
}

/** The links that a router has after a change. */
export interface LinksReport {
  interfaces: string[];
  linkTo: string[];
  acceptLinks?: number;
  /** Whether the change is stored for the next start, as it is after --remember. */
  isRemembered: boolean;
}
