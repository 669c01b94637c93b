// The C library on 64-bit Linux. Every structure and constant used in ffi/ is the same on x86-64
// and arm64. Counts come back as i32, so that no call on the packet path makes a BigInt.
import { constants } from "node:os";

export const libc = Deno.dlopen("libc.so.6", {
  __errno_location: { parameters: [], result: "pointer" },
  strerror: { parameters: ["i32"], result: "pointer" },
  open: { parameters: ["buffer", "i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  ioctl: { parameters: ["i32", "u64", "buffer"], result: "i32" },
  ioctlValue: { name: "ioctl", parameters: ["i32", "u64", "u64"], result: "i32" },
  read: { parameters: ["i32", "buffer", "usize"], result: "i32" },
  write: { parameters: ["i32", "buffer", "usize"], result: "i32" },
  readv: { parameters: ["i32", "buffer", "i32"], result: "i32" },
  writev: { parameters: ["i32", "buffer", "i32"], result: "i32" },
  socket: { parameters: ["i32", "i32", "i32"], result: "i32" },
  socketpair: { parameters: ["i32", "i32", "i32", "buffer"], result: "i32" },
  fcntl: { parameters: ["i32", "i32", "i32"], result: "i32" },
  bind: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  getsockname: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  connect: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  setsockopt: { parameters: ["i32", "i32", "i32", "buffer", "u32"], result: "i32" },
  recvmmsg: { parameters: ["i32", "buffer", "u32", "i32", "pointer"], result: "i32" },
  sendmmsg: { parameters: ["i32", "buffer", "u32", "i32"], result: "i32" },
  poll: { parameters: ["buffer", "usize", "i32"], result: "i32" },
  eventfd: { parameters: ["u32", "i32"], result: "i32" },
  clock_gettime: { parameters: ["i32", "buffer"], result: "i32" },
  timerfd_create: { parameters: ["i32", "i32"], result: "i32" },
  timerfd_settime: { parameters: ["i32", "i32", "buffer", "pointer"], result: "i32" },
  statx: { parameters: ["i32", "buffer", "i32", "u32", "buffer"], result: "i32" },
  readlink: { parameters: ["buffer", "buffer", "usize"], result: "i32" },
  opendir: { parameters: ["buffer"], result: "pointer" },
  readdir: { parameters: ["pointer"], result: "pointer" },
  closedir: { parameters: ["pointer"], result: "i32" },
}).symbols;

export const NONBLOCK = 0o4000;
export const CLOEXEC = 0o2000000;

// Each thread has its own errno, and loads this module for itself.
const errno = new Int32Array(Deno.UnsafePointerView.getArrayBuffer(libc.__errno_location()!, 4));

const CODES = new Map(Object.entries(constants.errno).reverse().map(([code, n]) => [n, code]));

/** The name of the last call's error, such as "EAGAIN". */
export function lastError(): string {
  return CODES.get(errno[0]) ?? "EUNKNOWN";
}

/** An open descriptor that belongs to whoever is given it, in this process or another. */
export class Descriptor {
  constructor(readonly fd: number) {}
}

export function closeDescriptor({ fd }: Descriptor): void {
  libc.close(fd);
}

export class SystemError extends Error {
  override readonly name = "SystemError";
  readonly code: string;

  constructor(readonly call: string, number = errno[0]) {
    super(Deno.UnsafePointerView.getCString(libc.strerror(number)!));
    this.code = CODES.get(number) ?? "EUNKNOWN";
  }
}

export function check(result: number, call: string): number {
  if (result < 0) throw new SystemError(call);
  return result;
}

/** Runs the rest of a descriptor's set-up, and closes the descriptor if that fails. */
export function closingOnError<T>(fd: number, setUp: () => T): T {
  try {
    return setUp();
  } catch (error) {
    libc.close(fd);
    throw error;
  }
}

export function cString(text: string): Uint8Array<ArrayBuffer> {
  return new TextEncoder().encode(`${text}\0`);
}
