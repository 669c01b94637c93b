// Users and groups, from whatever name service the host uses (getpwnam(3), getgrnam(3)).
import { cString } from "./libc.ts";

const libc = Deno.dlopen("libc.so.6", {
  getpwnam: { parameters: ["buffer"], result: "pointer" },
  getpwuid: { parameters: ["u32"], result: "pointer" },
  getgrnam: { parameters: ["buffer"], result: "pointer" },
  getgrgid: { parameters: ["u32"], result: "pointer" },
}).symbols;

/** In struct passwd and struct group alike, the number follows two pointers. */
const ID_OFFSET = 16;

export interface Account {
  readonly uid: number;
  readonly gid: number;
}

export function accountOf(name: string): Account | undefined {
  const entry = libc.getpwnam(cString(name));
  const view = entry && new Deno.UnsafePointerView(entry);
  return view ? { uid: view.getUint32(ID_OFFSET), gid: view.getUint32(ID_OFFSET + 4) } : undefined;
}

export function groupId(name: string): number | undefined {
  const entry = libc.getgrnam(cString(name));
  return entry ? new Deno.UnsafePointerView(entry).getUint32(ID_OFFSET) : undefined;
}

/** Whether a user or a group has this number. */
export function isTaken(id: number): boolean {
  return libc.getpwuid(id) !== null || libc.getgrgid(id) !== null;
}
