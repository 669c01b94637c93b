// The outlets that are open, each with its part of the preallocated memory.
import { SystemError } from "../../ffi/libc.ts";
import type { Memory } from "../../ffi/memory.ts";
import type { Link, Neighbor } from "../aodv/neighbor_set.ts";
import type { Interface } from "./interface.ts";
import { Outlet, OUTLET_SIZE, type OutletOptions } from "./outlet.ts";

/** Pages are touched only by outlets in use. With more next hops, the least used one makes way. */
const CAPACITY = 64;
export const OUTLETS_SIZE = CAPACITY * OUTLET_SIZE;

export class Outlets {
  readonly all: Outlet[] = [];
  readonly #byNeighbor = new Map<Neighbor, Outlet>();
  /** Frames come in trains, so this is tried before the map. */
  #last: Outlet | undefined;
  #refusedByClosed = 0;

  constructor(
    private readonly memory: Memory,
    private readonly base: number,
    private readonly options: OutletOptions,
    private readonly closing: (outlet: Outlet) => void,
  ) {}

  get refused(): number {
    return this.all.reduce((sum, { batch }) => sum + batch.refused, this.#refusedByClosed);
  }

  /** Undefined if the link cannot be sent on just now. */
  for(neighbor: Neighbor): Outlet | undefined {
    if (this.#last?.neighbor === neighbor) return this.#last;
    return this.#last = this.#byNeighbor.get(neighbor) ?? this.#open(neighbor);
  }

  /** They open again when needed, with whatever index and address the link has then. */
  closeAllOn(link: Link): void {
    for (const outlet of this.all.filter(({ neighbor }) => neighbor.link === link)) {
      this.#close(outlet);
    }
  }

  #open(neighbor: Neighbor): Outlet | undefined {
    const link = neighbor.link as Interface;
    const source = link.family(neighbor.address)?.source;
    if (this.all.length === CAPACITY) {
      this.#close(this.all.reduce((a, b) => b.lastUsed < a.lastUsed ? b : a));
    }
    let base = this.base;
    while (this.all.some((outlet) => outlet.base === base)) base += OUTLET_SIZE;
    try {
      const outlet = source && new Outlet(neighbor, link, source, this.memory, base, this.options);
      if (!outlet) return void this.#refusedByClosed++;
      this.all.push(outlet);
      this.#byNeighbor.set(neighbor, outlet);
      return outlet;
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      return void this.#refusedByClosed++;
    }
  }

  #close(outlet: Outlet): void {
    outlet.batch.flush();
    outlet.batch.clear();
    this.#refusedByClosed += outlet.batch.refused;
    this.all.splice(this.all.indexOf(outlet), 1);
    this.#byNeighbor.delete(outlet.neighbor);
    this.#last = undefined;
    this.closing(outlet);
    outlet.socket.close();
  }
}
