// The hellos that tunnels' callers have had answered, on disk. Laptops' clocks cannot be relied on,
// so only this keeps a replayed hello from being answered after a restart.
import { join } from "node:path";
import { reasonOf } from "../base/failure.ts";
import type { Answered } from "../forwarding/tunnel/acceptor.ts";
import { readVersioned, Unreadable, writeVersioned } from "../host/system/files.ts";

const VERSION = 1;

export class HelloStore {
  readonly #path: string;
  #writing = Promise.resolve();
  #unwritten: Answered | undefined;
  #isFailing = false;

  constructor(stateDir: string, private readonly warn: (text: string) => void) {
    this.#path = join(stateDir, "tunnels.json");
  }

  async load(): Promise<Answered> {
    const stored = await readVersioned(this.#path, VERSION).catch((error) => {
      if (!(error instanceof Unreadable)) throw error;
      return { answered: undefined };
    });
    const { answered } = stored ?? { answered: [] };
    const isEntry = (it: unknown[]) => typeof it?.[0] === "string" && Number.isInteger(it[1]);
    if (Array.isArray(answered) && answered.every(isEntry)) return new Map(answered);
    this.warn(`${this.#path} is damaged; a tunnel's old hello may be answered once more`);
    return new Map();
  }

  /** Never fails. Of several that wait for the disk, only the last is written. */
  save(answered: Answered): void {
    const isWaiting = this.#unwritten !== undefined;
    this.#unwritten = answered;
    if (!isWaiting) this.#writing = this.#writing.then(() => this.#write());
  }

  settled(): Promise<void> {
    return this.#writing;
  }

  async #write(): Promise<void> {
    const answered = [...this.#unwritten!];
    this.#unwritten = undefined;
    try {
      await writeVersioned(this.#path, VERSION, { answered });
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) this.warn(`Cannot write ${this.#path}: ${reasonOf(error)}`);
      this.#isFailing = true;
    }
  }
}
