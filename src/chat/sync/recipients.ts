// Which peers the stored letters are waiting for, and which letters cannot reach theirs.
import { ROOM } from "../../control/chat_reports.ts";
import type { ChatStore } from "../store/chat_store.ts";
import type { Pending } from "../store/spool.ts";
import type { Peer, PeerTable } from "./peer.ts";

// Milliseconds.
/** A guest that has not asked its host for a letter in this time may have gone elsewhere. */
const GUEST_TIMEOUT = 300_000;
/** For how long an author pushes a letter to the room. After that it spreads only by sync. */
const ROOM_PUSH_TIME = 3_600_000;

/** The weightiest that waits for a peer. What is urgent, or has just been written, is "pressing". */
export type Need = "pressing" | "own" | "room" | "cargo";

export class Recipients {
  #lastRoomPost: { position: number; since: number };

  constructor(private readonly store: ChatStore, private readonly peers: PeerTable) {
    const [last] = store.history.page({ conversation: ROOM, box: "outbox", limit: 1 });
    const age = Math.max(0, store.host.env.timeOfDay - Date.parse(last?.time) || 0);
    this.#lastRoomPost = {
      position: store.room.lastPositionOf(store.host.keys.publicKey),
      since: store.host.env.now - age,
    };
  }

  postedToRoom(): void {
    this.#lastRoomPost = { position: this.store.room.state.count, since: this.store.host.env.now };
  }

  /** The node that has this key, or whose guest has. */
  nodeOf(key: string): Peer {
    return this.peers.get(this.store.guests.nodeOf(key));
  }

  /** The peers for which letters are queued, in the order in which to try them. */
  waitingFor(letters: Pending[]): { direct: Map<Peer, Need>; room: Peer[] } {
    const { guests, room, host: { env } } = this.store;
    const direct = new Map<Peer, Need>();
    for (const letter of letters.filter((it) => guests.heldSince(it) === undefined)) {
      const peer = this.nodeOf(letter.recipient);
      const need = !guests.isLocal(letter.author) ? "cargo" : letter.isUrgent ? "pressing" : "own";
      // The urgent letters come first.
      if ((direct.get(peer) ?? "cargo") === "cargo") direct.set(peer, need);
    }
    const { position, since } = this.#lastRoomPost;
    if (position === 0 || env.now - since >= ROOM_PUSH_TIME) return { direct, room: [] };
    const served = room.peersAt(position);
    const members = [...this.peers.values()].filter((it) => it.isMember && !served.has(it.key));
    // Those that this worker has not heard stay in the contacts' order, the latest first too.
    return { direct, room: members.sort((a, b) => b.heardAt - a.heardAt || 0) };
  }

  isStranded(letter: Pending): boolean {
    const since = this.store.guests.heldSince(letter);
    return since === undefined
      ? this.nodeOf(letter.recipient).isAbsent
      : this.store.host.env.now - since > GUEST_TIMEOUT;
  }
}
