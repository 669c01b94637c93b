// One run of another router, which has answered a challenge. It may be heard at several addresses.
import type { Link } from "../aodv/link/link.ts";
import { compareSeqNums } from "../aodv/seq_num.ts";
import { ReplayWindow } from "../base/replay_window.ts";
import { perClass } from "../ip/traffic_class.ts";
import type { LinkKey, ReceivingKeys } from "./link_keys.ts";
import type { MeshKey } from "./mesh_key.ts";
import type { Aead, Primitives } from "./primitives.ts";
import type { Stamp } from "./stamp.ts";

/** A control packet that was sent longer ago than this is refused. */
export const MAX_AGE = 2_000;
/** A satellite's queue holds seconds, and the tunnel itself lets no packet through twice. */
const MAX_AGE_IN_TUNNEL = 10_000;
/** The most by which two clocks are taken to drift apart: twice what two poor crystals do. */
const MAX_DRIFT = 200e-6;
/** Milliseconds from a link key's first use until the next is asked for. */
export const RENEWAL_INTERVAL = 120_000;

interface Ciphers {
  readonly key: MeshKey;
  readonly sealing: Aead;
  readonly opening: Aead;
}

export class Peer {
  readonly packets = new ReplayWindow();
  /** By class, since any number of frames may overtake one of another class. */
  readonly frames: ReplayWindow[];
  /** Whether it has answered with a link key. If so, no frame passes under the mesh's key. */
  hasLinkKeys = false;
  #sendingKey: LinkKey | undefined;
  /** When to ask for another. Undefined until the present one is first used. */
  renewAt: number | undefined;
  readonly #ciphers: Ciphers[] = [];
  /** Its clock minus this router's. Any error in it makes its packets look older, never newer. */
  #offset = 0;
  #synchronizedAt = 0;
  #lastRerr = { seqNum: 0, at: -Infinity };

  constructor(
    readonly boot: Uint8Array,
    private readonly ownBoot: Uint8Array,
    framesSent: number,
    readonly receivingKeys: ReceivingKeys,
    private readonly crypto: Primitives,
    /** When this router began to track it. An earlier packet may have been received and forgotten. */
    private readonly trackedFrom: number,
  ) {
    this.frames = perClass(() => new ReplayWindow(framesSent));
  }

  /** The stamp answers a challenge, so it was made no earlier than that was sent. */
  synchronize(stamp: Stamp, challengedAt: number): void {
    this.#offset = stamp.time - Math.floor(challengedAt);
    this.#synchronizedAt = challengedAt;
  }

  /** Whether drift has used up so much of MAX_AGE that another challenge is due. */
  hasDrifted(now: number): boolean {
    return this.#drift(now) > MAX_AGE / 2;
  }

  isFresh({ time }: Stamp, now: number, link?: Link): boolean {
    // In 32 bits, as the clocks wrap.
    const age = ((Math.floor(now) + this.#offset - time) | 0) + this.#drift(now);
    return age <= (link?.tunnel ? MAX_AGE_IN_TUNNEL : MAX_AGE) && now - age >= this.trackedFrom;
  }

  /** §11.4, as corrected: a RERR's TIMESTAMP must be newer than the last. */
  acceptsRerr(seqNum: number, now: number): boolean {
    // Older RERRs are refused by their age, and numbers far apart do not compare.
    const last = this.#lastRerr;
    if (now - last.at <= MAX_AGE && compareSeqNums(seqNum, last.seqNum) <= 0) return false;
    this.#lastRerr = { seqNum, at: now };
    return true;
  }

  ciphers(key: MeshKey): Ciphers {
    const all = this.#ciphers;
    for (let index = 0; index < all.length; index++) if (all[index].key === key) return all[index];
    const sealing = this.crypto.aead(key.dataKey(this.ownBoot, this.boot));
    const opening = this.crypto.aead(key.dataKey(this.boot, this.ownBoot));
    all.push({ key, sealing, opening });
    return all.at(-1)!;
  }

  get sendingKey(): LinkKey | undefined {
    return this.#sendingKey;
  }

  /** False once the mesh key that its link key came from has been withdrawn. */
  get canBeSentTo(): boolean {
    return !this.hasLinkKeys || this.#sendingKey !== undefined;
  }

  sendUnder(key: LinkKey | undefined): void {
    this.#sendingKey?.erase();
    this.#sendingKey = key;
    this.hasLinkKeys = true;
    this.renewAt = undefined;
  }

  /** Erases what follows from any mesh key but these. */
  keepOnly(keys: readonly MeshKey[]): void {
    const isWithdrawn = ({ meshKeyId }: LinkKey) => !keys.some(({ id }) => id === meshKeyId);
    if (this.#sendingKey && isWithdrawn(this.#sendingKey)) this.sendUnder(undefined);
    this.receivingKeys.erase(isWithdrawn);
    for (const { sealing, opening } of this.#ciphers.splice(0)) {
      sealing.free();
      opening.free();
    }
  }

  /** Its clock may have run fast since the last challenge, which makes its packets look newer. */
  #drift(now: number): number {
    return Math.floor(MAX_DRIFT * (now - this.#synchronizedAt));
  }
}
