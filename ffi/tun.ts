// A TUN device (Documentation/networking/tuntap.rst). It lasts as long as its descriptor, so even
// a killed process leaves no device, address or route behind.
import { check, CLOEXEC, closingOnError, cString, libc, NONBLOCK } from "./libc.ts";
import { Memory, VECTOR_SIZE } from "./memory.ts";

export const TUN_PATH = "/dev/net/tun";

const O_RDWR = 2;
const TUNSETIFF = 0x400454can;
const TUNGETIFF = 0x800454d2n;
const TUNSETOFFLOAD = 0x400454d0n;
const CHECKSUM_AND_TSO = 0x07n;
const IFF_VNET_HDR = 0x4000;
const IFF_TUN = 0x0001;
const IFF_TAP = 0x0002;
const IFF_NO_PI = 0x1000;
const IFF_TUN_EXCL = 0x8000;
const IFNAMSIZ = 16;
const IFREQ_SIZE = 40;

export class Tun {
  readonly #vector = new Memory(VECTOR_SIZE);

  constructor(
    readonly fd: number,
    readonly name: string,
    /** If so, a virtio header precedes each packet, both ways. */ readonly hasOffloads: boolean,
  ) {}

  /** Makes a new device. The kernel puts the first free number in place of a `%d` in the name. */
  static open(name: string, wantsOffloads: boolean): Tun {
    try {
      return Tun.#open(name, wantsOffloads);
    } catch (error) {
      if (!wantsOffloads) throw error;
      return Tun.#open(name, false);
    }
  }

  /** Makes a TAP device, whose packets are Ethernet frames. */
  static openTap(name: string): Tun {
    return Tun.#open(name, false, IFF_TAP);
  }

  static #open(name: string, hasOffloads: boolean, kind = IFF_TUN): Tun {
    const fd = check(libc.open(cString(TUN_PATH), O_RDWR | NONBLOCK | CLOEXEC), "open");
    return closingOnError(fd, () => {
      const request = new Uint8Array(IFREQ_SIZE);
      request.set(cString(name).subarray(0, IFNAMSIZ - 1));
      const flags = kind | IFF_NO_PI | IFF_TUN_EXCL | (hasOffloads ? IFF_VNET_HDR : 0);
      new DataView(request.buffer).setUint16(IFNAMSIZ, flags, true);
      check(libc.ioctl(fd, TUNSETIFF, request), "ioctl");
      if (hasOffloads) check(libc.ioctlValue(fd, TUNSETOFFLOAD, CHECKSUM_AND_TSO), "ioctl");
      const chosen = new TextDecoder().decode(request.subarray(0, request.indexOf(0)));
      return new Tun(fd, chosen, hasOffloads);
    });
  }

  /** Reads one packet into `memory[start, end)`. Returns its size, or -1 if none is waiting. */
  read(memory: Memory, start: number, end: number): number {
    this.#vector.setVector(0, memory, start, end);
    return libc.readv(this.fd, this.#vector.bytes, 1);
  }

  write(memory: Memory, start: number, end: number): boolean {
    this.#vector.setVector(0, memory, start, end);
    return libc.writev(this.fd, this.#vector.bytes, 1) >= 0;
  }

  /** Whether the device has been taken from under its descriptor. */
  isDeleted(): boolean {
    return libc.ioctl(this.fd, TUNGETIFF, new Uint8Array(IFREQ_SIZE)) < 0;
  }

  close(): void {
    libc.close(this.fd);
  }
}
