// The sending socket for one next hop. Each has its own, so that a neighbour that is slow, or has
// vanished and is being sought by ARP, holds up no other. The socket's buffer is kept to what the
// link sends in a moment; the rest waits in our own queue, where a ping can overtake a transfer.
import type { Memory } from "../../ffi/memory.ts";
import { SendBatch } from "../../ffi/send_batch.ts";
import { MSG_CONFIRM, UdpSocket } from "../../ffi/udp.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import type { Address } from "../ip/address.ts";
import type { Interface } from "./interface.ts";

/** One batch of the largest size, and then the longest packet in pieces. */
export const SEND_SLOT_SIZE = 0x54000;

/** Just under four full datagrams of UDP GSO. */
const MAX_BATCH = 250_000;
const MIN_BUDGET = 3_000;
const FIRST_BUDGET = 16 * 1024;
const MAX_BUDGET = 512 * 1024;
/** How many budgets are sent before the rate is looked at. */
const SAMPLE = 16;
/** Frames that the kernel has not taken by then are too old to send. */
const MAX_BLOCKED = 500;

export interface SocketOptions {
  readonly port: number;
  readonly maySegment: boolean;
  /** Milliseconds of sending that the kernel may hold. */
  readonly queueTime: number;
}

/**
 * The router watches its links itself. The kernel's probes would follow a link's last use by
 * seconds, when the neighbour may have left, and a radio sends nothing else while it retries them.
 */
export function flagsFor(to: Neighbor | undefined): number {
  return to?.state === "confirmed" && !to.monitor.isStalled ? MSG_CONFIRM : 0;
}

export class NextHopSocket {
  readonly socket: UdpSocket;
  readonly batch: SendBatch;
  lastUsed = 0;
  /** Since when the socket has refused more, or undefined. */
  blockedAt: number | undefined;
  #budget = FIRST_BUDGET;
  #resizedAt = 0;
  #sentUnblocked = 0;

  constructor(
    readonly neighbor: Neighbor,
    link: Interface,
    readonly source: Address,
    memory: Memory,
    readonly base: number,
    private readonly options: SocketOptions,
  ) {
    this.socket = new UdpSocket(source, link, 0);
    this.socket.setBuffers(this.#budget, 0);
    const maySegment = options.maySegment && this.socket.canSegment();
    this.batch = new SendBatch(this.socket, memory, base, base + SEND_SLOT_SIZE, maySegment);
    this.batch.setDestination(neighbor.address, options.port);
  }

  /** Whether another packet may be added. It sends what it has, once that is enough for a burst. */
  isReady(now: number): boolean {
    const isFull = this.batch.size >= Math.min(MAX_BATCH, this.#budget / 2) ||
      !this.batch.hasRoom(0);
    if (isFull) this.flush(now);
    return this.blockedAt === undefined;
  }

  flush(now: number): void {
    if (this.blockedAt !== undefined) return;
    this.#sentUnblocked += this.batch.size;
    if (!this.batch.flush(flagsFor(this.neighbor))) this.blockedAt = now;
    else if (this.#sentUnblocked > SAMPLE * this.#budget) {
      // The socket never blocked, so the link is at least as fast as the data came.
      const isFaster = now - this.#resizedAt < SAMPLE * this.options.queueTime / 2;
      this.#resize(isFaster ? 2 : 1, now);
    }
  }

  /** The buffer has drained to half, and the time that took is the measure of the link. */
  unblock(now: number): void {
    const waited = now - this.blockedAt!;
    this.blockedAt = undefined;
    if (waited > MAX_BLOCKED) this.batch.clear();
    this.#resize(
      Math.min(1.25, Math.max(0.25, Math.sqrt(this.options.queueTime / 2 / waited))),
      now,
    );
    this.flush(now);
  }

  #resize(factor: number, now: number): void {
    const budget = Math.round(Math.min(MAX_BUDGET, Math.max(MIN_BUDGET, this.#budget * factor)));
    this.#sentUnblocked = 0;
    this.#resizedAt = now;
    if (budget !== this.#budget) this.socket.setSendBuffer(this.#budget = budget);
  }
}
