// Which files are moving just now. None of it is stored.
import type { Cancellable, Environment } from "../../base/environment.ts";
import { ExpiringMap } from "../../base/expiring_map.ts";

// Milliseconds after the last chunk.
const SENDING_TIME = 30_000;
/** Files come one by one, so a file is only waiting for its turn while any other is coming. */
const RECEIVING_TIME = 10_000;

export class Progress {
  /** Octets of this node's files that have gone to the peer that has the most. */
  readonly sent: ExpiringMap<string, number>;
  #receiving: Cancellable | undefined;

  /** `changed` is called when `isReceiving` has. */
  constructor(private readonly env: Environment, private readonly changed: () => void) {
    this.sent = new ExpiringMap(env, SENDING_TIME, 64);
  }

  get isReceiving(): boolean {
    return this.#receiving !== undefined;
  }

  /** A chunk has come, or a letter that chunks are to follow. */
  received(): void {
    const wasReceiving = this.isReceiving;
    this.#receiving?.cancel();
    this.#receiving = this.env.after(RECEIVING_TIME, () => {
      this.#receiving = undefined;
      this.changed();
    });
    if (!wasReceiving) this.changed();
  }

  [Symbol.dispose](): void {
    this.#receiving?.cancel();
  }
}
