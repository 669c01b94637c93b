// The side of a tunnel that has `--link-to`. It calls until it is answered, and again whenever the
// far end falls silent.
import { doubled } from "../../base/backoff.ts";
import type { Timer } from "../../base/timers.ts";
import type { Address } from "../../ip/address.ts";
import { sameBytes } from "../../ip/bytes.ts";
import { udpOverhead } from "../../ip/packet.ts";
import type { Handshake, Session } from "../../security/tunnel_cipher.ts";
import { type Endpoint, sameEndpoint } from "./messages.ts";
import { Tunnel, type TunnelHost } from "./tunnel.ts";

// Milliseconds.
/** Between rounds of calls. After a few minutes in vain, they cost no more than keepalives. */
const WAIT = { first: 1_000, eager: 5_000, last: 15_000 } as const;
/** For how long a session is used. */
const RENEWAL = 3_600_000;
const RENEWAL_CHECK = 60_000;

const EAGER_ROUNDS = 40;
/** A NAT can keep a mapping that leads nowhere, so after this many rounds another port calls. */
const ROUNDS_PER_PORT = 4;
const MAX_ADDRESSES = 4;
const MAX_PENDING = 4 * MAX_ADDRESSES;

export interface CallerWire {
  /** False if this host has no way there. */
  send(to: Endpoint, datagram: Uint8Array): boolean;
  /** Sends from another port from now on. */
  renew(): void;
  /** Asks for the far end's addresses, which come by `setAddresses`. */
  resolve(): void;
}

interface Pending {
  readonly to: Endpoint;
  readonly at: number;
  finish(reply: Handshake): Session | undefined;
}

/** Why a tunnel is not up. */
export type Trouble = "no_address" | "no_route" | "no_answer" | "own_port";

export class Caller {
  readonly tunnel: Tunnel;
  trouble: Trouble | undefined;
  /** How many hellos the last round sent. */
  hellos = 0;
  #addresses: Address[] = [];
  readonly #pending = new Map<number, Pending>();
  #counter = 0;
  #rounds = 0;
  #startedAt = 0;
  #timer: Timer | undefined;
  #isCalling = false;

  /** `call` tells this one from the others of the same run. */
  constructor(
    private readonly host: TunnelHost,
    private readonly wire: CallerWire,
    private readonly call: number,
    private readonly port: number,
  ) {
    this.tunnel = new Tunnel(host, {
      isCaller: true,
      send: (to, datagram) => wire.send(to, datagram),
      doubted: () => this.#isCalling || this.#begin(true),
      reassured: () => this.#rest(),
    });
  }

  /** Milliseconds from the last round to the next. */
  get wait(): number {
    const last = this.#rounds < EAGER_ROUNDS ? WAIT.eager : WAIT.last;
    return doubled(WAIT.first, Math.max(0, this.#rounds - 1), last);
  }

  start(): void {
    this.#begin(false);
  }

  /** With none, as when the name does not resolve just now, the last ones stay. */
  setAddresses(addresses: Address[]): void {
    if (addresses.length === 0) {
      if (this.#addresses.length === 0) this.trouble = "no_address";
      return;
    }
    const before = this.#addresses;
    // Of each family, since only one may work.
    const families = Map.groupBy(addresses, ({ length }) => length);
    const share = MAX_ADDRESSES / families.size;
    this.#addresses = [...families.values()].flatMap((it) => it.slice(0, share));
    const news = this.#addresses.filter((it) => !before.some((old) => sameBytes(old, it)));
    if (this.#isCalling && news.length > 0) this.#hello(news.map((it) => this.#endpoint(it)));
  }

  /** This host's addresses or routes have changed. */
  hostChanged(): void {
    this.tunnel.check();
    if (this.#isCalling && this.trouble !== "own_port") this.#begin(false);
  }

  keysChanged(): void {
    this.tunnel.keysChanged();
    if (this.#isSessionOld) this.#begin(false);
  }

  /** False if the datagram is not for this call. */
  receive(from: Endpoint, datagram: Uint8Array, at: number): boolean {
    const { tunnel, host: { cipher, clock } } = this;
    if (tunnel.receive(from, datagram, at)) return true;
    const reply = this.#pending.size > 0 ? cipher.openHandshake(datagram) : undefined;
    const isOurs = reply && !reply.isHello && reply.call === this.call;
    const pending = isOurs ? this.#pending.get(reply.counter) : undefined;
    const session = pending?.finish(reply!);
    if (!reply || !pending || !session) return false;
    tunnel.bytesReceived += udpOverhead(from.address.length) + datagram.length;
    this.#pending.clear();
    if (sameBytes(reply.run, cipher.own.run)) {
      session.erase();
      [this.trouble, this.#rounds] = ["own_port", EAGER_ROUNDS];
      return true;
    }
    this.#startedAt = clock.now;
    tunnel.start(session, reply, pending.to, clock.now - pending.at);
    this.#rest();
    return true;
  }

  close(): void {
    this.#timer?.cancel();
    this.#isCalling = false;
    this.tunnel.close();
  }

  get #isSessionOld(): boolean {
    const { tunnel: { session }, host: { cipher, clock } } = this;
    return session?.key !== cipher.keys[0] || session.isWorn ||
      clock.now - this.#startedAt > RENEWAL;
  }

  #endpoint(address: Address): Endpoint {
    return { address, port: this.port };
  }

  #begin(isDoubted: boolean): void {
    if (isDoubted) this.wire.renew();
    [this.#isCalling, this.#rounds] = [true, 0];
    this.#round();
  }

  #round(): void {
    const { tunnel: { remote, isUp }, wire } = this;
    if (++this.#rounds % ROUNDS_PER_PORT === 0 && !isUp) wire.renew();
    this.#timer?.cancel();
    this.#timer = this.host.clock.after(this.wait, () => this.#round());
    const named = this.#addresses.map((it) => this.#endpoint(it));
    // The far end may have moved, and said so itself.
    const isElsewhere = remote && !named.some((it) => sameEndpoint(it, remote));
    this.#hello([...named, ...isElsewhere ? [remote] : []]);
    wire.resolve();
  }

  #hello(endpoints: Endpoint[]): void {
    const { cipher, clock } = this.host;
    this.hellos = 0;
    for (const to of endpoints) {
      const counter = ++this.#counter;
      const { datagram, finish } = cipher.hello({ call: this.call, counter });
      if (this.tunnel.sendBare(to, datagram)) this.hellos++;
      this.#pending.set(counter, { to, at: clock.now, finish });
      this.#pending.delete(counter - MAX_PENDING);
    }
    if (endpoints.length === 0 || this.trouble === "own_port") return;
    this.trouble = this.hellos === 0 ? "no_route" : this.#rounds > 2 ? "no_answer" : undefined;
  }

  #rest(): void {
    [this.#isCalling, this.trouble] = [false, undefined];
    this.#timer?.cancel();
    this.#timer = this.host.clock.after(
      RENEWAL_CHECK,
      () => this.#isSessionOld ? this.#begin(false) : this.#rest(),
    );
  }
}
