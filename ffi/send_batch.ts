import { lastError, libc } from "./libc.ts";
import type { Memory } from "./memory.ts";
import { CONTROL, HEADER, MessageHeaders } from "./message_headers.ts";
import type { UdpSocket } from "./udp.ts";

const CAPACITY = 256;
/** The most messages in one call of sendmmsg. */
const MAX_MESSAGES = 64;
const MAX_SEGMENTS = 64;
const MAX_SEGMENTED_SIZE = 65_000;
const UDP_SEGMENT = { level: 17, type: 103, length: CONTROL.data + 2 };

/**
 * Collects datagrams for one destination in `memory[base, limit)`, and sends them in one call.
 * Where the kernel can, a run of one size and DS field goes through the stack as one packet (UDP GSO).
 */
export class SendBatch {
  /** Datagrams that the kernel refused, as it does when the link is down. */
  refused = 0;
  readonly #headers = new MessageHeaders(MAX_MESSAGES);
  /** Where each waiting datagram starts, and after the last, where the next will. */
  readonly #starts = new Int32Array(CAPACITY + 1);
  readonly #dsFields = new Uint8Array(CAPACITY);
  /** For each message of a call, the index after its last datagram. */
  readonly #messageEnds = new Int32Array(MAX_MESSAGES);
  #first = 0;
  #count = 0;

  constructor(
    private readonly socket: UdpSocket,
    private readonly memory: Memory,
    private readonly base: number,
    private readonly limit: number,
    /** Whether to use UDP GSO. It is cleared if the kernel or the driver refuses. */
    public maySegment = false,
  ) {
    this.#starts[0] = base;
  }

  /** Octets that are waiting. */
  get size(): number {
    return this.#starts[this.#count] - this.#starts[this.#first];
  }

  setDestination(address: Uint8Array, port: number): void {
    for (let index = 0; index < MAX_MESSAGES; index++) {
      this.socket.writeName(this.#headers.bytes, this.#headers.nameAt(index), address, port);
    }
  }

  hasRoom(size: number): boolean {
    return this.#count < CAPACITY && this.#starts[this.#count] + size <= this.limit;
  }

  /** Adds a datagram for which there is room, and returns where to write it. */
  reserve(size: number, dsField = 0): number {
    this.#dsFields[this.#count] = dsField;
    const start = this.#starts[this.#count];
    this.#starts[++this.#count] = start + size;
    return start;
  }

  /** False if the socket's buffer is full. What did not fit then waits for the next call. */
  flush(flags = 0): boolean {
    while (this.#first < this.#count) {
      const sent = libc.sendmmsg(this.socket.fd, this.#headers.bytes, this.#describe(), flags);
      if (sent > 0) {
        this.#first = this.#messageEnds[sent - 1];
        continue;
      }
      const error = lastError();
      const count = this.#messageEnds[0] - this.#first;
      if (error === "EAGAIN") return false;
      if (count > 1 && (error === "EIO" || error === "EINVAL" || error === "EMSGSIZE")) {
        this.maySegment = false;
      } else {
        this.refused += count;
        this.#first += count;
      }
    }
    this.clear();
    return true;
  }

  clear(): void {
    this.refused += this.#count - this.#first;
    this.#first = this.#count = 0;
    this.#starts[0] = this.base;
  }

  /** Fills in a header for each message, and returns how many there are. */
  #describe(): number {
    const headers = this.#headers;
    const starts = this.#starts;
    let messages = 0;
    for (let first = this.#first; first < this.#count && messages < MAX_MESSAGES; messages++) {
      const next = this.#messageEnds[messages] = this.#endOfRun(first);
      headers.setVector(headers.vectorAt(messages), this.memory, starts[first], starts[next]);
      const size = starts[first + 1] - starts[first];
      const dsField = this.#dsFields[first];
      let length = next - first > 1 ? headers.setControl(messages, UDP_SEGMENT, size) : 0;
      if (dsField) length = headers.setControl(messages, this.socket.dsField, dsField, length);
      headers.setField(messages, HEADER.controlLength, length);
      first = next;
    }
    return messages;
  }

  /** Segments have one size, except that the last may be shorter. */
  #endOfRun(first: number): number {
    const starts = this.#starts;
    const size = starts[first + 1] - starts[first];
    const limit = this.maySegment ? Math.min(this.#count, first + MAX_SEGMENTS) : first + 1;
    let next = first + 1;
    while (next < limit && starts[next + 1] - starts[first] <= MAX_SEGMENTED_SIZE) {
      if (this.#dsFields[next] !== this.#dsFields[first]) break;
      const nextSize = starts[next + 1] - starts[next];
      if (nextSize <= size) next++;
      if (nextSize !== size) break;
    }
    return next;
  }
}
