// The entries of a router's tables. Fields may be added, but never removed or changed.
import type { Added } from "../extensions/mod.ts";

/** An entry of the Local Route Set. */
export interface RouteReport extends Added<"route"> {
  destination: string;
  /** The name of the node that has the destination, once it has been heard. */
  name?: string;
  /** The next hop's address on the link. */
  nextHop: string;
  nextHopName?: string;
  interface: string;
  metric: number;
  metricType: string;
  /** 0 once it is too old to compare. */
  seqNum: number;
  /** The router that numbers the route, where several may serve the destination. */
  seqNoRtr?: string;
  state: "unconfirmed" | "idle" | "active" | "invalid";
  lastUsedMsAgo: number;
  /** Whether packets to the destination take this entry. Not in events. */
  isInUse?: boolean;
}

/** An entry of the Neighbor Set. */
export interface NeighborReport {
  /** The neighbour's address on the link. */
  address: string;
  /** Its node's name, once that has been heard directly. */
  name?: string;
  interface: string;
  /** "lost" appears only in events. */
  state: "heard" | "confirmed" | "blacklisted" | "lost";
  lastHeardMsAgo: number;
  roundTripMs?: number;
  /** The share of unicast frames that cross the link, in its worse direction. 1 until measured. */
  delivery: number;
  /** The same as a loss, from 0 to 1, and absent until it has been measured. 1 if nothing answers. */
  loss?: number;
  /** The age of `loss`. */
  measuredMsAgo?: number;
  /** Only if the driver has lately given it. */
  signalDbm?: number;
  /** At which frames go to it, by the driver, the settings or a train. */
  rateKbps?: number;
  /** If the same router has an earlier entry on this interface, that entry's address. */
  twinOf?: string;
  /** Only if the link crosses a routed network. */
  isTunnel?: boolean;
  /** Milliseconds on the air for 1,500 octets, once the driver has said or it has been measured. */
  airtimeMs?: number;
  /** Only if the link drops frames that both ends' MTUs allow: the largest that it carries. */
  hiddenMtu?: number;
  /** Under a key: whether its link has ephemeral keys, which a router of release 0.1.0 lacks. */
  forwardSecrecy?: boolean;
}
