// Giving up root for good, and then becoming another program (capabilities(7), credentials(7)).
// Most of these calls bind only the calling thread, which is the one that outlives `exec`.
import type { Account } from "./accounts.ts";
import { check, cString, SystemError } from "./libc.ts";
import { Memory } from "./memory.ts";

const libc = Deno.dlopen("libc.so.6", {
  prctl: { parameters: ["i32", "u64", "u64", "u64", "u64"], result: "i32" },
  prctlRead: { name: "prctl", parameters: ["i32", "buffer"], result: "i32" },
  capget: { parameters: ["buffer", "buffer"], result: "i32" },
  capset: { parameters: ["buffer", "buffer"], result: "i32" },
  setgroups: { parameters: ["usize", "pointer"], result: "i32" },
  setresgid: { parameters: ["u32", "u32", "u32"], result: "i32" },
  setresuid: { parameters: ["u32", "u32", "u32"], result: "i32" },
  getsid: { parameters: ["i32"], result: "i32" },
  open: { parameters: ["buffer", "i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  dup2: { parameters: ["i32", "i32"], result: "i32" },
  ioctl: { parameters: ["i32", "u64"], result: "i32" },
  execve: { parameters: ["buffer", "buffer", "buffer"], result: "i32" },
}).symbols;

export const CAPABILITY = {
  chown: 0,
  dacOverride: 1,
  setGid: 6,
  setUid: 7,
  netBindService: 10,
  netAdmin: 12,
  netRaw: 13,
} as const;

const PR = {
  setDeathSignal: 1,
  getDeathSignal: 2,
  keepCapabilities: 8,
  dropFromBounds: 24,
  noNewPrivileges: 38,
  ambient: 47,
} as const;
const AMBIENT_RAISE = 2;
const CAPABILITY_VERSION = 0x20080522;
const CAPABILITY_COUNT = 64;
const TIOCNOTTY = 0x5422n;

function prctl(option: number, first: number, second = 0): number {
  return libc.prctl(option, BigInt(first), BigInt(second), 0n, 0n);
}

/** For the first 32 capabilities, which are all that matter here. */
export function hasCapability(capability: number): boolean {
  const sets = new Uint32Array(6);
  check(libc.capget(Uint32Array.of(CAPABILITY_VERSION, 0), sets), "capget");
  return Boolean(sets[0] & 1 << capability);
}

/** Becomes that user, if one is given, with only those of `wanted` that it has now. */
export function dropPrivileges(account: Account | undefined, wanted: number[]): void {
  const kept = wanted.filter(hasCapability);
  const deathSignal = new Int32Array(1);
  libc.prctlRead(PR.getDeathSignal, deathSignal);
  // Without CAP_SETPCAP the bounds stay, but no_new_privs keeps everything in them out of reach.
  for (let capability = 0; capability < CAPABILITY_COUNT; capability++) {
    if (!kept.includes(capability)) prctl(PR.dropFromBounds, capability);
  }
  if (account) {
    const { uid, gid } = account;
    if (kept.length > 0) check(prctl(PR.keepCapabilities, 1), "prctl");
    check(libc.setgroups(0n, null), "setgroups");
    check(libc.setresgid(gid, gid, gid), "setresgid");
    check(libc.setresuid(uid, uid, uid), "setresuid");
  }
  const mask = kept.reduce((all, capability) => all | 1 << capability, 0);
  const sets = Uint32Array.of(mask, mask, mask, 0, 0, 0);
  check(libc.capset(Uint32Array.of(CAPABILITY_VERSION, 0), sets), "capset");
  for (const capability of kept) check(prctl(PR.ambient, AMBIENT_RAISE, capability), "prctl");
  check(prctl(PR.noNewPrivileges, 1), "prctl");
  // A change of user clears it.
  prctl(PR.setDeathSignal, deathSignal[0]);
}

/** Leaves no way to type into the user's shell (TIOCSTI). Output and Ctrl-C go on as before. */
export function leaveTerminal(): void {
  const terminal = libc.open(cString("/dev/tty"), 0);
  // A session's leader has no shell behind it, and would hang the terminal up.
  if (terminal >= 0 && libc.getsid(0) !== Deno.pid) libc.ioctl(terminal, TIOCNOTTY);
  const nothing = libc.open(cString("/dev/null"), 0);
  libc.dup2(nothing, 0);
  for (const fd of [terminal, nothing]) if (fd > 0) libc.close(fd);
}

/** An array of pointers that ends with a null, and after it the strings. */
function stringArray(texts: string[]): Memory {
  const strings = texts.map(cString);
  let at = 8 * (texts.length + 1);
  const memory = new Memory(strings.reduce((size, { length }) => size + length, at));
  for (const [index, string] of strings.entries()) {
    memory.setPointer(8 * index, memory, at);
    memory.bytes.set(string, at);
    at += string.length;
  }
  return memory;
}

export function exec(command: string[], environment: Record<string, string>): never {
  const variables = Object.entries(environment).map(([name, value]) => `${name}=${value}`);
  libc.execve(cString(command[0]), stringArray(command).bytes, stringArray(variables).bytes);
  throw new SystemError("execve");
}
