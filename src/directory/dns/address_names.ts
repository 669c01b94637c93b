// The name of a mesh address. A relay that traceroute shows may never have been heard by name, as
// when it has no chat or its card was lost, so the mesh is then asked who is there.
import type { Environment } from "../../base/environment.ts";
import { RecentSet } from "../../base/recent_set.ts";
import { TokenBucket } from "../../base/token_bucket.ts";

export interface AddressNamesHost {
  nameAt(address: string): string | undefined;
  /** Asks every node for its card. `nameAt` knows each as soon as it has come. */
  askAll(): Promise<unknown>;
}

/** A scan of the prefix, or a guest's address in a server's log, must not keep the mesh talking. */
const QUESTIONS = { burst: 3, perSecond: 1 / 60 } as const;
const NAMELESS = { memory: 60_000, most: 1024 } as const;
/** Milliseconds between looks, while the cards come in. */
const POLL = 50;

export class AddressNames {
  readonly #questions = new TokenBucket(QUESTIONS.perSecond, QUESTIONS.burst);
  readonly #nameless: RecentSet;
  #isAsking = false;

  constructor(private readonly env: Environment, private readonly host: AddressNamesHost) {
    this.#nameless = new RecentSet(env, NAMELESS.memory, NAMELESS.most);
  }

  async find(address: string): Promise<string | undefined> {
    const { env, host } = this;
    if (host.nameAt(address) || this.#nameless.has(address)) return host.nameAt(address);
    if (!this.#isAsking && this.#questions.take(env.now)) {
      this.#isAsking = true;
      host.askAll().catch(() => {}).finally(() => this.#isAsking = false);
    }
    const wasAsked = this.#isAsking;
    while (this.#isAsking && !host.nameAt(address)) {
      await new Promise<void>((resolve) => env.after(POLL, resolve));
    }
    const name = host.nameAt(address);
    if (wasAsked && !name) this.#nameless.add(address);
    return name;
  }
}
