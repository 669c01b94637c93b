// The receipts that this node's guests have signed, until the node of each letter's author has them.
import type { Receipt } from "../model/receipt.ts";
import type { Database } from "./database.ts";

/** Beyond so many, the oldest are dropped. An author's node that never comes would keep them for ever. */
const CAPACITY = 20_000;

export interface SignedReceipt extends Receipt {
  readonly id: string;
  readonly signer: string;
  /** For a node that lacks the letter, as the next laptop of its reader or its author may. */
  readonly author?: string;
}

export class GuestReceipts {
  constructor(private readonly db: Database) {}

  get authors(): string[] {
    return this.db.column("SELECT DISTINCT author FROM guest_receipts");
  }

  add(author: string, { id, signer, kind, signature }: SignedReceipt): void {
    this.db.run(
      "INSERT OR IGNORE INTO guest_receipts VALUES (?, ?, ?, ?, ?)",
      author,
      id,
      signer,
      kind,
      signature,
    );
    this.db.run(
      "DELETE FROM guest_receipts WHERE rowid <= (SELECT max(rowid) FROM guest_receipts) - ?",
      CAPACITY,
    );
  }

  for(author: string, limit: number): SignedReceipt[] {
    return this.db.all(
      "SELECT author, id, signer, kind, signature FROM guest_receipts WHERE author = ? LIMIT ?",
      author,
      limit,
    );
  }

  remove(author: string, { id, signer }: SignedReceipt): void {
    this.db.run(
      "DELETE FROM guest_receipts WHERE author = ? AND id = ? AND signer = ?",
      author,
      id,
      signer,
    );
  }
}
