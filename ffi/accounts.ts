import { cString, libc } from "./libc.ts";

const GID_OFFSET = 16;

/** The number of a group, from whatever name service the host uses. */
export function groupId(name: string): number | undefined {
  const group = libc.getgrnam(cString(name));
  return group ? new Deno.UnsafePointerView(group).getUint32(GID_OFFSET) : undefined;
}
