// Reads and writes that the kernel may hold up, as it waits for a lock or a device. They run on
// Deno's pool of threads, where errno is out of reach, so a failure comes without its cause.
import { check, CLOEXEC, cString, libc, NONBLOCK } from "./libc.ts";

const O_RDONLY = 0;
const PAGE_SIZE = 4096;

const pooled = Deno.dlopen("libc.so.6", {
  read: { parameters: ["i32", "buffer", "usize"], result: "i32", nonblocking: true },
  write: { parameters: ["i32", "buffer", "usize"], result: "i32", nonblocking: true },
}).symbols;

/** What was read, as a part of `buffer`. */
export async function readAsync(fd: number, buffer: Uint8Array<ArrayBuffer>): Promise<Uint8Array> {
  const size = await pooled.read(fd, buffer, BigInt(buffer.length));
  if (size < 0) throw new Error("The kernel refused a read");
  return buffer.subarray(0, size);
}

export async function writeAsync(fd: number, bytes: Uint8Array<ArrayBuffer>): Promise<void> {
  const size = await pooled.write(fd, bytes, BigInt(bytes.length));
  if (size !== bytes.length) throw new Error("The kernel refused a write");
}

/** Deno's own reads refuse /sys, /proc and /dev to a process with narrowed permissions. */
export async function readTextAsync(path: string, limit: number): Promise<string> {
  const fd = check(libc.open(cString(path), O_RDONLY | NONBLOCK | CLOEXEC), "open");
  try {
    const bytes = await readAsync(fd, new Uint8Array(limit + 1));
    if (bytes.length > limit) throw new Error(`It has over ${limit} bytes`);
    return new TextDecoder().decode(bytes);
  } finally {
    libc.close(fd);
  }
}

/** A file under /sys, which is a page at most. Undefined if it is missing, or has no value now. */
export function readSysfsAsync(path: string): Promise<string | undefined> {
  return readTextAsync(path, PAGE_SIZE).catch(() => undefined);
}
