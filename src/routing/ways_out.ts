// The device by which a tunnel's datagrams leave. It is never the mesh's own, where they would go
// round in the tunnel itself, or take the mesh's airtime under --use-gateway.
import { SystemError } from "../../ffi/libc.ts";
import type { Endpoint } from "../forwarding/tunnel/messages.ts";
import type { HostLink } from "../host/system/links.ts";
import { listRoutes, routeTo } from "../host/system/routes.ts";
import { type Address, IPV6_SIZE, isLinkLocal, parseAddress } from "../ip/address.ts";
import { keyOf, sameBytes } from "../ip/bytes.ts";
import { contains, type Prefix } from "../ip/prefix.ts";
import type { MeshDevice } from "./mesh_device.ts";

export interface WayOut {
  /** 0 for an address of this host's. */
  readonly device: number;
  readonly source?: Address;
}

const IPV6_LOOPBACK = parseAddress("::1");
const CAPACITY = 256;

export class WaysOut {
  #links: HostLink[] = [];
  readonly #known = new Map<string, WayOut | undefined>();

  constructor(
    private readonly mesh: Pick<MeshDevice, "index" | "addresses">,
    private readonly routed: Prefix[],
  ) {}

  /** Called for any change of a device, an address or a route. */
  follow(links: HostLink[]): void {
    this.#links = links;
    this.#known.clear();
  }

  /** Undefined if there is none but the mesh. */
  to(endpoint: Endpoint): WayOut | undefined {
    const { address, called } = endpoint;
    const key = keyOf(address) + (called ? `${keyOf(called.address)}${called.device}` : "");
    if (this.#known.has(key)) return this.#known.get(key);
    if (this.#known.size >= CAPACITY) this.#known.clear();
    try {
      const way = this.#find(endpoint);
      this.#known.set(key, way);
      return way;
    } catch (error) {
      if (error instanceof SystemError) return undefined;
      throw error;
    }
  }

  #find({ address, called }: Endpoint): WayOut | undefined {
    // A NAT passes an answer only from the address that was called.
    const source = called && this.#isOwn(called.address) ? called.address : undefined;
    if (this.#isOwn(address)) return { device: 0, source };
    const came = source && this.#links.find(({ index }) => index === called!.device);
    const leadsBack = came && (isLinkLocal(address) ||
      listRoutes().some(({ device, prefix }) => device === came.name && contains(prefix, address)));
    const chosen = leadsBack ? came.index : routeTo(address)?.index;
    const device = chosen === this.mesh.index ? this.#nextBest(address) : chosen;
    return device === undefined ? undefined : { device, source };
  }

  /** The mesh's default route may only hide an uplink's. What lies in the mesh is never outside. */
  #nextBest(address: Address): number | undefined {
    if ([...this.mesh.addresses, ...this.routed].some((it) => contains(it, address))) {
      return undefined;
    }
    return listRoutes().filter(({ prefix }) => contains(prefix, address))
      .sort((a, b) => b.prefix.length - a.prefix.length)
      .map(({ device }) => this.#links.find(({ name }) => name === device)?.index)
      .find((index) => index !== undefined && index !== this.mesh.index);
  }

  #isOwn(address: Address): boolean {
    const isLoopback = address.length === IPV6_SIZE
      ? sameBytes(address, IPV6_LOOPBACK)
      : address[0] === 127;
    return isLoopback ||
      this.#links.some(({ addresses }) => addresses.some((it) => sameBytes(it.address, address)));
  }
}
