// The Router Client Set (§4.2): the addresses for which this router asks and answers.
import type { Address } from "../ip/address.ts";
import { contains, covers, hostPrefix, type Prefix } from "../ip/prefix.ts";
import { type Advertisement, issuerOf } from "./messages.ts";
import type { Metric } from "./metrics.ts";

export interface RouterClient {
  readonly prefix: Prefix;
  readonly cost: number;
  /** Set where other routers may serve the same prefix with numbers of their own (§9). */
  readonly seqNoRtr?: Address;
}

export class RouterClientSet {
  readonly #own: RouterClient[];
  readonly #all: RouterClient[];

  constructor(addresses: readonly Address[], others: readonly RouterClient[] = []) {
    this.#own = addresses.map((address) => ({ prefix: hostPrefix(address), cost: 0 }));
    this.#all = [...this.#own, ...others].sort((a, b) => b.prefix.length - a.prefix.length);
  }

  /** The entry for one of the router's own addresses in this family. */
  own(addressSize: number): RouterClient | undefined {
    return this.#own.find(({ prefix }) => prefix.address.length === addressSize);
  }

  /** The entry that includes an address. */
  find(bytes: Uint8Array, at = 0, size = bytes.length): RouterClient | undefined {
    const all = this.#all;
    for (let index = 0; index < all.length; index++) {
      if (contains(all[index].prefix, bytes, at, size)) return all[index];
    }
    return undefined;
  }

  /** Whether a route to this prefix would be a route to this router itself. */
  includes(prefix: Prefix): boolean {
    return this.#all.some((client) => covers(client.prefix, prefix));
  }

  [Symbol.iterator](): Iterator<RouterClient> {
    return this.#all.values();
  }
}

/** The route to a client, as its own router advertises it. */
export function advertiseClient(
  client: RouterClient,
  metric: Metric,
  seqNum: number,
): Advertisement {
  const { prefix, seqNoRtr, cost } = client;
  const issuer = issuerOf(seqNoRtr);
  return { prefix, metricType: metric.type, issuer, seqNoRtr, seqNum, metric: cost };
}
