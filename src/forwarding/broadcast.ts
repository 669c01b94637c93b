// Which packets go to every node.
import { IPV4_SIZE } from "../ip/address.ts";
import { type IpPacket, PROTOCOL } from "../ip/packet.ts";
import { contains, hostPrefix, lastAddress, parsePrefix, type Prefix } from "../ip/prefix.ts";

const LINK_SCOPE = ["255.255.255.255/32", "224.0.0.0/24", "ff02::/16", "ff12::/16"].map(
  parsePrefix,
);
const IGMP = 2;
/** MLD, neighbour discovery and MLDv2. */
const ICMPV6_CHATTER = new Set([130, 131, 132, 133, 134, 135, 136, 137, 143]);

export class BroadcastScope {
  readonly #directed: Prefix[];

  /** `subnets` are the prefixes on the TUN device. */
  constructor(subnets: readonly Prefix[]) {
    this.#directed = subnets
      .filter(({ address, length }) => address.length === IPV4_SIZE && length < 31)
      .map((subnet) => hostPrefix(lastAddress(subnet)));
  }

  /** Whether an address that looks like a host's is a subnet's broadcast address. */
  isDirected(bytes: Uint8Array, at: number, size: number): boolean {
    const directed = this.#directed;
    for (let index = 0; index < directed.length; index++) {
      if (contains(directed[index], bytes, at, size)) return true;
    }
    return false;
  }

  /** Broadcast and link-scope multicast, but for what the kernel says to a link of its own accord. */
  floods(packet: IpPacket): boolean {
    const { bytes, destinationAt: at, addressSize: size } = packet;
    const upper = packet.upperLayer();
    if (packet.protocol === IGMP) return false;
    if (upper?.protocol === PROTOCOL.icmpv6 && ICMPV6_CHATTER.has(bytes[upper.at])) return false;
    return this.isDirected(bytes, at, size) ||
      LINK_SCOPE.some((it) => contains(it, bytes, at, size));
  }
}
