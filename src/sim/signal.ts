// How strong a station's frames are where they arrive, in dBm, before noise and a radio's own error.
import { LOWEST_RATE, type RadioLink } from "./radio_link.ts";

/** The signal below which a rate begins to fail: 802.11g's limits, less the 4 dB that chips gain. */
const SENSITIVITY: readonly (readonly [rate: number, signal: number])[] = [
  [6, -86],
  [9, -85],
  [12, -83],
  [18, -81],
  [24, -78],
  [36, -74],
  [48, -70],
  [54, -69],
];
/** By how much a link that holds a rate is stronger than the rate needs. */
const MARGIN = 1;
/** The dB over which the lowest rate goes from losing no frame to losing all. */
const FADE = 8;
/** The dB lost over ten times the distance. It fits the steps of `linkAtDistance`. */
const PATH_LOSS = 60;
const STRONGEST = -30;
/** Where a link whose rate falls with distance ends. */
const WEAKEST = -92;

export function sensitivityAt(rate: number): number {
  return (SENSITIVITY.find(([own]) => rate <= own) ?? SENSITIVITY.at(-1)!)[1];
}

/** Losses above the lowest rate are interference, and do not show. Weakness would lower the rate. */
export function signalOf({ rate, loss, signal }: RadioLink): number {
  return signal ?? sensitivityAt(rate) + MARGIN - (rate <= LOWEST_RATE ? FADE * loss : 0);
}

/** `atRange` is the signal at the end of the range. */
export function signalAtDistance(distance: number, range: number, atRange = WEAKEST): number {
  return Math.min(STRONGEST, atRange - PATH_LOSS * Math.log10(distance / range));
}
