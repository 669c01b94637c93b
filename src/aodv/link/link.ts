/** An AODVv2 interface (§4.1). */
export interface Link {
  readonly name: string;
  readonly mtu: number;
  /** In a hotspot, a station has no neighbour but its access point, and stations do not hear each other. */
  readonly role?: "station" | "access_point";
  /** Only for a link to one router over a routed network. */
  readonly tunnel?: TunnelPath;
}

/** What a tunnel has measured of the network that it crosses. */
export interface TunnelPath {
  /** In milliseconds, without the queues. */
  readonly roundTrip: number;
  /** In kbit/s, towards the far end. Undefined until it is known. */
  readonly rate?: number;
}

/** What a neighbour's MTU is taken to be unless its packets say otherwise. */
export const USUAL_MTU = 1500;
/** A packet of more octets is taken for part of a transfer. */
export const BULK_SIZE = 600;
