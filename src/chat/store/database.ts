// chat.db: how it is opened and migrated, and what its errors mean to a person.
import { closeSync, openSync } from "node:fs";
import { DatabaseSync, type SQLInputValue, type StatementSync } from "node:sqlite";
import { Failure, reasonOf } from "../../base/failure.ts";
import { MIGRATIONS } from "./schema.ts";

/** It may pass, unlike damage. */
export class DiskTrouble extends Failure {}

export class Database {
  #sqlite!: DatabaseSync;
  readonly #statements = new Map<string, StatementSync>();

  /** A database that is damaged, or from a later release, is refused and left as it is. */
  constructor(readonly path: string, { isChecked = false, migrations = MIGRATIONS } = {}) {
    // SQLite gives its other files the mode of this one.
    this.#guarded(() => closeSync(openSync(path, "a", 0o600)));
    try {
      this.#open("NORMAL", isChecked, migrations);
    } catch (error) {
      if (!(error instanceof DiskTrouble)) throw error;
      // The log's index then stays in memory, so that a full disk can still be read.
      this.#open("EXCLUSIVE", isChecked, migrations);
    }
  }

  /** Octets in use. */
  get size(): number {
    const [pages, free, size] = ["page_count", "freelist_count", "page_size"].map((it) =>
      this.value<number>(`PRAGMA ${it}`)!
    );
    return (pages - free) * size;
  }

  get isInTransaction(): boolean {
    return this.#sqlite.isTransaction;
  }

  /** Returns the number of rows changed. */
  run(sql: string, ...values: SQLInputValue[]): number {
    return this.#guarded(() => Number(this.#statement(sql).run(...values).changes));
  }

  all<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    return this.#guarded(() => this.#statement(sql).all(...values) as Row[]);
  }

  column<T>(sql: string, ...values: SQLInputValue[]): T[] {
    return this.all<Record<string, T>>(sql, ...values).map((row) => Object.values(row)[0]);
  }

  value<T>(sql: string, ...values: SQLInputValue[]): T | undefined {
    return this.column<T>(sql, ...values)[0] ?? undefined;
  }

  /** All of it is on disk when this returns, and none of it if this throws. */
  transaction<T>(work: () => T): T {
    this.run("BEGIN IMMEDIATE");
    try {
      const result = work();
      this.run("COMMIT");
      return result;
    } finally {
      if (this.#sqlite.isTransaction) this.run("ROLLBACK");
    }
  }

  /** Empties the write-ahead log, which still has what was just deleted. */
  scrub(): void {
    try {
      this.value("PRAGMA wal_checkpoint(TRUNCATE)");
    } catch (error) {
      // The deletion stands, and the next checkpoint does this.
      if (!(error instanceof DiskTrouble)) throw error;
    }
  }

  [Symbol.dispose](): void {
    this.#sqlite.close();
  }

  #open(lockingMode: string, isChecked: boolean, migrations: string[]): void {
    this.#statements.clear();
    this.#sqlite = this.#guarded(() => new DatabaseSync(this.path));
    try {
      this.#exec(`PRAGMA locking_mode = ${lockingMode}; PRAGMA busy_timeout = 2000`);
      this.#prepare(isChecked, migrations);
    } catch (error) {
      this.#sqlite.close();
      throw error;
    }
  }

  #prepare(isChecked: boolean, migrations: string[]): void {
    const version = this.value<number>("PRAGMA user_version")!;
    if (version > migrations.length) {
      throw new Failure(
        `${this.path} has format version ${version}, from a later Fieldhop`,
        "Upgrade Fieldhop, or use another --state-dir.",
      );
    }
    if (!isChecked && this.value("PRAGMA quick_check(1)") !== "ok") throw this.#damaged();
    this.#exec(`
      PRAGMA secure_delete = FAST;
      PRAGMA temp_store = MEMORY;
      ${version === 0 ? "PRAGMA auto_vacuum = FULL;" : ""}
      PRAGMA journal_mode = WAL;
      PRAGMA journal_size_limit = 4000000;
      PRAGMA synchronous = FULL;`);
    for (let step = version; step < migrations.length; step++) {
      this.transaction(() => {
        // While the router is off, another command may have got here first.
        if (this.value("PRAGMA user_version") !== step) return;
        this.#exec(`${migrations[step]}; PRAGMA user_version = ${step + 1}`);
      });
    }
    if (version > 0 && version < migrations.length) this.scrub();
  }

  #exec(sql: string): void {
    this.#guarded(() => this.#sqlite.exec(sql));
  }

  #statement(sql: string): StatementSync {
    if (!this.#statements.has(sql)) this.#statements.set(sql, this.#sqlite.prepare(sql));
    return this.#statements.get(sql)!;
  }

  #guarded<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      const reason = reasonOf(error);
      if (/malformed|not a database/.test(reason)) throw this.#damaged();
      if (!/disk|space|quota|read-?only|unable to open|locked|denied/i.test(reason)) throw error;
      throw new DiskTrouble(
        `Cannot write to ${this.path}: ${reason}`,
        "Make room on that disk, or make it writable, and try again. No earlier message is lost.",
      );
    }
  }

  #damaged(): Failure {
    return new Failure(
      `${this.path} is damaged, and has been left as it is`,
      "Restore it with `fieldhop restore`, or rescue it with sqlite3's .recover, or move it away to start anew.",
    );
  }
}
