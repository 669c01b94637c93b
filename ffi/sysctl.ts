// Kernel settings under /proc/sys. Deno's own file calls refuse that folder short of --allow-all.
import { check, CLOEXEC, cString, libc } from "./libc.ts";

const O_RDONLY = 0;
const O_WRONLY = 1;

function withFile<T>(key: string, mode: number, action: (fd: number) => T): T {
  const fd = check(libc.open(cString(`/proc/sys/${key}`), mode | CLOEXEC), "open");
  try {
    return action(fd);
  } finally {
    libc.close(fd);
  }
}

/** A key is a path, such as "net/ipv4/ip_forward", since an interface's name may hold a dot. */
export function readSysctl(key: string): string {
  const bytes = new Uint8Array(256);
  const size = withFile(key, O_RDONLY, (fd) => check(libc.read(fd, bytes, 256n), "read"));
  return new TextDecoder().decode(bytes.subarray(0, size)).trim();
}

export function writeSysctl(key: string, value: string): void {
  const bytes = new TextEncoder().encode(value);
  withFile(key, O_WRONLY, (fd) => check(libc.write(fd, bytes, BigInt(bytes.length)), "write"));
}
