// What the guard and the forwarding plane both read of a datagram on the data port.

export const FRAME_VERSION = 1;

/** An extension may add its own. */
export const KIND = {
  unicast: 0,
  sealed: 1,
  train: 3,
  missed: 4,
  linkSealed: 5,
  multicast: 6,
} as const;

/** Where a frame's flags have its class of traffic. */
export const CLASS_SHIFT = 4;

export function classIn(flags: number): number {
  return flags >> CLASS_SHIFT & 3;
}
