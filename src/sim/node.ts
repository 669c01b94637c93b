// A router in memory: the daemon's own core, with a network of our making in place of sockets.
import type { DriverFigures } from "../aodv/link/figures.ts";
import type { ProtocolEvent } from "../aodv/events.ts";
import type { Link } from "../aodv/link/link.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import type { Router } from "../aodv/router.ts";
import { type RouterClient, RouterClientSet } from "../aodv/router_clients.ts";
import type { Notice } from "../extensions/extension.ts";
import {
  type Added,
  type AodvParameters,
  type ExtensionEvent,
  type RunningExtensions,
  startExtensions,
} from "../extensions/mod.ts";
import { routerOptions } from "../extensions/router_options.ts";
import { Forwarder } from "../forwarding/forwarder.ts";
import type { Output } from "../forwarding/hop/hop.ts";
import { DEFAULT_FORWARDING, type ForwardingParameters } from "../forwarding/parameters.ts";
import type { Address } from "../ip/address.ts";
import { read16, write16 } from "../ip/bytes.ts";
import type { IpPacket } from "../ip/packet.ts";
import type { DecodedPacket } from "../rfc5444/decode.ts";
import type { Keys } from "../security/keyed_guard.ts";

export interface Datagram {
  readonly from: number;
  /** Undefined for a multicast. */
  readonly to: number | undefined;
  readonly isControl: boolean;
  readonly bytes: Uint8Array;
  /** Set by the first node to hear it, so that a multicast is decoded once. */
  decoded?: DecodedPacket;
}

export type NodeEvent = ProtocolEvent | ExtensionEvent | Notice;

export interface Surroundings {
  transmit(datagram: Datagram): void;
  deliver(node: SimNode, packet: IpPacket): void;
  report(node: SimNode, event: NodeEvent): void;
  random(): number;
  driverFigures?(from: number, to: number): DriverFigures | undefined;
  /** The node has dealt with an event, and its `nextWakeup` may have changed. */
  settled(node: SimNode): void;
}

export interface NodeOptions {
  readonly parameters: AodvParameters;
  readonly forwarding?: ForwardingParameters;
  readonly clients?: readonly RouterClient[];
  readonly isGateway?: boolean;
  readonly keys?: Keys;
  readonly mtu?: number;
  readonly linkRate?: number;
  /** As in the daemon, unless it is turned off for a network on which frames take no airtime. */
  readonly usesTrains?: boolean;
  /** Those that extensions add at the top of the file. */
  readonly settings?: Partial<Added<"settings">>;
}

/** Nodes are numbered from 1. */
export function meshAddress(number: number): Address {
  return Uint8Array.of(10, 109, number >> 8, number);
}

export function meshAddress6(number: number): Address {
  return numbered(0xfd00, number);
}

export function linkAddress(number: number): Address {
  return linkAddresses[number] ??= numbered(0xfe80, number);
}

/** The node that has a mesh or link address. */
export function numberOf(address: Address): number {
  return read16(address, address.length - 2);
}

const linkAddresses: Address[] = [];
const EVERYWHERE = { address: new Uint8Array(4), length: 0 };
const MESH_PREFIX = { address: meshAddress(0), length: 16 };

function numbered(prefix: number, number: number): Address {
  const address = new Uint8Array(16);
  write16(address, 0, prefix);
  write16(address, 14, number);
  return address;
}

/** Shared by every node, since each frame is dealt with before the next. */
const frames = new Uint8Array(0x10000);
const received = new Uint8Array(0x10000);

export class SimNode implements Output {
  readonly frames = frames;
  readonly link: Link;
  forwarder!: Forwarder<AodvParameters>;
  extensions!: RunningExtensions;
  /** Whether a program listens on each port that is asked about. */
  isListening = true;
  /** In kbit/s, or 0 if it is not known. */
  linkRate: number;
  #starts = 0;
  #written: { to: number; size: number } | undefined;

  constructor(
    readonly number: number,
    readonly options: NodeOptions,
    private readonly surroundings: Surroundings,
    seqNum = 0,
  ) {
    this.link = { name: "sim0", mtu: options.mtu ?? 1500 };
    this.linkRate = options.linkRate ?? 0;
    this.restart(0, seqNum);
  }

  get router(): Router {
    return this.forwarder.router;
  }

  /** Loses everything but the sequence number given. */
  restart(now: number, seqNum: number): void {
    const { number, surroundings } = this;
    const { parameters, forwarding = DEFAULT_FORWARDING, clients, isGateway, keys } = this.options;
    const gateway = isGateway ? { internal: [MESH_PREFIX], reach: [EVERYWHERE] } : undefined;
    const options = routerOptions({ aodv: parameters, forwarding }, {
      clients: new RouterClientSet([meshAddress(number), meshAddress6(number)], clients, gateway),
      subnets: [MESH_PREFIX],
      keys,
      seqNum,
      // Different at each start, and between neighbours, as random ones would be.
      incarnation: 1 + (number + 10_007 * this.#starts++) % 0xffff,
      now,
    });
    const { usesTrains = options.usesTrains } = this.options;
    this.forwarder = new Forwarder<AodvParameters>({ ...options, usesTrains }, {
      random: () => surroundings.random(),
      report: (event) => surroundings.report(this, event),
      driverFigures: (neighbor) => surroundings.driverFigures?.(number, numberOf(neighbor.address)),
    }, this);
    this.extensions = startExtensions(this.forwarder, {
      host: { isListening: () => this.isListening, linkRate: (_, done) => done(this.linkRate) },
      settings: this.options.settings ?? {},
      report: (event) => surroundings.report(this, event),
    });
    this.router.links.add(this.link);
  }

  /** Takes a packet from the node's own applications. */
  send(now: number, packet: IpPacket): void {
    this.router.now = now;
    this.forwarder.fromHost(packet.bytes, packet.start, packet.end, false);
    this.advance(now);
  }

  /** Does something to an extension, as a command does. */
  act(now: number, action: (extensions: RunningExtensions) => void): void {
    this.router.now = now;
    action(this.extensions);
    this.advance(now);
  }

  receive(now: number, datagram: Datagram): void {
    const { from, isControl, bytes } = datagram;
    this.router.now = now;
    if (isControl) {
      const packet = datagram.decoded ??= this.router.decode(bytes);
      this.forwarder.guard.receiveControl(this.link, linkAddress(from), bytes, packet);
    } else {
      // A relay changes the packet where it lies, and a datagram may be heard more than once.
      received.set(bytes);
      this.forwarder.fromLink(this.link, linkAddress(from), received, 0, bytes.length);
    }
    this.advance(now);
  }

  advance(now: number): void {
    this.router.now = now;
    this.router.advance();
    this.#transmitFrame();
    this.surroundings.settled(this);
  }

  arrivalTime(): number {
    return this.router.now;
  }

  sources(): Address[] {
    return [linkAddress(this.number)];
  }

  sendControl(_link: Link, _source: Address, to: Address | undefined, bytes: Uint8Array): void {
    this.surroundings.transmit({
      from: this.number,
      to: to && numberOf(to),
      isControl: true,
      bytes,
    });
  }

  multicastFrame(_link: Link, _source: Address, bytes: Uint8Array): void {
    this.surroundings.transmit({ from: this.number, to: undefined, isControl: false, bytes });
  }

  /** The radio model has queues of its own. */
  isReady(): boolean {
    return true;
  }

  reserveFrame(to: Neighbor, size: number): number {
    this.#transmitFrame();
    this.#written = { to: numberOf(to.address), size };
    return 0;
  }

  deliver(packet: IpPacket): void {
    this.surroundings.deliver(this, packet);
  }

  #transmitFrame(): void {
    if (!this.#written) return;
    const { to, size } = this.#written;
    this.#written = undefined;
    const bytes = frames.slice(0, size);
    this.surroundings.transmit({ from: this.number, to, isControl: false, bytes });
  }
}
