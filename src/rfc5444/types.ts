// What an RFC 5444 packet says, apart from how it is encoded. Address blocks and TLV indexes are
// only compression (RFC 8245 §4.5), so each address here simply has its own attributes.

/** An attribute of a packet, a message or an address. */
export interface Tlv {
  readonly type: number;
  /** The type extension, 0 when absent. */
  readonly ext: number;
  /** Empty when absent. */
  readonly value: Uint8Array;
}

/** An address or prefix, with the attributes that a message gives it. */
export interface AddressObject {
  readonly address: Uint8Array;
  /** The prefix length in bits. */
  readonly length: number;
  readonly tlvs: Tlv[];
}

/** A message of any protocol (§5.2). */
export interface Message {
  readonly type: number;
  /** Octets in each address, from 1 to 16. */
  readonly addressSize: number;
  readonly originator?: Uint8Array;
  readonly hopLimit?: number;
  readonly hopCount?: number;
  readonly seqNum?: number;
  readonly tlvs: Tlv[];
  readonly addresses: AddressObject[];
}

/** A packet (§5.1). */
export interface Packet {
  readonly seqNum?: number;
  readonly tlvs: Tlv[];
  readonly messages: Message[];
}

export const VERSION = 0;

export const PACKET_FLAG = { seqNum: 0x08, tlvs: 0x04 } as const;

export const MESSAGE_FLAG = {
  originator: 0x80,
  hopLimit: 0x40,
  hopCount: 0x20,
  seqNum: 0x10,
} as const;

export const ADDRESS_FLAG = {
  head: 0x80,
  fullTail: 0x40,
  zeroTail: 0x20,
  singleLength: 0x10,
  multiLength: 0x08,
} as const;

export const TLV_FLAG = {
  ext: 0x80,
  singleIndex: 0x40,
  multiIndex: 0x20,
  value: 0x10,
  longValue: 0x08,
  multivalue: 0x04,
} as const;

export function findTlv(tlvs: readonly Tlv[], type: number, ext = 0): Tlv | undefined {
  for (const tlv of tlvs) if (tlv.type === type && tlv.ext === ext) return tlv;
  return undefined;
}
