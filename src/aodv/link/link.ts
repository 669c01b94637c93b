/** An AODVv2 interface (§4.1). */
export interface Link {
  readonly name: string;
  readonly mtu: number;
}

/** What a neighbour's MTU is taken to be unless its packets say otherwise. */
export const USUAL_MTU = 1500;
