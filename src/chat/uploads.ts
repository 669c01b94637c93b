// Files on their way from a command to `send`, which come in parts and wait in memory.
import { Buffer } from "node:buffer";
import type { Cancellable, Environment } from "../base/environment.ts";
import { Failure } from "../base/failure.ts";
import { MAX_FILE } from "../control/chat_reports.ts";
import { type Attachment, requireSendable } from "./model/sendable.ts";

/** Octets beyond which only the oldest upload goes on, and the others wait for it. */
const MEMORY = 3 * MAX_FILE;
/** Milliseconds after which an upload that nobody goes on with is dropped. */
const SILENCE = 30_000;

export interface Upload {
  readonly upload: string;
  readonly name: string;
  readonly size: number;
}

interface Parts {
  readonly parts: Uint8Array[];
  size: number;
  expiry?: Cancellable;
}

export class Uploads {
  readonly #open = new Map<string, Parts>();
  #size = 0;
  #freed = Promise.withResolvers<void>();

  constructor(private readonly env: Environment) {}

  async add(upload: string, part: Uint8Array): Promise<void> {
    const open = this.#open.get(upload) ?? { parts: [], size: 0 };
    requireSendable("", open.size + part.length);
    this.#open.set(upload, open);
    open.expiry?.cancel();
    while (this.#size > MEMORY && this.#open.values().next().value !== open) {
      await this.#freed.promise;
    }
    open.parts.push(part);
    open.size += part.length;
    this.#size += part.length;
    open.expiry = this.env.after(SILENCE, () => this.#drop(upload));
  }

  take({ upload, name, size }: Upload): Attachment {
    const bytes = Buffer.concat(this.#open.get(upload)?.parts ?? []);
    this.#drop(upload);
    if (bytes.length === size) return { name, bytes };
    throw new Failure("The file did not all reach the router", "Send it again.");
  }

  #drop(upload: string): void {
    const { size = 0, expiry } = this.#open.get(upload) ?? {};
    expiry?.cancel();
    this.#open.delete(upload);
    this.#size -= size;
    this.#freed.resolve();
    this.#freed = Promise.withResolvers();
  }
}
