// The router's tunnels: their sockets, and their place among its links.
import { Memory } from "../../ffi/memory.ts";
import type { Poller } from "../../ffi/poll.ts";
import type { Received } from "../../ffi/routed_udp.ts";
import { announceReturn } from "../aodv/return_notice.ts";
import type { Timer } from "../base/timers.ts";
import { type Server, tryParseServer } from "../config/server.ts";
import { Acceptor, type Answered } from "../forwarding/tunnel/acceptor.ts";
import { Caller } from "../forwarding/tunnel/caller.ts";
import { linkAddressOf, type Tunnel, type TunnelHost } from "../forwarding/tunnel/tunnel.ts";
import type { AcceptingSockets } from "../host/boundary/calls.ts";
import type { HostLink } from "../host/system/links.ts";
import { type Address, tryParseAddress } from "../ip/address.ts";
import { ID_SIZE, MAX_DATAGRAM, TunnelCipher } from "../security/tunnel_cipher.ts";
import type { Launch } from "./calls.ts";
import { choosePrimitives } from "./ciphers.ts";
import { describeChange } from "./describe_tunnels.ts";
import type { MeshDevice } from "./mesh_device.ts";
import type { PacketIo } from "./packet_io.ts";
import { TunnelSockets } from "./tunnel_sockets.ts";
import { WaysOut } from "./ways_out.ts";

/** Milliseconds. Changes of the host come in bursts. */
const SETTLE = 300;

export interface TunnelListener {
  notice(text: string): void;
  linksChanged(): void;
  addressesWanted(host: string): void;
  hellosAnswered(answered: Answered): void;
}

export interface Call {
  readonly server: Server;
  readonly caller: Caller;
  readonly sockets: TunnelSockets;
  /** Why its name did not resolve, the last time. */
  lookUpError?: string;
}

export class Tunnels {
  readonly counters = { droppedTunnelStranger: 0 };
  /** By HOST:PORT. */
  readonly calls = new Map<string, Call>();
  accepting: { port: number; acceptor: Acceptor; sockets: TunnelSockets } | undefined;
  readonly #host: TunnelHost;
  readonly #ways: WaysOut;
  #callsMade = 0;
  #settling: Timer | undefined;
  /** The host's addresses and the ways out, as they were last. */
  #place = "";

  /** Only for a router with a key. */
  constructor(
    private readonly launch: Launch,
    private readonly io: PacketIo,
    private readonly poller: Poller,
    private readonly mesh: MeshDevice,
    private readonly listener: TunnelListener,
  ) {
    const scratch = new Memory(MAX_DATAGRAM);
    const crypto = choosePrimitives(launch.settings, scratch);
    const own = { node: launch.node, run: crypto.randomBytes(ID_SIZE) };
    const cipher = new TunnelCipher(own, crypto, scratch.bytes);
    cipher.setSecrets(launch.secrets);
    io.tunnelSources = [linkAddressOf(own)];
    this.#ways = new WaysOut(mesh, launch.settings.routes);
    this.#host = {
      clock: io.forwarder.router.clock,
      cipher,
      newName: () => this.#newName(),
      changed: (tunnel) => this.#changed(tunnel),
      control: (tunnel, packet) =>
        io.forwarder.guard.receiveControl(tunnel, tunnel.neighbor!, packet),
      frame: (tunnel, frame) => io.readTunnel(tunnel, frame),
    };
  }

  get all(): Tunnel[] {
    const called = [...this.calls.values()].map(({ caller }) => caller.tunnel);
    return [...called, ...this.accepting?.acceptor.tunnels ?? []];
  }

  /** Each is HOST:PORT. Those that are called already go on as they are. */
  call(targets: readonly string[]): void {
    for (const [target, { caller, sockets }] of this.calls) {
      if (targets.includes(target)) continue;
      caller.close();
      sockets.close();
      this.calls.delete(target);
    }
    for (const target of targets) if (!this.calls.has(target)) this.#call(target);
  }

  /** With no sockets, it accepts no more. */
  accept(given: AcceptingSockets | undefined): void {
    this.accepting?.acceptor.close();
    this.accepting?.sockets.close();
    this.accepting = undefined;
    if (!given) return;
    const { hellos: answered } = this.launch;
    const take = (it: Received) => this.#take(it, acceptor, it.called);
    const sockets = new TunnelSockets(this.poller, this.#ways, take, given);
    const acceptor = new Acceptor(this.#host, {
      send: (to, datagram) => sockets.send(to, datagram),
      remember: () => this.listener.hellosAnswered(answered),
    }, answered);
    this.accepting = { port: given.port, acceptor, sockets };
  }

  /** Answers `addressesWanted`. */
  resolved(host: string, addresses: Address[], error: string | undefined): void {
    for (const call of this.calls.values()) {
      if (call.server.host !== host) continue;
      call.lookUpError = error;
      call.caller.setAddresses(addresses);
    }
  }

  setSecrets(secrets: Uint8Array[]): void {
    this.#host.cipher.setSecrets(secrets);
    for (const end of this.#ends) end.keysChanged();
  }

  follow(links: HostLink[]): void {
    this.#ways.follow(links);
    if (this.#ends.length === 0) return;
    this.#settling?.cancel();
    this.#settling = this.#host.clock.after(SETTLE, () => {
      // Router advertisements renew addresses and routes all day, and change nothing.
      const place = JSON.stringify([
        links.map(({ index, isUp, addresses }) => index !== this.mesh.index && [isUp, addresses]),
        this.all.map(({ remote }) => remote && this.#ways.to(remote)?.device),
      ]);
      const isStuck = this.calls.values().some(({ caller }) => caller.trouble === "no_route");
      if (place !== this.#place || isStuck) this.check();
      this.#place = place;
    });
  }

  /** This host may be somewhere else now. */
  check(): void {
    for (const end of this.#ends) end.hostChanged();
  }

  [Symbol.dispose](): void {
    this.call([]);
    this.accept(undefined);
  }

  get #ends(): (Caller | Acceptor)[] {
    const callers = [...this.calls.values()].map(({ caller }) => caller);
    return [...callers, ...this.accepting ? [this.accepting.acceptor] : []];
  }

  #call(target: string): void {
    const server = tryParseServer(target)!;
    const literal = tryParseAddress(server.host);
    const sockets = new TunnelSockets(this.poller, this.#ways, (it) => this.#take(it, caller));
    const wire = {
      send: sockets.send.bind(sockets),
      renew: () => sockets.close(),
      resolve: () => literal || this.listener.addressesWanted(server.host),
    };
    const caller: Caller = new Caller(this.#host, wire, ++this.#callsMade & 0xffff, server.port);
    this.calls.set(target, { server, caller, sockets });
    if (literal) caller.setAddresses([literal]);
    caller.start();
  }

  #take(received: Received, end: Caller | Acceptor, called?: Received["called"]): void {
    const { address, port, datagram, at } = received;
    // A tunnel through the mesh would be a way round itself.
    const isTaken = received.called.device !== this.mesh.index &&
      end.receive({ address, port, called }, datagram.slice(), at);
    if (!isTaken) this.counters.droppedTunnelStranger++;
  }

  #newName(): string {
    const taken = new Set(this.all.map(({ name }) => name));
    // No device can have a colon in its name.
    for (let number = 1;; number++) if (!taken.has(`tunnel:${number}`)) return `tunnel:${number}`;
  }

  #changed(tunnel: Tunnel): void {
    const { router } = this.io.forwarder;
    if (tunnel.isUp) {
      router.links.add(tunnel);
      announceReturn(router);
    } else router.removeLink(tunnel);
    const [target] = this.calls.entries().find(([, it]) => it.caller.tunnel === tunnel) ?? [];
    this.listener.notice(describeChange(tunnel, target));
    this.listener.linksChanged();
  }
}
