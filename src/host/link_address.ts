// Adds an IPv4 link-local address (RFC 3927's range) to a link that has no IPv6.
import { hasSysctl, readSysctl } from "../../ffi/kernel_files.ts";
import { IPV4_SIZE } from "../ip/address.ts";
import { formatPrefix } from "../ip/prefix.ts";
import type { Journal } from "./journal.ts";
import { addAddress, findLink } from "./links.ts";

export function hasIpv6(device: string): boolean {
  const key = `net/ipv6/conf/${device}/disable_ipv6`;
  return hasSysctl(key) && readSysctl(key) === "0";
}

/** With `always`, also where there is IPv6, so that a neighbour without it can be heard. */
export async function ensureLinkAddress(
  journal: Journal,
  device: string,
  always: boolean,
): Promise<void> {
  const link = findLink(device);
  if (!link?.isUp || link.addresses.some(({ address }) => address.length === IPV4_SIZE)) return;
  if (!always && hasIpv6(device)) return;
  const [third, fourth] = crypto.getRandomValues(new Uint8Array(2));
  const prefix = { address: Uint8Array.of(169, 254, 1 + third % 254, fourth), length: 16 };
  await journal.recordCommands(["ip", "address", "del", formatPrefix(prefix), "dev", device]);
  addAddress(link.index, prefix);
}
