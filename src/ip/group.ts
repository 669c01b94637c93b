// Multicast groups, and what a host reports of them by IGMP (RFC 3376) and MLD (RFC 3810).
import { type Address, IPV4_SIZE, IPV6_SIZE } from "./address.ts";
import { read16 } from "./bytes.ts";
import { type IpPacket, PROTOCOL } from "./packet.ts";

const IGMP = 2;
const LINK_SCOPE = 2;
const RESERVED_SCOPE = 15;

/** Whether an address is a group of wider than link scope. */
export function isGroup(bytes: Uint8Array, at = 0, size = bytes.length): boolean {
  if (size === IPV4_SIZE) {
    return bytes[at] >> 4 === 0xe && (bytes[at] !== 224 || read16(bytes, at + 1) !== 0);
  }
  const scope = bytes[at + 1] & 0x0f;
  return size === IPV6_SIZE && bytes[at] === 0xff && scope > LINK_SCOPE && scope < RESERVED_SCOPE;
}

/** RFC 3376 §4.2.12. */
export const RECORD = {
  isInclude: 1,
  isExclude: 2,
  toInclude: 3,
  toExclude: 4,
  allow: 5,
  block: 6,
} as const;

export interface GroupRecord {
  readonly type: number;
  readonly group: Address;
  readonly sources: Address[];
}

/** The message types of each family, and where the older ones have their group. */
const IPV4_REPORTS = { joins: [0x12, 0x16], leave: 0x17, records: 0x22, groupAt: 4 };
const IPV6_REPORTS = { joins: [131], leave: 132, records: 143, groupAt: 8 };

/** The records of a membership report of any version, as far as they are whole. */
export function groupRecordsOf(packet: IpPacket): GroupRecord[] {
  const { bytes, end, addressSize: size, isIpv4 } = packet;
  const upper = packet.upperLayer();
  if (upper?.protocol !== (isIpv4 ? IGMP : PROTOCOL.icmpv6) || upper.at + 8 > end) return [];
  const { joins, leave, records, groupAt } = isIpv4 ? IPV4_REPORTS : IPV6_REPORTS;
  const addressAt = (at: number) => bytes.slice(at, at + size);
  const kind = bytes[upper.at];
  if (kind !== records) {
    if ((kind !== leave && !joins.includes(kind)) || upper.at + groupAt + size > end) return [];
    const type = kind === leave ? RECORD.toInclude : RECORD.toExclude;
    return [{ type, group: addressAt(upper.at + groupAt), sources: [] }];
  }

  const found: GroupRecord[] = [];
  for (let at = upper.at + 8; found.length < read16(bytes, upper.at + 6) && at + 4 <= end;) {
    const length = read16(bytes, at + 2);
    const next = at + 4 + (1 + length) * size + 4 * bytes[at + 1];
    if (next > end) break;
    const sources = Array.from({ length }, (_, index) => addressAt(at + 4 + (1 + index) * size));
    found.push({ type: bytes[at], group: addressAt(at + 4), sources });
    at = next;
  }
  return found;
}
