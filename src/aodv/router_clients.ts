// The Router Client Set (§4.2): the addresses for which this router asks and answers.
import type { Address } from "../ip/address.ts";
import { contains, covers, hostPrefix, type Prefix, samePrefix } from "../ip/prefix.ts";
import { type Advertisement, issuerOf, type RouteKey } from "./messages.ts";
import type { Metric } from "./metrics.ts";
import type { Router } from "./router.ts";

export interface RouterClient {
  readonly prefix: Prefix;
  readonly cost: number;
  /** Set where other routers may serve the same prefix with numbers of their own (§9). */
  readonly seqNoRtr?: Address;
}

/** What makes a router an External Network Access Router (§9). */
export interface Gateway {
  /** The mesh's prefixes. Every other address is external. */
  readonly internal: readonly Prefix[];
  /** The address sizes in which the external network can be reached at present. */
  families: readonly number[];
}

export class RouterClientSet {
  /** The entries for the router's own addresses. */
  readonly addresses: RouterClient[];
  readonly #all: RouterClient[];

  constructor(
    addresses: readonly Address[],
    others: readonly RouterClient[] = [],
    readonly gateway?: Gateway,
  ) {
    this.addresses = addresses.map((address) => ({ prefix: hostPrefix(address), cost: 0 }));
    this.#all = [...this.addresses, ...others].sort((a, b) => b.prefix.length - a.prefix.length);
  }

  /** The entry for one of the router's own addresses in this family. */
  own(addressSize: number): RouterClient | undefined {
    const { addresses } = this;
    for (let index = 0; index < addresses.length; index++) {
      if (addresses[index].prefix.address.length === addressSize) return addresses[index];
    }
    return undefined;
  }

  readdress(from: Address, to: Address): void {
    const client = { prefix: hostPrefix(to), cost: 0 };
    for (const list of [this.addresses, this.#all]) {
      list[list.findIndex(({ prefix }) => samePrefix(prefix, hostPrefix(from)))] = client;
    }
  }

  /** The entry that includes an address. */
  find(bytes: Uint8Array, at = 0, size = bytes.length): RouterClient | undefined {
    const all = this.#all;
    for (let index = 0; index < all.length; index++) {
      if (contains(all[index].prefix, bytes, at, size)) return all[index];
    }
    return undefined;
  }

  /** Whether this would be a route to this router itself. */
  owns({ prefix, issuer }: RouteKey): boolean {
    return this.#all.some((client) => covers(client.prefix, prefix)) ||
      this.isIssuer(issuer, prefix.address.length);
  }

  /** Whether this router is a gateway to an address. */
  isExternal(bytes: Uint8Array, at = 0, size = bytes.length): boolean {
    if (!this.gateway?.families.includes(size) || !this.own(size)) return false;
    const { internal } = this.gateway;
    for (let index = 0; index < internal.length; index++) {
      if (contains(internal[index], bytes, at, size)) return false;
    }
    return true;
  }

  /** A gateway answers for one address at a time, since a wider prefix could hide a mesh host. */
  external(address: Address): RouterClient | undefined {
    if (!this.isExternal(address)) return undefined;
    const seqNoRtr = this.own(address.length)!.prefix.address;
    return { prefix: hostPrefix(address), cost: 0, seqNoRtr };
  }

  /** Whether routes with this issuer lead to this router. */
  isIssuer(issuer: number, addressSize: number): boolean {
    return this.gateway !== undefined && issuer !== 0 &&
      issuer === issuerOf(this.own(addressSize)?.prefix.address);
  }

  [Symbol.iterator](): Iterator<RouterClient> {
    return this.#all.values();
  }
}

/** The route to a client, as its own router advertises it. */
export function advertiseClient(
  { parameters }: Router,
  { prefix, seqNoRtr, cost }: RouterClient,
  metric: Metric,
  seqNum: number,
): Advertisement {
  const issuer = issuerOf(seqNoRtr);
  const validity = parameters.validityTime || undefined;
  return { prefix, metricType: metric.type, issuer, seqNoRtr, seqNum, metric: cost, validity };
}
