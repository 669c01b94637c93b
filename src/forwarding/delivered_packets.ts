// Fingerprints of the packets delivered lately. A link can break behind a packet that has crossed
// it, and then the copy that is sent again must not reach the application.
import { read16 } from "../ip/bytes.ts";
import { type IpPacket, IPV4, PROTOCOL } from "../ip/packet.ts";

const SLOTS = 4096;
/** Enough for a transport header, whose checksum stands for the rest. */
const PAYLOAD_OCTETS = 24;

/** Leaves out the TTL and the header checksum, which differ from path to path. */
export function fingerprint(packet: IpPacket): number {
  const { bytes, start } = packet;
  const end = Math.min(packet.end, packet.payloadAt + PAYLOAD_OCTETS);
  let hash = packet.length;
  if (packet.isIpv4) {
    hash ^= read16(bytes, start + IPV4.identification) << 16;
    hash = Math.imul(hash, 0x01000193) ^ read16(bytes, start + IPV4.fragment);
  }
  for (let at = packet.sourceAt; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
  return hash ^ (hash >>> 15);
}

export class DeliveredPackets {
  #fingerprints: Int32Array | undefined;

  /** Records a packet, and returns whether one like it was delivered lately. */
  add(packet: IpPacket): boolean {
    if (packet.protocol === PROTOCOL.tcp) return false; // It drops its own duplicates.
    const fingerprints = this.#fingerprints ??= new Int32Array(SLOTS);
    const value = fingerprint(packet);
    const isKnown = fingerprints[value & (SLOTS - 1)] === value;
    fingerprints[value & (SLOTS - 1)] = value;
    return isKnown;
  }
}
