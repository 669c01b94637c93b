// A node's lasting key, and the addresses that follow from it.
import { Buffer } from "node:buffer";
import {
  createHash,
  createPrivateKey,
  createPublicKey,
  type KeyObject,
  randomBytes,
  sign,
  verify,
} from "node:crypto";
import { join } from "node:path";
import { Failure, reasonOf } from "../failure.ts";
import { readVersioned, writeVersioned } from "../host/files.ts";
import { IPV4_SIZE } from "../ip/address.ts";
import { sameBytes } from "../ip/bytes.ts";
import { lastAddress, octetMask, type Prefix } from "../ip/prefix.ts";

const VERSION = 1;

// What precedes the 32 octets of an Ed25519 key in PKCS #8 and in SubjectPublicKeyInfo (RFC 8410).
const PRIVATE_HEAD = "302e020100300506032b657004220420";
const PUBLIC_HEAD = "302a300506032b6570032100";

const sha256 = (text: string) => createHash("sha256").update(text).digest();

/** 64 bits of the key's hash, to compare by eye. Keys are in hex. */
export function fingerprintOf(publicKey: string): string {
  return sha256(`fieldhop 1 fingerprint ${publicKey}`).toString("hex", 0, 8).match(/.{4}/g)!.join(
    "-",
  );
}

export function isSignedBy(publicKey: string, text: string, signature: string): boolean {
  try {
    const key = createPublicKey({
      key: Buffer.from(PUBLIC_HEAD + publicKey, "hex"),
      format: "der",
      type: "spki",
    });
    return verify(null, Buffer.from(text), key, Buffer.from(signature, "hex"));
  } catch {
    return false;
  }
}

export class Identity {
  readonly publicKey: string;
  readonly #privateKey: KeyObject;

  private constructor(
    private readonly path: string,
    private readonly seed: string,
    /** How often the address of each family has had to give way to another node's. */
    private readonly moves: { ipv4: number; ipv6: number },
    private readonly warn: (text: string) => void,
  ) {
    this.#privateKey = createPrivateKey({
      key: Buffer.from(PRIVATE_HEAD + seed, "hex"),
      format: "der",
      type: "pkcs8",
    });
    this.publicKey = createPublicKey(this.#privateKey).export({ format: "der", type: "spki" })
      .subarray(-32).toString("hex");
  }

  /** Makes one if there is none. One that is damaged is left for its owner to decide on. */
  static async load(stateDir: string, warn: (text: string) => void): Promise<Identity> {
    const path = join(stateDir, "identity.json");
    const stored = await readVersioned(path, VERSION);
    if (!stored) {
      const identity = new Identity(
        path,
        randomBytes(32).toString("hex"),
        { ipv4: 0, ipv6: 0 },
        warn,
      );
      await identity.#save();
      return identity;
    }
    const { seed, moves } = stored as { seed?: string; moves?: Identity["moves"] };
    if (
      /^[0-9a-f]{64}$/.test(`${seed}`) && Number.isInteger(moves?.ipv4) &&
      Number.isInteger(moves?.ipv6)
    ) {
      return new Identity(path, seed!, moves!, warn);
    }
    throw new Failure(
      `${path} is damaged`,
      "Restore it from a copy, or move it away to become a new node.",
    );
  }

  sign(text: string): string {
    return sign(null, Buffer.from(text), this.#privateKey).toString("hex");
  }

  /** This node's address in a subnet, which is neither its first nor its last. */
  addressIn(subnet: Prefix): Prefix {
    const { address: first, length } = subnet;
    for (let draw = 0;; draw++) {
      const hash = sha256(
        `fieldhop 1 address ${this.publicKey} ${this.moves[familyOf(subnet)]} ${draw}`,
      );
      const address = first.map((octet, at) => octet | (hash[at] & ~octetMask(length, at)));
      if (!sameBytes(address, first) && !sameBytes(address, lastAddress(subnet))) {
        return { address, length };
      }
    }
  }

  /** Gives up the address in a subnet, for good, and returns the next. */
  async move(subnet: Prefix): Promise<Prefix> {
    this.moves[familyOf(subnet)]++;
    await this.#save();
    return this.addressIn(subnet);
  }

  async #save(): Promise<void> {
    try {
      await writeVersioned(this.path, VERSION, { seed: this.seed, moves: this.moves });
    } catch (error) {
      this.warn(
        `Cannot write ${this.path}: ${reasonOf(error)}. This node's addresses will not last.`,
      );
    }
  }
}

function familyOf({ address }: Prefix): "ipv4" | "ipv6" {
  return address.length === IPV4_SIZE ? "ipv4" : "ipv6";
}
