// A transmit queue in which flows take turns, as in mac80211, so that a ping overtakes a transfer.
import type { TransmitQueue } from "../../sim/driver.ts";
import type { Datagram } from "../../sim/node.ts";
import { flowOf } from "./ethernet.ts";

export class FairQueue implements TransmitQueue {
  /** The flows that have frames waiting, in the order of their turns. */
  readonly #flows = new Map<number, Datagram[]>();
  #size = 0;

  constructor(private readonly limit: number) {}

  /** When the queue is full, the longest flow loses its oldest frame. */
  add(datagram: Datagram): boolean {
    const key = flowOf(datagram.bytes);
    const flow = this.#flows.get(key);
    if (flow) flow.push(datagram);
    else this.#flows.set(key, [datagram]);
    if (++this.#size <= this.limit) return true;
    const [longestKey, longest] = this.#flows.entries()
      .reduce((a, b) => b[1].length > a[1].length ? b : a);
    longest.shift();
    this.#size--;
    if (longest.length === 0) this.#flows.delete(longestKey);
    return false;
  }

  next(): Datagram | undefined {
    if (this.#size === 0) return undefined;
    const [[key, flow]] = this.#flows;
    return this.#take(key, flow);
  }

  nextWith({ to }: Datagram, room: number): Datagram | undefined {
    for (const [key, flow] of this.#flows) {
      if (flow[0].to === to) {
        return flow[0].bytes.length <= room ? this.#take(key, flow) : undefined;
      }
    }
    return undefined;
  }

  /** The flow then goes to the back. */
  #take(key: number, flow: Datagram[]): Datagram | undefined {
    this.#flows.delete(key);
    if (flow.length > 1) this.#flows.set(key, flow);
    this.#size--;
    return flow.shift();
  }
}
