// One link to one router over a routed network. It cuts what it carries to the path's size, follows
// the far end to a new address, and notices when that has gone. Its sessions come from a `Caller` or
// an `Acceptor`.
import type { Link } from "../../aodv/link/link.ts";
import { ExpiringMap } from "../../base/expiring_map.ts";
import type { Clock, Timer } from "../../base/timers.ts";
import { TokenBucket } from "../../base/token_bucket.ts";
import { type Address, IPV6_SIZE } from "../../ip/address.ts";
import { concatBytes, NO_BYTES, sameBytes } from "../../ip/bytes.ts";
import { IPV6, udpOverhead } from "../../ip/packet.ts";
import { NONCE_SIZE, TAG_SIZE } from "../../security/primitives.ts";
import type { Opened, Party, Session, TunnelCipher } from "../../security/tunnel_cipher.ts";
import { FRAME_HEADER_SIZE } from "../frame.ts";
import {
  type Endpoint,
  HEADER_SIZE,
  MAX_PIECES,
  OVERHEAD,
  sameEndpoint,
  TYPE,
} from "./messages.ts";
import { MTU, PathMeter, PING_SIZE, PONG_SIZE } from "./path_meter.ts";

// Milliseconds.
/** Between a caller's pings. Some NATs forget a silent flow after 20 s. */
export const KEEPALIVE = 15_000;
/** The wait for an answer is this, and one and a half round trips. */
const PATIENCE = 500;
/** Between a control packet and its copy, so that one burst of loss seldom takes both. */
const COPY_DELAY = 15;
const PIECES_TIME = 5_000;

/** Pings in vain, after which the tunnel is in doubt, and after which it is down. */
const TRIES = { doubt: 2, down: 6 } as const;
/** Beside the one in use: the last, whose datagrams may be on their way, and some that may be next. */
const OTHER_SESSIONS = 4;
const MAX_UNFINISHED = 64;
/** What the mesh takes a frame's wrapping to be, on a link with an IPv6 address. */
const WRAPPING = udpOverhead(IPV6_SIZE);
/** On a narrower path, the tunnel cuts packets itself, so that IPv6 and every flood still fit. */
const LEAST_LINK_MTU = IPV6.minimumMtu + WRAPPING + FRAME_HEADER_SIZE + NONCE_SIZE + TAG_SIZE;

/** What all the tunnels of one router share. */
export interface TunnelHost {
  readonly clock: Clock;
  readonly cipher: TunnelCipher;
  /** A name that no other tunnel has. */
  newName(): string;
  /** It has come up, or gone down. */
  changed(tunnel: Tunnel): void;
  control(tunnel: Tunnel, packet: Uint8Array): void;
  frame(tunnel: Tunnel, frame: Uint8Array): void;
}

/** The caller or the acceptor. */
export interface Owner {
  readonly isCaller: boolean;
  send(to: Endpoint, datagram: Uint8Array): boolean;
  /** The far end is overdue, or has said that it leaves. */
  doubted?(): void;
  /** It has been heard again since. */
  reassured?(): void;
}

/** The link-local address by which a run of a router is known on all its tunnels. */
export function linkAddressOf({ run }: Party): Address {
  return concatBytes(Uint8Array.of(0xfe, 0x80, 0, 0, 0, 0, 0, 0), run);
}

export class Tunnel implements Link {
  readonly name: string;
  readonly tunnel: PathMeter;
  isUp = false;
  /** The far router's link address. */
  neighbor: Address | undefined;
  remote: Endpoint | undefined;
  lastHeard = -Infinity;
  bytesSent = 0;
  bytesReceived = 0;
  #session: Session | undefined;
  /** The newest first. Those that have not been used yet have the time at which they were offered. */
  #others: { session: Session; offeredAt?: number }[] = [];
  readonly #unfinished: ExpiringMap<number, Uint8Array[]>;
  readonly #copies = new TokenBucket(10, 30);
  readonly #moves = new TokenBucket(0.1, 2);
  /** Runs while an answer is awaited. */
  #watch: Timer | undefined;
  #tries = 0;
  #idle: Timer | undefined;

  constructor(private readonly host: TunnelHost, private readonly owner: Owner) {
    this.name = host.newName();
    this.#unfinished = new ExpiringMap(host.clock, PIECES_TIME, MAX_UNFINISHED);
    this.tunnel = new PathMeter(host.clock, {
      ping: (body) => {
        this.#send(TYPE.ping, body);
        this.#expectAnswer();
        if (owner.isCaller) this.#whenIdle(KEEPALIVE);
      },
      filler: (size) => this.#send(TYPE.filler, new Uint8Array(size - this.#overhead)),
    });
  }

  get mtu(): number {
    return Math.max(LEAST_LINK_MTU, this.#room + WRAPPING);
  }

  get session(): Session | undefined {
    return this.#session;
  }

  /** Of a keepalive and its answer, on the outer network. */
  get keepaliveSize(): number {
    return 2 * this.#overhead + PING_SIZE + PONG_SIZE;
  }

  get #overhead(): number {
    return udpOverhead(this.remote?.address.length ?? IPV6_SIZE) + OVERHEAD;
  }

  get #room(): number {
    return (this.tunnel.mtu ?? MTU.least) - this.#overhead;
  }

  /** For the caller, whose hello has been answered. */
  start(session: Session, far: Party, remote: Endpoint, roundTrip: number): void {
    const neighbor = linkAddressOf(far);
    if (!sameBytes(neighbor, this.neighbor ?? NO_BYTES)) this.takeDown();
    const isMoved = this.isUp && !sameEndpoint(this.remote, remote);
    [this.neighbor, this.remote] = [neighbor, remote];
    this.#use(session);
    this.#heard();
    this.tunnel.sample(roundTrip);
    this.tunnel.ping();
    if (isMoved) this.tunnel.restart();
    this.#bringUp();
  }

  /** For the acceptor. A session counts once the caller has sent under it. */
  offer(session: Session, far: Party): void {
    this.neighbor = linkAddressOf(far);
    this.#keep({ session, offeredAt: this.host.clock.now });
  }

  /** No radio retries a lost flood here, so control goes twice, as long as there is little of it. */
  sendControl(packet: Uint8Array): void {
    this.#send(TYPE.control, packet, this.#copies.take(this.host.clock.now));
    this.#expectAnswer();
  }

  sendFrame(frame: Uint8Array): void {
    this.#send(TYPE.frame, frame);
    this.#expectAnswer();
  }

  /** For a handshake's datagram. */
  sendBare(to: Endpoint, datagram: Uint8Array): boolean {
    const isSent = this.owner.send(to, datagram);
    if (isSent) this.bytesSent += udpOverhead(to.address.length) + datagram.length;
    return isSent;
  }

  /** This host's addresses may have changed, or the far end may have gone. */
  check(): void {
    if (this.isUp) this.tunnel.ping();
  }

  /** False if the datagram is not of this tunnel. `at` is its arrival, on any clock. */
  receive(from: Endpoint, datagram: Uint8Array, at: number): boolean {
    let opened = this.#session?.open(datagram);
    let isCurrent = opened !== undefined;
    for (const other of opened ? [] : this.#others) {
      if (!(opened = other.session.open(datagram))) continue;
      if (other.offeredAt === undefined) break;
      if (!this.isUp) this.tunnel.sample(this.host.clock.now - other.offeredAt);
      this.#use(other.session);
      isCurrent = true;
      break;
    }
    if (!opened) return false;
    const size = udpOverhead(from.address.length) + datagram.length;
    if (opened !== "copy" || sameEndpoint(this.remote, from)) this.bytesReceived += size;
    if (opened === "copy") return true;
    const [type] = opened.body;
    if (type === TYPE.close) {
      if (isCurrent) this.#leftBehind();
      return true;
    }
    if (isCurrent) {
      if (opened.isNewest) this.#follow(from);
      this.#heard();
      this.#bringUp();
    }
    this.tunnel.received(size, type === TYPE.filler ? at : undefined);
    const whole = this.isUp && this.#assemble(opened);
    if (whole) this.#take(type, whole);
    return true;
  }

  /** It comes up again as soon as the far end is heard. */
  takeDown(): void {
    this.#watch?.cancel();
    this.#idle?.cancel();
    this.#watch = undefined;
    this.tunnel.stop();
    if (!this.isUp) return;
    this.isUp = false;
    this.host.changed(this);
  }

  /** Tells the far end, and forgets the sessions. */
  close(): void {
    for (let count = 0; this.isUp && count < 2; count++) this.#send(TYPE.close, NO_BYTES);
    this.#erase(() => true);
  }

  /** Ends what was agreed under a key that the mesh has given up. */
  keysChanged(): void {
    const isWithdrawn = ({ key }: Session) => !this.host.cipher.keys.includes(key);
    if (this.#session && isWithdrawn(this.#session)) this.close();
    this.#erase(isWithdrawn);
  }

  #erase(isDone: (session: Session) => boolean): void {
    for (const { session } of this.#others) if (isDone(session)) session.erase();
    this.#others = this.#others.filter(({ session }) => !isDone(session));
    if (!this.#session || !isDone(this.#session)) return;
    this.#session.erase();
    this.#session = undefined;
    this.takeDown();
  }

  #leftBehind(): void {
    const offered = this.#others.filter(({ offeredAt }) => offeredAt !== undefined);
    this.#erase((it) => !offered.some(({ session }) => session === it));
    this.owner.doubted?.();
  }

  /** Only the last one is kept beside it, and the offers that are newer. */
  #use(session: Session): void {
    const index = this.#others.findIndex((it) => it.session === session);
    const older = this.#others.splice(Math.max(0, index));
    for (const it of older) if (it.session !== session) it.session.erase();
    if (this.#session) this.#others.push({ session: this.#session });
    this.#session = session;
    this.#unfinished.clear();
  }

  #keep(other: { session: Session; offeredAt: number }): void {
    this.#others.unshift(other);
    for (const { session } of this.#others.splice(OTHER_SESSIONS)) session.erase();
  }

  #follow(from: Endpoint): void {
    const isMoved = this.isUp && !sameBytes(from.address, this.remote!.address);
    this.remote = from;
    if (isMoved && this.#moves.take(this.host.clock.now)) this.tunnel.restart();
  }

  #bringUp(): void {
    if (this.isUp) return;
    this.isUp = true;
    this.tunnel.restart();
    this.host.changed(this);
  }

  #heard(): void {
    const wasDoubted = this.#tries >= TRIES.doubt;
    this.lastHeard = this.host.clock.now;
    this.#tries = 0;
    if (!this.owner.isCaller && !this.isUp) this.#whenIdle(2 * KEEPALIVE);
    if (wasDoubted) this.owner.reassured?.();
  }

  /** The caller keeps the NAT's mapping alive. The acceptor asks only once it misses that. */
  #whenIdle(delay: number): void {
    const { clock } = this.host;
    this.#idle?.cancel();
    this.#idle = clock.after(delay, () => {
      if (this.owner.isCaller) return this.check();
      const left = this.lastHeard + 2 * KEEPALIVE - clock.now;
      if (left <= 0) this.check();
      this.#whenIdle(left > 0 ? left : 2 * KEEPALIVE);
    });
  }

  /** Anything that comes after this moment will do. */
  #expectAnswer(): void {
    if (this.#watch) return;
    const { clock, clock: { now: since } } = this.host;
    this.#watch = clock.after(PATIENCE + 1.5 * this.tunnel.roundTrip, () => {
      this.#watch = undefined;
      if (this.lastHeard > since && !this.tunnel.isWaiting) return;
      if (this.lastHeard <= since && ++this.#tries >= TRIES.down) return this.takeDown();
      if (this.#tries === TRIES.doubt) this.owner.doubted?.();
      this.check();
    });
  }

  #send(type: number, body: Uint8Array, isRepeated = false): void {
    const session = this.#session;
    const room = type === TYPE.filler ? Infinity : this.#room;
    const count = Math.max(1, Math.ceil(body.length / room));
    if (!session || count > MAX_PIECES) return;
    const [first, size] = [session.take(count), Math.ceil(body.length / count)];
    const transmit = (whole: Uint8Array) => {
      for (let index = 0; index < count; index++) {
        const piece = whole.subarray(index * size, (index + 1) * size);
        const header = Uint8Array.of(type, index << 4 | count - 1);
        const datagram = session.seal(first + index, header, piece);
        if (datagram) this.sendBare(this.remote!, datagram);
      }
    };
    transmit(body);
    if (type !== TYPE.filler) this.tunnel.sent(size + this.#overhead, count);
    if (!isRepeated) return;
    const copy = body.slice();
    this.host.clock.after(COPY_DELAY, () => transmit(copy));
  }

  /** The pieces of one message have counters in a row, and may come in any order. */
  #assemble({ counter, body }: Opened): Uint8Array | undefined {
    const [index, count, piece] = [body[1] >> 4, (body[1] & 0xf) + 1, body.subarray(HEADER_SIZE)];
    if (count === 1) return piece;
    const pieces = this.#unfinished.get(counter - index) ?? Array.from({ length: count });
    pieces[index] = piece;
    if (pieces.includes(undefined!)) return void this.#unfinished.set(counter - index, pieces);
    this.#unfinished.delete(counter - index);
    return concatBytes(...pieces);
  }

  #take(type: number, body: Uint8Array): void {
    if (type === TYPE.frame) this.host.frame(this, body);
    else if (type === TYPE.control) this.host.control(this, body);
    else if (type === TYPE.pong && body.length >= PONG_SIZE) this.tunnel.answered(body);
    else if (type === TYPE.ping && body.length >= PING_SIZE) {
      this.#send(TYPE.pong, this.tunnel.answer(body, !this.owner.isCaller));
    }
  }
}
