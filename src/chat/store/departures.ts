// That an own message has left is stored before it goes, so that "cancelled" is true. But a full disk
// must not keep it from going. Such a disk still has room for an empty file, and while that is there,
// every queued message counts as having left.
import { existsSync, rmSync, writeFileSync } from "node:fs";
import type { Database } from "./database.ts";

export class UnrecordedDepartures {
  #exist: boolean;
  readonly #path: string;

  constructor(private readonly db: Database) {
    this.#path = `${db.path}-sent`;
    this.#exist = existsSync(this.#path);
  }

  get exist(): boolean {
    return this.#exist;
  }

  note(): void {
    this.#exist = true;
    try {
      writeFileSync(this.#path, "", { mode: 0o600 });
    } catch {
      // It is then known only until chat stops.
    }
  }

  /** Runs a transaction, and takes the chance to record them. */
  recordWith<T>(work: () => T): T {
    const result = this.db.transaction(() => {
      if (this.#exist) this.db.run("UPDATE messages SET has_left = 1 WHERE state = 'queued'");
      return work();
    });
    if (this.#exist) this.#clear();
    return result;
  }

  #clear(): void {
    this.#exist = false;
    try {
      rmSync(this.#path);
    } catch {
      // A command may not remove the router's file. The router will.
    }
  }
}
