// A file held by a descriptor, so that what is checked is what is then changed (O_PATH in open(2)).
import { check, CLOEXEC, cString, libc as common } from "./libc.ts";

const libc = Deno.dlopen("libc.so.6", {
  fchownat: { parameters: ["i32", "buffer", "i32", "i32", "i32"], result: "i32" },
  mount: { parameters: ["buffer", "buffer", "buffer", "u64", "buffer"], result: "i32" },
  unshare: { parameters: ["i32"], result: "i32" },
}).symbols;

const O_PATH = 0o10000000;
/** One of the few constants that differ between the two architectures. */
const O_NOFOLLOW = Deno.build.arch === "aarch64" ? 0o100000 : 0o400000;
const AT_EMPTY_PATH = 0x1000;
const STATX = { size: 256, wanted: 0xf, links: 16, uid: 20, mode: 28 } as const;
const KINDS: Record<number, HeldFile["kind"]> = { 0o10: "file", 0o04: "folder", 0o14: "socket" };
const CLONE_NEWNS = 0x20000;
const MS = { noSuid: 2n, noDevices: 4n, bind: 0x1000n, recursive: 0x4000n, slave: 0x80000n };

export class HeldFile {
  readonly kind: "file" | "folder" | "socket" | "other";
  readonly owner: number;
  /** How many names it has. */
  readonly links: number;
  readonly #fd: number;

  /** A symbolic link is held itself, and is not followed. */
  constructor(path: string) {
    this.#fd = check(common.open(cString(path), O_PATH | O_NOFOLLOW | CLOEXEC), "open");
    const status = new DataView(new ArrayBuffer(STATX.size));
    common.statx(this.#fd, cString(""), AT_EMPTY_PATH, STATX.wanted, new Uint8Array(status.buffer));
    this.kind = KINDS[status.getUint16(STATX.mode, true) >> 12] ?? "other";
    this.owner = status.getUint32(STATX.uid, true);
    this.links = status.getUint32(STATX.links, true);
  }

  /** A path that means this very file, whatever has become of its name. */
  get path(): string {
    return `/proc/self/fd/${this.#fd}`;
  }

  /** With -1 for either, that one stays. */
  chown(uid: number, gid: number): void {
    check(libc.fchownat(this.#fd, cString(""), uid, gid, AT_EMPTY_PATH), "chown");
  }

  /** Without CAP_FOWNER only the owner may change a mode, so it passes through this user's hands. */
  give(uid: number, gid: number, mode: number): void {
    this.chown(Deno.uid()!, -1);
    Deno.chmodSync(this.path, mode);
    this.chown(uid, gid);
  }

  /** Makes it appear at another path too. It must have been opened after `separateMounts`. */
  mountAt(path: string): void {
    mount(this.path, path, "", MS.bind | MS.recursive);
  }

  [Symbol.dispose](): void {
    common.close(this.#fd);
  }
}

function mount(source: string, target: string, type: string, flags: bigint, options = ""): void {
  const [from, to, kind, data] = [source, target, type, options].map(cString);
  check(libc.mount(from, to, kind, flags, data), "mount");
}

/** From now on this thread's mounts are its own. The host's later ones still reach it. */
export function separateMounts(): void {
  check(libc.unshare(CLONE_NEWNS), "unshare");
  mount("none", "/", "", MS.recursive | MS.slave);
}

/** Covers a folder with an empty one that anyone may pass through. */
export function cover(path: string): void {
  mount("none", path, "tmpfs", MS.noSuid | MS.noDevices, "mode=755,size=64k");
}
