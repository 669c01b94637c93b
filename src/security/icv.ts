// Integrity check values (RFC 7182 §12), on packets and on messages (AODVv2 §11).
import { timingSafeEqual } from "node:crypto";
import { ADDRESS_TLV, MESSAGE } from "../aodv/numbers.ts";
import type { Address } from "../ip/address.ts";
import { copyBytes, read16, read32, write16, write32 } from "../ip/bytes.ts";
import { type Message, PACKET_FLAG, type Tlv } from "../rfc5444/types.ts";
import { type IcvAlgorithm, KEY_ID_SIZE } from "./mesh_key.ts";
import { CCM_NONCE_SIZE, type Primitives } from "./primitives.ts";

export const ICV = 5;

/** The type extension that also covers the datagram's source address. */
export const WITH_SOURCE = 2;
const WITHOUT_SOURCE = 1;

/** Hash function and cryptographic function. AES-CCM has no code, so it takes experimental ones. */
const ALGORITHMS = {
  "hmac-sha256": { code: 0x0303, nonceSize: 0 },
  "aes-ccm": { code: 0xfcfc, nonceSize: CCM_NONCE_SIZE },
} as const;

/** The two functions, the key id's length, and the key id. */
const PARAMETERS_SIZE = 3 + KEY_ID_SIZE;
const MAC_SIZE = 16;
/** Type, flags, type extension and length. */
const TLV_HEADER_SIZE = 4;

export const MAX_ICV_TLV_SIZE = TLV_HEADER_SIZE + PARAMETERS_SIZE + CCM_NONCE_SIZE + MAC_SIZE;

export interface IcvParameters {
  readonly algorithm: IcvAlgorithm;
  readonly keyId: number;
}

/** An ICV TLV with room for its MAC, which is filled in once all around it is encoded. */
export function blankIcv(
  ext: number,
  { algorithm, keyId }: IcvParameters,
  crypto: Primitives,
): Tlv {
  const { code, nonceSize } = ALGORITHMS[algorithm];
  const value = new Uint8Array(PARAMETERS_SIZE + nonceSize + MAC_SIZE);
  write16(value, 0, code);
  value[2] = KEY_ID_SIZE;
  write32(value, 3, keyId);
  if (nonceSize > 0) value.set(crypto.randomBytes(nonceSize), PARAMETERS_SIZE);
  return { type: ICV, ext, value };
}

export function parametersOf({ value }: Tlv): IcvParameters | undefined {
  const algorithm = (["hmac-sha256", "aes-ccm"] as const).find((name) =>
    ALGORITHMS[name].code === read16(value, 0) &&
    value.length === PARAMETERS_SIZE + ALGORITHMS[name].nonceSize + MAC_SIZE
  );
  return algorithm && value[2] === KEY_ID_SIZE ? { algorithm, keyId: read32(value, 3) } : undefined;
}

/** §11.1 to §11.4: a message that goes one hop also covers its sender's address. */
export function icvExtensionFor(type: number): number {
  return type === MESSAGE.rreq || type === MESSAGE.rrep ? WITHOUT_SOURCE : WITH_SOURCE;
}

/** Writes what an ICV covers into `to` from `at` on, and returns where it ends. */
export type Content = (to: Uint8Array, at: number) => number;

/** Copies `whole` without a TLV that lies in it, and lowers these size fields to match. */
function copyWithout(
  whole: Uint8Array,
  { value }: Tlv,
  to: Uint8Array,
  at: number,
  ...sizeFields: number[]
): number {
  const start = at + value.byteOffset - whole.byteOffset - TLV_HEADER_SIZE;
  const size = TLV_HEADER_SIZE + value.length;
  to.set(whole, at);
  to.copyWithin(start, start + size, at + whole.length);
  for (const field of sizeFields) write16(to, at + field, read16(to, at + field) - size);
  return at + whole.length - size;
}

/** What a packet's ICV covers: all of the packet but that TLV. */
export function packetContent(packet: Uint8Array, icv: Tlv): Content {
  return (to, at) => copyWithout(packet, icv, to, at, packet[0] & PACKET_FLAG.seqNum ? 3 : 1);
}

/** What a message's ICV covers: not that TLV, and zeros for the fields that change on the way. */
export function messageContent(span: Uint8Array, message: Message, icv: Tlv): Content {
  return (to, at) => {
    const hopsAt = 4 + (message.originator?.length ?? 0);
    const hopsEnd = hopsAt + Number(message.hopLimit !== undefined) +
      Number(message.hopCount !== undefined);
    const end = copyWithout(span, icv, to, at, 2, hopsEnd + (message.seqNum === undefined ? 0 : 2));
    to.fill(0, at + hopsAt, at + hopsEnd);
    for (const { tlvs } of message.addresses) {
      for (const { type, value } of tlvs) {
        const start = end - (span.byteOffset + span.length - value.byteOffset);
        if (type === ADDRESS_TLV.pathMetric) to.fill(0, start, start + value.length);
      }
    }
    return end;
  };
}

/** An ICV TLV that lies within encoded octets, and what it is computed from. */
export interface Check {
  readonly icv: Tlv;
  readonly algorithm: IcvAlgorithm;
  readonly key: Uint8Array;
  readonly source: Address;
  readonly content: Content;
}

/** For the longest datagram. Allocating for each ICV would take longer than computing it. */
const input = new Uint8Array(0x10100);

function mac({ icv, algorithm, key, source, content }: Check, crypto: Primitives): Uint8Array {
  let at = 0;
  if (icv.ext === WITH_SOURCE) {
    input[at++] = source.length;
    input.set(source, at);
    at += source.length;
  }
  copyBytes(icv.value, 0, PARAMETERS_SIZE, input, at);
  const data = input.subarray(0, content(input, at + PARAMETERS_SIZE));
  if (algorithm === "hmac-sha256") return crypto.hmacSha256(key, data).subarray(0, MAC_SIZE);
  return crypto.ccmTag!(key, icv.value.subarray(PARAMETERS_SIZE, -MAC_SIZE), data);
}

export function fillIn(check: Check, crypto: Primitives): void {
  check.icv.value.subarray(-MAC_SIZE).set(mac(check, crypto));
}

export function isCorrect(check: Check, crypto: Primitives): boolean {
  return timingSafeEqual(check.icv.value.subarray(-MAC_SIZE), mac(check, crypto));
}
