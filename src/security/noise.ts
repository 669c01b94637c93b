// The handshake Noise_NNpsk0_25519_AESGCM_SHA256 (The Noise Protocol Framework, revision 34):
//
//   -> psk, e
//   <- e, ee
import { Buffer } from "node:buffer";
import {
  createCipheriv,
  createDecipheriv,
  createHash,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  hkdfSync,
  type KeyObject,
} from "node:crypto";
import { concatBytes, NO_BYTES } from "../ip/bytes.ts";
import { NONCE_SIZE, TAG_SIZE } from "./primitives.ts";

/** It has as many octets as a hash, so it is the first hash as it stands (§5.2). */
const PROTOCOL_NAME = new TextEncoder().encode("Noise_NNpsk0_25519_AESGCM_SHA256");

/** Of a key, a hash and an X25519 key alike. */
export const KEY_SIZE = 32;
/** A message with no payload. */
export const MESSAGE_SIZE = KEY_SIZE + TAG_SIZE;

// What precedes an X25519 key in PKCS #8 and in SubjectPublicKeyInfo (RFC 8410).
const PRIVATE_PREFIX = Uint8Array.fromHex("302e020100300506032b656e04220420");
const PUBLIC_PREFIX = Uint8Array.fromHex("302a300506032b656e032100");

/** In this pattern each key of the handshake seals one payload, so its nonce is always 0. */
const NONCE = new Uint8Array(NONCE_SIZE);

export interface Agreement {
  readonly psk: Uint8Array;
  readonly prologue: Uint8Array;
  /** Gives this side's ephemeral private key: 32 random octets. */
  ephemeral(): Uint8Array;
}

export interface Outcome {
  /** For what the initiator sends, and for the other direction. */
  readonly key: Uint8Array;
  readonly returnKey: Uint8Array;
  readonly hash: Uint8Array;
}

/** §5.2. Each step gives a new state, so a message that fails leaves the old one whole. */
class SymmetricState {
  private constructor(
    private readonly chainingKey: Uint8Array,
    private readonly hash: Uint8Array,
    private readonly key: Uint8Array,
  ) {}

  /** The state after the prologue and the token "psk". */
  static start({ psk, prologue }: Agreement): SymmetricState {
    const { hash } = new SymmetricState(PROTOCOL_NAME, PROTOCOL_NAME, NO_BYTES).mixHash(prologue);
    const [chainingKey, toMix, key] = hkdf(PROTOCOL_NAME, psk);
    return new SymmetricState(chainingKey, hash, key).mixHash(toMix);
  }

  mixHash(data: Uint8Array): SymmetricState {
    const hash = createHash("sha256").update(this.hash).update(data).digest();
    return new SymmetricState(this.chainingKey, hash, this.key);
  }

  mixKey(material: Uint8Array): SymmetricState {
    const [chainingKey, key] = hkdf(this.chainingKey, material);
    return new SymmetricState(chainingKey, this.hash, key);
  }

  /** The token "e", which also enters the key where there is a PSK (§9.2). */
  mixEphemeral(publicKey: Uint8Array): SymmetricState {
    return this.mixHash(publicKey).mixKey(publicKey);
  }

  encrypt(payload: Uint8Array): Uint8Array {
    const cipher = createCipheriv("aes-256-gcm", this.key, NONCE).setAAD(this.hash);
    return concatBytes(cipher.update(payload), cipher.final(), cipher.getAuthTag());
  }

  /** Throws unless the ciphertext is authentic. */
  verify(ciphertext: Uint8Array): SymmetricState {
    const cipher = createDecipheriv("aes-256-gcm", this.key, NONCE, { authTagLength: TAG_SIZE });
    cipher.setAAD(this.hash).setAuthTag(ciphertext.subarray(-TAG_SIZE));
    cipher.update(ciphertext.subarray(0, -TAG_SIZE));
    cipher.final();
    return this.mixHash(ciphertext);
  }

  split(): Outcome {
    const [key, returnKey] = hkdf(this.chainingKey, NO_BYTES);
    return { key, returnKey, hash: this.hash };
  }
}

/** §4.3, which is RFC 5869 with the chaining key as the salt. */
function hkdf(chainingKey: Uint8Array, material: Uint8Array): Uint8Array[] {
  const output = new Uint8Array(hkdfSync("sha256", material, chainingKey, NO_BYTES, 3 * KEY_SIZE));
  return [0, 1, 2].map((index) => output.slice(index * KEY_SIZE, (index + 1) * KEY_SIZE));
}

class KeyPair {
  readonly publicKey: Uint8Array;
  readonly #privateKey: KeyObject;

  constructor(secret: Uint8Array) {
    const key = Buffer.concat([PRIVATE_PREFIX, secret]);
    this.#privateKey = createPrivateKey({ key, format: "der", type: "pkcs8" });
    this.publicKey = createPublicKey(this.#privateKey).export({ format: "der", type: "spki" })
      .subarray(-KEY_SIZE);
    key.fill(0);
    secret.fill(0);
  }

  agree(theirs: Uint8Array): Uint8Array {
    const key = Buffer.concat([PUBLIC_PREFIX, theirs]);
    const publicKey = createPublicKey({ key, format: "der", type: "spki" });
    return diffieHellman({ privateKey: this.#privateKey, publicKey });
  }
}

function parts(message: Uint8Array): [publicKey: Uint8Array, ciphertext: Uint8Array] {
  return [message.subarray(0, KEY_SIZE), message.subarray(KEY_SIZE)];
}

export class Initiator {
  readonly message: Uint8Array;
  readonly #pair: KeyPair;
  readonly #state: SymmetricState;

  constructor(agreement: Agreement, payload = NO_BYTES) {
    const { publicKey } = this.#pair = new KeyPair(agreement.ephemeral());
    const state = SymmetricState.start(agreement).mixEphemeral(publicKey);
    const ciphertext = state.encrypt(payload);
    this.#state = state.mixHash(ciphertext);
    this.message = concatBytes(publicKey, ciphertext);
  }

  /** Undefined unless this is the reply to its message. */
  finish(reply: Uint8Array): Outcome | undefined {
    const [theirs, ciphertext] = parts(reply);
    try {
      return this.#state.mixEphemeral(theirs).mixKey(this.#pair.agree(theirs)).verify(ciphertext)
        .split();
    } catch {
      return undefined;
    }
  }
}

/** Undefined unless the message is under the same PSK and prologue. */
export function respond(
  agreement: Agreement,
  message: Uint8Array,
  payload = NO_BYTES,
): Outcome & { reply: Uint8Array } | undefined {
  const [theirs, received] = parts(message);
  try {
    const verified = SymmetricState.start(agreement).mixEphemeral(theirs).verify(received);
    const pair = new KeyPair(agreement.ephemeral());
    const state = verified.mixEphemeral(pair.publicKey).mixKey(pair.agree(theirs));
    const ciphertext = state.encrypt(payload);
    return { ...state.mixHash(ciphertext).split(), reply: concatBytes(pair.publicKey, ciphertext) };
  } catch {
    return undefined;
  }
}
