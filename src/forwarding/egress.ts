// From a route to its next hop. On the way, the route is kept up and the link is measured, and an
// acknowledgement may be held for a later one.
import { BULK_SIZE } from "../aodv/link/link.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import type { Route } from "../aodv/route.ts";
import { keepUp, type UpkeepContext } from "../aodv/route_upkeep.ts";
import type { IpPacket } from "../ip/packet.ts";
import { AckThinner } from "./ack_thinner.ts";
import type { HeldPacket } from "./discovery_buffer.ts";
import { Hop, type HopContext } from "./hop/hop.ts";
import { LinkProber } from "./hop/link_prober.ts";

export class Egress {
  readonly #probers = new WeakMap<Neighbor, LinkProber>();
  readonly #acks: AckThinner;

  /** `route` takes a held packet back. */
  constructor(
    private readonly router: UpkeepContext,
    private readonly context: HopContext,
    route: (held: HeldPacket) => void,
    private readonly usesTrains: boolean,
  ) {
    const { counters, limits } = context;
    this.#acks = new AckThinner(router.clock, limits, route, () => counters.acksThinned++);
  }

  hop(neighbor: Neighbor): Hop {
    return this.prober(neighbor).hop;
  }

  prober(neighbor: Neighbor): LinkProber {
    let prober = this.#probers.get(neighbor);
    if (prober) return prober;
    prober = new LinkProber(this.router, new Hop(neighbor, this.context), this.usesTrains);
    this.#probers.set(neighbor, prober);
    return prober;
  }

  /** `hop` is that of the route's next hop. */
  send(hop: Hop, packet: IpPacket, route: Route, history: number, isSource: boolean): void {
    const { router } = this;
    if (packet.length > BULK_SIZE) hop.neighbor.bulkSentAt = router.now;
    this.prober(hop.neighbor).sending(packet.length);
    keepUp(router, route, packet, isSource);
    router.routes.use(route);
    if (isSource && hop.neighbor.estimate.isScarce && this.#acks.holds(packet, history)) return;
    hop.send(packet, route, history, router.now);
  }
}
