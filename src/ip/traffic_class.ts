// The four classes of traffic that Wi-Fi has a queue for (RFC 8325), and their DSCPs.
import type { IpPacket } from "./packet.ts";

/** Frames bear these numbers. */
export const CLASS = { bestEffort: 0, background: 1, video: 2, voice: 3 };
export const CLASSES = 4;

/** RFC 8622. */
export const LOWER_EFFORT = 1;

const CLASS_OF_DSCP = new Uint8Array(64);
// LE and CS1.
for (const dscp of [LOWER_EFFORT, 8]) CLASS_OF_DSCP[dscp] = CLASS.background;
// CS3, AF3x, CS4, AF4x and CS5.
for (const dscp of [24, 26, 28, 30, 32, 34, 36, 38, 40]) CLASS_OF_DSCP[dscp] = CLASS.video;
// VOICE-ADMIT, EF, CS6 and CS7.
for (const dscp of [44, 46, 48, 56]) CLASS_OF_DSCP[dscp] = CLASS.voice;

/**
 * The DS field of a datagram on a link, by class: the default, CS1, CS4 and CS6. Old kernels choose
 * the queue by the top three bits, and new ones by RFC 8325. They agree on these, but not on EF or LE.
 * It never offers ECN, since a mark on the frame would not reach the packet in it.
 */
export const DS_FIELD: readonly number[] = [0x00, 0x20, 0x80, 0xc0];

export function classOf({ bytes, start, isIpv4 }: IpPacket): number {
  const dscp = isIpv4 ? bytes[start + 1] >> 2 : (bytes[start] & 0x0f) << 2 | bytes[start + 1] >> 6;
  return CLASS_OF_DSCP[dscp];
}

/** One of something for each class. */
export function perClass<T>(make: (trafficClass: number) => T): T[] {
  return Array.from({ length: CLASSES }, (_, trafficClass) => make(trafficClass));
}
