import { libc } from "./libc.ts";
import type { Memory } from "./memory.ts";
import { HEADER, MessageHeaders } from "./message_headers.ts";
import type { UdpSocket } from "./udp.ts";

const CAPACITY = 64;

/** Collects datagrams in `memory[base, limit)`, and sends each socket's in one call. */
export class SendBatch {
  /** Datagrams that the kernel refused, as it does when the link is down or its queue is full. */
  refused = 0;
  readonly #headers = new MessageHeaders(CAPACITY);
  /** The headers from each index on, to resume behind a datagram that failed. */
  readonly #from = Array.from(
    { length: CAPACITY },
    (_, index) => this.#headers.bytes.subarray(index * HEADER.size),
  );
  #socket: UdpSocket | undefined;
  #count = 0;
  #end: number;

  constructor(
    private readonly memory: Memory,
    private readonly base: number,
    private readonly limit: number,
  ) {
    this.#end = base;
  }

  /** Adds a datagram, and returns where to write it before the next call. */
  reserve(socket: UdpSocket, to: Uint8Array, size: number): number {
    const isFull = this.#count === CAPACITY || this.#end + size > this.limit;
    if (isFull || socket !== this.#socket) this.flush();
    const headers = this.#headers;
    const index = this.#count++;
    const start = this.#end;
    this.#socket = socket;
    this.#end += size;
    socket.writeName(headers.bytes, headers.nameAt(index), to);
    headers.setVector(headers.vectorAt(index), this.memory, start, this.#end);
    return start;
  }

  flush(): void {
    for (let index = 0; index < this.#count;) {
      const sent = libc.sendmmsg(this.#socket!.fd, this.#from[index], this.#count - index, 0);
      if (sent <= 0) this.refused++;
      index += Math.max(1, sent);
    }
    this.#count = 0;
    this.#end = this.base;
  }
}
