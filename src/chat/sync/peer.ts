// What the scheduler knows of another node.
import { fingerprintOf } from "../../directory/keys.ts";
import type { Endpoint } from "../transport/exchanges.ts";
import type { Invitation } from "./invitation.ts";
import type { SyncSession } from "./session.ts";

export const MAX_PEERS = 4096;

export interface PeerLocation {
  readonly key: string;
  readonly endpoint: Endpoint | undefined;
  readonly isMember: boolean;
  /** As its last card came. Infinity if none has in this run. */
  readonly hops: number;
}

export class Peer {
  readonly fingerprint: string;
  endpoint: Endpoint | undefined;
  /** Whether it has been on this mesh lately, so that letters to the room are pushed to it. */
  isMember = false;
  isAbsent = false;
  hops = Infinity;
  heardAt = -Infinity;
  metAt = Infinity;
  pausedUntil = -Infinity;
  session: SyncSession | undefined;
  invitation: Invitation | undefined;
  /** See `RoomOptions`. */
  settled: string | undefined;
  /** A session that was requested while one was open. It runs next, in case the open one fails. */
  next: (() => void) | undefined;

  constructor(readonly key: string) {
    this.fingerprint = fingerprintOf(key);
  }

  markReachable(endpoint: Endpoint, now: number): this {
    return Object.assign(this, {
      endpoint,
      isMember: true,
      isAbsent: false,
      heardAt: now,
      metAt: Math.min(this.metAt, now),
    });
  }
}

export class PeerTable {
  readonly #byKey = new Map<string, Peer>();

  values(): MapIterator<Peer> {
    return this.#byKey.values();
  }

  find(key: string): Peer | undefined {
    return this.#byKey.get(key);
  }

  /** Adds it if need be. */
  get(key: string): Peer {
    let peer = this.find(key);
    if (peer) return peer;
    const evicted = this.#byKey.size >= MAX_PEERS && this.values().find((it) => !it.session);
    if (evicted) this.#byKey.delete(evicted.key);
    this.#byKey.set(key, peer = new Peer(key));
    return peer;
  }
}
