// UDP sockets that are bound to one interface, and speak only to their own link (ip(7), ipv6(7)).
import { check, CLOEXEC, closingOnError, cString, libc, NONBLOCK } from "./libc.ts";

export const AF_INET = 2;
export const AF_INET6 = 10;
export const SOCKADDR_SIZE = 28;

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

const IPV6_ONLY: Option = [41, 26];
const NETWORK_CONTROL = 0xc0;
const PRIORITY_INTERACTIVE = 6;

/** Sent with, and required of, every datagram: no router can have passed it on (RFC 5082). */
export const LINK_HOPS = 255;

export interface Device {
  readonly name: string;
  readonly index: number;
}

export class UdpSocket {
  readonly fd: number;
  readonly #options: typeof IPV4 | typeof IPV6;

  /** `addressSize` is 4 for IPv4 and 16 for IPv6. */
  constructor(readonly addressSize: number, readonly device: Device, readonly port: number) {
    const isIpv4 = addressSize === 4;
    const family = isIpv4 ? AF_INET : AF_INET6;
    const options = this.#options = isIpv4 ? IPV4 : IPV6;
    this.fd = check(libc.socket(family, SOCK_DGRAM | NONBLOCK | CLOEXEC, 0), "socket");
    closingOnError(this.fd, () => {
      this.#set(SOCKET.bindToDevice, cString(device.name));
      // A neighbour is on the link, whatever its address and whatever the routes say.
      this.#set(isIpv4 ? SOCKET.dontRoute : IPV6_ONLY, 1);
      this.#set(options.hops, LINK_HOPS);
      this.#set(options.multicastHops, LINK_HOPS);
      this.#set(options.multicastLoop, 0);
      this.#set(options.receiveHops, 1);
      const name = new Uint8Array(SOCKADDR_SIZE);
      this.writeName(name, 0, new Uint8Array(addressSize));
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

  /** Past the system's limit where this process has the right, and up to it elsewhere. */
  setBuffers(send: number, receive: number): void {
    if (!this.#trySet(SOCKET.forceSendBuffer, send)) this.#set(SOCKET.sendBuffer, send);
    if (!this.#trySet(SOCKET.forceReceiveBuffer, receive)) this.#set(SOCKET.receiveBuffer, receive);
  }

  /** Writes the struct sockaddr_in or sockaddr_in6 of this port at `address`. */
  writeName(to: Uint8Array, at: number, address: Uint8Array): void {
    const isIpv4 = this.addressSize === 4;
    to.fill(0, at, at + SOCKADDR_SIZE);
    to[at] = isIpv4 ? AF_INET : AF_INET6;
    to[at + 2] = this.port >> 8;
    to[at + 3] = this.port;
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
