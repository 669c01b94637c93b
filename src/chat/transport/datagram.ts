// Chat's UDP datagrams: a fragment of a request or of an answer, or which of its fragments have come.
import { Buffer } from "node:buffer";
import { FILE_FLAG } from "../../config/chat.ts";
import { read16, write16 } from "../../ip/bytes.ts";

const VERSION = 1;
const AT = {
  version: 0,
  flags: FILE_FLAG.at,
  exchange: 2,
  serial: 10,
  index: 12,
  last: 13,
  body: 14,
} as const;
const FLAG = { answer: 1, ack: 2, file: FILE_FLAG.bit } as const;

/** With its headers, it fits the least MTU of IPv6. */
export const FRAGMENT_SIZE = 1200;
export const MAX_FRAGMENTS = 256;

export interface Datagram {
  /** Random, and shared by a request and its answer. */
  readonly exchange: string;
  readonly isAnswer: boolean;
  readonly isAck: boolean;
  /** It is to go in the background. That is for the sender's host, and the receiver ignores it. */
  readonly isOfFile?: boolean;
  /** Counts the sender's fragments, resent ones too. An acknowledgement gives the latest to come. */
  readonly serial: number;
  readonly index: number;
  readonly count: number;
  /** The fragment, or a bit for each fragment. */
  readonly body: Uint8Array;
}

export function encodeDatagram(datagram: Datagram): Uint8Array {
  const { exchange, isAnswer, isAck, isOfFile, serial, index, count, body } = datagram;
  const bytes = Buffer.alloc(AT.body + body.length);
  bytes[AT.version] = VERSION;
  bytes[AT.flags] = (isAnswer ? FLAG.answer : 0) | (isAck ? FLAG.ack : 0) |
    (isOfFile ? FLAG.file : 0);
  bytes.write(exchange, AT.exchange, "hex");
  write16(bytes, AT.serial, serial);
  bytes[AT.index] = index;
  bytes[AT.last] = count - 1;
  bytes.set(body, AT.body);
  return bytes;
}

export function decodeDatagram(bytes: Uint8Array): Datagram | undefined {
  const fits = bytes.length > AT.body && bytes.length <= AT.body + FRAGMENT_SIZE;
  if (!fits || bytes[AT.version] !== VERSION || bytes[AT.index] > bytes[AT.last]) return undefined;
  return {
    exchange: Buffer.from(bytes.subarray(AT.exchange, AT.serial)).toString("hex"),
    isAnswer: (bytes[AT.flags] & FLAG.answer) !== 0,
    isAck: (bytes[AT.flags] & FLAG.ack) !== 0,
    serial: read16(bytes, AT.serial),
    index: bytes[AT.index],
    count: bytes[AT.last] + 1,
    body: new Uint8Array(bytes.subarray(AT.body)),
  };
}
