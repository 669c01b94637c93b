// How well one station hears another, and how that falls off with distance.

export interface RadioLink {
  /** Of unicast, in Mbit/s. */
  readonly rate: number;
  /** The share of unicast tries that fail, apart from collisions. */
  readonly loss: number;
  readonly broadcastLoss: number;
  /** In dBm. Without it, the signal follows from the rate and the loss. */
  readonly signal?: number;
}

/** Who hears whom. Stations are numbered from 1. */
export interface Medium {
  /** The stations that a station's transmissions reach. */
  hearersOf(station: number): readonly number[];
  /** Undefined if `to` does not hear `from`. */
  linkBetween(from: number, to: number): RadioLink | undefined;
  /** The mean signal in dBm, or undefined if `to` does not hear `from`. */
  signalBetween(from: number, to: number): number | undefined;
}

/** 802.11g's lowest rate, in Mbit/s. */
export const LOWEST_RATE = 6;

export const GOOD_LINK: RadioLink = { rate: 54, loss: 0.05, broadcastLoss: 0.02 };

/** Each link holds up to a share of the range. The rate falls first, and then the losses rise. */
const BY_DISTANCE: readonly (readonly [share: number, RadioLink])[] = [
  [0.4, GOOD_LINK],
  [0.55, { rate: 36, loss: 0.1, broadcastLoss: 0.02 }],
  [0.7, { rate: 18, loss: 0.15, broadcastLoss: 0.05 }],
  [0.8, { rate: LOWEST_RATE, loss: 0.2, broadcastLoss: 0.1 }],
  [0.9, { rate: LOWEST_RATE, loss: 0.55, broadcastLoss: 0.3 }],
  [1, { rate: LOWEST_RATE, loss: 0.85, broadcastLoss: 0.6 }],
];

export function linkAtDistance(distance: number, range: number): RadioLink | undefined {
  return BY_DISTANCE.find(([share]) => distance / range <= share)?.[1];
}
