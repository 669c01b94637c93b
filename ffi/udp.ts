// UDP sockets that are bound to one interface, and speak only to their own link (ip(7), ipv6(7)).
import {
  check,
  CLOEXEC,
  closingOnError,
  cString,
  type Descriptor,
  libc,
  NONBLOCK,
} from "./libc.ts";
import { Memory } from "./memory.ts";
import {
  CONTROL,
  type ControlKind,
  HEADER,
  MessageHeaders,
  SOCKADDR_SIZE,
} from "./message_headers.ts";

export const AF_INET = 2;
export const AF_INET6 = 10;

const SOCK_DGRAM = 2;

/** Level and name. */
type Option = readonly [number, number];

const SOCKET = {
  dontRoute: [1, 5],
  sendBuffer: [1, 7],
  receiveBuffer: [1, 8],
  priority: [1, 12],
  bindToDevice: [1, 25],
  forceSendBuffer: [1, 32],
  forceReceiveBuffer: [1, 33],
  timestamp: [1, 35],
} as const;

const IPV4 = {
  trafficClass: [0, 1],
  hops: [0, 2],
  receiveHops: [0, 12],
  multicastHops: [0, 33],
  multicastLoop: [0, 34],
  join: [0, 35],
  leave: [0, 36],
} as const;

const IPV6 = {
  trafficClass: [41, 67],
  hops: [41, 16],
  receiveHops: [41, 51],
  multicastHops: [41, 18],
  multicastLoop: [41, 19],
  join: [41, 20],
  leave: [41, 21],
} as const;

const UDP = { segment: [17, 103], coalesce: [17, 104] } as const;
const IP_PKTINFO = { level: 0, type: 8, length: CONTROL.data + 12, source: 4 };
const IPV6_PKTINFO = { level: 41, type: 50, length: CONTROL.data + 20, source: 0 };
const IPV6_ONLY: Option = [41, 26];
const NETWORK_CONTROL = 0xc0;
const PRIORITY_INTERACTIVE = 6;

/** Tells the kernel that the addressee has been heard, so that it does not probe it (send(2)). */
export const MSG_CONFIRM = 0x800;
/** Sent with, and required of, every datagram: no router can have passed it on (RFC 5082). */
export const LINK_HOPS = 255;

export interface Device {
  readonly name: string;
  readonly index: number;
}

/** For a socket that is bound to no device. */
export const ANY_DEVICE: Device = { name: "", index: 0 };

const single = new MessageHeaders(1);
const singlePayload = new Memory(0x10000);

export class UdpSocket {
  readonly fd: number;
  readonly #options: typeof IPV4 | typeof IPV6;

  /** 4 for IPv4 and 16 for IPv6. */
  readonly addressSize: number;
  /** The control data that gives one datagram its DS field. */
  readonly dsField: ControlKind;

  /**
   * An address of all zeros binds to every address, and port 0 to any free port. With `opened`, it
   * takes over a socket that was made with the same arguments.
   */
  constructor(
    address: Uint8Array,
    readonly device: Device,
    readonly port: number,
    opened?: Descriptor,
  ) {
    const isIpv4 = (this.addressSize = address.length) === 4;
    const family = isIpv4 ? AF_INET : AF_INET6;
    const options = this.#options = isIpv4 ? IPV4 : IPV6;
    const [level, type] = options.trafficClass;
    this.dsField = { level, type, length: CONTROL.data + 4 };
    this.fd = opened?.fd ??
      check(libc.socket(family, SOCK_DGRAM | NONBLOCK | CLOEXEC, 0), "socket");
    if (opened) return;
    closingOnError(this.fd, () => {
      this.#set(SOCKET.bindToDevice, cString(device.name));
      // A neighbour is on the link, whatever its address and whatever the routes say.
      this.#set(isIpv4 ? SOCKET.dontRoute : IPV6_ONLY, 1);
      this.#set(options.hops, LINK_HOPS);
      this.#set(options.multicastHops, LINK_HOPS);
      this.#set(options.multicastLoop, 0);
      this.#set(options.receiveHops, 1);
      const name = new Uint8Array(SOCKADDR_SIZE);
      this.writeName(name, 0, address, port);
      check(libc.bind(this.fd, name, SOCKADDR_SIZE), "bind");
    });
  }

  /** Joins a group, or joins it afresh: the device may have lost its memberships while down. */
  join(group: Uint8Array): void {
    // struct ip_mreqn or ipv6_mreq: each ends with the interface's index.
    const request = new Uint8Array(this.addressSize === 4 ? 12 : 20);
    request.set(group);
    new DataView(request.buffer).setInt32(request.length - 4, this.device.index, true);
    this.#trySet(this.#options.leave, request);
    this.#set(this.#options.join, request);
  }

  /** Asks this host's queues, and the radio's, to serve the socket ahead of bulk data. */
  prioritize(): void {
    this.#set(this.#options.trafficClass, NETWORK_CONTROL);
    this.#set(SOCKET.priority, PRIORITY_INTERACTIVE);
  }

  /**
   * Exceeds the system's limit if this process has CAP_NET_ADMIN, and is capped by it otherwise.
   */
  setBuffers(send: number, receive: number): void {
    this.setSendBuffer(send);
    if (!this.#trySet(SOCKET.forceReceiveBuffer, receive)) this.#set(SOCKET.receiveBuffer, receive);
  }

  setSendBuffer(size: number): void {
    if (!this.#trySet(SOCKET.forceSendBuffer, size)) this.#set(SOCKET.sendBuffer, size);
  }

  /** Whether the kernel knows UDP GSO. An older one would send a batch as a single datagram. */
  canSegment(): boolean {
    return this.#trySet(UDP.segment, 0);
  }

  /** Has the kernel note when each datagram arrives. Under qemu-user all seem to come at once. */
  stampArrivals(): void {
    this.#trySet(SOCKET.timestamp, 1);
  }

  /** Asks for UDP GRO. False if the kernel has none. */
  coalesce(): boolean {
    return this.#trySet(UDP.coalesce, 1);
  }

  /**
   * Sends one datagram to this socket's own port, from a chosen one of the link's addresses. A DS
   * field of 0 leaves it with the socket's own.
   */
  sendFrom(
    source: Uint8Array,
    to: Uint8Array,
    datagram: Uint8Array,
    dsField = 0,
    flags = 0,
  ): boolean {
    const info = this.addressSize === 4 ? IP_PKTINFO : IPV6_PKTINFO;
    const data = single.controlAt(0) + CONTROL.data;
    singlePayload.bytes.set(datagram);
    this.writeName(single.bytes, single.nameAt(0), to, this.port);
    single.setVector(single.vectorAt(0), singlePayload, 0, datagram.length);
    let length = single.setControl(0, info, 0);
    if (dsField) length = single.setControl(0, this.dsField, dsField, length);
    single.setField(0, HEADER.controlLength, length);
    single.bytes.fill(0, data, data + info.length - CONTROL.data).set(source, data + info.source);
    // The interface's index comes first in struct in_pktinfo, and last in in6_pktinfo.
    single.words[(data + (this.addressSize === 4 ? 0 : 16)) >> 2] = this.device.index;
    return libc.sendmmsg(this.fd, single.bytes, 1, flags) === 1;
  }

  /** Writes a struct sockaddr_in or sockaddr_in6. */
  writeName(to: Uint8Array, at: number, address: Uint8Array, port: number): void {
    const isIpv4 = this.addressSize === 4;
    to.fill(0, at, at + SOCKADDR_SIZE);
    to[at] = isIpv4 ? AF_INET : AF_INET6;
    to[at + 2] = port >> 8;
    to[at + 3] = port;
    // The scope stays 0, which on a bound socket means its device.
    to.set(address, at + (isIpv4 ? 4 : 8));
  }

  close(): void {
    libc.close(this.fd);
  }

  #set(option: Option, value: number | Uint8Array<ArrayBuffer>): void {
    check(this.#trySet(option, value) ? 0 : -1, "setsockopt");
  }

  #trySet([level, name]: Option, value: number | Uint8Array<ArrayBuffer>): boolean {
    const bytes = typeof value === "number" ? Int32Array.of(value) : value;
    return libc.setsockopt(this.fd, level, name, bytes, bytes.byteLength) === 0;
  }
}
