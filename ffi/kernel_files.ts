// Files under /proc and /sys, read through libc because Deno's own API requires --allow-all there.
import { check, CLOEXEC, cString, libc } from "./libc.ts";

const O_RDONLY = 0;
const O_WRONLY = 1;
const AT_FDCWD = -100;
const STATX = { size: 256, wantInode: 0x100, inode: 32 } as const;
const DIRENT_NAME = 19;

function withFile<T>(path: string, mode: number, action: (fd: number) => T): T {
  const fd = check(libc.open(cString(path), mode | CLOEXEC), "open");
  try {
    return action(fd);
  } finally {
    libc.close(fd);
  }
}

export function readKernelFile(path: string): string {
  const chunk = new Uint8Array(4096);
  const decoder = new TextDecoder();
  return withFile(path, O_RDONLY, (fd) => {
    let text = "";
    for (let size; (size = check(libc.read(fd, chunk, 4096n), "read")) > 0;) {
      text += decoder.decode(chunk.subarray(0, size), { stream: true });
    }
    return text;
  });
}

/** Empty if there is no such folder. */
export function listKernelFolder(path: string): string[] {
  const folder = libc.opendir(cString(path));
  const names: string[] = [];
  for (let entry; folder && (entry = libc.readdir(folder));) {
    names.push(Deno.UnsafePointerView.getCString(entry, DIRENT_NAME));
  }
  if (folder) libc.closedir(folder);
  return names;
}

/** What a symbolic link says, or "" if it cannot be read. */
export function readKernelLink(path: string): string {
  const text = new Uint8Array(4096);
  const size = libc.readlink(cString(path), text, BigInt(text.length));
  return new TextDecoder().decode(text.subarray(0, Math.max(0, size)));
}

/** Undefined if there is no such file. */
export function inodeOf(path: string): bigint | undefined {
  const result = new BigUint64Array(STATX.size / 8);
  const status = libc.statx(AT_FDCWD, cString(path), 0, STATX.wantInode, result);
  return status === 0 ? result[STATX.inode / 8] : undefined;
}

/** A key is a path, such as "net/ipv4/ip_forward", since an interface's name may hold a dot. */
export function hasSysctl(key: string): boolean {
  return inodeOf(`/proc/sys/${key}`) !== undefined;
}

export function readSysctl(key: string): string {
  return readKernelFile(`/proc/sys/${key}`).trim();
}

export function writeSysctl(key: string, value: string): void {
  const bytes = new TextEncoder().encode(value);
  withFile(
    `/proc/sys/${key}`,
    O_WRONLY,
    (fd) => check(libc.write(fd, bytes, BigInt(bytes.length)), "write"),
  );
}
