// SQLite takes an empty file, or none, for a new database. A mark beside it tells that from a loss.
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { HISTORY_MARK } from "../config/paths.ts";
import type { Warning } from "../control/reports.ts";
import { writeVersioned } from "../host/system/files.ts";

const DAY = 86_400_000;

/** It shows only until the database is next opened. */
export function lossOfHistory(stateDir: string): Warning | undefined {
  if (!existsSync(join(stateDir, HISTORY_MARK))) return undefined;
  const path = join(stateDir, "chat.db");
  const size = statSync(path, { throwIfNoEntry: false })?.size;
  return size ? undefined : {
    check: "chat",
    text: `${path} held messages, and is now ${size === 0 ? "empty" : "gone"}`,
    remedy: "`sudo fieldhop restore` brings back those in a backup. " +
      "Without one, only the room comes back, from the others.",
  };
}

/** Keeps the mark for a running router. */
export class HistoryWatch {
  #loss: { warning: Warning; at: number } | undefined;
  #isMarked: boolean;
  #saved: Promise<void> = Promise.resolve();
  readonly #path: string;

  constructor(private readonly stateDir: string, private readonly warn: (text: string) => void) {
    this.#path = join(stateDir, HISTORY_MARK);
    this.#isMarked = existsSync(this.#path);
  }

  /** For a day from when it was found, which leaves the user time to see it. */
  get loss(): Warning | undefined {
    const lastTrueMsAgo = Math.round(performance.now() - (this.#loss?.at ?? -Infinity));
    return this.#loss && lastTrueMsAgo < DAY ? { ...this.#loss.warning, lastTrueMsAgo } : undefined;
  }

  get isMarked(): boolean {
    return this.#isMarked;
  }

  /** Before the database is opened. */
  check(): void {
    const loss = this.#isMarked && lossOfHistory(this.stateDir);
    if (!loss) return;
    this.#loss = { warning: loss, at: performance.now() };
    this.warn(`warning: ${loss.text}. ${loss.remedy}`);
    this.#isMarked = false;
    this.#saved = this.#saved.then(() => Deno.remove(this.#path)).catch(() => {});
  }

  /** The database holds a message. */
  mark(): void {
    if (this.#isMarked) return;
    this.#isMarked = true;
    this.#saved = this.#saved.then(() => writeVersioned(this.#path, 1, {}))
      .catch(() => void (this.#isMarked = false));
  }

  settled(): Promise<void> {
    return this.#saved;
  }
}
