// Which chunks of a room's file are multicast, so that one copy serves all the neighbours. A radio
// multicasts at a low rate, so that is done only while it is measured to cost less than unicast.
import { doubled } from "../../base/backoff.ts";
import type { Environment } from "../../base/environment.ts";
import { ExpiringMap } from "../../base/expiring_map.ts";
import { newExchange, type RequestOptions } from "../transport/exchanges.ts";
import { PEER_TIMEOUT } from "../transport/transfer.ts";

/** The fewest neighbours for which multicast is tried. */
const LEAST_LISTENERS = 3;
/** The unicast chunks after which a slow multicast is tried again. They double while it stays slow. */
const RETRY_AFTER = { first: 8, last: 512 } as const;
const CAPACITY = 256;
/** The repairs after which a peer that overhears nothing is taken to be out of range. */
const TRIALS = 2;

/**
 * How far a peer is. A neighbour that has missed one broadcast is known by a relayed card, and would
 * wait for the whole file and then need its own copy. So a peer at two hops is tried as a listener.
 */
export class Distance {
  #trials = TRIALS;

  constructor(public hops: number) {}

  get mayOverhear(): boolean {
    return this.hops === 1 || (this.hops === 2 && this.#trials > 0);
  }

  /** A repair has had to send this share of its chunk. */
  repaired(share: number): void {
    if (share < 0.5) this.hops = 1;
    else this.#trials--;
  }
}

/** A peer that is being sent a file, and may overhear. */
export interface Listener {
  readonly peer: string;
  readonly id: string;
  /** False while it is only on trial. */
  readonly isNeighbor: boolean;
  /** The chunk that it has asked for, and those that it has been sent. */
  readonly next: number;
  readonly sent: ReadonlySet<number>;
}

export interface Choice {
  readonly index: number;
  readonly shared?: RequestOptions["shared"];
}

interface Multicast {
  readonly id: string;
  readonly index: number;
  readonly exchange: string;
  /** Those who were listening, and have had no repair yet. */
  readonly owed: Set<string>;
}

export class ChunkSharing {
  readonly #listeners: ExpiringMap<string, Listener>;
  readonly #multicasts: ExpiringMap<string, Multicast>;
  #unicastTime = Infinity;
  /** Of the last two, since one can be slow by chance. */
  #multicastTimes = [0, 0];
  /** Since the last multicast. */
  #unicasts = 0;
  #retryAfter: number = RETRY_AFTER.first;

  constructor(env: Environment) {
    // A neighbour keeps what it has overheard for twice this time.
    this.#listeners = new ExpiringMap(env, PEER_TIMEOUT, CAPACITY);
    this.#multicasts = new ExpiringMap(env, PEER_TIMEOUT, CAPACITY);
  }

  listen(listener: Listener): void {
    this.#listeners.set(`${listener.id} ${listener.peer}`, listener);
  }

  owesRepair({ peer, id }: Pick<Listener, "peer" | "id">): boolean {
    return this.#multicasts.values().some((it) => it.id === id && it.owed.has(peer));
  }

  /** What to send in a listener's turn. */
  choose({ peer, id, isNeighbor, next, sent }: Listener): Choice {
    for (const { id: file, index, exchange, owed } of this.#multicasts.values()) {
      if (file !== id || !owed.has(peer)) continue;
      owed.delete(peer);
      if (!sent.has(index)) return { index, shared: { exchange, sharing: "repair" } };
    }
    const others = [...this.#listeners.values()].filter((it) =>
      it.id === id && it.peer !== peer && !it.sent.has(next)
    );
    const neighbors = 1 + others.filter((it) => it.isNeighbor).length;
    if (!isNeighbor || !this.#pays(neighbors)) return { index: next };
    const exchange = newExchange();
    const owed = new Set(others.map((it) => it.peer));
    this.#multicasts.set(exchange, { id, index: next, exchange, owed });
    return { index: next, shared: { exchange, sharing: "multicast" } };
  }

  /** A whole chunk has gone to a neighbour in this time. */
  timed(time: number, isMulticast: boolean): void {
    if (isMulticast) {
      this.#multicastTimes = [this.#multicastTimes[1], time];
      const isRetry = this.#unicasts >= this.#retryAfter;
      this.#retryAfter = isRetry
        ? doubled(this.#retryAfter, 1, RETRY_AFTER.last)
        : RETRY_AFTER.first;
      this.#unicasts = 0;
    } else {
      this.#unicastTime = Math.min(time, 1.25 * this.#unicastTime);
      this.#unicasts++;
    }
  }

  /** All the repairs together cost about as much as one more unicast. */
  #pays(listeners: number): boolean {
    if (listeners < LEAST_LISTENERS || this.#unicastTime === Infinity) return false;
    return this.#unicasts >= this.#retryAfter ||
      Math.min(...this.#multicastTimes) < (listeners - 1) * this.#unicastTime;
  }
}
