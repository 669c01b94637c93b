import { libc } from "./libc.ts";
import type { Memory } from "./memory.ts";
import { CONTROL_ROOM, HEADER, MessageHeaders, SOCKADDR_SIZE } from "./message_headers.ts";
import type { UdpSocket } from "./udp.ts";

/** Room for the largest datagram. Pages that are never written cost nothing. */
export const SLOT_SIZE = 0x10000;

const IP_TTL = { level: 0, type: 2 };
const SO_TIMESTAMPNS = { level: 1, type: 35 };
const UDP_GRO = { level: 17, type: 104 };
const IPV6_HOPLIMIT = { level: 41, type: 52 };

/** Receives many datagrams in one call, each into its own slot of `memory` from `base` on. */
export class ReceiveBatch {
  readonly #headers: MessageHeaders;
  readonly #ipv4 = new Uint8Array(4);
  readonly #ipv6 = new Uint8Array(16);
  #isIpv4 = false;
  #count: number;

  constructor(memory: Memory, private readonly base: number, readonly capacity: number) {
    const headers = this.#headers = new MessageHeaders(capacity);
    this.#count = capacity;
    for (let index = 0; index < capacity; index++) {
      headers.setVector(headers.vectorAt(index), memory, this.start(index), this.start(index + 1));
    }
  }

  /** Returns how many datagrams were waiting. */
  receive(socket: UdpSocket): number {
    const headers = this.#headers;
    // The kernel overwrote these in the entries that it filled.
    for (let index = 0; index < this.#count; index++) {
      headers.setField(index, HEADER.nameLength, SOCKADDR_SIZE);
      headers.setField(index, HEADER.controlLength, CONTROL_ROOM);
    }
    this.#isIpv4 = socket.addressSize === 4;
    const count = libc.recvmmsg(socket.fd, headers.bytes, this.capacity, 0, null);
    return this.#count = Math.max(0, count);
  }

  start(index: number): number {
    return this.base + index * SLOT_SIZE;
  }

  end(index: number): number {
    return this.start(index) + this.#headers.field(index, HEADER.received);
  }

  /** The sender's address, in an array that the next call overwrites. */
  source(index: number): Uint8Array {
    const address = this.#isIpv4 ? this.#ipv4 : this.#ipv6;
    const at = this.#headers.nameAt(index) + (this.#isIpv4 ? 4 : 8);
    for (let n = 0; n < address.length; n++) address[n] = this.#headers.bytes[at + n];
    return address;
  }

  /** The TTL or hop limit that the datagram arrived with. */
  hops(index: number): number {
    return this.#control(index, this.#isIpv4 ? IP_TTL : IPV6_HOPLIMIT);
  }

  /** If the kernel has joined several datagrams into this one, the size of each. Otherwise 0. */
  segmentSize(index: number): number {
    return this.#control(index, UDP_GRO);
  }

  /** When the datagram reached the kernel, in milliseconds, on a clock that wraps each 1,024 s. */
  arrival(index: number): number {
    const seconds = this.#control(index, SO_TIMESTAMPNS) & 1023;
    return seconds * 1000 + this.#control(index, SO_TIMESTAMPNS, 2) / 1e6;
  }

  #control(index: number, kind: { level: number; type: number }, word = 0): number {
    const at = this.#headers.findControl(index, kind);
    return at && this.#headers.words[(at >> 2) + word];
  }
}
