// A UDP socket for a routed network. Each datagram names the device that it is to leave by, and
// each that comes tells which address and device it came to (ip(7), ipv6(7)).
import { check, CLOEXEC, closingOnError, type Descriptor, libc, NONBLOCK } from "./libc.ts";
import { Memory } from "./memory.ts";
import { CONTROL, CONTROL_ROOM, HEADER, MessageHeaders, SOCKADDR_SIZE } from "./message_headers.ts";
import { AF_INET, AF_INET6 } from "./udp.ts";

const SOCK_DGRAM = 2;
const BUFFER_SIZE = 1024 * 1024;
/** Longer datagrams are cut to this. */
const MAX_SIZE = 2048;

// Each option is a level, a name and a value.
const SO_TIMESTAMPNS = [1, 35, 1] as const;
const BUFFERS = [[1, 7, BUFFER_SIZE], [1, 8, BUFFER_SIZE]] as const;
// Path MTU discovery is set to "probe": nothing is fragmented, and no ICMP error is believed.
const IPV4 = {
  family: AF_INET,
  options: [[0, 8, 1], [0, 10, 3]],
  addressAt: 4,
  info: { level: 0, type: 8, length: CONTROL.data + 12, address: 4, device: 0 },
} as const;
const IPV6 = {
  family: AF_INET6,
  options: [[41, 26, 1], [41, 49, 1], [41, 23, 3]],
  addressAt: 8,
  info: { level: 41, type: 50, length: CONTROL.data + 20, address: 0, device: 16 },
} as const;

const headers = new MessageHeaders(1);
const payload = new Memory(MAX_SIZE);

export interface Received {
  /** Valid until the next call on any such socket. */
  readonly datagram: Uint8Array;
  readonly address: Uint8Array;
  readonly port: number;
  readonly called: { address: Uint8Array; device: number };
  /** When it reached the kernel, in milliseconds. */
  readonly at: number;
}

export class RoutedSocket {
  readonly fd: number;
  readonly #kind: typeof IPV4 | typeof IPV6;

  /** Port 0 is any free one. With `opened`, it takes over a socket that was made in the same way. */
  constructor(readonly addressSize: number, port: number, opened?: Descriptor) {
    const { family, options } = this.#kind = addressSize === 4 ? IPV4 : IPV6;
    this.fd = opened?.fd ??
      check(libc.socket(family, SOCK_DGRAM | NONBLOCK | CLOEXEC, 0), "socket");
    if (opened) return;
    closingOnError(this.fd, () => {
      for (const [level, name, value] of [...options, ...BUFFERS, SO_TIMESTAMPNS]) {
        check(libc.setsockopt(this.fd, level, name, Int32Array.of(value), 4), "setsockopt");
      }
      const name = this.#name(new Uint8Array(addressSize), port);
      check(libc.bind(this.fd, name, SOCKADDR_SIZE), "bind");
    });
  }

  get port(): number {
    const name = new Uint8Array(SOCKADDR_SIZE);
    libc.getsockname(this.fd, name, Uint32Array.of(SOCKADDR_SIZE));
    return name[2] << 8 | name[3];
  }

  /** With no source the kernel chooses one, and with device 0 it chooses that too. */
  send(
    address: Uint8Array,
    port: number,
    datagram: Uint8Array,
    { device, source }: { device: number; source?: Uint8Array },
  ): boolean {
    const { info } = this.#kind;
    const data = headers.controlAt(0) + CONTROL.data;
    payload.bytes.set(datagram);
    headers.bytes.set(this.#name(address, port), headers.nameAt(0));
    headers.setField(0, HEADER.nameLength, SOCKADDR_SIZE);
    headers.setVector(headers.vectorAt(0), payload, 0, datagram.length);
    headers.bytes.fill(0, headers.controlAt(0), headers.controlAt(0) + CONTROL_ROOM);
    headers.setField(0, HEADER.controlLength, headers.setControl(0, info, 0));
    if (source) headers.bytes.set(source, data + info.address);
    headers.words[(data + info.device) >> 2] = device;
    return libc.sendmmsg(this.fd, headers.bytes, 1, 0) === 1;
  }

  /** Undefined if none is waiting. */
  receive(): Received | undefined {
    const [{ addressAt, info }, { bytes, words }, size] = [this.#kind, headers, this.addressSize];
    headers.setVector(headers.vectorAt(0), payload, 0, MAX_SIZE);
    headers.setField(0, HEADER.nameLength, SOCKADDR_SIZE);
    headers.setField(0, HEADER.controlLength, CONTROL_ROOM);
    if (libc.recvmmsg(this.fd, headers.bytes, 1, 0, null) !== 1) return undefined;
    const [name, to] = [headers.nameAt(0), headers.findControl(0, info)];
    const time = headers.findControl(0, { level: SO_TIMESTAMPNS[0], type: SO_TIMESTAMPNS[1] });
    return {
      datagram: payload.bytes.subarray(0, headers.field(0, HEADER.received)),
      address: bytes.slice(name + addressAt, name + addressAt + size),
      port: bytes[name + 2] << 8 | bytes[name + 3],
      called: {
        address: bytes.slice(to + info.address, to + info.address + size),
        device: words[(to + info.device) >> 2],
      },
      at: 1000 * words[time >> 2] + words[(time >> 2) + 2] / 1e6,
    };
  }

  close(): void {
    libc.close(this.fd);
  }

  /** A struct sockaddr_in or sockaddr_in6. */
  #name(address: Uint8Array, port: number): Uint8Array<ArrayBuffer> {
    const name = new Uint8Array(SOCKADDR_SIZE);
    name.set([this.#kind.family, 0, port >> 8, port]);
    name.set(address, this.#kind.addressAt);
    return name;
  }
}
