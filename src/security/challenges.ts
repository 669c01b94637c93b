// When a router that has not proved itself is challenged, and the packets that wait for its response.
// On a full channel responses come late, and asking again without a limit would keep it full.
import { crowdSize } from "../aodv/flood/reach.ts";
import type { Link } from "../aodv/link/link.ts";
import { MESSAGE } from "../aodv/numbers.ts";
import type { Uses } from "../aodv/parts.ts";
import { ExpiringMap } from "../base/expiring_map.ts";
import { TokenBucket } from "../base/token_bucket.ts";
import { type Address, IPV4_SIZE, IPV6_SIZE } from "../ip/address.ts";
import { keyOf, sameBytes } from "../ip/bytes.ts";
import type { KeyRequest } from "./link_keys.ts";
import type { SignedPacket } from "./signed_packet.ts";
import type { Stamp } from "./stamp.ts";
import { addressKey } from "./strangers.ts";

export interface Challenger {
  /** `earlier` if it can be sent again, and otherwise a new one. */
  keyRequest(earlier: KeyRequest | undefined): KeyRequest;
  /** Sends a new nonce with the request, and returns the nonce. */
  ask(link: Link, address: Address, request: KeyRequest): Uint8Array;
  /** The boot id that has proved itself at an address. */
  provenAt(link: Link, address: Address): Uint8Array | undefined;
  hasIpv6(link: Link): boolean;
  unanswered(link: Link, address: Address): void;
}

export interface Held {
  readonly packet: SignedPacket;
  readonly stamp: Stamp;
}

interface Asked {
  readonly nonce: Uint8Array;
  readonly request: KeyRequest;
  readonly at: number;
}

/**
 * What waits for the response: a packet for this router alone, a search or an error that all have
 * heard, or no more than a payload, which others will forward too.
 */
type Need = "own" | "routing" | "none";

interface Challenge {
  readonly key: string;
  readonly link: Link;
  readonly address: Address;
  /** Of the packet that last prompted it. */
  boot: Uint8Array;
  /** It was prompted by a multicast in IPv4, which may be a copy of one in IPv6. */
  readonly mayBeTwin: boolean;
  /** Among several routers, one that nothing needs yet keeps to a lower limit. */
  canWait: boolean;
  triedAt: number;
  readonly asked: Asked[];
  readonly held: Held[];
}

// Milliseconds.
/** For how long a response counts. */
const LIFETIME = 5_000;
/** When a challenge is sent again, after the first. */
const RETRIES = [50, 150, 400, 900];
/** After this long, a further packet has it sent again too. */
const QUIET_TIME = 1_000;
/**
 * A router that was heard in IPv6 within this time needs no handshake in IPv4. At the edge of range,
 * one copy often comes alone, and a challenge would hold up the radio with its retries.
 */
const TWIN_TIME = { usually: 2_000, ifPoor: 30_000 } as const;
/** A whole cell hears a newcomer at once, so each neighbour beyond a few adds to the jitter. */
const JITTER = { perNeighbor: 40, most: 1_200 } as const;
const FEW_NEIGHBORS: Record<Need, number> = { own: Infinity, routing: 6, none: 3 };

/** Where there is jitter, the retries are this many times as far apart. */
const PATIENCE = 4;
const MAX_ASKED = 16;
const MAX_HELD = 8;

export class Challenges {
  readonly #running: ExpiringMap<string, Challenge>;
  readonly #firstLimit = new TokenBucket(12, 20);
  readonly #retryLimit = new TokenBucket(4, 10);
  /** A whole cell's handshakes would collide with each other, and with all else. */
  readonly #waitingLimit = new TokenBucket(4, 2);

  constructor(
    private readonly router: Uses<"neighbors" | "budget">,
    private readonly guard: Challenger,
  ) {
    this.#running = new ExpiringMap(router.clock, LIFETIME, router.parameters.maxNeighbors);
  }

  /** Makes sure that a packet's sender is being challenged. `packet` is kept until it responds. */
  prompt(link: Link, source: Address, stamp: Stamp, packet?: SignedPacket): void {
    const need = needOf(stamp, packet);
    const challenge = this.#running.get(addressKey(link, source)) ??
      this.#start(link, source, stamp.boot, need, !stamp.addressee && !stamp.challenge);
    const isPutOff = challenge.canWait && challenge.asked.length === 0;
    challenge.canWait &&= need === "none";
    const isOverdue = (isPutOff && this.#crowding(need) === 0) ||
      this.router.now - challenge.triedAt > QUIET_TIME;
    if (packet && challenge.held.push({ packet, stamp }) > MAX_HELD) challenge.held.shift();
    if (!sameBytes(challenge.boot, stamp.boot)) {
      // The router that was asked has been restarted since, so it never heard the question.
      challenge.boot = stamp.boot;
      this.#ask(challenge);
    } else if (isOverdue) this.#tryAsking(challenge);
  }

  /** Challenges a router that is proven already, for a new link key. */
  renew(link: Link, address: Address, boot: Uint8Array): void {
    const running = this.#running.get(addressKey(link, address));
    if (running && !running.mayBeTwin && this.router.now - running.triedAt <= QUIET_TIME) return;
    this.#start(link, address, boot, "own", false);
  }

  /** Repeats a running challenge now, and not after its quiet time. */
  askAgain(link: Link, address: Address): void {
    const running = this.#running.get(addressKey(link, address));
    if (running) this.#tryAsking(running);
  }

  /** Ends the challenge that had this nonce, if one is running. */
  end(
    link: Link,
    source: Address,
    nonce: Uint8Array,
  ): Asked & { held: Held[] } | undefined {
    const challenge = this.#running.get(addressKey(link, source));
    const asked = challenge?.asked.find((it) => sameBytes(it.nonce, nonce));
    if (!challenge || !asked) return undefined;
    this.#running.delete(challenge.key);
    return { ...asked, held: challenge.held };
  }

  #start(
    link: Link,
    source: Address,
    boot: Uint8Array,
    need: Need,
    isMulticast: boolean,
  ): Challenge {
    const { router, router: { clock, now } } = this;
    const mayBeTwin = isMulticast && source.length === IPV4_SIZE && this.guard.hasIpv6(link);
    const [key, address] = [addressKey(link, source), source.slice()];
    if (!this.#isProven(link, address, boot)) router.neighbors.unproven.set(keyOf(boot), true);
    const crowding = link.tunnel ? 0 : this.#crowding(need);
    const canWait = crowding > 0 && need === "none";
    const challenge = {
      key,
      link,
      address,
      boot,
      mayBeTwin,
      canWait,
      triedAt: now,
      asked: [],
      held: [],
    };
    this.#running.set(key, challenge);

    const jitter = crowding &&
      router.random() * Math.min(JITTER.most, crowding * JITTER.perNeighbor);
    const roundTrip = link.tunnel?.roundTrip ?? 0;
    const retries = RETRIES.map((delay, index) =>
      jitter + delay * (crowding > 0 ? PATIENCE : 1) + (index + 1) * roundTrip
    );
    // The handshake in IPv6 gets a head start.
    for (const delay of mayBeTwin ? retries : [jitter, ...retries]) {
      if (delay === 0) this.#tryAsking(challenge);
      else clock.after(delay, () => this.#tryAsking(challenge));
    }
    clock.after(retries.at(-1)!, () => this.#noteSilence(challenge));
    return challenge;
  }

  #crowding(need: Need): number {
    return Math.max(0, crowdSize(this.router) - FEW_NEIGHBORS[need]);
  }

  #tryAsking(challenge: Challenge): void {
    const { now } = this.router;
    if (this.#running.get(challenge.key) !== challenge) return;
    challenge.triedAt = now;
    if (challenge.mayBeTwin && this.#isHeardInIpv6(challenge)) return;
    const limit = challenge.asked.length === 0 ? this.#firstLimit : this.#retryLimit;
    if ((challenge.canWait ? this.#waitingLimit : limit).take(now)) this.#ask(challenge);
  }

  /** With a new nonce each time, so that the response shows how recent it is. */
  #ask({ link, address, asked }: Challenge): void {
    const request = this.guard.keyRequest(asked.at(-1)?.request);
    const nonce = this.guard.ask(link, address, request);
    if (asked.push({ nonce, request, at: this.router.now }) > MAX_ASKED) asked.shift();
  }

  #noteSilence(challenge: Challenge): void {
    const { key, link, address, boot, asked } = challenge;
    const isUnanswered = this.#running.get(key) === challenge && asked.length > 1;
    if (isUnanswered && !this.#isProven(link, address, boot)) this.guard.unanswered(link, address);
  }

  #isHeardInIpv6({ link, boot }: Challenge): boolean {
    const { router } = this;
    const isPending = (it: Challenge) =>
      it.address.length === IPV6_SIZE && sameBytes(it.boot, boot);
    if (router.budget.isHeavy && this.#running.values().some(isPending)) return true;
    return [...router.neighbors].some((it) =>
      it.link === link && it.address.length === IPV6_SIZE &&
      router.now - it.lastHeard < TWIN_TIME[it.estimate.isPoor ? "ifPoor" : "usually"] &&
      this.#isProven(link, it.address, boot)
    );
  }

  #isProven(link: Link, address: Address, boot: Uint8Array): boolean {
    const proven = this.guard.provenAt(link, address);
    return proven !== undefined && sameBytes(proven, boot);
  }
}

function needOf(stamp: Stamp, packet: SignedPacket | undefined): Need {
  if (stamp.addressee) return "own";
  return packet?.messages.some(({ type }) => type !== MESSAGE.broadcast) ? "routing" : "none";
}
