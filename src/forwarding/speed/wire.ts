// The datagrams of a speed test, between two routers' mesh addresses. docs/links.md has the layout.
import type { Address } from "../../ip/address.ts";
import { read16, read32, uintBytes, uintOf, write16, write32 } from "../../ip/bytes.ts";
import { checksum } from "../../ip/checksum.ts";
import {
  buildPacket,
  type IpPacket,
  IPV6,
  PROTOCOL,
  UDP_HEADER_SIZE,
  udpOverhead,
} from "../../ip/packet.ts";

export const SPEED_PORT = 26271;
export const VERSION = 1;
/** "FHSP", by which another program's datagrams to that port are still delivered. */
const MARK = 0x46485350;
const AT = { mark: 0, version: 4, type: 5, token: 6, test: 12, values: 16, end: 32 } as const;
export const TOKEN_SIZE = AT.test - AT.token;

/** A refusal keeps its number and its first value in every version. */
export const TYPE = {
  refusal: 0,
  hello: 1,
  welcome: 2,
  echo: 3,
  reply: 4,
  data: 5,
  report: 6,
  pull: 7,
  end: 8,
} as const;
export const REFUSALS = ["version", "busy", "resting"] as const;

export interface SpeedMessage {
  readonly type: number;
  /** The asker's number for the test. */
  readonly test: number;
  /** The far end's, which only a node that gets its welcome can know. */
  readonly token: number;
  /** Up to four numbers of 32 bits. */
  readonly values: readonly number[];
}

export interface Ends {
  readonly own: Address;
  readonly other: Address;
  readonly otherPort: number;
}

/** Sends a message of one test. */
export type Say = (type: number, ...values: number[]) => void;

/** The payload of a data packet, which is of the size that every path carries. */
export function dataSize({ length }: Address): number {
  return IPV6.minimumMtu - udpOverhead(length);
}

export function encodeSpeed({ own, other, otherPort }: Ends, message: SpeedMessage): IpPacket {
  const { type, test, token, values } = message;
  const udp = new Uint8Array(UDP_HEADER_SIZE + (type === TYPE.data ? dataSize(own) : AT.end));
  for (const [index, it] of [SPEED_PORT, otherPort, udp.length].entries()) {
    write16(udp, 2 * index, it);
  }
  const body = udp.subarray(UDP_HEADER_SIZE);
  write32(body, AT.mark, MARK);
  body.set([VERSION, type, ...uintBytes(token, TOKEN_SIZE)], AT.version);
  write32(body, AT.test, test);
  for (const [index, it] of values.entries()) write32(body, AT.values + 4 * index, Math.round(it));
  const packet = buildPacket({ source: own, destination: other, protocol: PROTOCOL.udp }, udp);
  const { bytes, payloadAt, end } = packet;
  const sum = checksum(bytes, payloadAt, end, packet.pseudoHeaderSum(PROTOCOL.udp, udp.length));
  write16(bytes, payloadAt + 6, sum || 0xffff);
  return packet;
}

/** Undefined for any other packet. It is called for each that is delivered. */
export function decodeSpeed(
  packet: IpPacket,
): (SpeedMessage & { version: number; ends: Ends }) | undefined {
  if (packet.protocol !== PROTOCOL.udp || packet.isFragment) return undefined;
  const { bytes, payloadAt, end } = packet;
  const at = payloadAt + UDP_HEADER_SIZE;
  if (end - at < AT.end || read16(bytes, payloadAt + 2) !== SPEED_PORT) return undefined;
  if (read32(bytes, at + AT.mark) !== MARK) return undefined;
  return {
    version: bytes[at + AT.version],
    type: bytes[at + AT.type],
    token: uintOf(bytes.subarray(at + AT.token, at + AT.test)),
    test: read32(bytes, at + AT.test),
    values: [0, 4, 8, 12].map((offset) => read32(bytes, at + AT.values + offset)),
    ends: {
      own: packet.destination().slice(),
      other: packet.source().slice(),
      otherPort: read16(bytes, payloadAt),
    },
  };
}

/** Of ICMP and ICMPv6, with the code for a port. */
const UNREACHABLE = { ipv4: [PROTOCOL.icmp, 3, 3], ipv6: [PROTOCOL.icmpv6, 1, 4] } as const;
const ICMP_HEADER_SIZE = 8;

/** Whether a kernel says that a datagram of a test found no taker, as beside an older router. */
export function isTurnedAway(packet: IpPacket): boolean {
  const { bytes, payloadAt, end, addressSize } = packet;
  const [protocol, type, code] = UNREACHABLE[packet.isIpv4 ? "ipv4" : "ipv6"];
  const ports = payloadAt + ICMP_HEADER_SIZE + udpOverhead(addressSize) - UDP_HEADER_SIZE;
  return packet.protocol === protocol && ports + 4 <= end && bytes[payloadAt] === type &&
    bytes[payloadAt + 1] === code && read16(bytes, ports) === SPEED_PORT &&
    read16(bytes, ports + 2) === SPEED_PORT;
}
