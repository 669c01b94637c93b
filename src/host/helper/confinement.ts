// Makes this process fit to read the network: another user's, with no privileges, and yet able to
// reach its own code and state wherever they lie. docs/security.md has the reasons.
import { existsSync, lchownSync, lstatSync, statSync } from "node:fs";
import { release } from "node:os";
import { dirname, join } from "node:path";
import { type Account, accountOf } from "../../../ffi/accounts.ts";
import { cover, HeldFile, separateMounts } from "../../../ffi/held_file.ts";
import { readKernelFile } from "../../../ffi/kernel_files.ts";
import {
  CAPABILITY,
  dropPrivileges,
  hasCapability,
  leaveTerminal,
} from "../../../ffi/privileges.ts";
import { reasonOf } from "../../base/failure.ts";
import type { Settings } from "../../config/settings.ts";
import { spareIds } from "./spare_ids.ts";

const SERVICE_USER = "fieldhop";
/** The router's own files in the state directory. The journal is the helper's. */
const ROUTER_FILES =
  /^((identity|seqnum|contacts|networks|sightings|keys|tunnels|guests|services|chat)\.json(\.\w+)?|chat\.db(-\w+)?)$/;
const MODE = {
  sticky: 0o1000,
  groupAll: 0o070,
  othersAll: 0o007,
  othersRead: 0o004,
  othersPass: 0o001,
};

export interface Places {
  /** Files and folders that the router must be able to read. */
  readonly code: string[];
  /** Folders in which it keeps files. */
  readonly state: string[];
}

/** The user that the router is to be. It throws if this process cannot become another. */
export function serviceAccount(): Account {
  const needed = [CAPABILITY.setUid, CAPABILITY.setGid, CAPABILITY.chown];
  if (!needed.every(hasCapability)) throw new Error("it may not change its user");
  const named = accountOf(SERVICE_USER);
  if (named && named.uid !== 0) return named;
  const [id] = spareIds();
  if (id !== undefined) return { uid: id, gid: id };
  throw new Error(`there is no user named ${SERVICE_USER}`);
}

/** Throws if that user cannot be given these places. */
export function admit(account: Account, { code, state }: Places): void {
  const closed = code.find((path) => !may(account, path, MODE.othersRead));
  if (closed) throw new Error(`other users may not read ${closed}`);
  for (const folder of state) requireOwnFolder(folder, account);
  for (const folder of state) {
    try {
      handOver(folder, account);
      openFolder(folder, account);
    } catch (error) {
      throw new Error(`${folder} cannot be handed over (${reasonOf(error)})`);
    }
  }
  reveal(account, [...code, ...state]);
  if (Deno.env.has("LD_PRELOAD")) handOverSharedMemory(account);
}

/** A library that root has preloaded, such as libfaketime, opens its shared memory again after the exec. */
function handOverSharedMemory({ uid, gid }: Account): void {
  const mapped = [...readKernelFile("/proc/self/maps").matchAll(/ (\d+) +\/dev\/shm\//g)].map((
    [, inode],
  ) => Number(inode));
  for (const { name, isFile } of mapped.length > 0 ? Deno.readDirSync("/dev/shm") : []) {
    const path = join("/dev/shm", name);
    if (isFile && mapped.includes(lstatSync(path, { throwIfNoEntry: false })?.ino ?? 0)) {
      lchownSync(path, uid, gid);
    }
  }
}

/** Gives the router's files to a user. A link is left alone, since an earlier router may have made it. */
export function handOver(folder: string, { uid, gid }: Account): void {
  for (const { name } of Deno.readDirSync(folder)) {
    if (!ROUTER_FILES.test(name)) continue;
    using file = new HeldFile(join(folder, name));
    if (file.kind === "file" && file.links === 1 && file.owner !== uid) file.give(uid, gid, 0o600);
  }
}

/** With no account, it stays the user that it is. */
export function confine(account: Account | undefined, { chat }: Settings): void {
  const [major, minor] = release().split(".").map((it) => Number.parseInt(it));
  leaveTerminal();
  dropPrivileges(account, [
    // Before Linux 5.7 it takes this to bind a next hop's socket to its device.
    ...major * 1000 + minor < 5007 ? [CAPABILITY.netRaw] : [],
    ...chat.enabled && chat.port < 1024 ? [CAPABILITY.netBindService] : [],
    ...account ? [] : [CAPABILITY.dacOverride],
  ]);
}

function may({ uid, gid }: Account, path: string, rights: number): boolean {
  const { uid: owner, gid: group, mode } = statSync(path);
  return (mode >> (owner === uid ? 6 : group === gid ? 3 : 0) & rights) === rights;
}

/** Whoever may add files to a home or to /etc can become its owner. */
function requireOwnFolder(folder: string, account: Account): void {
  if (may(account, folder, MODE.othersAll)) return;
  const other = Deno.readDirSync(folder).find(({ name, isDirectory }) =>
    (isDirectory || name.startsWith(".")) && name !== "lost+found" &&
    lstatSync(join(folder, name)).uid !== account.uid
  );
  if (other) throw new Error(`${folder} holds other things than its state, such as ${other.name}`);
}

/** The owner stays, and the sticky bit keeps the router from touching any file but its own. */
function openFolder(folder: string, account: Account): void {
  const { mode, gid } = statSync(folder);
  const isOpen = mode & MODE.sticky && may(account, folder, MODE.othersAll);
  const isRouters = statSync(folder).uid === account.uid;
  if (isOpen && !isRouters) return;
  if (gid !== account.gid || isRouters) Deno.chownSync(folder, isRouters ? 0 : null, account.gid);
  Deno.chmodSync(folder, mode & 0o7777 | MODE.sticky | MODE.groupAll);
}

/**
 * A path under a folder that the user may not pass through, such as /root, is mounted again on an
 * empty cover of that folder. Only this process sees that, and it sees nothing else there.
 */
function reveal(account: Account, paths: string[]): void {
  const ancestors = (path: string): string[] =>
    dirname(path) === "/" ? [] : [...ancestors(dirname(path)), dirname(path)];
  const barrier = (path: string) =>
    ancestors(path).find((it) => existsSync(it) && !may(account, it, MODE.othersPass));
  const hidden = paths.filter(barrier).sort((a, b) => a.length - b.length);
  if (hidden.length === 0) return;
  try {
    separateMounts();
  } catch {
    throw new Error(`other users may not pass through ${barrier(hidden[0])}`);
  }
  using held = new DisposableStack();
  const mask = Deno.umask(0o022);
  held.defer(() => Deno.umask(mask));
  for (const [path, file] of hidden.map((it) => [it, held.use(new HeldFile(it))] as const)) {
    const closed = barrier(path);
    if (closed) cover(closed);
    if (existsSync(path)) continue;
    Deno.mkdirSync(file.kind === "folder" ? path : dirname(path), { recursive: true });
    if (file.kind !== "folder") Deno.writeTextFileSync(path, "");
    file.mountAt(path);
  }
}
