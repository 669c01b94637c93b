// AES-256-GCM, AES-256-CCM and HMAC from the system's OpenSSL (EVP_EncryptInit(3), HMAC(3)).
import { Memory } from "./memory.ts";

const LIBRARIES = ["libcrypto.so.4", "libcrypto.so.3", "libcrypto.so.1.1"];

// Buffers are passed as addresses, so that a call into the middle of one needs no view.
const SYMBOLS = {
  EVP_CIPHER_CTX_new: { parameters: [], result: "pointer" },
  EVP_CIPHER_CTX_free: { parameters: ["pointer"], result: "void" },
  EVP_aes_256_gcm: { parameters: [], result: "pointer" },
  EVP_CIPHER_meth_dup: { parameters: ["pointer"], result: "pointer", optional: true },
  OpenSSL_version_num: { parameters: [], result: "u32" },
  EVP_sha256: { parameters: [], result: "pointer" },
  HMAC_CTX_new: { parameters: [], result: "pointer" },
  HMAC_Init_ex: { parameters: ["pointer", "buffer", "i32", "pointer", "pointer"], result: "i32" },
  HMAC_Update: { parameters: ["pointer", "buffer", "usize"], result: "i32" },
  HMAC_Final: { parameters: ["pointer", "buffer", "pointer"], result: "i32" },
  EVP_aes_256_ccm: { parameters: [], result: "pointer" },
  EVP_CipherInit_ex: {
    parameters: ["pointer", "pointer", "pointer", "buffer", "buffer", "i32"],
    result: "i32",
  },
  setNonce: {
    name: "EVP_CipherInit_ex",
    parameters: ["pointer", "pointer", "pointer", "pointer", "usize", "i32"],
    result: "i32",
  },
  EVP_CipherUpdate: { parameters: ["pointer", "buffer", "buffer", "buffer", "i32"], result: "i32" },
  EVP_CIPHER_CTX_ctrl: { parameters: ["pointer", "i32", "i32", "buffer"], result: "i32" },
  update: {
    name: "EVP_CipherUpdate",
    parameters: ["pointer", "usize", "pointer", "usize", "i32"],
    result: "i32",
  },
  // It makes the tag, or checks it. GCM has no output left by then.
  finish: {
    name: "EVP_CipherFinal_ex",
    parameters: ["pointer", "pointer", "pointer"],
    result: "i32",
  },
  tag: {
    name: "EVP_CIPHER_CTX_ctrl",
    parameters: ["pointer", "i32", "i32", "usize"],
    result: "i32",
  },
} as const;

type Symbols = Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];

const CTRL = { setNonceSize: 0x9, getTag: 0x10, setTag: 0x11 } as const;
const DIRECTION = { decrypt: 0, encrypt: 1 } as const;
const NONCE_SIZE = 12;
const TAG_SIZE = 16;

type Bytes = Uint8Array<ArrayBuffer>;

function requireSuccess(isDone: boolean): void {
  if (!isDone) throw new Error("libcrypto refused a cipher call");
}

/**
 * OpenSSL 3.0 looks up parameters by name for each nonce and tag, which takes longer than a small
 * frame's encryption. A copy of the method runs the same assembly without that, as 1.1 does. From
 * 3.1 on there is faster assembly, which a copy would miss.
 */
function chooseGcm(evp: Symbols): Deno.PointerValue {
  const gcm = evp.EVP_aes_256_gcm();
  const isVersion3_0 = evp.OpenSSL_version_num() >>> 20 === 0x300;
  return (isVersion3_0 ? evp.EVP_CIPHER_meth_dup?.(gcm) : null) ?? gcm;
}

export class Libcrypto {
  readonly #gcm: Deno.PointerValue;
  /** A context keeps what it has worked out from its key. Keys are few, so none is freed. */
  readonly #hmacs = new WeakMap<Uint8Array, Deno.PointerValue>();
  readonly #digest = new Uint8Array(32);

  private constructor(private readonly evp: Symbols) {
    this.#gcm = chooseGcm(evp);
  }

  /** Undefined if the system has none that works. */
  static load(libraries = LIBRARIES): Libcrypto | undefined {
    for (const name of libraries) {
      try {
        const library = new Libcrypto(Deno.dlopen(name, SYMBOLS).symbols);
        if (library.#refusesForgery()) return library;
      } catch {
        // Try the next.
      }
    }
    return undefined;
  }

  gcm(key: Uint8Array, memory: Memory): Gcm {
    return new Gcm(this.evp, this.#gcm, key, memory);
  }

  /** The result is valid until the next call. */
  hmacSha256(key: Uint8Array, data: Uint8Array): Uint8Array {
    const { evp } = this;
    const context = this.#hmacs.get(key) ?? this.#newHmac(key);
    requireSuccess(
      evp.HMAC_Init_ex(context, null, 0, null, null) === 1 &&
        evp.HMAC_Update(context, data as Bytes, BigInt(data.length)) === 1 &&
        evp.HMAC_Final(context, this.#digest, null) === 1,
    );
    return this.#digest;
  }

  /** The cipher comes from whichever provider the system has configured, so it is tried first. */
  #refusesForgery(): boolean {
    const memory = new Memory(64);
    const { bytes } = memory;
    const gcm = this.gcm(new Uint8Array(32), memory);
    const [opensTrue, opensForged] = [0, 1].map((change) => {
      gcm.seal(bytes.fill(0), 0, bytes.length);
      bytes[bytes.length - 1] ^= change;
      return gcm.open(bytes, 0, bytes.length);
    });
    gcm.free();
    return opensTrue && !opensForged;
  }

  #newHmac(key: Uint8Array): Deno.PointerValue {
    const { evp } = this;
    const context = evp.HMAC_CTX_new();
    requireSuccess(
      evp.HMAC_Init_ex(context, key as Bytes, key.length, evp.EVP_sha256(), null) === 1,
    );
    this.#hmacs.set(key, context);
    return context;
  }

  /** The tag over associated data alone. */
  ccmTag(key: Uint8Array, nonce: Uint8Array, data: Uint8Array): Uint8Array {
    const { evp } = this;
    const context = evp.EVP_CIPHER_CTX_new();
    const tag = new Uint8Array(TAG_SIZE);
    const written = new Int32Array(1);
    const results = [
      evp.EVP_CipherInit_ex(context, evp.EVP_aes_256_ccm(), null, null, null, DIRECTION.encrypt),
      evp.EVP_CIPHER_CTX_ctrl(context, CTRL.setNonceSize, nonce.length, null),
      evp.EVP_CIPHER_CTX_ctrl(context, CTRL.setTag, TAG_SIZE, null),
      evp.EVP_CipherInit_ex(context, null, null, key as Bytes, nonce as Bytes, DIRECTION.encrypt),
      // CCM is told the text's length, then the associated data, and then the text: here, none.
      evp.EVP_CipherUpdate(context, null, written, null, 0),
      evp.EVP_CipherUpdate(context, null, written, data as Bytes, data.length),
      evp.EVP_CipherUpdate(context, tag, written, tag, 0),
      evp.EVP_CIPHER_CTX_ctrl(context, CTRL.getTag, TAG_SIZE, tag),
    ];
    evp.EVP_CIPHER_CTX_free(context);
    requireSuccess(results.every((result) => result === 1));
    return tag;
  }
}

/** One key, working in place on a nonce, a text and a tag that follow each other in `memory`. */
export class Gcm {
  #context: Deno.PointerValue;
  /** Where libcrypto stores how many octets it wrote, which for GCM is all of them. */
  readonly #count = new Memory(8);
  readonly #written = Deno.UnsafePointer.create(this.#count.base);

  constructor(
    private readonly evp: Symbols,
    gcm: Deno.PointerValue,
    key: Uint8Array,
    private readonly memory: Memory,
  ) {
    this.#context = evp.EVP_CIPHER_CTX_new();
    requireSuccess(evp.EVP_CipherInit_ex(this.#context, gcm, null, key as Bytes, null, 1) === 1);
  }

  seal(bytes: Uint8Array, start: number, end: number): void {
    const { evp, memory: { base } } = this;
    const context = this.#context;
    const size = this.#textSize(bytes, start, end);
    const text = start + NONCE_SIZE;
    requireSuccess(
      evp.setNonce(context, null, null, null, address(base, start), DIRECTION.encrypt) === 1 &&
        evp.update(context, address(base, text), this.#written, address(base, text), size) === 1 &&
        evp.finish(context, this.#written, this.#written) === 1 &&
        evp.tag(context, CTRL.getTag, TAG_SIZE, address(base, text + size)) === 1,
    );
  }

  open(bytes: Uint8Array, start: number, end: number): boolean {
    const { evp, memory: { base } } = this;
    const context = this.#context;
    const size = this.#textSize(bytes, start, end);
    const text = start + NONCE_SIZE;
    return evp.setNonce(context, null, null, null, address(base, start), DIRECTION.decrypt) === 1 &&
      evp.update(context, address(base, text), this.#written, address(base, text), size) === 1 &&
      evp.tag(context, CTRL.setTag, TAG_SIZE, address(base, text + size)) === 1 &&
      evp.finish(context, this.#written, this.#written) === 1;
  }

  free(): void {
    this.evp.EVP_CIPHER_CTX_free(this.#context);
    this.#context = null;
  }

  /** Checks the range, because libcrypto would write outside the array if it were wrong. */
  #textSize(bytes: Uint8Array, start: number, end: number): number {
    const size = end - start - NONCE_SIZE - TAG_SIZE;
    requireSuccess(bytes === this.memory.bytes && start >= 0 && size > 0 && end <= bytes.length);
    requireSuccess(this.#context !== null);
    return size;
  }
}

// Unless V8 can see that the offset is an integer, it calls into its runtime to convert it.
const address = (base: bigint, offset: number) => BigInt.asUintN(64, base + BigInt(offset | 0));
