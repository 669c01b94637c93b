// One network's room: its letters in the order that this node got them, and how far along them each peer is.
import type { Key } from "../model/order.ts";
import type { Database } from "./database.ts";
import { digestWith, EMPTY_DIGEST } from "./digest.ts";

const LATEST = 1_000;

export interface RoomState {
  readonly digest: string;
  /** The last position. A letter that was withdrawn has left a gap. */
  readonly count: number;
}

export interface Logged {
  readonly id: string;
  readonly position: number;
}

export class RoomLog {
  #sorted: { digest: string; keys: Key[] } | undefined;

  constructor(private readonly db: Database, private readonly network: string) {}

  get state(): RoomState {
    const sql = "SELECT digest, length count FROM rooms WHERE network = ?";
    return { digest: EMPTY_DIGEST, count: 0, ...this.db.all<object>(sql, this.network)[0] };
  }

  /** All that the digest covers, by `compareKeys`. */
  get sorted(): Key[] {
    const { digest } = this.state;
    if (this.#sorted?.digest !== digest) {
      const sql = `SELECT clock, id FROM letters INDEXED BY letters_by_clock
        WHERE network = ? AND position IS NOT NULL ORDER BY clock, id`;
      this.#sorted = { digest, keys: this.db.all(sql, this.network) };
    }
    return this.#sorted.keys;
  }

  /** Whether this node has written to this room something that no other node has taken. */
  get hasQueued(): boolean {
    const sql = "SELECT max(position) FROM cursors WHERE network = ?";
    const taken = this.db.value<number>(sql, this.network) ?? 0;
    return this.#queued().some((position) => position > taken);
  }

  append(id: string): void {
    const { db, network, state: { digest, count } } = this;
    db.run("UPDATE letters SET position = ? WHERE id = ? AND network = ?", count + 1, id, network);
    const sql = "INSERT OR REPLACE INTO rooms VALUES (?, ?, ?)";
    db.run(sql, network, digestWith(digest, id), count + 1);
  }

  /** Takes a letter out of each network's digest, so that those who never get it can agree. */
  strike(id: string): void {
    const sql =
      "SELECT network, digest FROM letters JOIN rooms USING (network) WHERE id = ? AND position";
    for (const { network, digest } of this.db.all<Record<string, string>>(sql, id)) {
      this.db.run("UPDATE rooms SET digest = ? WHERE network = ?", digestWith(digest, id), network);
    }
  }

  /** Those that can be passed on. */
  after(position: number, limit = -1): Logged[] {
    const sql = `SELECT id, position FROM letters WHERE network = ? AND position > ? AND text != ''
      ORDER BY position LIMIT ?`;
    return this.db.all(sql, this.network, position, limit);
  }

  positionOf(id: string): number | undefined {
    const sql = "SELECT position FROM letters WHERE id = ? AND network = ?";
    return this.db.value(sql, id, this.network);
  }

  lastPositionOf(author: string): number {
    const sql =
      "SELECT max(position) FROM letters WHERE role = 'room' AND network = ? AND author = ?";
    return this.db.value(sql, this.network, author) ?? 0;
  }

  get urgent(): string[] {
    const sql = `SELECT id FROM messages INDEXED BY messages_urgent CROSS JOIN letters USING (id)
      WHERE is_urgent = 1 AND letters.network = ? AND position > 0`;
    return this.db.column(sql, this.network);
  }

  /** Those by some authors, among the latest or still queued, for which a peer has given no receipt. */
  unconfirmed(authors: string[], peer: string): { id: string; size: number }[] {
    const { db, network, state: { count } } = this;
    const sql = `SELECT id, size FROM letters CROSS JOIN messages USING (id)
      WHERE letters.network = ? AND position >= ? AND NOT is_hidden
      AND +letters.author IN (SELECT value FROM json_each(?))
      AND NOT EXISTS (SELECT 1 FROM holders WHERE holders.id = letters.id AND holders.peer = ?)`;
    const first = this.#queued().reduce((a, b) => Math.min(a, b), count - LATEST);
    return db.all(sql, network, first, JSON.stringify(authors), peer);
  }

  /** Up to where a peer has all that this node could give it. */
  cursor(peer: string): number {
    const sql = "SELECT position FROM cursors WHERE network = ? AND peer = ?";
    return this.db.value(sql, this.network, peer) ?? 0;
  }

  /** The peers whose cursors have come so far. */
  peersAt(position: number): Set<string> {
    const sql = "SELECT peer FROM cursors WHERE network = ? AND position >= ?";
    return new Set(this.db.column(sql, this.network, position));
  }

  setCursor(peer: string, position: number): void {
    this.db.run("INSERT OR REPLACE INTO cursors VALUES (?, ?, ?)", this.network, peer, position);
  }

  /** Drops what is known of another network's log, whose letters have moved here. */
  forget(network: string): void {
    this.db.run("DELETE FROM rooms WHERE network = ?", network);
    this.db.run("DELETE FROM cursors WHERE network = ?", network);
  }

  #queued(): number[] {
    const sql =
      `SELECT position FROM messages INDEXED BY messages_queued CROSS JOIN letters USING (id)
      WHERE conversation = 'room' AND state = 'queued' AND letters.network = ? AND text != '' AND position`;
    return this.db.column(sql, this.network);
  }
}
