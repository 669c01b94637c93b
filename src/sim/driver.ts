// What lies between a router and its radio: the headers that a frame gains, and where it waits.
import type { Datagram } from "./node.ts";

export interface TransmitQueue {
  /** Returns false if the queue was full, and so dropped this datagram or another. */
  add(datagram: Datagram): boolean;
  next(): Datagram | undefined;
  /** The next that can share a transmission with `first`, unless it has over `room` octets. */
  nextWith(first: Datagram, room: number): Datagram | undefined;
}

export interface Driver {
  /** Octets on the air beyond a datagram's own. */
  readonly overhead: number;
  newQueue(limit: number): TransmitQueue;
}

/** 802.11's MAC header, LLC and FCS. */
export const MAC_OVERHEAD = 36;
const IPV6_AND_UDP = 48;

/** Control has a queue of its own, which goes first, as the daemon's traffic class asks. */
class ControlFirst implements TransmitQueue {
  readonly #control: Datagram[] = [];
  readonly #data: Datagram[] = [];

  constructor(private readonly limit: number) {}

  add(datagram: Datagram): boolean {
    const queue = datagram.isControl ? this.#control : this.#data;
    if (queue.length >= this.limit) return false;
    queue.push(datagram);
    return true;
  }

  next(): Datagram | undefined {
    return this.#control.shift() ?? this.#data.shift();
  }

  nextWith({ to, isControl }: Datagram, room: number): Datagram | undefined {
    const queue = isControl ? this.#control : this.#data;
    const at = queue.findIndex((it) => it.to === to);
    return at >= 0 && queue[at].bytes.length <= room ? queue.splice(at, 1)[0] : undefined;
  }
}

/** For simulated routers, whose datagrams are UDP payloads. */
export const UDP_DRIVER: Driver = {
  overhead: MAC_OVERHEAD + IPV6_AND_UDP,
  newQueue: (limit) => new ControlFirst(limit),
};
