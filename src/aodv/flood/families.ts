// In which address families a multicast goes out. Where a link has both, the IPv4 copy doubles the
// airtime, and is of use only to a neighbour that lacks IPv6.
import { type Address, IPV4_SIZE, IPV6_SIZE } from "../../ip/address.ts";
import { crowdSize } from "./reach.ts";
import type { Link } from "../link/link.ts";
import type { Uses } from "../parts.ts";

/** Milliseconds between the copies that go in both regardless, for a neighbour not yet heard. */
const BOTH_INTERVAL = 2_000;

export class Families {
  readonly #bothAt = new WeakMap<Link, number>();

  constructor(private readonly router: Uses<"neighbors" | "budget">) {}

  /** Of this router's addresses on a link, those to send the next multicast from. */
  choose(link: Link, sources: readonly Address[]): readonly Address[] {
    const { now } = this.router;
    if (sources.length < 2 || this.#hasIpv4Only(link)) return sources;
    // Among many floods, the routers share the job.
    const isOthersTurn = this.router.budget.isHeavy &&
      this.router.random() * crowdSize(this.router) > 1;
    if (isOthersTurn || now - (this.#bothAt.get(link) ?? -Infinity) < BOTH_INTERVAL) {
      return sources.filter(({ length }) => length === IPV6_SIZE);
    }
    this.#bothAt.set(link, now);
    return sources;
  }

  /** A router with both families is a neighbour twice, with one incarnation. */
  #hasIpv4Only(link: Link): boolean {
    const onLink = [...this.router.neighbors].filter((it) => it.link === link);
    const byIpv6 = new Map<number, number>();
    for (const it of onLink) {
      if (it.address.length === IPV6_SIZE) byIpv6.set(it.incarnation, it.lastHeard);
    }
    return onLink.some(({ address, incarnation, lastHeard }) =>
      address.length === IPV4_SIZE &&
      lastHeard - (byIpv6.get(incarnation) ?? -Infinity) > BOTH_INTERVAL
    );
  }
}
