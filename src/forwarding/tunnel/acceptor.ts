// The side of tunnels that has `--accept-links`. It answers a hello only if that is under a key of
// the mesh's, and later than every other of its call. All else meets silence.
import { TokenBucket } from "../../base/token_bucket.ts";
import { concatBytes, sameBytes, uintBytes } from "../../ip/bytes.ts";
import { udpOverhead } from "../../ip/packet.ts";
import type { Handshake, Party } from "../../security/tunnel_cipher.ts";
import { type Endpoint, sameEndpoint } from "./messages.ts";
import { Tunnel, type TunnelHost } from "./tunnel.ts";

export const MAX_CALLERS = 64;
const MAX_ANSWERED = 2_048;
/** Milliseconds for which a caller that has gone is still listed, and may come back as it was. */
const MEMORY = 600_000;

/** For each call, by its name, the counter of the last hello that was answered. The oldest first. */
export type Answered = Map<string, number>;

export interface AcceptorWire {
  send(to: Endpoint, datagram: Uint8Array): boolean;
  /** `answered` has changed. It has to outlast this run, or a replay would be answered by the next. */
  remember(): void;
}

interface Call {
  readonly tunnel: Tunnel;
  readonly party: Party;
  helloAt: number;
  /** Whether a later run of the same node has called. */
  isReplaced: boolean;
}

export class Acceptor {
  readonly #calls = new Map<string, Call>();
  /** A datagram from a new address is tried under every session, which anyone can cause. */
  readonly #searches = new TokenBucket(200, 200);

  constructor(
    private readonly host: TunnelHost,
    private readonly wire: AcceptorWire,
    private readonly answered: Answered,
  ) {}

  get tunnels(): Tunnel[] {
    return [...this.#calls.values()].map(({ tunnel }) => tunnel);
  }

  /** Those that a person would ask about. */
  get listed(): Tunnel[] {
    this.#forgetOld();
    return [...this.#calls.values()]
      .filter(({ tunnel, isReplaced }) => tunnel.isUp || (tunnel.remote && !isReplaced))
      .map(({ tunnel }) => tunnel);
  }

  /** False if the datagram is not from a caller, or is a hello that has been answered. */
  receive(from: Endpoint, datagram: Uint8Array, at: number): boolean {
    const { cipher, clock } = this.host;
    const takes = (isThere: boolean) =>
      this.#calls.values().some((call) =>
        sameEndpoint(call.tunnel.remote, from) === isThere && this.#offer(call, from, datagram, at)
      );
    if (takes(true)) return true;
    const hello = cipher.openHandshake(datagram);
    if (hello) return hello.isHello && this.#answer(from, hello, datagram.length);
    return this.#searches.take(clock.now) && takes(false);
  }

  hostChanged(): void {
    for (const tunnel of this.tunnels) tunnel.check();
  }

  keysChanged(): void {
    for (const tunnel of this.tunnels) tunnel.keysChanged();
  }

  close(): void {
    for (const tunnel of this.tunnels) tunnel.close();
    this.#calls.clear();
  }

  #offer(call: Call, from: Endpoint, datagram: Uint8Array, at: number): boolean {
    const { tunnel, party, tunnel: { remote } } = call;
    if (!tunnel.receive(from, datagram, at)) return false;
    if (remote) return true;
    // The node has restarted. If it is a copy of that node, the other one's next datagram shows so.
    for (const other of this.#calls.values()) {
      if (!sameBytes(other.party.node, party.node) || other === call) continue;
      const isEarlierRun = !sameBytes(other.party.run, party.run);
      if (isEarlierRun) other.tunnel.takeDown();
      other.isReplaced = !other.tunnel.isUp;
    }
    return true;
  }

  #answer(from: Endpoint, hello: Handshake, size: number): boolean {
    const { answered, host: { cipher, clock } } = this;
    const name = concatBytes(hello.run, uintBytes(hello.call, 2)).toHex();
    if (hello.counter <= (answered.get(name) ?? 0)) return false;
    answered.delete(name);
    answered.set(name, hello.counter);
    if (answered.size > MAX_ANSWERED) answered.delete(answered.keys().next().value!);
    this.wire.remember();

    const call = this.#calls.get(name) ?? this.#add(name, hello);
    const reply = call && cipher.reply(hello);
    if (!reply) return false;
    call.helloAt = clock.now;
    call.tunnel.offer(reply.session, hello);
    call.tunnel.bytesReceived += udpOverhead(from.address.length) + size;
    call.tunnel.sendBare(from, reply.datagram);
    return true;
  }

  /** Undefined if there are too many that are up. */
  #add(name: string, party: Party): Call | undefined {
    this.#forgetOld();
    if (this.#calls.size >= MAX_CALLERS) {
      const spare = this.#calls.entries().find(([, { tunnel }]) => !tunnel.isUp);
      if (!spare) return undefined;
      this.#forget(spare[0]);
    }
    const { host, wire } = this;
    const tunnel = new Tunnel(host, { isCaller: false, send: (...it) => wire.send(...it) });
    const call = { tunnel, party, helloAt: host.clock.now, isReplaced: false };
    this.#calls.set(name, call);
    return call;
  }

  #forgetOld(): void {
    for (const [name, { tunnel, helloAt }] of this.#calls) {
      const isOld = this.host.clock.now - Math.max(helloAt, tunnel.lastHeard) > MEMORY;
      if (isOld && !tunnel.isUp) this.#forget(name);
    }
  }

  #forget(name: string): void {
    this.#calls.get(name)!.tunnel.close();
    this.#calls.delete(name);
  }
}
