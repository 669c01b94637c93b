// The letters, chunks and receipts that this node holds, and can pass on in one network.
import { fingerprintOf } from "../../directory/keys.ts";
import { UNASSIGNED } from "../../directory/networks.ts";
import type { Letter, SignedLetter } from "../model/letter.ts";
import type { Receipt } from "../model/receipt.ts";
import type { Database } from "./database.ts";
import type { SignedReceipt } from "./guest_receipts.ts";

/** Octets that a letter counts for at least, so that a quota also bounds their number. */
const LEAST_WEIGHT = 20_000;

/** To the room; from this node; to this node, while its file arrives; or carried for two others. */
export type Role = "room" | "outgoing" | "incoming" | "cargo";

/** Its text is empty if its message was deleted here. */
export interface StoredLetter extends SignedLetter {
  readonly clock: number;
  readonly role: Role;
  readonly author: string;
  readonly weight: number;
  readonly recipient: string | null;
  readonly missing: number;
  readonly life: number | null;
}

/** A whole direct letter that has no receipt yet. */
export interface Pending {
  readonly id: string;
  readonly role: "outgoing" | "cargo";
  readonly author: string;
  readonly recipient: string;
  readonly weight: number;
  readonly isUrgent: 0 | 1;
  /** Milliseconds left. At 0, this node's own letter is kept, but sent only to its recipient. */
  readonly life: number;
}

export interface Holding {
  readonly key: string;
  readonly at: number | null;
}

/** Only a few nodes carry a letter that weighs more, and a room's file of more comes from nearby. */
export const LARGE = 256_000;

export function weightOf({ text, size }: Letter): number {
  return Math.max(LEAST_WEIGHT, text.length + size);
}

export class Spool {
  constructor(private readonly db: Database, private readonly network: string) {}

  get(id: string): StoredLetter | undefined {
    const sql = "SELECT * FROM letters WHERE id = ? AND network = ?";
    return this.db.all<StoredLetter>(sql, id, this.network)[0];
  }

  /** The urgent ones first, and otherwise the oldest. */
  pending(network = this.network): Pending[] {
    return this.db.all(
      `SELECT id, role, author, recipient, weight, life, text ->> '$.isUrgent' IS TRUE isUrgent
       FROM letters INDEXED BY letters_by_role WHERE role IN ('outgoing', 'cargo') AND network = ? AND missing = 0
       ORDER BY isUrgent DESC, rowid`,
      network,
    );
  }

  /** Totals of the letters that are carried for one author, or for all. */
  carried(author?: string): { count: number; weight: number } {
    const sql = `SELECT count(*) count, total(weight) weight FROM letters
      WHERE role = 'cargo' AND network IN (?, ?)`;
    const [totals] = author
      ? this.db.all(`${sql} AND author = ?`, this.network, UNASSIGNED, author)
      : this.db.all<unknown>(sql, this.network, UNASSIGNED);
    return totals as { count: number; weight: number };
  }

  /** Octets of one author's files that are here, or are to come. */
  filesOf(author: string): number {
    const sql = `SELECT total(weight) FROM letters INDEXED BY letters_by_role
      WHERE role = 'cargo' AND network = ? AND author = ? AND weight > ?`;
    // Those that this node's user was sent, or sees in the room, count for as long as they are kept.
    const kept = `SELECT total(size) FROM messages INDEXED BY messages_with_files
      WHERE size > 0 AND is_file_gone = 0 AND author = ?`;
    return this.db.value<number>(sql, this.network, author, LEAST_WEIGHT)! +
      this.db.value<number>(kept, fingerprintOf(author))!;
  }

  /** How many letters each network has. */
  counts(): [network: string, count: number][] {
    const sql = "SELECT network, count(*) count FROM letters GROUP BY network";
    return this.db.all<{ network: string; count: number }>(sql).map((it) => [it.network, it.count]);
  }

  /** Returns how many chunks are missing. Some are here already if another network has the letter. */
  add(letter: Letter, role: Role, life: number | null): number {
    const { id, from, to = null, chunks, signature, text, clock } = letter;
    const missing = chunks.length -
      this.db.value<number>("SELECT count(*) FROM chunks WHERE id = ?", id)!;
    this.db.run(
      "INSERT INTO letters VALUES (?, ?, ?, ?, ?, ?, ?, ?, NULL, ?, ?, ?)",
      ...[
        this.network,
        id,
        role,
        from,
        to,
        weightOf(letter),
        missing,
        life,
        signature,
        text,
        clock,
      ],
    );
    return missing;
  }

  /** Moves one letter here from another network, or all of them. Returns how many that was. */
  adopt(from: string, id?: string): number {
    const [only, values] = id ? ["AND id = ?", [from, id]] : ["", [from]];
    const sql =
      `UPDATE OR IGNORE letters SET network = ?, position = NULL WHERE network = ? ${only}`;
    const count = this.db.run(sql, this.network, ...values);
    // Those that were here as well.
    this.db.run(`DELETE FROM letters WHERE network = ? ${only}`, ...values);
    return count;
  }

  /** Those whose last chunk came, or which were moved here, while they were another network's. */
  unfinished(): { id: string; role: Role }[] {
    return this.db.all(
      `SELECT id, role FROM letters WHERE network = ? AND position IS NULL AND missing = 0
       AND role IN ('room', 'incoming') ORDER BY rowid`,
      this.network,
    );
  }

  /** It has been delivered, so no network needs it. */
  remove(id: string): void {
    for (const table of ["letters", "holders"]) {
      this.db.run(`DELETE FROM ${table} WHERE id = ?`, id);
    }
    this.#removeChunks(id);
  }

  /** The letter stays, so that this node's room still agrees with the others'. */
  dropFile(id: string): void {
    this.db.run("DELETE FROM chunks WHERE id = ?", id);
    this.db.run("UPDATE letters SET missing = 0 WHERE id = ?", id);
  }

  /** Its id stays, for the same reason, but it can no longer be passed on. */
  erase(id: string): void {
    this.db.run("UPDATE letters SET text = '' WHERE id = ?", id);
  }

  incompleteFrom(author: string): string[] {
    const sql = `SELECT id FROM letters INDEXED BY letters_incomplete
      WHERE missing > 0 AND network = ? AND author = ?`;
    return this.db.column(sql, this.network, author);
  }

  /** Ages the room's letters whose files are incomplete. Returns those that have waited too long. */
  ageIncomplete(elapsed: number, lifetime: number): string[] {
    const sql = `UPDATE letters INDEXED BY letters_incomplete SET life = coalesce(life, ?) - ?
      WHERE missing > 0 AND role = 'room' RETURNING id, life`;
    return this.db.all<{ id: string; life: number }>(sql, lifetime, elapsed).filter(({ life }) =>
      life <= 0
    ).map(({ id }) => id);
  }

  /** Returns whether that is news. */
  addHolder(id: string, peer: string, signature: string | undefined, at: number): boolean {
    return this.db.run(
      "INSERT OR IGNORE INTO holders VALUES (?, ?, ?, ?)",
      id,
      peer,
      signature ?? null,
      at,
    ) > 0;
  }

  /** Removes and gives the signatures of those who hold these authors' letters to the room. */
  takeHoldings(authors: string[]): (SignedReceipt & { author: string })[] {
    const holdings = this.db.all<SignedReceipt & { author: string }>(
      `SELECT author, id, peer signer, 'holding' kind, holders.signature
       FROM letters INDEXED BY letters_by_role CROSS JOIN holders USING (id)
       WHERE role = 'room' AND network = ? AND author IN (SELECT value FROM json_each(?))
         AND holders.signature IS NOT NULL`,
      this.network,
      JSON.stringify(authors),
    );
    for (const { id, signer } of holdings) {
      this.db.run("DELETE FROM holders WHERE id = ? AND peer = ?", id, signer);
    }
    return holdings;
  }

  holdersOf(id: string): string[] {
    return this.db.column("SELECT peer FROM holders WHERE id = ?", id);
  }

  /** The same, with when each one's receipt came. */
  holdingsOf(id: string): Holding[] {
    return this.db.all("SELECT peer key, at FROM holders WHERE id = ? ORDER BY at", id);
  }

  /** Returns how many are still missing. */
  addChunk(id: string, index: number, bytes: Uint8Array): number {
    const added = this.db.run("INSERT OR IGNORE INTO chunks VALUES (?, ?, ?)", id, index, bytes);
    const sql = "UPDATE letters SET missing = missing - ? WHERE id = ? RETURNING missing";
    return this.db.value(sql, added, id)!;
  }

  chunk(id: string, index: number): Uint8Array | undefined {
    return this.db.value("SELECT bytes FROM chunks WHERE id = ? AND number = ?", id, index);
  }

  /** The one that has `skipped` missing ones before it. */
  missingChunk(id: string, skipped: number): number {
    const held = this.db.column<number>("SELECT number FROM chunks WHERE id = ? ORDER BY 1", id);
    return held.reduce((index, number) => number <= index ? index + 1 : index, skipped);
  }

  receipt(id: string): Receipt | undefined {
    return this.db.all<Receipt>("SELECT kind, signature FROM receipts WHERE id = ?", id)[0];
  }

  addReceipt(id: string, { kind, signature }: Receipt, life: number | null): void {
    this.db.run("INSERT OR IGNORE INTO receipts VALUES (?, ?, ?, ?)", id, signature, life, kind);
  }

  /** Lifetimes count running time, because the time of day may be wrong. */
  age(elapsed: number): void {
    const { db } = this;
    db.run(
      `UPDATE letters SET life = max(0, life - ?)
       WHERE (role = 'cargo' OR (role = 'outgoing' AND network = ?)) AND life > 0`,
      elapsed,
      this.network,
    );
    db.run("UPDATE receipts SET life = life - ? WHERE life IS NOT NULL", elapsed);
    db.run("DELETE FROM receipts WHERE life <= 0");
    const expiry = "DELETE FROM letters WHERE role = 'cargo' AND life = 0 RETURNING id";
    for (const id of db.column<string>(expiry)) this.#removeChunks(id);
  }

  /** Unless a message of this node's, or another network's copy of the letter, still has them. */
  #removeChunks(id: string): void {
    this.db.run(
      `DELETE FROM chunks WHERE id = ?1 AND NOT EXISTS (SELECT 1 FROM messages WHERE id = ?1)
       AND NOT EXISTS (SELECT 1 FROM letters WHERE id = ?1)`,
      id,
    );
  }
}
