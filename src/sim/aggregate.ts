// The frames that a radio is sending to one receiver, as in 802.11n's A-MPDU. Each is acknowledged
// and retried by itself, and the receiver hands them up in order. Without aggregation there is one.
import type { Datagram } from "./node.ts";

export interface Frame {
  readonly datagram: Datagram;
  tries: number;
  hasArrived: boolean;
}

export class Aggregate {
  /** Those that are neither acknowledged nor given up. */
  pending: Frame[] = [];
  /** Transmissions in a row that brought no acknowledgement. */
  misses = 0;
  /** Those that the receiver has yet to hand up. So a repeat of a frame is not handed up again. */
  readonly #awaited: Frame[] = [];

  constructor(readonly first: Datagram) {
    this.add(first);
  }

  add(datagram: Datagram): void {
    const frame = { datagram, tries: 0, hasArrived: false };
    this.pending.push(frame);
    this.#awaited.push(frame);
  }

  /** Hands up what has arrived, as far as the first missing frame that will be tried again. */
  release(retries: number, receive: (datagram: Datagram) => void): void {
    const awaited = this.#awaited;
    while (awaited.length > 0 && (awaited[0].hasArrived || awaited[0].tries > retries)) {
      const { datagram, hasArrived } = awaited.shift()!;
      if (hasArrived) receive(datagram);
    }
  }

  /** Ends a transmission, and returns how many frames are given up. */
  settle(isAcknowledged: boolean, retries: number): number {
    this.misses = isAcknowledged ? 0 : this.misses + 1;
    const left = this.pending.filter(({ hasArrived }) => !(isAcknowledged && hasArrived));
    this.pending = left.filter(({ tries }) => tries <= retries);
    return left.length - this.pending.length;
  }
}
