// The Internet checksum (RFC 1071).
import { read16 } from "./bytes.ts";

/** The ones' complement sum of `bytes[start, end)` and `initial`, in 16 bits. */
export function sum(bytes: Uint8Array, start: number, end: number, initial = 0): number {
  let total = initial;
  let at = start;
  for (; at + 1 < end; at += 2) total += read16(bytes, at);
  if (at < end) total += bytes[at] << 8;
  return fold(total);
}

export function fold(total: number): number {
  while (total > 0xffff) total = (total & 0xffff) + (total >>> 16);
  return total;
}

/** The value for a checksum field that is zero within the range. */
export function checksum(bytes: Uint8Array, start: number, end: number, initial = 0): number {
  return ~sum(bytes, start, end, initial) & 0xffff;
}
