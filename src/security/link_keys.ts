// The keys of data frames that give forward secrecy. Each serves one direction between two runs of
// routers. The sender asks for it in a challenge, and so uses it only once the receiver has it.
import type { Clock } from "../base/timers.ts";
import { concatBytes, read32, sameBytes } from "../ip/bytes.ts";
import type { MeshKey } from "./mesh_key.ts";
import { type Agreement, Initiator, KEY_SIZE, type Outcome, respond } from "./noise.ts";
import type { Aead, Primitives } from "./primitives.ts";

/** Milliseconds for which frames under a replaced key may still be on their way. */
const GRACE = 10_000;
/** A sender may have a challenge running at each of its addresses. */
const MAX_UNUSED = 4;

const PROLOGUE = new TextEncoder().encode("fieldhop 1 link ");

export class LinkKey {
  /** Public, and the same at both ends. */
  readonly id: number;
  #key: Uint8Array;
  #cipher: Aead | undefined;

  constructor({ key, hash }: Outcome, readonly meshKeyId: number, readonly crypto: Primitives) {
    this.id = read32(hash, 0);
    this.#key = key;
  }

  get cipher(): Aead {
    return this.#cipher ??= this.crypto.aead(this.#key);
  }

  erase(): void {
    this.#cipher?.free();
    this.#key.fill(0);
  }
}

function agreement(meshKey: MeshKey, senderBoot: Uint8Array, crypto: Primitives): Agreement {
  return {
    psk: meshKey.linkPsk,
    prologue: concatBytes(PROLOGUE, senderBoot),
    ephemeral: () => crypto.randomBytes(KEY_SIZE),
  };
}

/** The sender's half of a handshake. */
export class KeyRequest {
  readonly #initiator: Initiator;

  constructor(readonly meshKey: MeshKey, ownBoot: Uint8Array, private readonly crypto: Primitives) {
    this.#initiator = new Initiator(agreement(meshKey, ownBoot, crypto));
  }

  get message(): Uint8Array {
    return this.#initiator.message;
  }

  finish(reply: Uint8Array): LinkKey | undefined {
    const outcome = this.#initiator.finish(reply);
    return outcome && new LinkKey(outcome, this.meshKey.id, this.crypto);
  }
}

interface Granted {
  readonly key: LinkKey;
  readonly request: Uint8Array;
  readonly reply: Uint8Array;
  /** Of the packet that asked for it. */
  readonly counter: number;
  isUsed: boolean;
}

/** The keys that one run of another router may send under. */
export class ReceivingKeys {
  #granted: Granted[] = [];

  constructor(
    private readonly senderBoot: Uint8Array,
    private readonly crypto: Primitives,
    private readonly clock: Clock,
  ) {}

  /** The reply to a request, which is the same however often it is asked. */
  grant(request: Uint8Array, counter: number, meshKey: MeshKey): Uint8Array | undefined {
    const earlier = this.#granted.find((it) => sameBytes(it.request, request));
    if (earlier) return earlier.reply;
    const outcome = respond(agreement(meshKey, this.senderBoot, this.crypto), request);
    if (!outcome) return undefined;
    const { reply } = outcome;
    const key = new LinkKey(outcome, meshKey.id, this.crypto);
    this.#granted.push({ key, request: request.slice(), reply, counter, isUsed: false });
    // The oldest requests give way, so a replay can never push out a key that the sender holds.
    const unused = this.#granted.filter((it) => !it.isUsed).sort((a, b) => b.counter - a.counter);
    this.erase((it) => it === unused[MAX_UNUSED]?.key);
    return reply;
  }

  /** Undefined if there is no such key. Otherwise, whether the frame is authentic. */
  open(id: number, bytes: Uint8Array, start: number, end: number): boolean | undefined {
    const all = this.#granted;
    for (let index = 0; index < all.length; index++) {
      const granted = all[index];
      if (granted.key.id !== id) continue;
      if (!granted.key.cipher.open(bytes, start, end)) return false;
      if (!granted.isUsed) this.#changeTo(granted);
      return true;
    }
    return undefined;
  }

  erase(isDone: (key: LinkKey) => boolean): void {
    for (const { key } of this.#granted) if (isDone(key)) key.erase();
    this.#granted = this.#granted.filter(({ key }) => !isDone(key));
  }

  #changeTo(granted: Granted): void {
    const replaced = this.#granted.filter(({ isUsed }) => isUsed).map(({ key }) => key);
    granted.isUsed = true;
    if (replaced.length === 0) return;
    this.clock.after(GRACE, () => this.erase((key) => replaced.includes(key)));
  }
}
