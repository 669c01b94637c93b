// Which of the addresses in its prefix a route stands for. A route keeps a packet from starting a
// discovery, so one that stood for them all would hide the hosts among them.
import { isPrivate } from "../ip/address.ts";
import { findContaining, isHost, type Prefix } from "../ip/prefix.ts";

export class Coverage {
  /** `routed` are the other prefixes that the user has said lie in the mesh. */
  constructor(
    private readonly subnets: readonly Prefix[],
    private readonly routed: readonly Prefix[] = [],
  ) {}

  /** For an address that the prefix contains. */
  includes(prefix: Prefix, bytes: Uint8Array, at = 0, size = bytes.length): boolean {
    if (isHost(prefix)) return true;
    const subnet = findContaining(this.subnets, bytes, at, size);
    // A LAN may lie within the mesh's prefix, but no router serves the whole of it.
    if (subnet) return prefix.length > subnet.length;
    return prefix.length > 0 || this.isOutside(bytes, at, size);
  }

  /** What a default route is for: the Internet. Other addresses may be on some router's LAN. */
  isOutside(bytes: Uint8Array, at: number, size: number): boolean {
    return !isPrivate(bytes, at, size) && !findContaining(this.subnets, bytes, at, size) &&
      !findContaining(this.routed, bytes, at, size);
  }

  isInMesh(address: Uint8Array): boolean {
    return findContaining([...this.subnets, ...this.routed], address) !== undefined;
  }

  /** Whether the prefix lies among the addresses that hosts take. */
  mayHideHosts(prefix: Prefix): boolean {
    return !isHost(prefix) && findContaining(this.subnets, prefix.address) !== undefined;
  }
}
