// Packets that wait for a route (§6.6), in order, and the oldest out first when room runs short.
import type { Address } from "../ip/address.ts";
import { keyOf } from "../ip/bytes.ts";
import type { IpPacket } from "../ip/packet.ts";
import type { ForwardingParameters } from "./parameters.ts";

export interface HeldPacket {
  readonly packet: IpPacket;
  /** Its frame flags of HISTORY. */
  readonly history: number;
}

export class DiscoveryBuffer {
  readonly #queues = new Map<string, HeldPacket[]>();
  /** Every packet in order of arrival, with the key of its queue. */
  readonly #all = new Map<HeldPacket, string>();
  #bytes = 0;

  constructor(private readonly limits: ForwardingParameters) {}

  get size(): number {
    return this.#all.size;
  }

  /** Holds a packet, and returns how many had to be dropped for it. */
  hold(destination: Address, held: HeldPacket): number {
    const key = keyOf(destination);
    const queue = this.#queues.get(key) ?? [];
    this.#queues.set(key, queue);
    queue.push(held);
    this.#all.set(held, key);
    this.#bytes += held.packet.length;

    const before = this.size;
    if (queue.length > this.limits.bufferSizePackets) this.#dropOldest(key);
    while (this.#bytes > this.limits.bufferSizeBytes) {
      this.#dropOldest(this.#all.values().next().value!);
    }
    return before - this.size;
  }

  /** Removes and returns the packets for a destination, oldest first. */
  release(destination: Address): HeldPacket[] {
    const key = keyOf(destination);
    const queue = this.#queues.get(key) ?? [];
    this.#queues.delete(key);
    for (const held of queue) this.#forget(held);
    return queue;
  }

  #dropOldest(key: string): void {
    const queue = this.#queues.get(key)!;
    this.#forget(queue.shift()!);
    if (queue.length === 0) this.#queues.delete(key);
  }

  #forget(held: HeldPacket): void {
    this.#all.delete(held);
    this.#bytes -= held.packet.length;
  }
}
