// The sockets to next hops that are open, each with its part of the preallocated memory.
import { SystemError } from "../../ffi/libc.ts";
import type { Memory } from "../../ffi/memory.ts";
import type { Link } from "../aodv/link/link.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import type { Interface } from "./interface.ts";
import { NextHopSocket, SEND_SLOT_SIZE, type SocketOptions } from "./next_hop_socket.ts";

/** Pages are touched only by sockets in use. With more next hops, the least used one is closed. */
const CAPACITY = 64;
export const SEND_AREA_SIZE = CAPACITY * SEND_SLOT_SIZE;

export class NextHopSockets {
  readonly all: NextHopSocket[] = [];
  readonly #byNeighbor = new Map<Neighbor, NextHopSocket>();
  /** Frames in a row mostly go to one neighbour, so this is tried before the map. */
  #last: NextHopSocket | undefined;
  #refusedByClosed = 0;

  constructor(
    private readonly memory: Memory,
    private readonly base: number,
    private readonly options: SocketOptions,
    private readonly closing: (sender: NextHopSocket) => void,
  ) {}

  get refused(): number {
    return this.all.reduce((sum, { batch }) => sum + batch.refused, this.#refusedByClosed);
  }

  /** Undefined if the link cannot be sent on just now. */
  for(neighbor: Neighbor): NextHopSocket | undefined {
    if (this.#last?.neighbor === neighbor) return this.#last;
    return this.#last = this.#byNeighbor.get(neighbor) ?? this.#open(neighbor);
  }

  /** They open again when needed, with whatever index and address the link has then. */
  closeAllOn(link: Link): void {
    for (const sender of this.all.filter(({ neighbor }) => neighbor.link === link)) {
      this.#close(sender);
    }
  }

  #open(neighbor: Neighbor): NextHopSocket | undefined {
    const link = neighbor.link as Interface;
    const source = link.family(neighbor.address)?.source;
    if (this.all.length === CAPACITY) {
      this.#close(this.all.reduce((a, b) => b.lastUsed < a.lastUsed ? b : a));
    }
    let base = this.base;
    while (this.all.some((sender) => sender.base === base)) base += SEND_SLOT_SIZE;
    try {
      const sender = source &&
        new NextHopSocket(neighbor, link, source, this.memory, base, this.options);
      if (!sender) return void this.#refusedByClosed++;
      this.all.push(sender);
      this.#byNeighbor.set(neighbor, sender);
      return sender;
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      return void this.#refusedByClosed++;
    }
  }

  #close(sender: NextHopSocket): void {
    sender.batch.flush();
    sender.batch.clear();
    this.#refusedByClosed += sender.batch.refused;
    this.all.splice(this.all.indexOf(sender), 1);
    this.#byNeighbor.delete(sender.neighbor);
    this.#last = undefined;
    this.closing(sender);
    sender.socket.close();
  }
}
