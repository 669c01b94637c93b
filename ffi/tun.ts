// A TUN device (Documentation/networking/tuntap.rst). It lasts as long as its descriptor, so even
// a killed process leaves no device, address or route behind.
import { check, CLOEXEC, closingOnError, cString, libc, NONBLOCK } from "./libc.ts";
import { Memory, VECTOR_SIZE } from "./memory.ts";

export const TUN_PATH = "/dev/net/tun";

const O_RDWR = 2;
const TUNSETIFF = 0x400454can;
const IFF_TUN = 0x0001;
const IFF_NO_PI = 0x1000;
const IFF_TUN_EXCL = 0x8000;
const IFNAMSIZ = 16;
const IFREQ_SIZE = 40;

export class Tun {
  readonly #vector = new Memory(VECTOR_SIZE);

  private constructor(readonly fd: number, readonly name: string) {}

  /** Makes a new device. The kernel puts the first free number in place of a `%d` in the name. */
  static open(name: string): Tun {
    const fd = check(libc.open(cString(TUN_PATH), O_RDWR | NONBLOCK | CLOEXEC), "open");
    return closingOnError(fd, () => {
      const request = new Uint8Array(IFREQ_SIZE);
      request.set(cString(name).subarray(0, IFNAMSIZ - 1));
      new DataView(request.buffer).setUint16(IFNAMSIZ, IFF_TUN | IFF_NO_PI | IFF_TUN_EXCL, true);
      check(libc.ioctl(fd, TUNSETIFF, request), "ioctl");
      return new Tun(fd, new TextDecoder().decode(request.subarray(0, request.indexOf(0))));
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

  close(): void {
    libc.close(this.fd);
  }
}
