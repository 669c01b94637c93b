// The outer layer of a tunnel. Every datagram is a random nonce, a ciphertext and a tag, so none has
// a field that an outsider could read or match. docs/tunnels.md has the formats.
import { ReplayWindow } from "../base/replay_window.ts";
import { concatBytes, read16, read32, uintBytes } from "../ip/bytes.ts";
import { derive } from "./builtin.ts";
import {
  type Agreement,
  Initiator,
  KEY_SIZE,
  MESSAGE_SIZE,
  type Outcome,
  respond,
} from "./noise.ts";
import { type Aead, NONCE_SIZE, type Primitives, TAG_SIZE } from "./primitives.ts";

const VERSION = 1;
const KIND = { hello: 1, reply: 2 } as const;
export const ID_SIZE = 8;
const AT = { version: 0, kind: 1, node: 2, run: 10, call: 18, counter: 20, noise: 24 } as const;
const HANDSHAKE_SIZE = AT.noise + MESSAGE_SIZE;
/** A handshake gets up to this many octets more, so that its size is no mark either. */
const MAX_PADDING = 63;
const COUNTER_SIZE = 4;
const SEALING = NONCE_SIZE + TAG_SIZE;
const PROLOGUE = new TextEncoder().encode("fieldhop 1 tunnel ");

export const SESSION_OVERHEAD = SEALING + COUNTER_SIZE;
export const MEAN_HELLO_SIZE = SEALING + HANDSHAKE_SIZE + MAX_PADDING / 2;
/** No datagram is larger. */
export const MAX_DATAGRAM = 1500;

/** Who speaks: a node, and its present run. */
export interface Party {
  readonly node: Uint8Array;
  readonly run: Uint8Array;
}

/** Which of a run's calls a handshake belongs to, and which try of that call it is. */
export interface Attempt {
  readonly call: number;
  readonly counter: number;
}

export interface Handshake extends Party, Attempt {
  readonly isHello: boolean;
  readonly key: TunnelKey;
  readonly plain: Uint8Array;
}

export interface TunnelKey {
  readonly name: string;
  readonly psk: Uint8Array;
  /** Hides the handshake, whose public keys could be told from random octets. */
  readonly envelope: Aead;
}

export class TunnelCipher {
  /** The first is called under, and all are accepted. */
  keys: TunnelKey[] = [];

  /** `scratch` is where the ciphers of `crypto` work, and has room for a datagram. */
  constructor(
    readonly own: Party,
    readonly crypto: Primitives,
    private readonly scratch: Uint8Array,
  ) {}

  setSecrets(secrets: readonly Uint8Array[]): void {
    const before = this.keys;
    this.keys = secrets.map((secret) => {
      const name = derive(secret, "tunnel key name").toHex();
      return before.find((it) => it.name === name) ?? {
        name,
        psk: derive(secret, "tunnel psk"),
        envelope: this.crypto.aead(derive(secret, "tunnel envelope aes-256-gcm")),
      };
    });
    for (const key of before) if (!this.keys.includes(key)) key.envelope.free();
  }

  /** `finish` gives the session, if it is handed the reply to this hello. */
  hello(attempt: Attempt): { datagram: Uint8Array; finish(reply: Handshake): Session | undefined } {
    const [[key], head] = [this.keys, this.#head(KIND.hello, attempt)];
    const initiator = new Initiator(this.#agreement(key, head));
    return {
      datagram: this.#envelop(key, head, initiator.message),
      finish: (reply) => {
        const outcome = reply.key === key ? initiator.finish(noiseOf(reply)) : undefined;
        return outcome && new Session(this, key, outcome, true);
      },
    };
  }

  reply(hello: Handshake): { datagram: Uint8Array; session: Session } | undefined {
    const { key, plain } = hello;
    const outcome = respond(this.#agreement(key, plain.subarray(0, AT.noise)), noiseOf(hello));
    return outcome && {
      datagram: this.#envelop(key, this.#head(KIND.reply, hello), outcome.reply),
      session: new Session(this, key, outcome, false),
    };
  }

  /** Undefined unless it is a hello or a reply of this version, under one of the keys. */
  openHandshake(datagram: Uint8Array): Handshake | undefined {
    const size = datagram.length - SEALING;
    if (size < HANDSHAKE_SIZE || size > HANDSHAKE_SIZE + MAX_PADDING) return undefined;
    for (const key of this.keys) {
      const plain = this.open(key.envelope, datagram);
      if (plain?.[AT.version] !== VERSION) continue;
      if (plain[AT.kind] !== KIND.hello && plain[AT.kind] !== KIND.reply) continue;
      return {
        isHello: plain[AT.kind] === KIND.hello,
        key,
        plain,
        node: plain.subarray(AT.node, AT.run),
        run: plain.subarray(AT.run, AT.call),
        call: read16(plain, AT.call),
        counter: read32(plain, AT.counter),
      };
    }
    return undefined;
  }

  seal(cipher: Aead, ...parts: Uint8Array[]): Uint8Array {
    const { scratch } = this;
    let end = 0;
    for (const part of [this.crypto.randomBytes(NONCE_SIZE), ...parts]) {
      scratch.set(part, end);
      end += part.length;
    }
    cipher.seal(scratch, 0, end + TAG_SIZE);
    return scratch.slice(0, end + TAG_SIZE);
  }

  /** The datagram stays as it is, so that another key can be tried. */
  open(cipher: Aead, datagram: Uint8Array): Uint8Array | undefined {
    const { length } = datagram;
    if (length <= SESSION_OVERHEAD || length > MAX_DATAGRAM) return undefined;
    this.scratch.set(datagram);
    if (!cipher.open(this.scratch, 0, length)) return undefined;
    return this.scratch.slice(NONCE_SIZE, length - TAG_SIZE);
  }

  #head(kind: number, { call, counter }: Attempt): Uint8Array {
    const { node, run } = this.own;
    const numbers = [uintBytes(call, 2), uintBytes(counter, COUNTER_SIZE)];
    return concatBytes(Uint8Array.of(VERSION, kind), node, run, ...numbers);
  }

  #agreement({ psk }: TunnelKey, head: Uint8Array): Agreement {
    const ephemeral = () => this.crypto.randomBytes(KEY_SIZE);
    return { psk, prologue: concatBytes(PROLOGUE, head), ephemeral };
  }

  #envelop(key: TunnelKey, head: Uint8Array, message: Uint8Array): Uint8Array {
    const padding = new Uint8Array(this.crypto.randomBytes(1)[0] & MAX_PADDING);
    return this.seal(key.envelope, head, message, padding);
  }
}

function noiseOf({ plain }: Handshake): Uint8Array {
  return plain.subarray(AT.noise, HANDSHAKE_SIZE);
}

export interface Opened {
  readonly counter: number;
  readonly body: Uint8Array;
  /** Only such a datagram says where the far end is now. */
  readonly isNewest: boolean;
}

/** Random nonces are safe for 2^32 datagrams (NIST SP 800-38D §8.3), and the counter ends there. */
const LAST_COUNTER = 2 ** 32 - 1;
const WORN = 2 ** 30;

/** The two keys that one handshake has given. */
export class Session {
  readonly #sending: Aead;
  readonly #receiving: Aead;
  readonly #window = new ReplayWindow();
  #sent = 0;
  #highest = 0;
  #isErased = false;

  constructor(
    private readonly cipher: TunnelCipher,
    readonly key: TunnelKey,
    outcome: Outcome,
    isCaller: boolean,
  ) {
    const [there, back] = [outcome.key, outcome.returnKey].map((it) => cipher.crypto.aead(it));
    [this.#sending, this.#receiving] = isCaller ? [there, back] : [back, there];
  }

  get isWorn(): boolean {
    return Math.max(this.#sent, this.#highest) > WORN;
  }

  /** The first of `count` counters in a row. */
  take(count: number): number {
    return (this.#sent += count) - count + 1;
  }

  /** The same counter may be sealed twice. The copies look unrelated, and only one is accepted. */
  seal(counter: number, ...parts: Uint8Array[]): Uint8Array | undefined {
    if (this.#isErased || counter > LAST_COUNTER) return undefined;
    return this.cipher.seal(this.#sending, uintBytes(counter, COUNTER_SIZE), ...parts);
  }

  /** Undefined if it is not of this session. */
  open(datagram: Uint8Array): Opened | "copy" | undefined {
    const plain = this.cipher.open(this.#receiving, datagram);
    if (!plain) return undefined;
    const counter = read32(plain, 0);
    if (!this.#window.isNew(counter)) return "copy";
    this.#window.record(counter);
    this.#highest = Math.max(this.#highest, counter);
    return { counter, body: plain.subarray(COUNTER_SIZE), isNewest: counter === this.#highest };
  }

  erase(): void {
    if (this.#isErased) return;
    this.#isErased = true;
    this.#sending.free();
    this.#receiving.free();
  }
}
