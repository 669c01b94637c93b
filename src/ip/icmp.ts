// ICMP errors (RFC 792, RFC 1812 §4.3) and ICMPv6 errors (RFC 4443).
import { type Address, isRoutableUnicast } from "./address.ts";
import { write16 } from "./bytes.ts";
import { checksum } from "./checksum.ts";
import { buildPacket, type IpPacket, IPV4, IPV6, PROTOCOL } from "./packet.ts";

/** Type and code in each family. */
const ERRORS = {
  unreachable: { ipv4: [3, 1], ipv6: [1, 3] },
  prohibited: { ipv4: [3, 13], ipv6: [1, 1] },
  tooBig: { ipv4: [3, 4], ipv6: [2, 0] },
  timeExceeded: { ipv4: [11, 0], ipv6: [3, 0] },
} as const;

export type IcmpError = keyof typeof ERRORS;

const HEADER_SIZE = 8;
const IPV4_ERROR_MAX = 576;
const IPV4_QUERIES = new Set([0, 8, 9, 10, 13, 14, 15, 16, 17, 18]);
const IPV6_FIRST_INFORMATIONAL = 128;
const IPV6_REDIRECT = 137;
const INTERNETWORK_CONTROL = 0xc0;
const TOS_BITS = 0x1e;

/** Whether this is an ICMP message other than a known query. */
export function isError(packet: IpPacket): boolean {
  const upper = packet.upperLayer();
  if (upper?.protocol !== (packet.isIpv4 ? PROTOCOL.icmp : PROTOCOL.icmpv6)) return false;
  if (upper.at >= packet.end) return true;
  const type = packet.bytes[upper.at];
  if (packet.isIpv4) return !IPV4_QUERIES.has(type);
  return type < IPV6_FIRST_INFORMATIONAL || type === IPV6_REDIRECT;
}

/** Whether an error may answer this packet (RFC 1812 §4.3.2.7, RFC 4443 §2.4 e). */
export function mayAnswer(packet: IpPacket): boolean {
  const { bytes, addressSize } = packet;
  return isRoutableUnicast(bytes, packet.sourceAt, addressSize) &&
    isRoutableUnicast(bytes, packet.destinationAt, addressSize) &&
    packet.upperLayer() !== undefined && !isError(packet);
}

/** The error from `source` that answers `cause`, and quotes as much of it as is allowed. */
export function buildError(error: IcmpError, cause: IpPacket, source: Address, mtu = 0): IpPacket {
  const { isIpv4 } = cause;
  const room = isIpv4 ? IPV4_ERROR_MAX - IPV4.headerSize : IPV6.minimumMtu - IPV6.headerSize;
  const message = new Uint8Array(Math.min(room, HEADER_SIZE + cause.length));
  message.set(ERRORS[error][isIpv4 ? "ipv4" : "ipv6"]);
  write16(message, 6, mtu);
  const quoted = cause.bytes.subarray(cause.start, cause.start + message.length - HEADER_SIZE);
  message.set(quoted, HEADER_SIZE);

  const protocol = isIpv4 ? PROTOCOL.icmp : PROTOCOL.icmpv6;
  const packet = buildPacket({ source, destination: cause.source(), protocol }, message);
  const { bytes, payloadAt, end } = packet;
  const pseudoHeader = isIpv4 ? 0 : packet.pseudoHeaderSum(protocol, message.length);
  write16(bytes, payloadAt + 2, checksum(bytes, payloadAt, end, pseudoHeader));
  if (isIpv4) {
    bytes[IPV4.tos] = INTERNETWORK_CONTROL | (quoted[IPV4.tos] & TOS_BITS); // §4.3.2.5
    packet.updateHeaderChecksum();
  }
  return packet;
}
