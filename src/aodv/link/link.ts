/** An AODVv2 interface (§4.1). */
export interface Link {
  readonly name: string;
  readonly mtu: number;
  /** In a hotspot, a station has no neighbour but its access point, and stations do not hear each other. */
  readonly role?: "station" | "access_point";
}

/** What a neighbour's MTU is taken to be unless its packets say otherwise. */
export const USUAL_MTU = 1500;
/** A packet of more octets is taken for part of a transfer. */
export const BULK_SIZE = 600;
