// The header in front of each IP packet that crosses a link. docs/formats.md has the figure.
import { IPV6_SIZE } from "../ip/address.ts";
import { read16, write16 } from "../ip/bytes.ts";
import { IPV6, udpOverhead } from "../ip/packet.ts";
import { classIn, FRAME_VERSION, KIND } from "../security/frame_kind.ts";

export const DATA_PORT = 26269;
export const FRAME_HEADER_SIZE = 12;

const AT = {
  version: 0,
  kind: 1,
  flags: 2,
  report: 3,
  counter: 4,
  incarnation: 6,
  prefixLength: 8,
  metricType: 9,
  issuer: 10,
} as const;

export const FLAG = {
  /** Another piece of the packet follows in the next frame. */
  more: 0x80,
  /** This piece continues the packet in the frame before. */
  continued: 0x40,
  /** The TCP checksum holds only the pseudo-header's sum. The frame itself is protected. */
  checksumPending: 0x08,
  /** A copy of a packet that was sent into a link which then proved broken. */
  resent: 0x04,
  /** Two bits that count how often the packet has been taken onto another route. */
  salvages: 0x03,
} as const;

/** The flags that stay with a packet from hop to hop. */
export const HISTORY = FLAG.checksumPending | FLAG.resent | FLAG.salvages;

/** What an extension's frame bears in place of a route. */
export interface Label {
  readonly kind: number;
  readonly number: number;
}

/** One header's fields. The forwarding path reads and writes every frame through a few of these. */
export class FrameHeader {
  kind: number = KIND.unicast;
  flags = 0;
  /** How much of the receiver's traffic reaches the sender, in 255ths. */
  report = 0;
  /** Counts the frames of this class that the sender has sent to this neighbour. */
  counter = 0;
  /** The receiver's, as the sender knows it. */
  incarnation = 0;
  // With the packet's destination, these three name the route that the packet follows.
  prefixLength = 0;
  metricType = 0;
  issuer = 0;

  get trafficClass(): number {
    return classIn(this.flags);
  }

  /** In an extension's frame, the same four octets hold a number of its choosing. */
  get number(): number {
    return (this.prefixLength << 24 | this.metricType << 16 | this.issuer) >>> 0;
  }

  set number(number: number) {
    this.prefixLength = number >>> 24;
    this.metricType = number >>> 16 & 0xff;
    this.issuer = number & 0xffff;
  }

  /** False if `bytes[start, end)` is not a frame of this version. */
  read(bytes: Uint8Array, start: number, end: number): boolean {
    if (end - start <= FRAME_HEADER_SIZE || bytes[start + AT.version] !== FRAME_VERSION) {
      return false;
    }
    this.kind = bytes[start + AT.kind];
    this.flags = bytes[start + AT.flags];
    this.report = bytes[start + AT.report];
    this.counter = read16(bytes, start + AT.counter);
    this.incarnation = read16(bytes, start + AT.incarnation);
    this.prefixLength = bytes[start + AT.prefixLength];
    this.metricType = bytes[start + AT.metricType];
    this.issuer = read16(bytes, start + AT.issuer);
    return true;
  }

  write(bytes: Uint8Array, start: number): void {
    bytes[start + AT.version] = FRAME_VERSION;
    bytes[start + AT.kind] = this.kind;
    bytes[start + AT.flags] = this.flags;
    bytes[start + AT.report] = this.report;
    write16(bytes, start + AT.counter, this.counter);
    write16(bytes, start + AT.incarnation, this.incarnation);
    bytes[start + AT.prefixLength] = this.prefixLength;
    bytes[start + AT.metricType] = this.metricType;
    write16(bytes, start + AT.issuer, this.issuer);
  }
}

/** The MTU for the TUN device: what fits one frame on a link, but never too little for IPv6. */
export function meshMtu(linkMtu: number, sealing: number): number {
  const room = Math.min(0xffff, linkMtu) - udpOverhead(IPV6_SIZE) - FRAME_HEADER_SIZE - sealing;
  return Math.max(IPV6.minimumMtu, room);
}
