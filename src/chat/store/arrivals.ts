// Cursors: places in the order in which messages came to this store. Each message has a serial
// number, which no clock affects. A restore makes the store give some numbers a second time, so it
// begins a new epoch, and a cursor is `EPOCH-SERIAL-CHECK`.
import type { DatabaseSync } from "node:sqlite";
import { Failure } from "../../base/failure.ts";
import type { Database } from "./database.ts";

/** Changes with the cursor's layout. */
const VERSION = "c1";
const CURSOR = new RegExp(`^${VERSION}-([0-9a-f]{12})-(\\d{1,15})-([0-9a-f]{4}|x)$`);
const START_ANEW = 'Start with no cursor, for all that is here, or with "now".';

/** It has the serials above the previous epoch's `last`, up to its own. */
interface Epoch {
  readonly tag: string;
  readonly last: number;
}

export function takeSerial(db: Database): number {
  db.run("UPDATE epochs SET last = last + 1 WHERE number = (SELECT max(number) FROM epochs)");
  return db.value("SELECT max(last) FROM epochs")!;
}

/** For a database that is being restored. An older one gets its first epoch when it is migrated. */
export function beginEpoch(db: DatabaseSync): void {
  if (!db.prepare("SELECT 1 FROM sqlite_schema WHERE name = 'epochs'").get()) return;
  db.exec("INSERT INTO epochs SELECT NULL, lower(hex(randomblob(6))), max(last) FROM epochs");
}

/** The order as it is at one moment. */
export class ArrivalLog {
  readonly #epochs: Epoch[];

  constructor(private readonly db: Database) {
    this.#epochs = db.all("SELECT tag, last FROM epochs ORDER BY number");
  }

  get last(): number {
    return this.#epochs.at(-1)!.last;
  }

  cursorAt(serial: number): string {
    const { tag } = this.#epochs.find(({ last }) => serial <= last)!;
    return [VERSION, tag, serial, this.#checkAt(serial) ?? "x"].join("-");
  }

  /** The serial after which a reader with this cursor goes on. */
  find(cursor: string | undefined): { serial: number; wasRestored?: boolean } {
    if (cursor === undefined) return { serial: 0 };
    if (cursor === "now") return { serial: this.last };
    const [, tag, digits, check] = cursor.match(CURSOR) ?? [];
    if (!tag) {
      throw new Failure(
        `The cursor ${JSON.stringify(cursor.slice(0, 60))} is not well formed`,
        'Give the `cursor` of a message that `fieldhop inbox --follow --json` has printed, or "now".',
      );
    }
    const [epoch, serial] = [this.#epochs.find((it) => it.tag === tag), Number(digits)];
    if (!epoch) throw new Failure("The cursor is from another store of messages", START_ANEW);
    if (serial > epoch.last && epoch !== this.#epochs.at(-1)) {
      return { serial: epoch.last, wasRestored: true };
    }
    // Files that were copied back by hand, or a disk's snapshot, begin no epoch.
    if (serial > epoch.last || (this.#checkAt(serial) ?? check) !== check) {
      throw new Failure("The cursor is from another copy of this store of messages", START_ANEW);
    }
    return { serial };
  }

  /** A guest's upload that was dropped has left no row. */
  #checkAt(serial: number): string | undefined {
    return this.db.value("SELECT substr(id, 1, 4) FROM messages WHERE serial = ?", serial);
  }
}
